"""`compare`, by a parameter and between studies."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from dieboldmariano import dm_test
from scipy.stats import friedmanchisquare
from statsmodels.stats.multitest import multipletests

import precip_tune
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.spaces.bound import Candidate
from tests.networks import network, wide_table
from tests.study.jobs import tuned
from tests.tracking.studies import CANDIDATES, log_study, wichita

KERNELS = ("linear", "rbf", "poly")
FOREST = {"kind": "regression", "learner": {"kind": "random_forest", "trees": 3}}


def svr(kernel, cost):
    learner = {"kind": "svr", "kernel": kernel, "C": cost}
    model = {"kind": "regression", "lags": [1, 12], "learner": learner}
    return Candidate(model, {"learner.kernel": kernel, "learner.C": cost}, "svr")


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compared")
    log_study(folder, "kernels", candidates=[svr(k, c) for k in KERNELS for c in (0.05, 2.0)])
    log_study(folder, "short", wichita(test=36), CANDIDATES[1:2])
    log_study(folder, "annual", wichita("annual"), CANDIDATES[:1])
    return folder


def test_each_row_is_its_values_best_trial_on_validation(workspace):
    groups = precip_tune.compare("kernels", by="kernel", workspace=workspace).groups
    board = precip_tune.leaderboard("kernels", workspace=workspace)
    best = board.sort_values("val_rmse").groupby("param_learner.kernel")["run_id"].first()
    assert groups.set_index("name")["run_id"].drop("climatology").to_dict() == best.to_dict()


def test_the_pairs_agree_with_the_dieboldmariano_package_and_are_adjusted(workspace):
    found = precip_tune.compare("kernels", by="kernel", workspace=workspace)
    made, pairs = found.forecasts, found.pairs
    assert len(pairs) == 6
    for pair in pairs.itertuples():
        expected = dm_test(*(made[name].tolist() for name in ("observed", pair.b, pair.a)))
        assert (pair.dm_stat, pair.dm_pvalue) == pytest.approx(expected, abs=1e-4)
    adjusted = multipletests(pairs["dm_pvalue"], method="fdr_bh")[1]
    assert pairs["dm_pvalue_adjusted"].tolist() == pytest.approx(adjusted)


def test_two_studies_are_compared_on_the_steps_that_both_tested(workspace):
    found = precip_tune.compare("kernels", "short", workspace=workspace)
    assert len(found.forecasts) == 36
    errors = found.forecasts["kernels"] - found.forecasts["observed"]
    assert found.groups["test_rmse"][0] == pytest.approx(np.sqrt((errors**2).mean()))
    with pytest.raises(precip_tune.InputError, match="one is monthly and the other annual"):
        precip_tune.compare("kernels", "annual", workspace=workspace)


def test_the_command_gives_a_table_csv_json_latex_and_a_figure(workspace, run, tmp_path):
    command = ("compare", "kernels", "--by", "kernel", "--workspace", workspace)
    assert "Diebold-Mariano" in run(*command, "--plot", tmp_path / "all.svg")[1]
    assert all(kernel in (tmp_path / "all.svg").read_text() for kernel in KERNELS)
    table, found = pd.read_csv(io.StringIO(run(*command, "--csv")[1])), run(*command, "--json")[1]
    groups = json.loads(found)["groups"]
    assert [each["test"]["rmse"] for each in groups] == pytest.approx(
        table["test_rmse"][:3].tolist()
    )
    assert f"{table['test_rmse'][0]:.2f}" in run(*command, "--latex")[1].partition("\\midrule")[2]
    code, _, error = run("compare", "kernels", "--by", "kernal", "--workspace", workspace)
    assert code == 2
    assert "kernel" in error


# The manual's recipe gives the tables of `hybrid-ensemble`.
TABLES = {
    "wavelet-sarimax-lssvm": ["W-S-LSSVM", "LSSVM", "W-LSSVM"],
    "ensemble-gp": ["EMM", "ELM", "EGP", "RF", "MLR", "GP", "GEP"],
    "gs-gmdh": ["subset ARIMA", "GS-GMDH", "ARIMA + GS-GMDH"],
    "vmd-iowa": ["VMD-Volterra-LSSVM + ARMA", "EMD-Volterra-LSSVM + ARMA", "SVM", "VMD-Volterra"],
}


@pytest.mark.slow
@pytest.mark.parametrize("space", TABLES)
def test_one_study_gives_a_papers_main_table(space, tmp_path):
    options = ("--period", "seasonal", "--trials", 5, "--name", "paper")
    tuned(tmp_path, "--example", "--space", space, *options)
    found = precip_tune.compare("paper", workspace=tmp_path / "precip-tune-workspace")
    assert set(TABLES[space]) <= set(found.groups.dropna(subset="test_rmse")["name"]), found.notes


def against(workspace, given):
    return precip_tune.compare("short", forecasts={"R": given}, workspace=workspace)


def test_outside_forecasts_name_their_missing_periods_and_other_units(workspace, tmp_path):
    rain = wichita().record.to_series()
    given = rain.shift(12).dropna().rename(None)
    found = against(workspace, given.drop(pd.to_datetime(["2010-03-01"])).to_period("M"))
    assert len(found.forecasts) == 35 and "no forecast for 2010-03" in found.notes[-1]
    assert found.forecasts["R"].tolist() == given[found.forecasts.index.unique("date")].tolist()

    rates = (given / given.index.days_in_month).set_axis(given.index + pd.offsets.MonthEnd())
    rates.rename("Forecast").to_csv(path := tmp_path / "rates.csv", index_label="Date", sep=";")
    with pytest.raises(precip_tune.InputError, match="another unit, such as inches or mm/day"):
        against(workspace, path)
    for named in (f"{path}::units=mm/day", (given / 25.4).to_frame("forecast (in)")):
        assert against(workspace, named).forecasts["R"].tolist() == pytest.approx(list(given[-36:]))

    for wrong, cause in [
        (given[:60], "no forecast of the test period, 2008-11 to 2011-10"),
        (pd.concat([given, given[-1:]]), "two forecasts for the month from 2011-10"),
        (pd.DataFrame({"date": ["01/02/2010"], "forecast": 1}), "not as '01/02/2010'"),
        (pd.DataFrame({"date": ["2010-02"], "forecast": "1,5"}), "'1,5', not a number"),
        (given.reset_index(drop=True), "needs one column `date`"),
    ]:
        with pytest.raises(precip_tune.InputError, match=cause):
            against(workspace, wrong)


def test_models_are_ranked_over_stations_and_seeds(tmp_path, run):
    net = network(96, 4, shared=0.9)
    candidates = [Candidate(FOREST, {}, "forest"), CANDIDATES[3]]
    log_study(tmp_path, "pool", make_problem(net), candidates)
    found = precip_tune.compare("pool", seeds=3, workspace=tmp_path)
    alone = [
        precip_tune.backtest(wide_table(net), FOREST, pool=True, seed=seed).stations["rmse"]
        for seed in range(3)
    ]
    np.testing.assert_allclose(found.stations["forest"], np.mean(alone, axis=0))
    assert found.ranks.to_dict() == found.stations.rank(axis=1).mean().to_dict()
    assert found.friedman["pvalue"] == pytest.approx(friedmanchisquare(*found.stations.T.values)[1])
    assert "too bold" in found.verdict
    command = "compare", "pool", "--seeds", 2, "--by-station", "--workspace", tmp_path
    latex = run(*command, "--latex", "--plot", tmp_path / "ranks.svg")[1]
    assert r"$\pm$" in latex and "mean rank &" in latex
    assert "CD = " in (tmp_path / "ranks.svg").read_text()
    assert json.loads(run(*command, "--json")[1])["ranks"].keys() == set(found.stations)

    # A study at each of two stations, beside the pooled one and forecasts in another order.
    for record in net.records[:2]:
        log_study(tmp_path, f"each/{record.name}", make_problem(record), candidates[:1])
    given = found.forecasts["naive"].iloc[::-1]
    mixed = precip_tune.compare(
        "each", "pool", by="family", forecasts={"R": given}, workspace=tmp_path
    ).stations
    assert list(mixed.index) == ["s0", "s1"]
    np.testing.assert_allclose(mixed["each: forest"], alone[0][:2])
    np.testing.assert_allclose(mixed["R"], mixed["pool: naive"])


def test_independent_stations_get_no_warning_about_their_ranks(tmp_path):
    log_study(tmp_path, "pool", make_problem(network(240, 4, shared=0)), CANDIDATES[3:4])
    said = precip_tune.compare("pool", by="family", seeds=2, workspace=tmp_path).verdict
    assert "Friedman" in said and "too bold" not in said


def test_a_row_names_its_model_and_other_seeds_follow_the_studys_own(tmp_path):
    net = network(96, 2)
    log_study(tmp_path, "pool", make_problem(net, seed=1), [Candidate(FOREST, {}, "forest")])
    found = precip_tune.compare("pool", seeds=2, workspace=tmp_path)
    alone = [precip_tune.backtest(wide_table(net), FOREST, pool=True, seed=seed) for seed in (1, 2)]
    expected = np.mean([each.stations["rmse"] for each in alone], axis=0)
    np.testing.assert_allclose(found.stations["forest"], expected)
    row = found.groups.set_index("name").loc["forest"]
    assert row["model"] == alone[0].label and row["look_ahead_checked"] and not row["reference"]
    assert "Over 2 stations" in found.verdict
