"""The runs and tags that say what a study is about and how it ended."""

import json
import platform
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from precip_tune import __version__
from precip_tune.data.export import csv_text
from precip_tune.evaluation.conclusion import Conclusion
from precip_tune.evaluation.problem import Problem
from precip_tune.spaces.space import Space
from precip_tune.tracking import studies
from precip_tune.tracking.descriptions import markdown_text, study_description
from precip_tune.tracking.runs import DESCRIPTION, Run, new_run
from precip_tune.tracking.studies import CONCLUSION, DEFINITION
from precip_tune.tracking.trials import prefixed

_LIBRARIES = "mlflow numba numpy optuna pandas pywavelets ray scikit-learn scipy statsmodels"


def summary_tags(
    problem: Problem, space: Space, conclusion: Conclusion | None = None, trials: int | None = None
) -> dict[str, str]:
    """What `list` and the UI show, without reading a run."""
    summary = {
        "station": problem.record.name[:200],
        "period": problem.record.calendar.period,
        "space": space.name,
        "trials": trials,
        "model": conclusion and conclusion.test.label[:200],
        "test_skill": conclusion and conclusion.test.metrics["skill"],
    }
    description = study_description(problem, space, conclusion.verdict if conclusion else None)
    return {studies.SUMMARY: json.dumps(summary), DESCRIPTION: description}


def definition_run(problem: Problem, space: Space, settings: dict[str, Any]) -> Run:
    record = problem.record
    versions = {"precip-tune": __version__, "python": platform.python_version()}
    for library in _LIBRARIES.split():
        with suppress(PackageNotFoundError):
            versions[library] = version(library)
    return new_run(
        DEFINITION,
        "study",
        tags={f"precip_tune.version.{name}": number for name, number in versions.items()},
        params={
            "station": record.name,
            "fingerprint": record.fingerprint,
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
        },
    )


def conclusion_run(problem: Problem, conclusion: Conclusion, trials: int, best: str) -> Run:
    test = conclusion.test
    tags = {
        studies.TRIAL_COUNT: str(trials),
        "precip_tune.recommended_run": best,
        DESCRIPTION: markdown_text(conclusion.verdict),
    }
    if conclusion.blend:
        tags[studies.BLEND_RUN] = str(conclusion.blend.run_id)
    return new_run(
        CONCLUSION,
        f"conclusion: {test.label}",
        tags=tags,
        metrics=prefixed("test_", test.metrics) | prefixed("test_climatology_", test.climatology),
        files={
            studies.CONCLUSION_FILE: json.dumps(conclusion.to_json()).encode(),
            studies.TEST_FORECASTS_FILE: csv_text(test.frame(problem)).encode(),
        },
    )
