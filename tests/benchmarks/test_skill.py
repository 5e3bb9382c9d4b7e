import json

import numpy as np
import pandas as pd

from benchmarks.skill.panel import read_station, write_result
from benchmarks.skill.tables import Tables

KINDS = {"a": "gauge", "b": "area", "unfinished": "gauge"}


def store(folder, station, error):
    """Totals of 30 mm, which climatology misses by 10 and the study by `error`."""
    scores = {"coverage_80": 0.8, "coverage_95": 0.9, "crpss": 0.1, "rpss": 0.2, "n": 2}
    scores["climatology_rpss"] = 0.05
    result = {
        "observed": [[30.0], [np.nan], [30.0]],
        "climatology": [[40.0]] * 3,
        "recommended": [[30.0 + error]] * 3,
        "metrics": scores,
        "best_trial": "sarima",
        "families": {"sarima": [[45.0]] * 3},
        "failed_trials": 0,
    }
    write_result(folder / "totals" / f"{station}.json", json.dumps(result))


def test_ratios_are_geometric_means_and_missing_results_are_counted(tmp_path):
    store(tmp_path, "a", 5)
    store(tmp_path, "b", 20)
    write_result(tmp_path / "peers" / "a.json", json.dumps({"AutoETS": [[14.0] * 12] * 3}))
    tables = Tables(tmp_path, KINDS)
    assert list(tables.accuracy()) == [
        {
            "Forecast": "3-month totals",
            "precip-tune": "1.000",
            "95% interval": "0.500 to 2.000",
            "Without the best record": "2.000",
            "Gauges": "0.500",
            "Area means": "2.000",
            "Records under 1": "1 of 2",
            "Worst": "2.000 (b)",
            "AutoARIMA": "-",
            "AutoETS": "1.200 (1 records)",
        }
    ]
    assert "| sarima | 1.500 |" in tables.markdown()


def test_development_never_reads_the_test_period(tmp_path):
    dates = pd.date_range("1900-01", periods=900, freq="MS", name="date")
    table = pd.DataFrame({"precip_mm": np.arange(900)}, dates)
    write_result(tmp_path / "panel" / "a.csv", table.to_csv())
    assert read_station(tmp_path, "a", False).tolist() == list(range(180, 900))
    assert read_station(tmp_path, "a", True).tolist() == list(range(60, 780))
