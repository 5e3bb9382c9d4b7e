"""The report of several stations' studies, with a row for each."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from precip_tune.data.wording import counted
from precip_tune.diagnostics.faults import record_warnings
from precip_tune.evaluation.issuing.forecast import Forecast
from precip_tune.evaluation.issuing.stations import StationChoice, gathered
from precip_tune.evaluation.selection.study import Study
from precip_tune.metrics.multiple_tests import adjusted_pvalues
from precip_tune.report.chart import WIDE, Chart
from precip_tune.report.document import Block, Column, Document, Headline, Section
from precip_tune.report.drawing.common import room_for
from precip_tune.report.drawing.comparison import draw_station_skills
from precip_tune.report.sections.outlook import outlook_of
from precip_tune.report.sections.stations import stations_section
from precip_tune.report.wording import OUTCOMES, SCORES, outcome, score_columns, shortened

Row = dict[str, Any]

_MOST_NAMED = 60  # more stations than this leave no room for names under the bars
_COLUMNS = {
    "station": Column("Station"),
    "study": Column("Study"),
    "test_period": Column("Test period"),
    "model": Column("Recommended model"),
    **score_columns("climatology_rmse", "rmse", "skill", "dm_pvalue", "dm_pvalue_adjusted", "nse"),
    "outcome": Column("Against climatology"),
}


def station_row(study: Study) -> Row:
    """Return what a network's report needs of a study, so that hundreds need not stay in memory."""
    row = {"station": study.problem.record.name, "study": study.name}
    if study.conclusion is None:
        return row | {"outcome": "Not finished"}
    test = study.conclusion.test
    return row | {
        "test_period": study.problem.test_span,
        "model": test.label,
        "outcome": OUTCOMES[
            outcome(test.metrics["skill"], test.metrics["dm_pvalue"], bool(test.doubt))
        ],
        "advice": study.advice,
        "climatology_rmse": test.climatology["rmse"],
        **test.metrics,
        "climatology_rpss": test.climatology["rpss"],
        "notes": " ".join(record_warnings(study.problem.record)),
    }


def skipped_row(station: str, reason: str) -> Row:
    return {"station": station, "outcome": f"Skipped: {reason}"}


def network_table(rows: Iterable[Row]) -> pd.DataFrame:
    """Tabulate the rows, and judge each outcome by a p-value that is adjusted for their number."""
    rows = list(rows)
    pvalues = adjusted_pvalues(np.array([row.get("dm_pvalue") for row in rows], dtype=float))
    return pd.DataFrame(
        row | _adjusted(row, pvalue) if "skill" in row else row
        for row, pvalue in zip(rows, pvalues.tolist(), strict=True)
    )


def _adjusted(row: Row, pvalue: float) -> Row:
    found = outcome(row["skill"], pvalue, row["outcome"] == OUTCOMES["doubtful"])
    return {"dm_pvalue_adjusted": pvalue, "outcome": OUTCOMES[found]}


def network_document(
    name: str, rows: Iterable[Row], choices: Sequence[StationChoice] = ()
) -> Document:
    """Lay out the report. Its outlook is that of `choices`, the models that `promote` takes."""
    frame = network_table(rows)
    frame = frame.reindex(columns=list(dict.fromkeys([*_COLUMNS, *frame])))
    scored = frame.dropna(subset="rmse")
    counts = {key: int((frame["outcome"] == text).sum()) for key, text in OUTCOMES.items()}
    stations = stations_section(_forecast(name, choices), frame, _COLUMNS)
    subtitle = f"A study for each of {counted(len(frame), 'station')}"
    if scored.empty:
        return Document(name, subtitle, "No station has a result.", [stations])

    names = [shortened(station, 24) for station in scored["station"]]
    skills, named = 100 * scored["skill"].set_axis(names), len(names) <= _MOST_NAMED
    pvalues = scored["dm_pvalue_adjusted"].mask(scored["outcome"] == OUTCOMES["doubtful"])
    bottom = room_for(names) if named else 0.55
    chart = Chart(
        "network-skill",
        "Skill across the network",
        "Coloured bars differ from climatology at the 5% level, adjusted for the number of "
        "stations; grey ones could be chance, or come from a fault in the record.",
        [partial(draw_station_skills, skills=skills, pvalues=pvalues, named=named)],
        size=(WIDE[0], 2.6 + bottom),
        bottom=bottom,
        top=0.1,
    )
    verdict = (
        f"The recommended model beats climatology at {counts['better']} of "
        f"{counted(len(scored), 'station')} and is worse at {counts['worse']}; at "
        f"{counts['unsure']} the difference could be chance. The tests are adjusted for the number "
        "of stations."
    )
    if counts["untested"]:
        verdict += f" At {counts['untested']} there is too little to test."
    if counts["doubtful"]:
        verdict += f" At {counts['doubtful']} the win comes from a fault in the record."
    headlines = [
        Headline(SCORES["skill"].text(scored["skill"].median()), "Median skill over climatology"),
        *(
            Headline(str(counts[key]), text)
            for key, text in OUTCOMES.items()
            if counts[key] or key in ("better", "worse", "unsure")
        ),
        Headline(str(len(frame) - len(scored)), "Without a result"),
    ]
    noted = frame.reindex(columns=["station", "notes"]).dropna().to_numpy()
    blocks: list[Block] = [chart, *(f"{station}: {text}" for station, text in noted if text)]
    return Document(name, subtitle, verdict, [stations, Section("Skill", blocks)], headlines)


def _forecast(name: str, choices: Sequence[StationChoice]) -> Forecast | str:
    if len({choice.model.target for choice in choices}) != 1:
        return "the studies differ in their horizon or window" if choices else "no study has ended"
    return outlook_of(lambda: gathered(name, choices))
