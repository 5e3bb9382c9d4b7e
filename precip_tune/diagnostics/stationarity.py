"""Tests of stationarity. Both close up gaps, and their null hypotheses are opposite."""

import warnings

import numpy as np

from precip_tune.core.arrays import Floats
from precip_tune.core.autologging import never_autologged
from precip_tune.diagnostics.finding import Finding, known, testable

_KPSS_TABLE_ENDS = {0.01: "<", 0.10: ">"}
# Under these lengths the tests, and their usual searches for lags, reject far too often.
_FEWEST_VALUES = 20
_FEWEST_FOR_CHOSEN_LAGS = 30
_FEWEST_FOR_USUAL_LAGS = 120
_VALUES_PER_LAG = 40


def kpss(values: Floats) -> Finding:
    """Test the null of a steady level. So `significant` means *not* stationary."""
    lags = {"nlags": 2} if len(known(values)) < _FEWEST_FOR_CHOSEN_LAGS else {}
    statistic, pvalue = _statsmodels_test("kpss", values, **lags)
    return Finding.of(
        "kpss",
        statistic,
        pvalue,
        rejected="Not stationary: the level drifts.",
        kept="Consistent with a steady level.",
        bound=_KPSS_TABLE_ENDS.get(pvalue, ""),
    )


def adf(values: Floats) -> Finding:
    """Test for a unit root, with a constant and lags by AIC. `significant` means stationary."""
    count = len(known(values))
    most_lags = None if count >= _FEWEST_FOR_USUAL_LAGS else count // _VALUES_PER_LAG
    return Finding.of(
        "adf",
        *_statsmodels_test("adfuller", values, maxlag=most_lags),
        rejected="No unit root: the series returns to its level.",
        kept="A unit root cannot be ruled out: the series may drift, or be too short to tell.",
    )


@never_autologged
def _statsmodels_test(name: str, values: Floats, **options: int | None) -> tuple[float, float]:
    from statsmodels.tsa import stattools

    if not testable(values) or len(known(values)) < _FEWEST_VALUES:
        return np.nan, np.nan
    with warnings.catch_warnings(action="ignore"):  # at the ends of its table; `bound` says that
        try:
            result = getattr(stattools, name)(known(values), **options)
        except (ValueError, OverflowError, np.linalg.LinAlgError):  # an exactly regular series
            return np.nan, np.nan
    return float(result[0]), float(result[1])
