import pytest

from precip_tune.api.audit import run_audit
from precip_tune.api.backtest import default_part, run_backtest
from precip_tune.data.read import load_record
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.forecasters.storage import dump_models
from precip_tune.look_ahead.comparison import Audit
from precip_tune.look_ahead.protocol import look_ahead_steps, with_look_ahead
from precip_tune.metrics.diebold_mariano import diebold_mariano
from precip_tune.spaces.space import shipped_names
from precip_tune.study.settings import Compute
from tests.records import rain, white_noise, with_errors

NOISE = make_problem(white_noise(420), test=120)
STEPS = {
    "hybrid": ["current residual"],
    "hybrid-ensemble": ["current residual"],
    "ensemble-gp": ["scaling"],
    "lssvm": ["scaling"],
    "wavelet-lssvm": ["decomposition", "scaling"],
    "wavelet-sarimax-lssvm": ["decomposition", "scaling"],
    "vmd-iowa": ["decomposition", "ranking"],
}


def chance_of_such_skill(result):
    """Against the true mean, which nothing honest can beat; climatology only estimates it."""
    observed, forecast = result.forecasts[["observed", "forecast"]].to_numpy().T
    return diebold_mariano(observed, forecast, 0 * observed + 100).pvalue_better


@pytest.mark.parametrize("space", [name for name in shipped_names() if name != "hindcast"])
def test_no_causal_space_has_skill_on_white_noise(space):
    result = run_backtest(NOISE, space, look_ahead=False, compute=Compute.of(workers=1))
    assert chance_of_such_skill(result) > 0.05 and result.metrics["nse"] < 0.03
    assert look_ahead_steps(default_part(NOISE, space)) == STEPS.get(space, [])


@pytest.mark.parametrize("space", [name for name in STEPS if STEPS[name] != ["scaling"]])
def test_look_ahead_finds_skill_in_white_noise(space):
    result = run_backtest(NOISE, space, look_ahead=True, compute=Compute.of(workers=1))
    assert chance_of_such_skill(result) < 0.001 and result.metrics["dm_pvalue"] < 0.001
    assert result.label.startswith("LOOK-AHEAD") and result.verdict.startswith("LOOK-AHEAD")


@pytest.mark.parametrize("space", STEPS)
def test_a_look_ahead_model_cannot_be_stored(space):
    part = with_look_ahead(default_part(NOISE, space), STEPS[space])
    with pytest.raises(TypeError, match="cannot be stored"):
        dump_models(part.fit(NOISE.validation.panel.station(0), 1, 0))


@pytest.mark.parametrize(
    "space, station, step",
    [
        ("hybrid-ensemble", "ir_rasht", "current residual"),
        ("wavelet-sarimax-lssvm", "ir_urmia", "decomposition"),
        ("vmd-iowa", "cn_yanan", "decomposition"),
    ],
)
def test_scores_like_the_published_ones_need_the_future(shared_data, space, station, step):
    audit = run_audit(make_problem(load_record(shared_data / f"panel/{station}.csv")), space)
    assert audit.scores["nse"]["LOOK-AHEAD, read literally"] >= 0.85
    assert 0.9 < audit.scores["rmse"]["causal"] / audit.scores["rmse"]["climatology"] < 1.5
    assert f"needs the future, mostly through the {step}" in audit.verdict


ATROUS = {"kind": "wavelet", "level": 2, "transform": "atrous"}


@pytest.mark.parametrize(
    "model",
    [
        "sarima",
        {"kind": "regression", "learner": "linear", "decomposition": ATROUS},
        {"kind": "decomposed", "model": "persistence", "decomposition": ATROUS},
    ],
)
def test_the_audit_clears_a_model_with_no_look_ahead(model):
    audit = run_audit(NOISE, model)
    assert audit.verdict.startswith("No step of this model sees the future")
    assert len({audit.to_json()[each]["metrics"]["rmse"] for each in ("published", "causal")}) == 1


@pytest.mark.parametrize(
    ("seen", "unseen", "start"),
    [
        (1.03, 1.3, "Even with"),
        (0.8, 0.82, "Look-ahead adds little"),
        (0.9, 1.3, "The score needs"),
    ],
)
def test_the_verdict_tells_no_skill_at_all_from_none_that_look_ahead_adds(seen, unseen, start):
    problem = make_problem(rain(120))
    published, causal = with_errors(problem, seen), with_errors(problem, unseen)
    assert Audit(problem, causal, published, {"scaling": published}).verdict.startswith(start)
