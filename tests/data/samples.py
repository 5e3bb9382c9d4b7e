"""Small files written for the tests."""

import pandas as pd

MONTHS = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"


def totals(series):
    """The known values, by month."""
    return {f"{date:%Y-%m}": round(value, 4) for date, value in series.dropna().items()}


def monthly(values, header="date,precip_mm", start="2001-01-01"):
    dates = pd.date_range(start, periods=len(values), freq="MS")
    return "\n".join([header, *(f"{d:%Y-%m-%d},{v}" for d, v in zip(dates, values, strict=True))])


def daily(header, row, usual, special=None, start="2001-01-01", end="2001-03-31"):
    """`row` formatted with each day as d and a value as v; `special` has values by 'MM-DD'."""
    values = special or {}
    days = pd.date_range(start, end)
    return "\n".join([header, *(row.format(d=d, v=values.get(f"{d:%m-%d}", usual)) for d in days)])
