"""Whether the recommended model's errors look like noise, and its probabilities hold."""

from functools import partial

import pandas as pd

from precip_tune.data.network.network import Network
from precip_tune.data.wording import counted
from precip_tune.diagnostics.checks import residual_checks
from precip_tune.diagnostics.finding import findings_table, known
from precip_tune.evaluation.backtesting.holdout import Evaluation
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.issuing.verification import events
from precip_tune.metrics.events import roc_area, roc_curve
from precip_tune.report.chart import Chart
from precip_tune.report.document import PRESET, Block, Column, Section, Table
from precip_tune.report.drawing.forecasts import draw_coverage, draw_reliability, draw_roc
from precip_tune.report.drawing.series import draw_correlogram, draw_distribution
from precip_tune.report.frames import coverage, reliability
from precip_tune.report.sections.skill import skill_blocks
from precip_tune.report.wording import of_means


def residuals_section(problem: Problem, test: Evaluation) -> Section:
    residuals, calendar = test.first_lead_errors(problem), problem.record.calendar
    period, unit = calendar.steps_per_year, calendar.unit
    overlap = problem.target.lead + problem.target.window - 2
    expected = (
        f" These forecasts overlap, so correlation up to lag {overlap} is expected, and the"
        f" tests below read one residual in {overlap + 1}."
    )
    correlogram = Chart(
        "residual-acf",
        "Autocorrelation of the residuals",
        "Values far outside the band show a pattern that the model has missed. One in twenty "
        f"is outside by chance.{expected if overlap else ''}",
        [partial(draw_correlogram, values=residuals, period=period, unit=unit, partial=False)],
        size=(4.9, 3.0),
    )
    histogram = Chart(
        "residual-distribution",
        "Distribution of the residuals",
        "These errors are seldom normally distributed: the largest come from heavy rain.",
        [
            partial(
                draw_distribution, values=residuals, label="Observed minus forecast (mm)", unit=unit
            )
        ],
        size=(4.9, 3.0),
    )
    findings = residual_checks(residuals, period, overlap + 1)
    table = Table(
        "residual-tests",
        "Tests of the residuals",
        f"On {counted(len(known(residuals[:: overlap + 1])), unit)} of the test period, at the "
        "first lead, each at the 5% level. Among so many tests, one may fail by chance.",
        findings_table(findings).reset_index(),
        {
            "name": Column("Test"),
            "statistic": Column("Statistic", ".4g"),
            "pvalue": Column("p", PRESET),
            "reading": Column("Reading"),
        },
        display={
            "name": [finding.title for finding in findings],
            "pvalue": [finding.pvalue_text for finding in findings],
        },
    )
    about = f"A residual is observed minus forecast.{of_means(len(problem.network))}"
    return Section("Residuals", [about, correlogram, histogram, table])


def probabilities_section(
    frame: pd.DataFrame, network: Network, window: int, only: str | None = None
) -> Section:
    """Check a backtest's chances. The maps of skill are of every season, or `only` of one."""
    unit = network.calendar.unit
    blocks: list[Block] = [
        Chart(
            "coverage",
            "Coverage of the intervals",
            "On its dashed line, an interval contains the stated share of observations. Below it, "
            "the interval is too narrow.",
            [partial(draw_coverage, coverage=coverage(frame), unit=unit)],
        )
    ]
    if curves := reliability(frame):
        blocks.append(
            Chart(
                "reliability",
                "Reliability of the tercile probabilities",
                "On the diagonal, events happen as often as forecast. Larger marks have more "
                "forecasts; small ones can be far from the diagonal by chance.",
                [partial(draw_reliability, curves=curves)],
            )
        )
    else:
        blocks.append(f"No reliability diagram: every {unit} is dry too often to have terciles.")
    rocs = {
        f"p_{side}": (*roc_curve(*event), roc_area(*event))
        for side, event in events(frame.dropna(subset=["observed", "p_below"])).items()
        if 0 < event[1].sum() < len(event[1])
    }
    if rocs:
        caption = (
            "Above the diagonal, events got higher chances than non-events. The area under "
            "a curve is in brackets: 0.5 is no skill."
        )
        blocks.append(Chart("roc", "ROC", caption, [partial(draw_roc, curves=rocs)]))
    return Section("Probabilities", [*blocks, *skill_blocks(frame, network, window, only)])
