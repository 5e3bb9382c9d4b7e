"""The learners that a model tree can name."""

from precip_tune.core.registry import Registry

LEARNERS = Registry(
    "learner",
    {
        "linear": "precip_tune.learners.linear:Linear",
        "svr": "precip_tune.learners.svr:SVR",
        "lssvm": "precip_tune.learners.lssvm:LSSVM",
        "mlp": "precip_tune.learners.mlp:MLP",
        "random_forest": "precip_tune.learners.trees:RandomForest",
        "gradient_boosting": "precip_tune.learners.trees:GradientBoosting",
        "splines": "precip_tune.learners.splines:Splines",
        "volterra": "precip_tune.learners.volterra:Volterra",
        "gmdh": "precip_tune.learners.gmdh.learners:GMDH",
        "gs_gmdh": "precip_tune.learners.gmdh.learners:GSGMDH",
        "gep": "precip_tune.learners.evolution.symbolic:GEP",
        "gp": "precip_tune.learners.evolution.symbolic:GP",
    },
    plugins="precip_tune.learners",
)
