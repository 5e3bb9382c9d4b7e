"""An old fit's forecasts of the new steps, and what a refit says about them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from precip_tune.core.executor import INLINE
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.issuing.refitting import Refitting, on_the_new_steps, refit_cautions
from precip_tune.evaluation.target import Target
from tests.networks import network
from tests.records import issued

NET = network(252, 2)
OLD = replace(NET, records=tuple(each.ending(NET.dates[239]) for each in NET.records))


def refitting(target):
    problem = make_problem(OLD, target, 24)
    model = issued(problem, "persistence")
    first = NET.dates[problem.split.test_start + target.lead - 1]
    return Refitting(model, model.inputs.with_records(NET.records), pd.Series(first, NET.names))


@pytest.mark.parametrize("target", [Target(3), Target(lead=3), Target(window=2, lead=2)], ids=str)
def test_each_new_step_is_forecast_from_its_own_origin_and_the_test_keeps_its_start(target):
    job, rain = refitting(target), NET.values[:, 1]
    expected = [
        (NET.dates[step], lead, rain[step : step + target.window].sum(), rain[origin - 1])
        for origin in range(240, 252)
        for lead in target.leads
        if (step := origin + lead - 1) + target.window <= 252
    ]
    dates, leads, observed, last = zip(*expected, strict=True)
    rows = job.old_forecasts().query("station == 's1'")
    assert (tuple(rows["date"]), tuple(rows["lead"])) == (dates, leads)
    assert rows["observed"].tolist() == pytest.approx(observed)
    assert rows["forecast"].tolist() == pytest.approx(target.window * np.array(last))
    assert job.fit(INLINE)[1].forecasts.start == 240 - 24


@pytest.mark.parametrize(
    ("months", "error", "ending"),
    [
        (0, 10, "that the new months are enough to score"),
        (7, 30, "(2000-01 to 2000-07), which is too few to judge by"),
        (8, 10, "10.0 mm against climatology's 10.0 mm on the 8 new months (2000-01 to 2000-08)"),
        (8, 5, "p < 0.001"),
        (8, 30, "that would fail the gate, so consider tuning again"),
    ],
)
def test_the_old_fit_is_judged_by_the_gate(months, error, ending):
    observed = 50 + np.resize([9.9, 10.1], months)
    rows = pd.DataFrame({"date": NET.dates[240 : 240 + months], "observed": observed})
    rows = rows.assign(station="s0", lead=1, climatology=50.0, forecast=60.0 - error)
    assert on_the_new_steps(rows, refitting(Target()).old)[1].endswith(ending)


@pytest.mark.parametrize(("before", "is_said"), [([], False), ([np.nan], False), ([0.0], True)])
def test_values_before_the_models_record_are_said_to_be_unused(before, is_said):
    model, own = refitting(Target()).old, NET.records[0]
    start = own.start - pd.DateOffset(months=len(before))
    given = replace(own, values=np.r_[before, own.values], start=start)
    said = " ".join(refit_cautions(model, model.inputs.with_records([given])))
    assert ("values before 1980-01" in said) == is_said
