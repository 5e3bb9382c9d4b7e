"""The recommended model's forecasts on the test period: where and when it has skill."""

from dataclasses import replace
from functools import partial

import pandas as pd

from precip_tune.data.wording import counted
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.probabilities.skill import seasons_of
from precip_tune.report.chart import HALF, WIDE, Chart
from precip_tune.report.document import Column, Section, Table
from precip_tune.report.drawing.comparison import draw_skill_bars
from precip_tune.report.drawing.forecasts import draw_hindcast, draw_scatter
from precip_tune.report.frames import at_first_lead, skill_by, station_means
from precip_tune.report.wording import of_means, score_columns, step_names


def performance_section(problem: Problem, frame: pd.DataFrame) -> Section:
    calendar, target, means = problem.record.calendar, problem.target, station_means(frame)
    first, averaged = at_first_lead(means), of_means(len(problem.network))
    ahead = replace(target, horizon=1).timing(calendar, problem.indices.issue_month)
    ahead += f", dated by their first {calendar.unit}" * (target.window > 1)
    charts = [
        Chart(
            "hindcast",
            "Observed and forecast",
            f"Forecasts of the test period, {ahead}, each from what was known at the time."
            + averaged,
            [partial(draw_hindcast, frame=first, label="Forecast")],
            size=(WIDE[0], 3.4),
            bottom=0.35,
        ),
        Chart(
            "scatter",
            "Forecast against observed",
            "A perfect forecast lies on the 1:1 line. If the rain is hard to predict, a good "
            "model stays near the average, and the points form a flat band." + averaged,
            [partial(draw_scatter, frame=first)],
        ),
    ]
    tables = [_forecasts_table(problem, means)]
    groups = []
    if calendar.steps_per_year > 1:
        frame = frame.assign(season=seasons_of(frame["date"], calendar, target.window))
        label = "Season" if target.window > 1 else calendar.unit.capitalize()
        groups.append(("season", label))
    if target.horizon > 1:
        groups.append(("lead", f"Lead ({calendar.unit}s)"))
    for column, label in groups:
        chart, table = _skill_by(frame, column, label, wide=len(charts) == 3)
        charts.append(chart)
        tables.append(table)
    return Section("Test period", [*charts, *tables])


def _skill_by(frame: pd.DataFrame, column: str, label: str, wide: bool) -> tuple[Chart, Table]:
    scores = skill_by(frame, column)
    name, title = f"skill-by-{column}", f"Skill by {column}"
    chart = Chart(
        name,
        title,
        f"Above the line, the model beats climatology. A bar uses only about "
        f"{counted(round(scores['observations'].mean()), 'observation')}, so judge by all "
        "the bars together.",
        [partial(draw_skill_bars, skills=100 * scores.set_index(column)["skill"], label=label)],
        size=(WIDE[0], 2.9) if wide else HALF,
    )
    columns = {
        column: Column(label),
        "mean_observed": Column("Mean observed (mm)", ".1f"),
        **score_columns("climatology_rmse", "rmse", "skill", "bias", "n"),
    }
    caption = "Bias is forecast minus observed."
    return chart, Table(name, f"Errors by {column}", caption, scores, columns, folded=True)


def _forecasts_table(problem: Problem, frame: pd.DataFrame) -> Table:
    calendar, target = problem.record.calendar, problem.target
    columns = {
        "date": Column("Period"),
        "observed": Column("Observed (mm)", ".1f"),
        "forecast": Column("Forecast (mm)", ".1f"),
        "climatology": Column("Climatology (mm)", ".1f"),
        "lower_80_mm": Column("80% from", ".1f"),
        "upper_80_mm": Column("80% to", ".1f"),
    }
    dates = pd.DatetimeIndex(frame["date"].unique())
    names = dict(zip(dates, step_names(calendar, dates, target.window), strict=True))
    return Table(
        "forecasts",
        "Every forecast of the test period",
        "At the first lead; the CSV has every lead and column.",
        frame,
        columns,
        shown=list(at_first_lead(frame).index),
        folded=True,
        display={"date": [names[date] for date in frame["date"]]},
    )
