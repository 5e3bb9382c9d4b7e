"""The blend's weights, on trials whose forecasts are known shares of the truth."""

from dataclasses import replace

import numpy as np
import pytest
from dieboldmariano import dm_test
from scipy.stats import norm
from statsmodels.regression.linear_model import OLS

from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.forecasts import Forecasts
from precip_tune.evaluation.selection.blend import blend_of
from precip_tune.evaluation.selection.ranking import ranked
from precip_tune.evaluation.selection.trial import Trial
from precip_tune.evaluation.target import Target
from tests.records import all_scores, white_noise

BACKTEST = make_problem(white_noise(600)).validation


def trial(number, signal, noise, family="a", backtest=BACKTEST, seed=None):
    normal = backtest.climatology.values
    rng = np.random.default_rng(100 + (number if seed is None else seed))
    observed = np.nan_to_num(backtest.observed - normal)
    values = normal + signal * observed + noise * rng.normal(size=normal.shape)
    forecasts = Forecasts(backtest.start, values)
    metrics = all_scores(backtest, forecasts)
    return Trial(number, {"kind": "persistence"}, {}, family, metrics=metrics, forecasts=forecasts)


def weights(*trials, backtest=BACKTEST):
    blend = blend_of(backtest, ranked(trials, ["rmse"]))
    return {name.removeprefix("weight."): share for name, share in blend.params.items()}


@pytest.mark.parametrize(
    ("signal", "low", "high"), [(0.035, 0.2, 0.3), (0.05, 0.3, 0.9), (0.2, 0.98, 1)]
)
def test_leaders_win_weight_from_the_defaults_by_beating_them(signal, low, high):
    # Of one family, so that three copies of the leader leave the defaults out of the leaders.
    defaults, leaders = trial(0, 0.03, 2), [trial(n, signal, 2, seed=1) for n in (1, 2, 3)]
    found = weights(defaults, *leaders)
    share = 1 - found.get("trial_0", 0) / (1 - found.get("climatology", 0))
    columns = (BACKTEST.observed, leaders[0].forecasts.values, defaults.forecasts.values)
    pvalue = dm_test(*(each.ravel() for each in columns), one_sided=True)[1]
    assert low <= share <= high
    assert share == pytest.approx(0.2 + 0.8 * norm.cdf(norm.isf(pvalue), 2.1, 0.5), abs=0.06)


@pytest.mark.parametrize("target", [Target(), Target(window=3)], ids=str)
def test_the_blend_shrinks_by_the_slope_of_the_observed_on_the_predicted(target):
    backtest = make_problem(white_noise(600), target).validation
    loud = trial(1, 0.9, 12 * target.window**0.5, backtest=backtest)
    known = ~np.isnan(backtest.observed)
    observed, predicted = (
        (each - backtest.climatology.values)[known]
        for each in (backtest.observed, loud.forecasts.values)
    )
    groups = {"groups": np.arange(len(observed)) // target.window, "use_correction": False}
    fit = OLS(observed, predicted).fit(cov_type="cluster", cov_kwds=groups)
    slope, variance = fit.params[0], fit.bse[0] ** 2
    expected = (slope / variance + 1 / 0.3**2) / (1 / variance + 1 / 0.3**2)
    assert 0.6 < expected < 0.9
    assert weights(loud, backtest=backtest) == pytest.approx(
        {"trial_1": expected, "climatology": 1 - expected}, abs=1e-4
    )


def test_luck_in_a_few_storms_of_the_wet_season_wins_no_weight():
    record = white_noise(600)
    is_wet = np.arange(600) % 12 == 0
    backtest = make_problem(replace(record, values=record.values * (1 + 9 * is_wet))).validation

    def right_in(number, months):
        made = trial(number, 0.2 * months[backtest.origins, None, None], 0, backtest=backtest)
        return replace(made, family=str(number))

    lucky, steady = right_in(1, is_wet), right_in(2, ~is_wet)
    assert lucky.metrics["rmse"] < steady.metrics["rmse"]
    assert next(iter(weights(lucky, steady, backtest=backtest))) == "trial_2"


def test_a_timid_model_is_not_inflated():
    assert weights(trial(1, 0.1, 0.1)) == {"trial_1": 1}


@pytest.mark.parametrize("target", [Target(), Target(window=3)], ids=str)
def test_leaders_are_weighted_by_the_root_of_their_likelihood(target):
    backtest = make_problem(white_noise(600), target).validation
    best, second = (trial(n, share, 0, backtest=backtest) for n, share in ((1, 0.11), (2, 0.1)))
    found, count = weights(best, second, backtest=backtest), best.metrics["n"] / target.window
    assert list(found) == ["trial_1", "trial_2"]
    assert found["trial_2"] / found["trial_1"] == pytest.approx((0.89 / 0.9) ** (count / 2), 1e-3)


def test_six_trials_lead_with_at_most_three_of_a_family():
    one = trial(1, 0.1, 0)
    trials = [replace(one, number=n, family=family) for n, family in enumerate("aaaabbcc", 1)]
    assert weights(*trials) == {f"trial_{n}": 0.1667 for n in (1, 2, 3, 5, 6, 7)}


def test_members_under_one_percent_are_dropped():
    assert list(weights(trial(1, 0.13, 0), trial(2, 0.1, 0))) == ["trial_1", "trial_2"]
    assert weights(trial(1, 0.14, 0), trial(2, 0.1, 0)) == {"trial_1": 1}
