"""The report of a pooled study."""

from collections.abc import Mapping

import pandas as pd

from precip_tune.diagnostics.finding import pvalue_text
from precip_tune.evaluation.backtesting.holdout import Evaluation
from precip_tune.evaluation.backtesting.network_problem import NetworkProblem
from precip_tune.evaluation.issuing.forecast import Forecast
from precip_tune.evaluation.selection.study import Study
from precip_tune.report.document import Block, Column, Section, Table
from precip_tune.report.sections.checks import probabilities_section
from precip_tune.report.sections.hindcasts import hindcast_sections
from precip_tune.report.sections.leaderboard import leaderboard_section
from precip_tune.report.sections.search import search_section
from precip_tune.report.sections.stations import stations_section
from precip_tune.report.wording import OUTCOMES, outcome, score_columns

_COLUMNS = {
    "station": Column("Station"),
    **score_columns("rmse", "skill"),
    "dm_pvalue_adjusted": Column("Adjusted p", pvalue_text),
    **score_columns("rpss"),
    "outcome": Column("Against climatology"),
}


def pooled_sections(
    study: Study,
    problem: NetworkProblem,
    finalists: Mapping[str, Evaluation],
    forecast: Forecast | str,
) -> list[Section]:
    """The first of the `finalists` is the recommended model."""
    test = next(iter(finalists.values()))
    assert test.stations
    scores = test.stations.table()
    judged = zip(scores["skill"], scores["dm_pvalue_adjusted"], scores["doubt"], strict=True)
    scores["outcome"] = [OUTCOMES[outcome(skill, p, bool(doubt))] for skill, p, doubt in judged]
    return [
        stations_section(forecast, scores, _COLUMNS),
        *hindcast_sections(forecast),
        network_section(problem),
        leaderboard_section(study, finalists),
        probabilities_section(problem, test.frame(problem)),
        search_section(study),
    ]


def network_section(problem: NetworkProblem) -> Section:
    network, split = problem.network, problem.split
    blocks: list[Block] = [
        f"{problem.record.summary}. Validation is "
        f"{problem.span(split.validation_start, split.test_start)}, "
        f"and the test period {problem.test_span}. Errors are geometric means over the "
        f"{network.noun}s.",
        *(note for note in problem.notes if not note.startswith("Left out ")),
    ]
    rows = [(name, f"Left out: {reason}") for name, reason in network.left_out]
    rows += [
        (name, f"It has {fault.text}")
        for name, faults in zip(network.names, problem.station_faults, strict=True)
        for fault in faults
    ]
    if rows:
        frame = pd.DataFrame(rows, columns=["station", "note"])
        columns = {"station": Column("Station"), "note": Column("Note")}
        caption = "A fault is only suspected. Check the record, and leave wrong values blank."
        blocks.append(
            Table("notes", "Stations left out, and faults", caption, frame, columns, sortable=True)
        )
    return Section("Network", blocks)
