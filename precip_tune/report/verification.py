"""The page of `verify`."""

from functools import partial

import pandas as pd

from precip_tune.data.network.network import Network
from precip_tune.data.wording import counted
from precip_tune.diagnostics.finding import ALPHA, pvalue_text
from precip_tune.evaluation.issuing.verification import FEWEST_ISSUES, Verification
from precip_tune.metrics.multiple_tests import adjusted_pvalues
from precip_tune.report.chart import WIDE, Chart
from precip_tune.report.document import Block, Column, Document, Headline, Section, Table
from precip_tune.report.drawing.forecasts import draw_hindcast
from precip_tune.report.drawing.maps import Map
from precip_tune.report.frames import at_first_lead, station_means
from precip_tune.report.outlook_maps import map_chart
from precip_tune.report.sections.checks import probabilities_section
from precip_tune.report.sections.last_issue import last_issue_section
from precip_tune.report.sections.skill import SKILL_COLUMNS
from precip_tune.report.wording import SCORES, of_means, score_columns

_SCORES = {
    "n": Column("Forecasts", "d"),
    **score_columns("rmse", "climatology_rmse", "skill", "dm_pvalue", "bias", "crps", "crpss"),
    **score_columns("rpss", "climatology_rpss", "coverage_80"),
    **{name: SKILL_COLUMNS[name] for name in ("roc_area_below", "roc_area_above", "groc")},
}


def verification_document(model: str, found: Verification, network: Network) -> Document:
    issues = found.rows["issued"]
    subtitle = (
        f"{counted(issues.nunique(), 'issue')}, for {issues.min():%Y-%m} to {issues.max():%Y-%m}"
    )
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
    rows = found.main.rename(columns={"forecast_mm": "forecast"})
    drawn = Map.if_placed(network)
    sections = [
        last_issue_section(found, network, drawn),
        _errors(found),
        probabilities_section(rows, network, int(rows["window"].max())),
        _stations(found, network, drawn),
    ]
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
    panel = partial(draw_hindcast, frame=station_means(first), label="Issued")
    caption = f"At the first lead.{of_means(first['station'].nunique())}"
    by_lead = {"window": Column("Steps in the total", "d"), "lead": Column("Lead", "d"), **_SCORES}
    by_version = {"version": Column("Version", "d"), **_SCORES}
    blocks: list[Block] = [
        Chart("issued", "Issued forecasts and observed rain", caption, [panel], WIDE),
        Table("leads", "By lead", "", found.by("window", "lead"), by_lead),
        Table("versions", "By version", "", found.by("version"), by_version),
    ]
    return Section("Errors", blocks)


def _stations(found: Verification, network: Network, drawn: Map | None) -> Section:
    table = found.by("station")
    columns = {"station": Column("Station"), **_SCORES}
    blocks: list[Block] = [Table("stations", "By station", "", table, columns)]
    if drawn:
        placed = table.set_index("station").reindex(pd.Index(network.names))
        skills = placed["skill"].to_numpy(float)
        is_shown = (skills > 0) & (adjusted_pvalues(placed["dm_pvalue"].to_numpy(float)) < ALPHA)
        panel = partial(drawn.skills, skills=skills, is_shown=is_shown, title="")
        caption = (
            "A cross marks where skill is not significant at the 5% level, adjusted for the "
            "number of stations."
        )
        blocks.insert(
            0, map_chart("skill", "Skill of the issued forecasts", caption, [panel], drawn)
        )
    return Section("Stations", blocks)
