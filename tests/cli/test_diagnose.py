import json

import pandas as pd
import pymannkendall
import pytest

import precip_tune
from precip_tune.data.read import EXAMPLE_PATH

RAIN = pd.read_csv(EXAMPLE_PATH)


def test_the_table_gives_each_test_its_reading(run):
    code, out, _ = run("diagnose", EXAMPLE_PATH)
    assert code == 0
    assert all(words in out for words in ("Seasonal Mann-Kendall", "A cycle of 12 months", "PACF"))
    assert max(len(line) for line in out.splitlines() if line.endswith("<0.001")) <= 80


def test_json_python_and_an_independent_test_agree(run, tmp_path):
    plot = tmp_path / "rain.svg"
    code, out, _ = run("diagnose", EXAMPLE_PATH, "--json", "--plot", plot)
    result = json.loads(out)
    pvalues = {test["name"]: test["pvalue"] for test in result["tests"]}
    assert (code, result["steps"], result["missing"]) == (0, len(RAIN), 0)
    assert pvalues == precip_tune.diagnose(EXAMPLE_PATH)["pvalue"].to_dict()
    assert pvalues["mann_kendall"] == pytest.approx(pymannkendall.original_test(RAIN.precip_mm).p)
    assert 12 in result["correlations"]["totals"]["significant_lags"]
    assert "PACF of anomalies" in plot.read_text()


def test_an_annual_record_has_no_seasonal_parts(run, tmp_path):
    arguments = ("--period", "annual", "--json", "--plot", tmp_path / "rain.svg")
    result = json.loads(run("diagnose", EXAMPLE_PATH, *arguments)[1])
    assert "seasonal_mann_kendall" not in [test["name"] for test in result["tests"]]
    assert list(result["correlations"]) == ["totals"]


@pytest.mark.parametrize(
    ("table", "arguments", "cause"),
    [
        (RAIN.head(5), (), "too short"),
        (RAIN.assign(precip_mm=0), (), "all zero"),
        (RAIN, ("--plot", "rain.jpg"), ".png, .svg or .pdf"),
    ],
)
def test_bad_input_exits_with_its_cause(run, tmp_path, table, arguments, cause):
    table.to_csv(tmp_path / "rain.csv", index=False)
    code, out, err = run("diagnose", tmp_path / "rain.csv", *arguments)
    assert (code, out) == (2, "")
    assert cause in err
