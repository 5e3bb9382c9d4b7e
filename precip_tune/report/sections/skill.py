"""Skill by season and lead, as tables and maps."""

from functools import partial

import pandas as pd

from precip_tune.data.network.network import Network
from precip_tune.evaluation.probabilities.skill import FEWEST_YEARS, seasonal_skill
from precip_tune.report.chart import Panel
from precip_tune.report.document import Block, Column, Table
from precip_tune.report.drawing.maps import SCORE_SCALES, Map
from precip_tune.report.outlook_maps import map_chart

SKILL_COLUMNS = {
    "season": Column("Season"),
    "lead": Column("Lead", "d"),
    "years": Column("Years", "d"),
    **{name: Column(scale.title, "z.2f") for name, scale in SCORE_SCALES.items()},
}
NO_SKILL = "Without skill, the correlation and the RPSS are 0, and each ROC area is 0.5."


def skill_blocks(
    rows: pd.DataFrame, network: Network, window: int, only: str | None = None
) -> list[Block]:
    """Show a backtest's rows. Map every season and lead, or `only` one season's first lead."""
    caption = (
        f"{NO_SKILL} Ten years are too few to judge one station, so use the overall pattern. "
        "Seasons that are too dry to have terciles have only a correlation."
    )
    table = seasonal_skill(rows, network.calendar, window)
    title = "Skill by season and lead"
    blocks: list[Block] = [Table("seasonal-skill", title, caption, table, SKILL_COLUMNS)]
    if not (drawn := Map.if_placed(network)):
        return blocks
    if only:
        rows = rows[rows["lead"] == rows["lead"].min()]
    by_station = seasonal_skill(rows, network.calendar, window, by_station=True)
    for (season, lead), scores in by_station.groupby(["season", "lead"], observed=True):
        if only in (None, season) and scores["years"].max() >= FEWEST_YEARS:
            placed = scores.set_index("station").reindex(pd.Index(network.names))
            panels: list[Panel] = [
                partial(drawn.score, values=placed[name].to_numpy(float), name=name)
                for name in SCORE_SCALES
            ]
            name = f"skill-{season}-{lead}".replace(" ", "-")
            title = f"Skill of {season} at lead {lead}"
            blocks.append(map_chart(name, title, f"Blue shows skill. {NO_SKILL}", panels, drawn))
    return blocks
