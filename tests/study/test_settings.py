from datetime import timedelta

import pytest

from precip_tune import InputError
from precip_tune.study.opener import default_name, station_name
from precip_tune.study.settings import Compute, SearchSettings, host_and_port, seconds


@pytest.mark.parametrize(
    ("given", "expected"),
    [(90, 90), ("90", 90), ("45s", 45), ("10m", 600), ("1h 30min", 5400), (timedelta(1), 86400)],
)
def test_durations(given, expected):
    assert seconds(given, "--time-budget") == expected


@pytest.mark.parametrize("given", ["", "0", "-5m", "10 months", "m", "nan", "inf", "5ms", "1h30"])
def test_what_is_no_duration(given):
    with pytest.raises(InputError, match="--time-budget must be"):
        seconds(given, "--time-budget")


@pytest.mark.parametrize(
    ("given", "name"), [("CMA-ES", "cmaes"), ("nsga-ii", "nsga2"), ("NSGA_2", "nsga2")]
)
def test_samplers_usual_spellings(given, name):
    assert SearchSettings.of(sampler=given).sampler == name


def test_metrics_come_repeated_or_with_commas():
    assert SearchSettings.of(["val_rmse, NSE", "rmse", "kge"]).metrics == ("rmse", "nse", "kge")


def test_a_resumed_study_keeps_what_is_not_given_again():
    earlier = {"trials": 40, "sampler": "qmc"}
    assert SearchSettings.of().over(earlier).to_json().items() >= earlier.items()
    assert SearchSettings.of(trials=60).over(earlier).trials == 60
    assert SearchSettings.of().over({}) == SearchSettings(("rmse",), "balanced", 100, None)
    assert SearchSettings.of(time_budget="1m").over({}).trials is None


def test_a_submitted_job_finds_its_cluster(monkeypatch):
    monkeypatch.setenv("RAY_ADDRESS", "head:6379")
    assert Compute.of().address == "head:6379"
    assert Compute.of("local").address == "local"
    assert host_and_port("ray://[::1]:10001") == ("::1", 10001)


def test_default_names_overwrite_nothing_and_resume_the_latest():
    existing = ["Yan-an-auto", "Yan-an-auto-2/a station"]
    assert default_name("Yan'an", "auto", []) == "Yan-an-auto"
    assert default_name("Yan'an", "auto", existing) == "Yan-an-auto-3"
    assert default_name("Yan'an", "auto", existing, resumable=existing) == "Yan-an-auto-2"
    assert default_name("Yan'an", "auto", existing[1:], resumable=existing[1:]) == "Yan-an-auto-2"


def test_stations_of_one_name_get_a_study_each():
    assert station_name("basin", "a\n\x1bb", {"basin/a ?b"}) == "basin/a ?b-2"


@pytest.mark.parametrize(
    ("given", "done", "total"),
    [({"time_budget": 9}, 20, None), ({"time_budget": 9}, 19, 20), ({}, 20, 20)],
)
def test_a_time_budget_extends_only_a_study_that_has_all_its_trials(given, done, total):
    assert SearchSettings.of(**given).over({"trials": 20}, done).trials == total
