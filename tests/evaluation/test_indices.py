"""When an index is known, whether it is read, and what is said of it."""

import json

import numpy as np
import pandas as pd
import pytest

import precip_tune
from precip_tune.core.errors import InputError
from precip_tune.data.calendar import ANNUAL, MONTHLY, SEASONAL
from precip_tune.data.network.network import Network
from precip_tune.evaluation.backtesting.holdout import evaluate_on_test
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.indices import Indices
from precip_tune.evaluation.issuing.final_fit import fit_model
from precip_tune.evaluation.selection.verdict import verdict
from precip_tune.forecasters.history import History
from precip_tune.forecasters.tree import parse_model
from precip_tune.report.study import study_document
from precip_tune.spaces.space import Space, load_space, shipped_names
from tests.records import (
    forecasts_on,
    noise_index,
    rain,
    record_of,
)
from tests.report.studies import small_study

MONTHS = pd.date_range("1940-01-01", "2020-01-01", freq="MS")
CLOCK = pd.Series(100.0 * MONTHS.year + MONTHS.month, MONTHS, name="clock")
RECORD = rain(600)
ENSO = noise_index(RECORD).series["enso"]
READERS = {
    "ridge": "anomaly_regression",
    "sarimax": {"kind": "sarima", "regressors": "indices"},
    "regression": {"kind": "regression", "learner": "linear", "index_lags": [1, 2]},
}


def forecasts(model, *indices):
    problem = make_problem(RECORD, indices=Indices.of(list(indices)))
    return forecasts_on(problem.test, model).values


@pytest.mark.parametrize(
    ("calendar", "delay", "known"),
    [
        (MONTHLY, 0, [195003, 195004]),
        (MONTHLY, 3, [194912, 195001]),
        (MONTHLY, 24, [194803, 194804]),
        (SEASONAL, 1, [195004, 195007]),
        (ANNUAL, 2, [195010, 195110]),
    ],
    ids=str,
)
def test_a_step_knows_the_month_that_ended_the_delay_before_it(calendar, delay, known):
    record = rain(8, calendar)
    assert Indices.of([CLOCK], delay).panel(Network.single(record)).indices[:2, 0].tolist() == known


def test_by_default_an_index_comes_out_a_month_late_and_is_stored_with_its_gaps():
    indices = Indices.of([CLOCK.drop(MONTHS[122])])
    stored = Indices.from_json(json.loads(json.dumps(indices.to_json(), allow_nan=False)))
    assert stored.series[CLOCK.name].dropna().to_dict() == CLOCK.drop(MONTHS[122]).to_dict()
    for each in (indices, stored):
        np.testing.assert_equal(
            each.panel(Network.single(RECORD)).indices[:3, 0], [195002, np.nan, 195004]
        )


def test_what_cannot_be_an_index_is_refused():
    for delay in (-1, 25):
        with pytest.raises(InputError, match="from 0 to 24"):
            Indices.of([CLOCK], delay)
    with pytest.raises(InputError, match="same name"):
        Indices.of([CLOCK, CLOCK])
    with pytest.raises(InputError, match="enso has no value in 1950-03 to 1990-02"):
        make_problem(RECORD, indices=Indices.of([ENSO[480:]]))


@pytest.mark.parametrize(
    ("steps", "period", "fewest"), [(100, 12, 50), (1200, 12, 240), (40, 1, 20), (100, 1, 30)]
)
def test_an_index_is_long_enough_with_half_the_steps_or_twenty_years(steps, period, fewest):
    columns = np.where(np.arange(steps)[:, None] < [fewest - 1, fewest], 1.0, np.nan)
    history = History.of(np.ones(steps), period, 0, columns, ("short", "long"))
    assert history.long_indices().tolist() == [False, True]


@pytest.mark.parametrize("name", READERS)
def test_a_short_index_changes_nothing_and_a_long_one_is_read(name):
    plain = forecasts(READERS[name])
    assert forecasts(READERS[name], ENSO[430:]) == pytest.approx(plain, abs=1e-3)
    assert forecasts(READERS[name], ENSO[200:]) != pytest.approx(plain, abs=0.1)


@pytest.mark.parametrize("name", READERS)
def test_an_index_that_has_ended_fades_from_the_forecasts(name):
    ended = ENSO[:470].copy()
    ended.iloc[-1] = 5.0
    late = slice(36, None)
    assert forecasts(READERS[name], ended)[late] == pytest.approx(
        forecasts(READERS[name])[late], abs=4
    )


def test_oxford_is_not_harmed_by_an_index_from_2011(shared_data):
    result = precip_tune.backtest(
        shared_data / "panel/uk_oxford.csv", index=shared_data / "faults/nino34_from_2011.csv"
    )
    assert result.metrics["rmse"] == pytest.approx(33.9, abs=0.05)
    assert "runs from 2011-03 to 2025-08" in result.notes[0]


def test_each_span_is_stated_and_a_promoted_model_reads_what_the_tested_one_did():
    indices = Indices.of([ENSO[:540], ENSO[430:].rename("new")])
    problem, part = make_problem(RECORD, indices=indices), parse_model("anomaly_regression")
    assert problem.notes == [
        "The index enso runs from 1950-03 to 1995-02: it is known for 479 of the 480 months of "
        "training and validation (1950-03 to 1990-02), and 61 of the 120 of the test period.",
        "The index new runs from 1986-01 to 2001-02: it is known for 49 of the 480 months of "
        "training and validation (1950-03 to 1990-02), and 120 of the 120 of the test period. "
        "That is too little to train on, so no model reads it.",
    ]
    assert "It does not read new," in verdict(problem, evaluate_on_test(problem, part))
    assert list(fit_model(problem, part).indices.series) == ["enso"]


@pytest.mark.parametrize(("kind", "reads"), [("anomaly_regression", True), ("sarima", False)])
def test_a_model_that_reads_no_index_says_so(kind, reads):
    problem = make_problem(rain(120), indices=Indices.of([ENSO]))
    document = study_document(small_study(problem, Space("mine", f"kind: {kind}"), 1))
    assert ("with enso" in document.subtitle) == reads
    assert ("It reads none of the given indices (enso)." in document.verdict) != reads
    assert problem.notes[0] in document.blocks()


@pytest.mark.parametrize("name", sorted(set(shipped_names()) - {"auto", "climatology", "hindcast"}))
def test_a_papers_search_tries_the_given_indices_in_its_second_trial(name):
    def starts(indices):
        space = load_space(name).bind(make_problem(RECORD, indices=indices).shape, "monthly")
        return [parse_model(space.candidate(each).model).uses_indices() for each in space.starts()]

    assert starts(Indices.of([ENSO]))[:2] == [False, True] and not any(starts(None))


@pytest.mark.parametrize("name", ["hybrid", "lssvm"])
def test_a_papers_search_finds_a_planted_index(name):
    record = record_of(RECORD.values * np.exp(0.6 * np.roll(ENSO.to_numpy()[:600], 2)))
    study = small_study(make_problem(record, indices=Indices.of([ENSO])), load_space(name), 2)
    assert study.conclusion.recommended == 1 and study.conclusion.test.metrics["skill"] > 0.05
