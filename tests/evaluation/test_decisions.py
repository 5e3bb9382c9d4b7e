"""The normal, thresholds, windows and drought, against independent answers."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from precip_tune import InputError
from precip_tune.data.calendar import ANNUAL
from precip_tune.data.read import EXAMPLE_PATH, load_record
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.issuing.forecast import Forecast
from precip_tune.evaluation.issuing.request import Request
from precip_tune.evaluation.target import Target
from precip_tune.metrics.probabilistic import LEVELS, chance_below
from precip_tune.metrics.spi import Spi
from tests.records import (
    issued,
    outlook,
    rain,
    record_of,
)

WICHITA = load_record(EXAMPLE_PATH)
MODEL = issued(make_problem(WICHITA), "anomaly_regression")


def their_spi(values, months, first=1980, last=2011):
    from climate_indices import compute, indices

    gamma, monthly = indices.Distribution.gamma, compute.Periodicity.monthly
    return indices.spi(np.array(values), months, gamma, 1980, first, last, monthly)


@pytest.mark.parametrize("months", [1, 3, 6, 12])
def test_spi_agrees_with_climate_indices(months):
    values = np.where(WICHITA.values < 4, 0, WICHITA.values)[:372]
    totals = np.r_[
        np.full(months - 1, np.nan), np.convolve(values, np.ones(months), "valid")
    ].reshape(-1, 12)
    ours = np.column_stack([Spi.fit(column).of(column) for column in totals.T]).ravel()
    assert ours == pytest.approx(their_spi(values, months, last=2010), abs=0.02, nan_ok=True)


@pytest.mark.parametrize("months", [3, 6, 12])
def test_drought_joins_the_months_observed_with_those_forecast(months):
    table = outlook(MODEL, horizon=4, drought=True, base_period="1981-2010")
    ahead = min(months, 4)
    window = outlook(MODEL, window=ahead, lead=5 - ahead)

    def spi_with(total):
        return their_spi([*WICHITA.values, 0, 0, 0, total], months, 1981, 2010)[-1]

    assert table[f"spi_{months}"][3] == pytest.approx(spi_with(window["median_mm"][0]), abs=0.02)
    low, high = 0.0, 1000.0
    for _ in range(14):
        low, high = (low, middle) if spi_with(middle := (low + high) / 2) > -1 else (middle, high)
    asked = outlook(MODEL, window=ahead, lead=5 - ahead, below=low)
    assert table[f"p_drought_{months}"][3] == pytest.approx(
        asked[f"p_below_{low:g}mm"][0], abs=0.01
    )
    normal = asked[f"climatology_p_below_{low:g}mm"][0]
    assert table[f"climatology_p_drought_{months}"][3] == pytest.approx(normal, abs=0.01)


def test_a_drought_that_is_certain_or_impossible_and_one_that_cannot_be_known():
    def chance(factor, **request):
        values = rain(360).values
        values[-11:] *= factor
        model = issued(make_problem(record_of(values)), "climatology")
        return outlook(model, drought=True, **request)

    assert chance(0.2)["p_drought_12"][0] > 0.99 and chance(2.0)["p_drought_12"][0] == 0
    unknown = chance(np.r_[np.nan, np.ones(10)])
    assert unknown[["p_drought_12", "p_drought_6"]].isna().to_numpy().tolist() == [[True, False]]
    assert "SPI is left blank" in unknown["warnings"][0]
    past_the_gap = chance(np.r_[np.nan, np.ones(10)], window=2).iloc[0]
    assert past_the_gap["warnings"] == "" and past_the_gap["p_drought_12"] >= 0
    assert Spi.fit(np.r_[np.zeros(10), np.arange(1.0, 21)]).total_at(-1) < 0


def test_the_chance_of_an_amount_is_that_of_the_distribution_also_in_its_tails():
    roots = stats.norm(10, 2)
    amounts = np.array([0, 9, 30, 64, 100, 150, 200, 260, 400.0])
    quantiles = np.tile(roots.ppf(LEVELS) ** 2, (len(amounts), 1))
    assert chance_below(quantiles, amounts) == pytest.approx(roots.cdf(np.sqrt(amounts)), abs=0.002)
    assert 1 - chance_below(quantiles, amounts)[7] == pytest.approx(
        roots.sf(np.sqrt(260)), rel=0.01
    )
    half_dry = np.maximum(stats.norm.ppf(LEVELS), 0) ** 2
    assert chance_below(half_dry, np.array(0.25)) == pytest.approx(stats.norm.cdf(0.5), abs=0.002)
    assert [chance_below(half_dry, np.array(0.0), each) for each in (False, True)] == [0, 0.5]


def test_thresholds_agree_with_the_intervals_and_the_terciles():
    row = outlook(MODEL).iloc[0]
    high, low = row["upper_80_mm"], row["tercile_low_mm"]
    asked = outlook(MODEL, above=[high, 5000], below=low).iloc[0]
    assert asked[f"p_above_{high:g}mm"] == pytest.approx(0.1) and asked["p_above_5000mm"] < 1e-9
    assert asked[f"p_below_{low:g}mm"] == pytest.approx(row["p_below"])
    assert asked[f"climatology_p_below_{low:g}mm"] == pytest.approx(row["climatology_p_below"])


def test_the_normal_and_the_terciles_are_those_of_the_base_period():
    series = WICHITA.to_series()
    novembers = series[series.index.month == 11]
    assert outlook(MODEL)["normal_mm"][0] == pytest.approx(novembers.mean())
    row = outlook(MODEL, base_period=(1991, 2000)).iloc[0]
    base = novembers["1991":"2000"]
    assert (row["normal_mm"], row["anomaly_mm"]) == pytest.approx(
        (base.mean(), row["forecast_mm"] - base.mean())
    )
    assert [row["tercile_low_mm"], row["tercile_high_mm"]] == pytest.approx(
        base.quantile([1 / 3, 2 / 3]).tolist()
    )
    winters = series.rolling(3).sum().shift(-2)
    total = outlook(MODEL, window=3, lead=2, base_period="1991-2000")["normal_mm"][0]
    assert total == pytest.approx(winters[winters.index.month == 12]["1991":"2000"].mean())


def test_newer_data_stay_out_of_the_base_period_and_a_short_one_is_told():
    months = pd.date_range("2011-11", periods=12, freq="MS")
    wet = pd.Series(150.0, months, name="precip_mm")
    base = ["normal_mm", "tercile_low_mm", "tercile_high_mm", "base_period"]
    after = outlook(MODEL, wet, drought=True)
    assert after[base].equals(outlook(MODEL)[base]) and after["base_period"][0] == "1980-2011"
    history = np.r_[WICHITA.values, wet, after["median_mm"]]
    assert after["spi_3"][0] == pytest.approx(their_spi(history, 3, 1980, 2010)[-1], abs=0.02)
    short = Forecast(MODEL, MODEL.inputs, Request.of(base_period="2000-2020"))
    assert short.base_period == "2000-2011" and "under 20 years" in short.warnings[0]
    assert short.doubts == []
    assert outlook(MODEL, wet[:3], base_period="2000-2020")["base_period"][0] == "2000-2012"


def test_a_windows_outlook_from_a_monthly_model_is_that_of_a_model_tuned_for_it():
    tuned = issued(make_problem(WICHITA, Target(window=3, lead=2)), "anomaly_regression")
    numbers = [
        "forecast_mm",
        "lower_80_mm",
        "upper_95_mm",
        "p_below",
        "normal_mm",
        "climatology_p_above",
    ]
    assert outlook(MODEL, window=3, lead=2)[numbers].to_numpy() == pytest.approx(
        outlook(tuned)[numbers].to_numpy(), rel=1e-3, abs=0.002
    )
    assert outlook(MODEL, lead=3)[numbers].to_numpy() == pytest.approx(
        outlook(MODEL, horizon=3)[numbers][2:].to_numpy()
    )


def test_printed_numbers_are_rounded_and_the_chances_still_add_up():
    forecast = Forecast(MODEL, MODEL.inputs, Request.of(horizon=12))
    table = forecast.table
    assert table["forecast_mm"].equals(forecast.exact["forecast_mm"].round(2))
    assert table["p_above"].equals(forecast.exact["p_above"].round(3))
    assert (table["p_below"] + table["p_near"] + table["p_above"]).to_numpy() == pytest.approx(1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"base_period": "1991"}, "such as 1991-2020"),
        ({"base_period": "1992-2000"}, "10 years or more"),
        ({"base_period": "1950-1988"}, "fewer than 10 known years"),
        ({"above": -1}, "--above must be an amount"),
        ({"below": "ten"}, "--below must be an amount"),
        ({"horizon": 3, "lead": 3}, "either --horizon"),
        ({"window": 6, "lead": 8}, "up to 12 months ahead"),
    ],
)
def test_a_bad_request_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        outlook(MODEL, **options)


def test_drought_needs_months():
    with pytest.raises(InputError, match="needs a monthly model"):
        outlook(issued(make_problem(rain(40, ANNUAL)), "climatology"), drought=True)
