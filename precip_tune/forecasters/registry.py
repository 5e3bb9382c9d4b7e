"""The parts by their YAML names, and what they fit by its stored name."""

from dataclasses import fields

from precip_tune.core.registry import Registry

_HERE = "precip_tune.forecasters"

PARTS = Registry(
    "part",
    {
        "climatology": f"{_HERE}.climatology:Climatology",
        "anomaly_regression": f"{_HERE}.anomaly_regression:AnomalyRegression",
        "smoothing": f"{_HERE}.smoothing:Smoothing",
        "cycle": f"{_HERE}.cycle:Cycle",
        "seasonal_naive": f"{_HERE}.naive:SeasonalNaive",
        "persistence": f"{_HERE}.naive:Persistence",
        "sarima": f"{_HERE}.sarima.part:Sarima",
        "regression": f"{_HERE}.regression:Regression",
        "transformed": f"{_HERE}.transformed:Transformed",
        "residual": f"{_HERE}.residual:Residual",
        "decomposed": f"{_HERE}.decomposed:Decomposed",
        "ensemble": f"{_HERE}.ensemble:Ensemble",
        "neighbours": f"{_HERE}.neighbours:WithNeighbours",
        "local_mean": f"{_HERE}.hindcasts.parts:LocalMean",
        "pcr": f"{_HERE}.hindcasts.parts:Pcr",
        "cca": f"{_HERE}.hindcasts.parts:Cca",
    },
)

# The stored format: each kind's class, and a key for each of its fields, in their order. A class
# may move and a field may be renamed, but a kind's name and its keys must stay.
_STORED = {
    "climatology": ("climatology:FittedClimatology", "smoother half_life horizon"),
    "anomaly_regression": (
        "anomaly_regression:FittedAnomalyRegression",
        "settings normals means spreads index_scales names centres effects lagged_names "
        "lag_effects",
    ),
    "smoothing": ("smoothing:FittedSmoothing", "start alpha beta gamma damping horizon"),
    "cycle": ("cycle:FittedCycle", "mean frequency damping share weight horizon"),
    "naive": ("naive:FittedNaive", "cycle horizon"),
    "sarima": (
        "sarima.part:FittedSarima",
        "settings horizon level regressor_means coefficients slopes variance log_likelihood count",
    ),
    "regression": ("regression:FittedRegression", "part learners index_means hindcasts"),
    "transformed": ("transformed:FittedTransformed", "transforms model typical_errors"),
    "residual": ("residual:FittedResidual", "part base learners"),
    "error_correction": ("residual:FittedErrorCorrection", "part base corrector"),
    "decomposed": ("decomposed:FittedDecomposed", "part models"),
    "ensemble": ("ensemble:FittedEnsemble", "part members combiners"),
    "scaled_learner": ("scaled_learner:ScaledLearner", "estimator names centres scales"),
    "calibrated": ("hindcasts.parts:FittedCalibrated", "calibration column normals spreads"),
    "calibration": ("hindcasts.calibration:Calibration", "key names nearest slopes fits"),
    "season_fit": ("hindcasts.calibration:SeasonFit", "normals skills weights patterns combiner"),
    "patterns": ("hindcasts.calibration:Patterns", "models loadings scales coefficients"),
    "normal": ("hindcasts.anomalies:Normal", "means spreads"),
    "hindcast_inputs": ("hindcasts.inputs:HindcastInputs", "names cells means spreads"),
    "power": ("transforms:Power", "exponent ceiling"),
    "affine": ("transforms:Affine", "levels scales slope"),
    "difference": ("transforms:Difference", "lag"),
}
FITTED = Registry("fitted part", {kind: f"{_HERE}.{path}" for kind, (path, _) in _STORED.items()})


def stored_fields(kind: str) -> dict[str, str]:
    """Return the names of a fitted kind's fields, by the keys under which they are stored."""
    names = [field.name for field in fields(FITTED[kind])]
    return dict(zip(_STORED[kind][1].split(), names, strict=True))
