"""After the season: the tercile that was observed, beside the one that was forecast."""

from functools import partial

import numpy as np
import pandas as pd

from precip_tune.data.network.network import Network
from precip_tune.data.wording import counted
from precip_tune.evaluation.issuing.forecast import NO_HINDCAST
from precip_tune.evaluation.issuing.verification import Verification
from precip_tune.evaluation.probabilities.outlook import masked
from precip_tune.evaluation.probabilities.skill import observed_terciles
from precip_tune.report.document import Block, Column, Section, Table
from precip_tune.report.drawing.common import TERCILES
from precip_tune.report.drawing.maps import Map, favoured_terciles
from precip_tune.report.outlook_maps import single_map
from precip_tune.report.wording import CHANCE_COLUMNS, MOST_LISTED, place_columns, step_names

_NAMES = [name for name, _ in TERCILES.values()]


def last_issue_section(
    found: Verification, network: Network, drawn: Map | None, window: int = 0
) -> Section:
    """Show the newest period that has been observed. Totals of `window` steps are preferred."""
    if (rows := found.verified).empty:
        return Section("The last outlook", ["No earlier outlook has been observed yet."])
    rows = rows[rows["window"] == window] if window in rows["window"].to_numpy() else found.main
    for column in ("end_date", "issued"):
        rows = rows[rows[column] == rows[column].max()]
    [period] = step_names(
        network.calendar, pd.DatetimeIndex(rows["date"][:1]), int(rows["window"].max())
    )
    seen, favoured = observed_terciles(rows), favoured_terciles(rows)
    counts = [f"{name.lower()} at {np.sum(seen == at):,}" for at, name in enumerate(_NAMES)]
    places = counted(len(rows), network.noun)
    text = f"In {period}, the rain was {counts[0]}, {counts[1]} and {counts[2]} of {places}."
    if len(network) == 1:
        tercile = "" if np.isnan(seen[0]) else f", which is {_NAMES[int(seen[0])].lower()}"
        text = f"In {period}, {rows['observed'].iloc[0]:.0f} mm fell{tercile}."
    if calls := int(np.sum(~np.isnan(seen + favoured))):
        text += (
            f" The outlook favoured one class at {counted(calls, network.noun)}, and that class "
            f"was observed at {np.sum(seen == favoured):,}. One outlook says little about skill."
        )
    else:
        text += " The outlook favoured no class."
    text += " It was made without a dynamical forecast." * bool(
        (rows["hindcasts"] == NO_HINDCAST).any()
    )
    blocks: list[Block] = [text]
    if drawn:
        placed = rows.set_index("station").reindex(pd.Index(network.names))
        for name, draw in (("Forecast", drawn.terciles), ("Observed", drawn.observed)):
            panel = partial(draw, rows=placed, title="")
            blocks.append(
                single_map(f"last-{name.lower()}", f"{name} for {period}", "", panel, drawn)
            )
    if len(rows) <= MOST_LISTED:
        frame = masked(rows)[["station", *CHANCE_COLUMNS, "observed"]].reset_index(drop=True)
        frame["observed_tercile"] = pd.Series(seen).map(dict(enumerate(_NAMES)))
        columns, display = place_columns(network, frame["station"])
        columns |= CHANCE_COLUMNS | {
            "observed": Column("Observed (mm)", ".0f"),
            "observed_tercile": Column("Observed class"),
        }
        title = f"Forecast and observed, {period}"
        blocks.append(
            Table("last-issue", title, "", frame, columns, folded=len(rows) > 1, display=display)
        )
    return Section("The last outlook", blocks)
