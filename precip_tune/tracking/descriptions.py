"""The Markdown that MLflow's UI shows for a study and for a model version."""

import json
import re

from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.spaces.space import Space

_MAX_LENGTH = 4000  # the registry's column holds 5,000


def markdown_text(text: str) -> str:
    """Escape Markdown and HTML in a user's text, with character references."""
    markup = r"[<>&\\`*\[\]!|~]|(?<![^\W_])_|_(?![^\W_])|:(?=//)"
    return re.sub(markup, lambda found: f"&#{ord(found[0])};", " ".join(text.split()))


def study_description(problem: Problem, space: Space, result: str | None = None) -> str:
    result = result or "The search has not ended."
    return _listed({"Result": result, **problem_lines(problem), "Space": space.name})


def version_description(facts: dict[str, str], example: bytes) -> str:
    request = json.dumps(json.loads(example)).replace("`", "\\u0060")[:900]
    return (
        f"{_listed(facts)}\n\nAn input, to POST to `/invocations` of the served "
        f"model:\n\n`{request}`"
    )


def problem_lines(problem: Problem) -> dict[str, str]:
    record, split = problem.record, problem.split
    notes, whole = " ".join(problem.notes), problem.span(0, len(record))
    return {
        "Data": f"{problem.network.subject:.200}, {record.calendar}, {whole}",
        "Forecast": problem.timing,
        "Split": f"training {problem.span(0, split.validation_start)}; validation "
        f"{problem.span(split.validation_start, split.test_start)} in {len(split.folds)} folds; "
        f"test {problem.test_span}",
        **({"Notes": f"{notes:.1500}"} if notes else {}),
    }


def _listed(lines: dict[str, str]) -> str:
    text = "\n".join(f"- **{name}:** {markdown_text(line)}" for name, line in lines.items())
    return text[:_MAX_LENGTH]
