"""How dates, scores and outcomes read in a report."""

import math
import unicodedata

import pandas as pd

from precip_tune.data.calendar import Calendar
from precip_tune.data.network.network import Network
from precip_tune.data.wording import one_line
from precip_tune.diagnostics.finding import ALPHA, pvalue_text
from precip_tune.report.document import UNDEFINED, Column
from precip_tune.report.drawing.common import TERCILES

_RIGHT_TO_LEFT = {"R", "AL", "AN", "RLE", "RLO"}  # Unicode's classes of direction

SCORES = {
    "rmse": Column("RMSE (mm)", ".1f"),
    "skill": Column("Skill", "+z.1%"),
    "dm_pvalue": Column("DM p", pvalue_text),
    "dm_pvalue_adjusted": Column("Adjusted p", pvalue_text),
    "climatology_rmse": Column("Climatology's RMSE (mm)", ".1f"),
    "mae": Column("MAE (mm)", ".1f"),
    "bias": Column("Bias (mm)", "+z.1f"),
    "nse": Column("NSE", "z.3f"),
    "kge": Column("KGE", "z.3f"),
    "r": Column("R", "z.3f"),
    "theil_u1": Column("Theil U1", ".3f"),
    "theil_u2": Column("Theil U2", ".3f"),
    "crps": Column("CRPS (mm)", ".1f"),
    "crpss": Column("CRPS skill", "+z.1%"),
    "rpss": Column("RPS skill", "+z.1%"),
    "climatology_rpss": Column("Climatology's RPS skill", "+z.1%"),
    "coverage_80": Column("Inside 80% interval", ".0%"),
    "coverage_95": Column("Inside 95% interval", ".0%"),
    "mse": Column("MSE (mm²)", ".0f"),
    "mase": Column("MASE", ".3f"),
    "rrmse": Column("Relative RMSE", ".3f"),
    "mape": Column("MAPE (%)", ".1f"),
    "smape": Column("SMAPE (%)", ".1f"),
    "rmsre": Column("RMSRE", ".2f"),
    "gmer": Column("GMER", ".2f"),
    "rpd": Column("RPD", ".2f"),
    "apb": Column("APB, or AMAPE (%)", ".1f"),
    "modified_agreement": Column("Modified index of agreement", ".3f"),
    "performance_index": Column("Performance index", ".3f"),
    "directional_accuracy": Column("Directional accuracy (%)", ".0f"),
    "dm_stat": Column("DM statistic", "+z.2f"),
    "n": Column("Forecasts scored", ".0f"),
    "n_dry": Column("Of those, dry (left out of the ratio metrics)", ".0f"),
}

CHANCE_COLUMNS = {key: Column(name, ".0%") for key, (name, _) in TERCILES.items()}
MOST_LISTED = 600  # stations or cells, in a page for the public
OUTCOMES = {
    "better": "Better",
    "worse": "Worse",
    "unsure": "No clear difference",
    "untested": "Too little to test",
    "doubtful": "Better only through a fault in the record",
}


def score_column(metric: str) -> Column:
    return SCORES.get(metric, Column(metric, ".3g"))


def score_columns(*metrics: str) -> dict[str, Column]:
    return {metric: score_column(metric) for metric in metrics}


def outcome(skill: float, pvalue: float, is_doubted: bool) -> str:
    """Return the key of OUTCOMES that says how a model compares with climatology."""
    if is_doubted:
        return "doubtful"
    if math.isnan(pvalue):
        return "untested"
    if pvalue >= ALPHA:
        return "unsure"
    return "better" if skill > 0 else "worse"


def place_columns(
    network: Network, stations: pd.Series
) -> tuple[dict[str, Column], dict[str, list[str]]]:
    """Return the column that names each row's station for a reader, and its cells."""
    titles = dict(zip(network.names, network.titles, strict=True))
    columns = {"station": Column(network.noun.capitalize())} if len(network) > 1 else {}
    return columns, {"station": [titles.get(name, name) for name in stations]}


def of_means(stations: int) -> str:
    """Give a sentence for the caption of a figure that averages several stations."""
    return " These are means of the stations." if stations > 1 else ""


def joined(columns: pd.DataFrame, between: str) -> list[str]:
    """Write each row as whole numbers in one cell."""
    return [
        UNDEFINED if pd.isna(row).any() else between.join(f"{value:.0f}" for value in row)
        for row in columns.to_numpy()
    ]


def shortened(text: str, width: int) -> str:
    """Cut a text to `width`. Keep its end, which is where names in a model tree differ."""
    return text if len(text) <= width else f"…{text[1 - width :]}"


def inline(name: str) -> str:
    """Prepare a name for a sentence. Written right to left, it would move the numbers beside it."""
    name = one_line(name)
    if _RIGHT_TO_LEFT.isdisjoint(map(unicodedata.bidirectional, name)):
        return name
    whole = name.replace(" ", "\N{NO-BREAK SPACE}")  # the marks hold only within a line
    return f"\N{FIRST STRONG ISOLATE}{whole}\N{POP DIRECTIONAL ISOLATE}"


def step_names(calendar: Calendar, dates: pd.DatetimeIndex, window: int = 1) -> list[str]:
    """Name steps as `Nov 2011`, `DJF 2011/12` or `2011`, and a window by its first and last."""
    if window > 1:
        ends = (step_names(calendar, calendar.dates(date, window)) for date in dates)
        return [
            f"{names[0].removesuffix(names[-1][-5:]) or names[0]} to {names[-1]}" for names in ends
        ]
    names = []
    for first, last in zip(dates, calendar.last_months(dates), strict=True):
        year = f"{first.year}" if last.year == first.year else f"{first.year}/{last.year % 100:02}"
        season = calendar.seasons[calendar.phase(first)]
        names.append(year if season.length == 12 else f"{season.name} {year}")
    return names
