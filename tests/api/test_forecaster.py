"""`Forecaster`, its summary, and `export`."""

import json
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from lightgbm import LGBMRegressor
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler

import precip_tune
from precip_tune import Forecaster, InputError
from precip_tune.data.read import EXAMPLE_PATH
from precip_tune.spaces.bound import Candidate
from precip_tune.tracking.pyfunc import ModelFolders
from tests.networks import network, wide_table
from tests.tracking.studies import HYBRID, log_study, wichita

RAIN = precip_tune.read_record(EXAMPLE_PATH)
FOREST = {"kind": "regression", "learner": {"kind": "random_forest", "trees": 5}, "season": True}
NOVEMBER = pd.Series([84.3], pd.to_datetime(["2011-11-01"]), name="precip_mm")


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    folder = tmp_path_factory.mktemp("promoted")
    params = [{"learner.trees": 5}, {"d": 0}]
    candidates = [Candidate(FOREST, params[0], "forest"), Candidate(HYBRID, params[1], "hybrid")]
    study = log_study(folder, problem=wichita(horizon=2, test=48), candidates=candidates)
    precip_tune.promote("wichita", "m", run=study.trial(0).run_id, force=True, workspace=folder)
    return folder


def test_it_forecasts_what_the_promoted_model_does(workspace):
    promoted = precip_tune.load_model("m", version=1, workspace=workspace)
    own = Forecaster(FOREST, horizon=2, test=48).fit(RAIN)
    pd.testing.assert_frame_equal(own.predict(), promoted.forecast(), check_exact=True)
    asked = {"data": NOVEMBER, "below": 20}
    pd.testing.assert_frame_equal(own.predict(9, **asked), promoted.forecast(horizon=9, **asked))
    other = clone(own).set_params(seed=1)
    with pytest.raises(NotFittedError):
        other.predict()
    assert not other.fit(RAIN).predict()["forecast_mm"].equals(own.predict()["forecast_mm"])
    with pytest.raises(InputError, match="need a promoted model"):
        own.predict(issue=True)
    with pytest.raises(InputError, match="horizon must be a whole number"):
        Forecaster(horizon="six").fit(RAIN)


def test_tables_keep_whole_numbers_and_figures_are_objects(workspace, tmp_path):
    board = precip_tune.leaderboard("wichita", workspace=workspace)
    assert board["param_learner.trees"].dropna().astype(str).tolist() == ["5"]
    figure = precip_tune.compare("wichita", by="family", workspace=workspace).plot()
    figure.axes[0].set_ylabel("Lluvia")
    figure.savefig(tmp_path / "edited.svg")
    assert "Lluvia" in (tmp_path / "edited.svg").read_text()
    assert figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize("has_gaps", [False, True])
def test_sarimas_coefficients_and_standard_errors_agree_with_statsmodels(has_gaps):
    noise = sm.tsa.arma_generate_sample(
        np.convolve([1, -0.6], [1, *[0] * 11, -0.4]),
        [1, 0.3],
        300,
        distrvs=np.random.default_rng(0).standard_normal,
    )
    series = pd.Series(100 + 5 * noise, RAIN.index[:300], name="precip_mm")
    series.iloc[[40, 41, 200] if has_gaps else []] = np.nan
    model = {"kind": "sarima", "p": 1, "d": 0, "q": 1, "P": 1, "D": 0, "Q": 0}
    summary = Forecaster(model).fit(series).summary()
    assert "near -1 or 1" not in summary.heading
    found = summary.coefficients.set_index("term")
    expected = sm.tsa.ARIMA(series, order=(1, 0, 1), seasonal_order=(1, 0, 0, 12)).fit()
    assert list(found.index) == ["constant", *expected.params.index[1:]]
    np.testing.assert_allclose(found["estimate"], expected.params, rtol=0.01)
    np.testing.assert_allclose(found["std_error"], expected.bse, rtol=0.01)


def test_a_summary_warns_of_a_coefficient_on_the_boundary():
    assert "near -1 or 1" in Forecaster("sarima").fit(RAIN).summary().heading


def test_a_summary_has_least_squares_errors_weights_and_formulas():
    line = {"kind": "regression", "learner": "linear", "lags": [1]}
    combiner = {"kind": "fixed", "weights": [0.25, 0.75]}
    model = {"kind": "ensemble", "members": ["climatology", line], "combiner": combiner}
    summary = Forecaster(model).fit(RAIN).summary()
    expected = sm.OLS(RAIN.to_numpy()[1:], sm.add_constant(RAIN.to_numpy()[:-1])).fit()
    found = summary.coefficients.query("part == 'member_2'")
    np.testing.assert_allclose(found[["estimate", "std_error"]].T, [expected.params, expected.bse])
    assert summary.weights["weight"].tolist() == [0.25, 0.75]
    assert summary.formulas["member_2.lead_1"] in str(summary)
    assert summary._repr_html_().count("<table") == 2


ELSEWHERE = """
import sys, precip_tune
print(precip_tune.load_model(sys.argv[1]).forecast(horizon=3).to_csv(lineterminator=";"))
precip_tune.Forecaster("climatology").fit(sys.argv[2]).predict()
assert not {"ray", "mlflow", "optuna"} & sys.modules.keys()
"""


@pytest.mark.slow
def test_an_exported_network_forecasts_the_same_elsewhere_without_ray_or_mlflow(tmp_path):
    rain = wide_table(network(120, 3)).rename(columns={"s0": "<b>"})
    model = Forecaster({"kind": "neighbours", "model": "smoothing", "smoothing": 0.5}).fit(rain)
    assert model.summary().coefficients["station"].unique().tolist() == list(rain)
    assert "<b>" not in model.summary()._repr_html_() + model.backtest_._repr_html_()
    file = precip_tune.export(model, tmp_path / "net.zip")
    command = [sys.executable, "-c", ELSEWHERE, file, EXAMPLE_PATH]
    printed = subprocess.check_output(command, text=True)
    assert printed.strip() == model.predict(3).to_csv(lineterminator=";")


def test_an_export_goes_on_from_the_issued_forecasts(workspace, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    precip_tune.promote("wichita", "issuing", run="climatology", workspace=workspace)
    precip_tune.load_model("issuing", workspace=workspace).forecast(NOVEMBER, issue=True)
    assert run("export", "issuing", "kept", "--workspace", workspace)[0] == 0
    expected = run("forecast", "issuing", "--workspace", workspace)[1]
    assert run("forecast", "kept")[1] == expected and "2011-12-01,1," in expected
    assert "--issue and --as-of need" in run("forecast", "kept", "--issue")[2]
    assert [path.name for path in tmp_path.iterdir()] == ["kept"]

    with zipfile.ZipFile("later.zip", "w") as archive:
        archive.writestr("export.json", json.dumps({"format_version": 99}))
    (tmp_path / "cut.zip").write_bytes((tmp_path / "kept").read_bytes()[:-99])
    for name, cause in [("later.zip", "upgrade"), ("cut.zip", "not a model"), ("./x", "No such")]:
        with pytest.raises(InputError, match=cause):
            precip_tune.load_model(name)


def test_a_pipeline_with_lightgbm_is_stored_with_the_versions_that_it_needs(tmp_path):
    import lightgbm
    import sklearn

    learner = make_pipeline(MinMaxScaler((-1, 1)), LGBMRegressor(n_estimators=5))
    model = Forecaster(learner).fit(RAIN)
    loaded = precip_tune.load_model(precip_tune.export(model, tmp_path / "m.zip"))
    pd.testing.assert_frame_equal(loaded.forecast(), model.predict(), check_exact=True)
    needs = ModelFolders().files(loaded.issued)["requirements.txt"].decode().splitlines()
    expected = f"lightgbm=={lightgbm.__version__}", f"scikit-learn=={sklearn.__version__}"
    assert {*expected, "--find-links wheels"} < set(needs)
