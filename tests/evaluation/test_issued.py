"""A model fitted on the whole record."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from precip_tune.core.errors import InputError
from precip_tune.data.calendar import SEASONAL
from precip_tune.evaluation.backtesting.problem import make_problem
from precip_tune.evaluation.issuing.model import IssuedModel
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.tree import parse_model
from tests.records import noise_index, rain

RECORD = rain(240)
LINE = parse_model({"kind": "regression", "learner": "linear", "lags": [1]})
MODEL = IssuedModel.fit(make_problem(RECORD), LINE)


def line(lead, last):
    return np.polyval(np.polyfit(RECORD.values[:-lead], RECORD.values[lead:], 1), last)


def newer(start, *values):
    return replace(RECORD, name="new", values=np.array(values), start=pd.Timestamp(start))


def test_each_lead_is_fitted_on_the_whole_record_and_dated():
    table = MODEL.forecast(horizon=12)
    expected = [line(lead, RECORD.values[-1]) for lead in range(1, 13)]
    assert list(table.forecast_mm) == pytest.approx(expected)
    assert list(table.date) == list(pd.date_range("1970-03-01", periods=12, freq="MS"))
    assert list(table.end_date) == list(pd.date_range("1970-03-31", periods=12, freq="ME"))
    edges = np.quantile(RECORD.values.reshape(20, 12), 1 / 3, axis=0)
    assert list(table.tercile_low_mm) == pytest.approx(edges)
    with pytest.raises(InputError, match="up to 12 months ahead; for 13"):
        MODEL.forecast(horizon=13)


def test_a_total_is_dated_by_its_first_and_last_days_and_may_reach_past_a_year():
    model = IssuedModel.fit(make_problem(RECORD, Target(window=3, lead=12)), LINE)
    [row] = model.forecast().itertuples()
    assert (model.reach, row.lead) == (14, 12)
    assert (f"{row.date:%F}", f"{row.end_date:%F}") == ("1971-02-01", "1971-04-30")


def test_newer_values_are_laid_over_the_record_and_read_with_the_parameters_held():
    continued = MODEL.continued(newer("1970-01-01", np.nan, 7.0, *[np.nan] * 22, 50.0))
    np.testing.assert_equal(continued.values[:240], [*RECORD.values[:239], 7.0])
    [row] = MODEL.forecast(continued).itertuples()
    assert (f"{row.date:%F}", row.forecast_mm) == ("1972-02-01", pytest.approx(line(1, 50.0)))
    assert len(MODEL.continued(newer("1970-02-01", 7.0))) == 240
    with pytest.raises(InputError, match=r"new ends in 1970-01, but .* up to 1970-02"):
        MODEL.continued(newer("1969-12-01", 6.0, 7.0))
    with pytest.raises(InputError, match="the model is monthly"):
        MODEL.continued(rain(90, SEASONAL))


def test_a_newer_index_takes_precedence_and_an_unknown_one_is_refused():
    problem = make_problem(RECORD, indices=noise_index(RECORD))
    model = IssuedModel.fit(problem, LINE.model_copy(update={"index_lags": (1,)}))
    index = problem.indices.series["enso"]
    assert (
        model.forecast(indices=[index[-30:] + 1]).forecast_mm[0] != model.forecast().forecast_mm[0]
    )
    with pytest.raises(InputError, match="reads only enso"):
        model.forecast(indices=[index.rename("soi")])
    with pytest.raises(InputError, match="reads no index"):
        IssuedModel.fit(problem, LINE).forecast(indices=[index])
