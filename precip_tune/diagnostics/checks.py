"""The whole set of tests, for a record and for a model's residuals."""

import numpy as np

from precip_tune.core.arrays import Floats
from precip_tune.diagnostics.correlation import hurst, ljung_box
from precip_tune.diagnostics.finding import Finding, known
from precip_tune.diagnostics.normality import jarque_bera, lilliefors, shapiro_wilk, zero_mean
from precip_tune.diagnostics.periodicity import fisher, whole_years
from precip_tune.diagnostics.stationarity import adf, kpss
from precip_tune.diagnostics.trend import mann_kendall, mann_whitney, seasonal_mann_kendall


def anomalies(values: Floats, period: int) -> Floats:
    """Subtract each season's mean. It is of the whole series, so forecasts must not use this."""
    departures = np.array(values, dtype=float)
    for season in range(period):
        if len(present := known(values[season::period])):
            departures[season::period] -= present.mean()
    return departures.round(9)  # so that a series that repeats exactly leaves exact zeros


def record_checks(values: Floats, period: int) -> list[Finding]:
    """Run every test. Ljung-Box and Hurst use anomalies, as the yearly cycle would dominate."""
    return _checks(values, period, memory_of=anomalies(values, period))


def residual_checks(residuals: Floats, period: int, reach: int = 1) -> list[Finding]:
    """Run a test of bias and the record's tests on successive errors, observed minus forecast.

    Forecasts that reach several steps ahead overlap, which every test would take for structure.
    Only those `reach` steps apart are then tested, and not for a trend or a cycle.
    """
    if reach == 1:
        return [zero_mean(residuals), *_checks(residuals, period, memory_of=residuals)]
    tests = (
        zero_mean,
        mann_whitney,
        kpss,
        adf,
        jarque_bera,
        shapiro_wilk,
        lilliefors,
        ljung_box,
        hurst,
    )
    return [test(residuals[::reach]) for test in tests]


def _checks(values: Floats, period: int, memory_of: Floats) -> list[Finding]:
    return [
        mann_kendall(values, period),
        *([seasonal_mann_kendall(values, period)] if period > 1 else []),
        mann_whitney(values),
        fisher(whole_years(values, period), unit={1: "year", 12: "month"}.get(period, "season")),
        kpss(values),
        adf(values),
        jarque_bera(values),
        shapiro_wilk(values),
        lilliefors(values),
        ljung_box(memory_of),
        hurst(memory_of),
    ]
