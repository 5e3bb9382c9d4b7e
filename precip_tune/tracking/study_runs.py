"""The runs and tags that say what a study is about and how it ended."""

import json
from typing import Any

import pandas as pd

from precip_tune.core.versions import library_versions
from precip_tune.data.export import csv_text
from precip_tune.diagnostics.checks import residual_checks
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.selection.conclusion import Conclusion
from precip_tune.evaluation.selection.study import Study
from precip_tune.evaluation.selection.trial import STATIONS_FILE
from precip_tune.spaces.space import Space
from precip_tune.tracking import studies
from precip_tune.tracking.datasets import dataset_files
from precip_tune.tracking.descriptions import study_description
from precip_tune.tracking.plain_names import varied_params
from precip_tune.tracking.runs import DESCRIPTION, Run, new_run
from precip_tune.tracking.studies import CONCLUSION, DEFINITION
from precip_tune.tracking.trials import prefixed

RECOMMENDED_RUN = "precip_tune.recommended_run"
VARIED = "precip_tune.varied"
_MOST_EXACT_ROWS = 5000


def summary_tags(
    problem: Problem, space: Space, conclusion: Conclusion | None = None, trials: int | None = None
) -> dict[str, str]:
    """Return the tags that let `list` and the UI describe a study without reading a run."""
    summary = {
        "station": problem.network.subject[:200],
        "period": problem.record.calendar.period,
        "space": space.name,
        "trials": trials,
        "model": conclusion and conclusion.test.label[:200],
        "test_skill": conclusion and conclusion.test.metrics["skill"],
    }
    description = study_description(problem, space, conclusion.verdict if conclusion else None)
    return {studies.SUMMARY: json.dumps(summary), DESCRIPTION: description}


def definition_run(
    problem: Problem, space: Space, settings: dict[str, Any], more_files: dict[str, bytes]
) -> Run:
    record, versions = problem.record, library_versions()
    return new_run(
        DEFINITION,
        "study",
        tags={f"precip_tune.version.{name}": number for name, number in versions.items()},
        params={
            "station": problem.network.subject,
            "fingerprint": problem.network.fingerprint,
            "space": space.name,
            "validation": problem.span(problem.split.validation_start, problem.split.test_start),
            "test": problem.test_span,
            "target": problem.target.describe(record.calendar.unit),
            "seed": problem.seed,
            "metric": ", ".join(settings["metrics"]),
        },
        files={
            studies.PROBLEM_FILE: json.dumps(problem.to_json()).encode(),
            studies.SPACE_FILE: space.text.encode(),
            **dataset_files(problem),
            **more_files,
        },
    )


def conclusion_run(
    study: Study, best_run_id: str, more_files: dict[str, bytes], more_tags: dict[str, str]
) -> Run:
    problem, conclusion = study.problem, study.conclusion
    assert conclusion
    test, checks = conclusion.test, _residual_checks(problem, conclusion)
    tags = summary_tags(problem, study.space, conclusion, len(study.trials))
    tags |= {
        studies.TRIAL_COUNT: str(len(study.trials)),
        RECOMMENDED_RUN: best_run_id,
        VARIED: json.dumps(varied_params(study.trials, problem.panel.period)),
        **more_tags,
    }
    if conclusion.blend:
        tags[studies.BLEND_RUN] = str(conclusion.blend.run_id)
    metrics = prefixed("test_", test.metrics) | prefixed("test_climatology_", test.climatology)
    own = checks[checks["number"] == conclusion.recommended]
    metrics |= dict(zip("residual_" + own["check"] + "_pvalue", own["pvalue"], strict=True))
    texts = {
        studies.CONCLUSION_FILE: json.dumps(conclusion.to_json()),
        studies.TEST_FORECASTS_FILE: forecasts_csv(test.frame(problem)),
        STATIONS_FILE: csv_text(test.stations.table()),
        "residual_checks.csv": csv_text(checks),
    }
    files = {name: text.encode() for name, text in texts.items()} | more_files
    return new_run(CONCLUSION, f"conclusion: {test.label}", tags=tags, metrics=metrics, files=files)


def forecasts_csv(forecasts: pd.DataFrame) -> str:
    """Write forecasts as CSV, with seven digits if they are many."""
    return csv_text(forecasts, short=len(forecasts) > _MOST_EXACT_ROWS)


def _residual_checks(problem: Problem, conclusion: Conclusion) -> pd.DataFrame:
    """Make the tests of `diagnose` on each finalist's test-period errors at the first lead."""
    rows, overlap = [], problem.target.lead + problem.target.window - 1
    for number, test in conclusion.tests.items():
        if number >= 0 or number == conclusion.recommended:
            errors = test.first_lead_errors(problem)
            rows += [
                (number, test.label, found.name, found.statistic, found.pvalue, found.reading)
                for found in residual_checks(errors, problem.panel.period, overlap)
            ]
    return pd.DataFrame(
        rows, columns=["number", "model", "check", "statistic", "pvalue", "reading"]
    )
