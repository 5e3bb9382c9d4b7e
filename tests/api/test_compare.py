"""`compare`, by a parameter and between studies."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from dieboldmariano import dm_test
from statsmodels.stats.multitest import multipletests

import precip_tune
from precip_tune.spaces.bound import Candidate
from tests.study.jobs import tuned
from tests.tracking.studies import CANDIDATES, log_study, wichita

KERNELS = ("linear", "rbf", "poly")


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
