"""The report of several stations' studies, with a row for each."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import pandas as pd

from precip_tune.diagnostics.finding import ALPHA
from precip_tune.evaluation.selection.study import Study
from precip_tune.report.chart import WIDE, Chart
from precip_tune.report.document import Block, Column, Document, Headline, Section, Table
from precip_tune.report.drawing.common import room_for
from precip_tune.report.drawing.comparison import draw_station_skills
from precip_tune.report.wording import OUTCOMES, SCORES, counted, outcome, score_columns, shortened

Row = dict[str, Any]

_MOST_NAMED = 60  # more stations than this leave no room for names under the bars
_COLUMNS = {
    "station": Column("Station"),
    "study": Column("Study"),
    "test_period": Column("Test period"),
    "model": Column("Recommended model"),
    "climatology_rmse": Column("Climatology's RMSE (mm)", ".1f"),
    **score_columns("rmse", "skill", "dm_pvalue", "nse"),
    "outcome": Column("Against climatology"),
}


def station_row(study: Study) -> Row:
    """All that a network's report needs of a study, so that hundreds need not stay in memory."""
    row = {"station": study.problem.record.name, "study": study.name}
    if study.conclusion is None:
        return row | {"outcome": "Not finished"}
    test = study.conclusion.test
    return row | {
        "test_period": study.problem.test_span,
        "model": test.label,
        "outcome": OUTCOMES[outcome(test.metrics)],
        "climatology_rmse": test.climatology["rmse"],
        **test.metrics,
    }


def skipped_row(station: str, reason: str) -> Row:
    return {"station": station, "outcome": f"Skipped: {reason}"}


def network_document(name: str, rows: Iterable[Row]) -> Document:
    frame = pd.DataFrame(list(rows))
    frame = frame.reindex(columns=list(dict.fromkeys([*_COLUMNS, *frame])))
    scored = frame.dropna(subset="rmse")
    counts = {key: int((frame["outcome"] == text).sum()) for key, text in OUTCOMES.items()}
    table = Table(
        "stations",
        "Each station on its test period",
        "For a station's outlook and figures, run precip-tune report with the name of its study.",
        frame,
        _COLUMNS,
        marked=list(frame.index[frame["outcome"] == OUTCOMES["better"]]),
    )
    subtitle = f"A study for each of {counted(len(frame), 'station')}"
    if scored.empty:
        return Document(name, subtitle, "No station has a result.", [Section("Stations", [table])])

    names = [shortened(station, 24) for station in scored["station"]]
    skills, named = 100 * scored["skill"].set_axis(names), len(names) <= _MOST_NAMED
    bottom = room_for(names) if named else 0.55
    chart = Chart(
        "network-skill",
        "Skill across the network",
        "Coloured bars differ from climatology at the 5% level; grey ones could be chance.",
        [partial(draw_station_skills, skills=skills, pvalues=scored["dm_pvalue"], named=named)],
        size=(WIDE[0], 2.6 + bottom),
        bottom=bottom,
        top=0.1,
    )
    verdict = (
        f"The recommended model beats climatology at {counts['better']} of "
        f"{counted(len(scored), 'station')} and is worse at {counts['worse']}; at "
        f"{counts['unsure']} the difference could be chance. Chance alone would give about "
        f"{ALPHA / 2 * len(scored):.1f} each way."
    )
    headlines = [
        Headline(SCORES["skill"].text(scored["skill"].median()), "Median skill over climatology"),
        *(Headline(str(counts[key]), text) for key, text in OUTCOMES.items()),
        Headline(str(len(frame) - len(scored)), "Without a result"),
    ]
    blocks: list[Block] = [chart, table]
    return Document(name, subtitle, verdict, [Section("Stations", blocks)], headlines)
