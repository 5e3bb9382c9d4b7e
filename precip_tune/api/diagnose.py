"""Statistical tests of a record."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from precip_tune.api.checks import checked
from precip_tune.core.errors import InputError
from precip_tune.data.options import ReadOptions
from precip_tune.data.read import Source, load_record, one_source
from precip_tune.data.record import Record, require_forecastable
from precip_tune.diagnostics import correlation
from precip_tune.diagnostics.checks import anomalies, record_checks
from precip_tune.diagnostics.faults import record_warnings
from precip_tune.diagnostics.finding import FEWEST_VALUES, Finding, findings_table, known


@checked
def diagnose(source: Source | Sequence[Source], **read_options: Any) -> pd.DataFrame:
    """Test a record for trend, jump, cycle, stationarity, normality and memory.

    Parameters
    ----------
    source
        The record, as for `read_record`.
    **read_options
        How to read `source`, as for `read_record`.

    Returns
    -------
    pandas.DataFrame
        A row for each test, with its `statistic`, its `pvalue`, whether that is `significant` at
        5%, and a plain `reading`.

    Examples
    --------
    >>> tests = precip_tune.diagnose("rain.csv")
    >>> bool(tests.loc["fisher", "significant"])  # it has a yearly cycle
    True
    """
    record = load_record(one_source(source), ReadOptions.from_keywords(read_options))
    return findings_table(findings_of(record))


def findings_of(record: Record) -> list[Finding]:
    if (count := len(known(record.values))) < FEWEST_VALUES:
        raise InputError(
            f"{record.name} is too short: it has {count} known {record.calendar.unit}s, and the "
            f"tests need {FEWEST_VALUES}"
        )
    require_forecastable(record)
    return record_checks(record.values, record.calendar.steps_per_year)


def correlations_of(record: Record) -> dict[str, dict[str, Any]]:
    """Return the ACF and PACF from lag 0 of the totals, and of their anomalies unless annual."""
    period = record.calendar.steps_per_year
    lags, series = correlation.usual_lags(record.values, period), {"totals": record.values}
    if period > 1:
        series["anomalies"] = anomalies(record.values, period)
    return {
        name: {
            "acf": correlation.acf(values, lags).tolist(),
            "pacf": correlation.pacf(values, lags).tolist(),
            "noise_band": correlation.noise_band(values),
            "significant_lags": correlation.significant_lags(values, lags),
        }
        for name, values in series.items()
    }


def diagnosis_json(record: Record, findings: list[Finding]) -> dict[str, Any]:
    return {
        "record": record.name,
        "period": record.calendar.period,
        "steps": len(record),
        "missing": int(np.isnan(record.values).sum()),
        "notes": record_warnings(record),
        "tests": [finding.to_json() for finding in findings],
        "correlations": correlations_of(record),
    }
