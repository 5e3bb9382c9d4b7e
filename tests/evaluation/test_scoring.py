"""A backtest's scores and table, worked out again from the record."""

import json
from dataclasses import replace

import numpy as np
import pytest
import scoringrules

from precip_tune.core.errors import FitError, InputError
from precip_tune.data.calendar import ANNUAL, MONTHLY, Calendar
from precip_tune.data.network.network import Network
from precip_tune.evaluation.backtesting.fitting import bounded
from precip_tune.evaluation.backtesting.holdout import evaluate_on_test
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.backtesting.scoring import origin_losses
from precip_tune.evaluation.indices import Indices
from precip_tune.evaluation.selection.trial import run_trial
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.tree import parse_model
from precip_tune.metrics.diebold_mariano import diebold_mariano
from precip_tune.metrics.probabilistic import crps
from precip_tune.spaces.bound import Candidate
from tests.networks import OND
from tests.records import (
    forecasts_before,
    forecasts_on,
    noise_index,
    quantiles_of,
    rain,
    record_of,
)

RECORD = rain(240, gaps=(30, 215))
SERIES = RECORD.to_series()
NAIVE = parse_model("seasonal_naive")


def root_mean_square(errors):
    return np.sqrt(np.nanmean(np.square(errors)))


@pytest.mark.parametrize("target", [Target(), Target(3), Target(window=3, lead=2)], ids=str)
def test_every_score_follows_from_the_record(target):
    problem = make_problem(RECORD, target, test=48)
    test = evaluate_on_test(problem, NAIVE)
    frame, scores, window = test.frame(problem), test.metrics, target.window
    totals = SERIES.rolling(window).sum().shift(1 - window)
    normals = SERIES.groupby(SERIES.index.month).transform(
        lambda month: month.expanding().mean().shift()
    )
    normals = normals.rolling(window).sum().shift(1 - window)
    assert len(frame) == sum(48 - lead - window + 2 for lead in target.leads)
    assert frame.date.iloc[[0, -1]].tolist() == list(SERIES.index[[191 + target.lead, -window]])
    np.testing.assert_allclose(frame.observed, totals[frame.date])

    frame = frame.dropna(subset="observed")
    errors = frame.forecast - frame.observed
    reference = root_mean_square(normals[frame.date].to_numpy() - frame.observed)
    steps = SERIES.index.get_indexer(frame.date)
    previous = totals.to_numpy()[steps - frame.lead + 1 - window]
    agreement = ((frame.forecast - previous) * (frame.observed - previous)).dropna()
    edges = frame[["tercile_low_mm", "tercile_high_mm"]].to_numpy()
    classes = 1 + (frame.observed.to_numpy()[:, None] > edges).sum(axis=1)

    def rps(prefix):
        chances = frame[[f"{prefix}p_{name}" for name in ("below", "near", "above")]].to_numpy()
        both = (chances, np.full(chances.shape, 1 / 3))
        own, thirds = (scoringrules.rps_score(classes, p, backend="numpy").mean() for p in both)
        return 1 - own / thirds

    backtest = problem.test
    values = (backtest.observed, test.forecasts.values, backtest.climatology.values)
    expected = {
        "n": len(frame),
        "rmse": root_mean_square(errors),
        "skill": 1 - root_mean_square(errors) / reference,
        "mase": errors.abs().mean() / totals[: 193 - window].diff(12).abs().mean(),
        "directional_accuracy": 100 * (agreement >= 0).mean(),
        "dm_stat": diebold_mariano(*values, lead=target.steps).statistic,
        "rpss": rps(""),
        "climatology_rpss": rps("climatology_"),
        "crpss": 1 - scores["crps"] / test.climatology["crps"],
        "coverage_80": frame.observed.between(frame.lower_80_mm, frame.upper_80_mm).mean(),
        "coverage_95": frame.observed.between(frame.lower_95_mm, frame.upper_95_mm).mean(),
    }
    assert {name: scores[name] for name in expected} == pytest.approx(expected)
    by_lead = errors.groupby(frame.lead).apply(root_mean_square) if target.horizon > 1 else {}
    assert {name: value for name, value in scores.items() if "lead" in name} == pytest.approx(
        {f"rmse_lead_{lead}": value for lead, value in by_lead.items()}
    )
    month = totals[: 193 - window][lambda each: each.index.month == frame.date.iloc[0].month]
    assert edges[0] == pytest.approx(month.quantile([1 / 3, 2 / 3]).to_numpy())


def test_each_fold_and_each_origin_has_its_own_loss():
    backtest = make_problem(rain(240, gaps=(130, 131)), Target(2), test=48).validation
    forecasts = forecasts_on(backtest, NAIVE)
    errors = forecasts.values - backtest.observed
    rows = slice(32, 64)
    error = root_mean_square(errors[rows])
    reference = root_mean_square((backtest.climatology.values - backtest.observed)[rows])
    trial = run_trial(backtest, Candidate({"kind": "seasonal_naive"}, {}, "naive"), 0)
    assert trial.fold_metrics[1] == pytest.approx({"rmse": error, "skill": 1 - error / reference})
    ranked = crps(backtest.observed, quantiles_of(backtest, forecasts))
    unit = root_mean_square(backtest.climatology.values - backtest.observed)
    for metric, losses, scale in (
        ("nse", errors**2, unit**2),
        ("mase", np.abs(errors), unit),
        ("rpss", ranked, unit),
    ):
        expected = np.delete(np.nansum(losses, axis=(1, 2)), 130 - 96)
        assert origin_losses(backtest, forecasts, metric) == pytest.approx(expected / scale)


def test_a_test_periods_intervals_come_from_the_validation_forecasts():
    problem, part = make_problem(RECORD), parse_model("anomaly_regression")
    past, made = forecasts_on(problem.validation, part), forecasts_before(problem.test, part)
    assert made.start == past.start and made.values == pytest.approx(past.values)
    nothing = problem.test.climatology.until(problem.test.start)
    given, alone = (evaluate_on_test(problem, part, each) for each in (past, nothing))
    assert evaluate_on_test(problem, part).metrics == pytest.approx(given.metrics)
    assert alone.metrics["crps"] != given.metrics["crps"] and not given.look_ahead
    deep = parse_model({"kind": "regression", "learner": "linear", "lags": [100]})
    assert forecasts_before(problem.test, deep).start == problem.split.fold_starts[1]


def test_forecasts_are_never_negative_and_must_be_bounded():
    def issued(last):
        values = np.r_[RECORD.values[:-2], last, 1.0]
        backtest = make_problem(record_of(values), Target(window=2)).test
        return forecasts_on(backtest, "persistence").values[-1].item()

    assert (issued(0.25), issued(9e11)) == (0.5, 1.8e12)
    with pytest.raises(FitError, match="without bound"):
        issued(1e12)
    np.testing.assert_equal(bounded(np.array([-4.0, -2e12])), [0, np.nan])


def test_a_model_that_does_not_suit_or_fails_is_named():
    deep = parse_model({"kind": "regression", "learner": "linear", "lags": [50]})
    with pytest.raises(InputError, match="does not suit synthetic"):
        evaluate_on_test(make_problem(rain(60)), deep)
    with pytest.raises(InputError, match="fails on synthetic: only 2 complete rows"):
        evaluate_on_test(make_problem(rain(72, gaps=range(52, 60))), deep)


@pytest.mark.parametrize(
    ("target", "leads", "steps", "totals", "words"),
    [
        (Target(), [1], 1, [1], "1 month ahead"),
        (Target(2), [1, 2], 2, [1, 2], "1 to 2 months ahead"),
        (Target(lead=3), [3], 3, [4], "3 months ahead"),
        (Target(window=2, lead=4), [4], 5, [24], "2-month totals at lead 4"),
    ],
)
def test_a_target_names_its_steps(target, leads, steps, totals, words):
    assert (list(target.leads), target.steps, target.describe("month")) == (leads, steps, words)
    assert target.totals(2 ** np.arange(8)[None]).tolist() == [totals]


def test_several_windows_are_named_by_their_first_and_last_lead():
    assert Target(4, window=3).describe("month") == "3-month totals at leads 1 to 4"


def test_impossible_targets_and_seeds_are_refused():
    assert Target(36).steps == 36
    for given in ((0,), (1.5,), (1, -1), (2, 1, 2), (37,), (1, 30, 8)):
        with pytest.raises(InputError):
            Target(*given)
    assert (make_problem(RECORD).seed, make_problem(RECORD, seed=2**31 - 1).seed) == (0, 2**31 - 1)
    for seed in (-1, 2**31, 2**31 + 1):
        with pytest.raises(InputError, match="from 0 to 2147483647,"):
            make_problem(RECORD, seed=seed)


def test_a_problem_survives_json_and_names_what_another_changes():
    indices = noise_index(RECORD)
    problem = make_problem(RECORD, indices=indices, seed=5)
    assert not Problem.from_json(json.loads(json.dumps(problem.to_json()))).differences(problem)
    others = {
        "the data (was 1950-03 to 1970-02": replace(
            problem, network=Network.single(rain(240, seed=1))
        ),
        "the indices (was enso with": replace(problem, indices=replace(indices, delay=2)),
        "now none": replace(problem, indices=Indices()),
        "the horizon (was 1 month ahead, now 1 to 2": replace(problem, target=Target(2)),
        "test on 1966-03 to 1970-02, now": make_problem(RECORD, None, 24, indices, 5),
        "the seed (was 5, now 6)": replace(problem, seed=6),
        "the seed (was 5, now 4)": replace(problem, seed=4),
    }
    for words, other in others.items():
        [change] = problem.differences(other)
        assert words in change
    assert make_problem(rain(40, ANNUAL)).span(1, 3) == "1951-01 to 1952-12"


def test_a_negative_zero_is_no_change_in_an_index():
    index = noise_index(RECORD).series["enso"]
    one, other = (
        make_problem(RECORD, indices=Indices.of([index.where(index > 0, zero)]))
        for zero in (0.0, -0.0)
    )
    assert one.differences(other) == []


@pytest.mark.parametrize(
    ("calendar", "target", "month", "words"),
    [
        (MONTHLY, Target(2, window=3), None, "3-month totals at leads 1 to 2"),
        (MONTHLY, Target(window=2, lead=2), 4, "2-month totals at lead 2"),
        (ANNUAL, Target(), None, "1 year ahead"),
        (OND, Target(), None, "OND from the data up to the last OND"),
        (OND, Target(), 10, "OND, issued in October, as it begins"),
        (OND, Target(), 7, "OND, issued in July, 3 months before it begins"),
        (Calendar.parse("FMA"), Target(), 12, "FMA, issued in December, 2 months before it begins"),
        (OND, Target(2), 10, "OND, issued in October, as it begins (1 to 2 years ahead)"),
    ],
)
def test_a_targets_timing_is_said_in_words(calendar, target, month, words):
    assert target.timing(calendar, month) == words
