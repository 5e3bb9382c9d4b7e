"""The page of `verify`."""

from functools import partial

import numpy as np
import pandas as pd

from precip_tune.data.network.network import Network
from precip_tune.diagnostics.finding import ALPHA, pvalue_text
from precip_tune.evaluation.issuing.verification import FEWEST_ISSUES, Verification, events
from precip_tune.metrics.events import roc_area, roc_curve
from precip_tune.metrics.multiple_tests import adjusted_pvalues
from precip_tune.report.chart import WIDE, Chart
from precip_tune.report.document import Block, Column, Document, Headline, Section, Table
from precip_tune.report.drawing.forecasts import (
    draw_coverage,
    draw_hindcast,
    draw_reliability,
    draw_roc,
)
from precip_tune.report.drawing.maps import Map
from precip_tune.report.frames import at_first_lead, coverage, reliability
from precip_tune.report.outlook_maps import map_chart
from precip_tune.report.wording import SCORES, counted, score_columns

_SCORES = {
    "n": Column("Forecasts", "d"),
    **score_columns("rmse"),
    "climatology_rmse": Column("Climatology's RMSE (mm)", ".1f"),
    **score_columns(
        "skill", "dm_pvalue", "bias", "crps", "crpss", "rpss", "climatology_rpss", "coverage_80"
    ),
    "roc_area_below": Column("ROC area, below", ".2f"),
    "roc_area_above": Column("ROC area, above", ".2f"),
}


def verification_document(model: str, found: Verification, network: Network) -> Document:
    issues = found.rows["issued"]
    subtitle = f"{counted(issues.nunique(), 'issue')}, {issues.min():%Y-%m} to {issues.max():%Y-%m}"
    if found.main.empty:
        return Document(model, subtitle, found.verdict, [])
    scores = found.metrics
    headlines = [
        Headline(f"{found.comparison.rmse:.1f} mm", "RMSE"),
        Headline(f"{found.comparison.reference:.1f} mm", "Climatology's RMSE"),
        Headline(pvalue_text(scores["dm_pvalue"]), "Diebold-Mariano p"),
        Headline(SCORES["crpss"].text(scores["crpss"]), "CRPS skill"),
        Headline(SCORES["rpss"].text(scores["rpss"]), "RPS skill"),
        Headline(SCORES["rpss"].text(found.climatology["rpss"]), "Climatology's RPS skill"),
        Headline(f"{scores['coverage_80']:.0%}", "Inside the 80% interval"),
    ]
    sections = [_errors(found), _probabilities(found, network)]
    if found.main["station"].nunique() > 1:
        sections.append(_stations(found, network))
    is_better = (
        found.main["issued"].nunique() >= FEWEST_ISSUES
        and scores["dm_pvalue"] < ALPHA
        and scores["dm_stat"] > 0
    )
    tone = "worse" if found.is_behind else "better" if is_better else "unsure"
    return Document(model, subtitle, found.verdict, sections, headlines, tone)


def _errors(found: Verification) -> Section:
    first = at_first_lead(found.main).rename(
        columns={"forecast_mm": "forecast", "climatology_mm": "climatology"}
    )
    is_network = first["station"].nunique() > 1
    shown = ["observed", "forecast", "climatology"]
    shown += [f"{end}_{level}_mm" for end in ("lower", "upper") for level in (80, 95)] * (
        not is_network
    )
    panel = partial(
        draw_hindcast, frame=first.groupby("date")[shown].mean().reset_index(), label="Issued"
    )
    caption = f"At the first lead{', as the mean of the stations' * is_network}."
    columns = {"window": Column("Steps in the total", "d"), "lead": Column("Lead", "d"), **_SCORES}
    return Section(
        "Errors",
        [
            Chart("issued", "Issued forecasts, and what fell", caption, [panel], WIDE),
            Table(
                "leads",
                "By lead",
                "Of two forecasts from one origin, the first counts."
                + " In these tables all stations' forecasts count alike, so wet ones weigh most."
                * is_network,
                found.by("window", "lead"),
                columns,
            ),
            Table(
                "versions",
                "By version",
                "",
                found.by("version"),
                {"version": Column("Version", "d"), **_SCORES},
            ),
        ],
    )


def _probabilities(found: Verification, network: Network) -> Section:
    rows = found.main
    covered = partial(draw_coverage, coverage=coverage(rows), unit=network.calendar.unit)
    blocks: list[Block] = [
        Chart(
            "coverage",
            "Coverage of the intervals",
            "Below its dashed line, an interval is too narrow.",
            [covered],
        )
    ]
    if curves := reliability(rows):
        caption = (
            "On the diagonal, events happen as often as forecast. Small marks stray by chance."
        )
        blocks.append(
            Chart("reliability", "Reliability", caption, [partial(draw_reliability, curves=curves)])
        )
    rocs = {
        f"p_{side}": (*roc_curve(*event), roc_area(*event))
        for side, event in events(rows).items()
        if 0 < event[1].sum() < len(event[1])
    }
    if rocs:
        caption = (
            "Above the diagonal, events got higher chances than non-events. The area under "
            "a curve is in brackets: 0.5 is no skill."
        )
        blocks.append(Chart("roc", "ROC", caption, [partial(draw_roc, curves=rocs)]))
    return Section("Probabilities", blocks)


def _stations(found: Verification, network: Network) -> Section:
    table = found.by("station")
    blocks: list[Block] = [
        Table(
            "stations",
            "By station",
            "Click a heading to sort.",
            table,
            {"station": Column("Station"), **_SCORES},
            sortable=True,
        )
    ]
    if not np.isnan(network.positions).all():
        placed = table.set_index("station").reindex(pd.Index(network.names))
        skills = placed["skill"].to_numpy(float)
        is_shown = (skills > 0) & (
            adjusted_pvalues(placed["dm_pvalue"].to_numpy(float, copy=True)) < ALPHA
        )
        drawn = Map.of(network)
        panel = partial(drawn.skills, skills=skills, is_shown=is_shown, title="")
        caption = (
            "A cross marks where skill is not significant at the 5% level, adjusted for the "
            "number of stations."
        )
        blocks.insert(
            0, map_chart("skill", "Skill of the issued forecasts", caption, [panel], drawn)
        )
    return Section("Stations", blocks)
