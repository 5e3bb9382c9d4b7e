"""The report of one study."""

import pandas as pd

from precip_tune.diagnostics.finding import pvalue_text
from precip_tune.evaluation.backtesting.holdout import Evaluation
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.issuing.final_fit import recommended_model
from precip_tune.evaluation.probabilities.skill import seasons_of
from precip_tune.evaluation.selection.conclusion import Conclusion
from precip_tune.evaluation.selection.study import Study
from precip_tune.forecasters.tree import parse_model
from precip_tune.report.document import Document, Headline
from precip_tune.report.frames import beside_climatology
from precip_tune.report.page.render import render_html
from precip_tune.report.sections.checks import probabilities_section, residuals_section
from precip_tune.report.sections.comparison import comparison_section
from precip_tune.report.sections.hindcasts import hindcast_sections
from precip_tune.report.sections.leaderboard import leaderboard_section
from precip_tune.report.sections.model import model_section
from precip_tune.report.sections.outlook import outlook_of, outlook_section
from precip_tune.report.sections.performance import performance_section
from precip_tune.report.sections.record import record_section
from precip_tune.report.sections.search import search_section
from precip_tune.report.sections.stations import tested_stations_section
from precip_tune.report.wording import SCORES, outcome, shortened


def study_html(study: Study) -> str:
    return render_html(study_document(study))


def backtest_html(problem: Problem, verdict: str, rows: pd.DataFrame) -> str:
    """Lay out a backtest's chances, with maps of every season and lead."""
    section = probabilities_section(rows, problem.network, problem.target.window)
    subtitle = f"{problem.network.subject}: {problem.timing}"
    return render_html(Document(problem.record.name, subtitle, verdict, [section]))


def study_document(study: Study) -> Document:
    """Lay out a study's report, with the sections that its data allow."""
    problem, conclusion = study.problem, study.conclusion
    record = problem.record
    read = problem.indices_read_by(parse_model(conclusion.test.model)) if conclusion else []
    indices = f" · with {', '.join(read)}" if read else ""
    subtitle = (
        f"Study {study.name} · {record.calendar} precipitation, {problem.span(0, len(record))} · "
        f"forecasting {problem.timing}{indices}"
    )
    title = study.name if (has_many := len(problem.network) > 1) else problem.network.names[0]
    if conclusion is None:
        sections = [record_section(problem), leaderboard_section(study, {}), search_section(study)]
        return Document(
            title,
            subtitle,
            f"No model is recommended. This study {study.lack_of_conclusion}.",
            sections,
        )
    test, finalists = conclusion.test, _finalists(study, conclusion)
    forecast = outlook_of(lambda: recommended_model(study))
    frame = beside_climatology(problem, test)
    sections = [
        tested_stations_section(forecast, test) if has_many else outlook_section(forecast),
        *hindcast_sections(forecast),
        record_section(problem),
        leaderboard_section(study, finalists),
        performance_section(problem, frame),
        comparison_section(problem, finalists),
        residuals_section(problem, test),
        probabilities_section(frame, problem.network, problem.target.window, _coming(problem)),
        search_section(study),
        model_section(test, None if isinstance(forecast, str) else forecast.model),
    ]
    found = outcome(test.metrics["skill"], test.metrics["dm_pvalue"], bool(test.doubt))
    tone = found if found in ("better", "worse") else "unsure"
    return Document(title, subtitle, conclusion.verdict, sections, _headlines(test), tone)


def _coming(problem: Problem) -> str:
    """Name the first season of the outlook."""
    calendar, target = problem.record.calendar, problem.target
    date = calendar.dates(problem.record.dates[-1], target.lead + 1)[-1]
    return str(seasons_of(pd.Series([date]), calendar, target.window)[0])


def _finalists(study: Study, conclusion: Conclusion) -> dict[str, Evaluation]:
    """Return the finalists by short names: the recommended model first, and the baselines last."""
    named = {"recommended": conclusion.test}
    for number, test in conclusion.tests.items():
        if number != conclusion.recommended and number >= 0:
            name = f"best {shortened(study.trial(number).family, 24)}"
            named[f"{name} ({number})" if name in named else name] = test
    for reference in conclusion.references:
        if reference.number in conclusion.tests:
            named[shortened(reference.family, 29)] = conclusion.tests[reference.number]
    for baseline in study.baselines:
        if baseline.number in conclusion.tests:
            named[baseline.model["kind"].replace("_", " ")] = conclusion.tests[baseline.number]
    return named


def _headlines(test: Evaluation) -> list[Headline]:
    scores = test.metrics
    return [
        Headline(f"{scores['rmse']:.1f} mm", "Test RMSE"),
        Headline(f"{test.climatology['rmse']:.1f} mm", "Climatology's RMSE"),
        Headline(SCORES["skill"].text(scores["skill"]), "Skill over climatology"),
        Headline(pvalue_text(scores["dm_pvalue"]), "Diebold-Mariano p"),
        Headline(SCORES["nse"].text(scores["nse"]), "NSE"),
        Headline(f"{scores['coverage_80']:.0%}", "Inside the 80% interval"),
    ]
