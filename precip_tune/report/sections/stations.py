"""How a network's report opens: the outlook's maps, and a table of the stations."""

from collections.abc import Mapping

import pandas as pd

from precip_tune.evaluation.backtesting.holdout import Evaluation
from precip_tune.evaluation.issuing.forecast import Forecast
from precip_tune.evaluation.probabilities.outlook import CLIMATOLOGY_CHANCES, masked
from precip_tune.report.document import Block, Column, Section, Table
from precip_tune.report.outlook_maps import NO_COORDINATES, outlook_maps
from precip_tune.report.wording import CHANCE_COLUMNS, OUTCOMES, joined, outcome, score_columns

_OUTLOOK = {
    "forecast_mm": Column("Forecast (mm)", ".0f"),
    "normal_mm": Column("Normal (mm)", ".0f"),
    **CHANCE_COLUMNS,
}


def tested_stations_section(forecast: Forecast | str, test: Evaluation) -> Section:
    """Show the outlook of a pooled study beside each station's test scores."""
    scores = test.stations.table()
    judged = zip(scores["skill"], scores["dm_pvalue_adjusted"], scores["doubt"], strict=True)
    scores["outcome"] = [OUTCOMES[outcome(skill, p, bool(doubt))] for skill, p, doubt in judged]
    columns = {
        "station": Column("Station"),
        **score_columns("rmse", "skill", "dm_pvalue_adjusted", "rpss"),
        "outcome": Column("Against climatology"),
    }
    return stations_section(forecast, scores, columns)


def stations_section(
    forecast: Forecast | str, scores: pd.DataFrame, columns: Mapping[str, Column]
) -> Section:
    """Show the outlook and each station's scores. A text as `forecast` says why there is none."""
    blocks: list[Block] = []
    caption = "The scores are those of the test period."
    display = {}
    if isinstance(forecast, str):
        blocks.append(f"There is no outlook: {forecast}.")
    else:
        blocks += [f"Warning: {text}." for text in forecast.shared_warnings]
        blocks.append(outlook_maps(forecast, "Outlook") or f"{NO_COORDINATES.capitalize()}.")
        first = masked(forecast.table).drop_duplicates("station")
        outlook = first[["station", "date", *_OUTLOOK, *CLIMATOLOGY_CHANCES, "warnings"]]
        scores = scores.merge(outlook, "left", "station")
        display["climatology"] = joined(100 * scores[list(CLIMATOLOGY_CHANCES)], "/")
        columns = {
            "station": columns["station"],
            **_OUTLOOK,
            "climatology": Column("Climatology's chances"),
            **columns,
        }
        caption += f" The outlook is for the first lead, from {first['date'].iloc[0]:%Y-%m}."
        caption += " A dry season has no terciles." * bool(first["p_near"].isna().any())
    better = list(scores.index[scores["outcome"] == OUTCOMES["better"]])
    table = Table(
        "stations", "Each station", caption, scores, columns, marked=better, display=display
    )
    return Section("Outlook and stations", [*blocks, table])
