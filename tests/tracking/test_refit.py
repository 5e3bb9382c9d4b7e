"""`refit` gives what a study of the longer record would, and scores the old fit honestly."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import precip_tune
from precip_tune import InputError
from precip_tune.evaluation.backtesting.preparation import make_problem
from tests.networks import network, seasonal_set, wide_table, with_hindcasts
from tests.tracking.studies import (
    CANDIDATES,
    PERSISTENCE,
    Candidate,
    log_study,
    mlflow_client,
    wichita,
)

LINE = Candidate({"kind": "regression", "learner": "linear", "lags": [1]}, {}, "line")
NEW = 20  # months


def shortened(record, steps=NEW):
    return replace(record, values=record.values[:-steps])


def promoted(workspace, name, problem, candidate):
    log_study(workspace, name, problem, [candidate])
    precip_tune.promote(name, name, force=True, workspace=workspace)


def forecast(workspace, name):
    return precip_tune.load_model(name, workspace=workspace).forecast().select_dtypes(float)


def test_the_line_is_fitted_again_and_the_old_one_is_scored(workspace, run, tmp_path):
    record, file = wichita().record, tmp_path / "rain.csv"
    promoted(workspace, "m", make_problem(shortened(record), test=24), LINE)
    client = mlflow_client(workspace)
    client.delete_experiment(client.get_experiment_by_name("m").experiment_id)
    refit = ("refit", "m", "--data", file, "--workspace", workspace)
    record.to_series().to_csv(file)
    code, printed, _ = run(*refit, "--json")
    done, values = json.loads(printed), record.values
    assert (code, done["version"], done["replaces"]) == (0, 2, 1)

    old_line = np.polyfit(values[: -NEW - 1], values[1:-NEW], 1)
    errors = values[-NEW:] - np.polyval(old_line, values[-NEW - 1 : -1])
    assert done["rmse"] == pytest.approx(np.sqrt(np.mean(errors**2)))
    normals = [values[at % 12 : at : 12].mean() for at in range(len(values) - NEW, len(values))]
    assert [row["climatology"] for row in done["forecasts"]] == pytest.approx(normals)
    assert "on the 20 new months (2010-03 to 2011-10)" in done["verdict"]
    new_line = np.polyfit(values[:-1], values[1:], 1)
    assert forecast(workspace, "m")["forecast_mm"][0] == pytest.approx(
        np.polyval(new_line, values[-1])
    )
    tested = precip_tune.load_model("m", workspace=workspace).issued.test_frame()
    assert len(tested) == 24 + NEW  # and none of the months that chose the settings

    code, _, notes = run(*refit)
    assert code == 2 and "no version was made" in notes
    pd.Series([60, 99999], pd.to_datetime(["2011-11-01", "2011-12-01"]), name="rain").rename_axis(
        "date"
    ).to_csv(file)
    assert "--strict allows no warning" in run(*refit, "--strict")[2]
    assert precip_tune.rollback("m", workspace=workspace) == 1


def test_issued_data_are_enough_and_verify_judges_the_versions_together(workspace):
    record = wichita().record
    promoted(workspace, "m", make_problem(shortened(record, 2)), LINE)
    series = record.to_series()
    precip_tune.load_model("m", workspace=workspace).forecast(series[:-1], issue=True)
    assert len(precip_tune.refit("m", workspace=workspace).forecasts) == 1
    verified = precip_tune.verify("m", series, workspace=workspace)
    assert list(verified.forecasts["version"]) == [1]
    assert mlflow_client(workspace).get_model_version("m", "2").tags["precip_tune.refit_of"] == "1"


def test_the_seed_is_the_studys_and_an_alias_moves_alone(workspace):
    forest = {"kind": "random_forest", "trees": 2, "depth": 2}
    model, record = (
        Candidate(LINE.model | {"learner": forest}, {}, "forest"),
        wichita("annual").record,
    )
    promoted(workspace, "m", make_problem(shortened(record, 2), test=6, seed=7), model)
    promoted(workspace, "whole", make_problem(record, test=8, seed=7), model)
    precip_tune.promote("m", "m", alias="next", force=True, workspace=workspace)
    assert precip_tune.refit("m@next", record.to_series(), workspace=workspace).version == 3
    assert precip_tune.load_model("m", workspace=workspace).version == 1
    pd.testing.assert_frame_equal(forecast(workspace, "m@next"), forecast(workspace, "whole"))
    mlflow_client(workspace).set_registered_model_alias("m", "champion", "2")
    with pytest.raises(InputError, match="by hand"):
        precip_tune.refit("m", record.to_series(), workspace=workspace)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_each_station_keeps_its_own_settings(workspace):
    net = network(stations=2)
    for record, candidate in zip(
        net.records, (CANDIDATES[1], CANDIDATES[PERSISTENCE]), strict=True
    ):
        log_study(workspace, f"m/{record.name}", make_problem(shortened(record)), [candidate])
    precip_tune.promote("m", "m", workspace=workspace)
    before = precip_tune.load_model("m", workspace=workspace).forecast()
    assert len(precip_tune.refit("m", wide_table(net), workspace=workspace).forecasts) == 2 * NEW
    model = precip_tune.load_model("m", workspace=workspace)
    assert np.array_equal(model.record, net.values)
    assert model.forecast()[["model", "warnings"]].equals(before[["model", "warnings"]])


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_pool_with_hindcasts_is_as_if_it_had_been_tuned_on_the_longer_record(workspace):
    net, (good, _) = seasonal_set(stations=4)
    short, pcr = replace(net, records=tuple(shortened(r, 2) for r in net.records)), {"kind": "pcr"}
    promoted(workspace, "m", with_hindcasts(short, [good], test=10), Candidate(pcr, {}, "pcr"))
    promoted(workspace, "whole", with_hindcasts(net, [good], test=12), Candidate(pcr, {}, "pcr"))
    precip_tune.refit(
        "m", precip_tune.load_model("whole", workspace=workspace).record, workspace=workspace
    )
    pd.testing.assert_frame_equal(forecast(workspace, "m"), forecast(workspace, "whole"))
