"""A study's first page in MLflow: links to its results, and a view of what it varied."""

import json
import re
from urllib.parse import quote

from precip_tune.tracking import ui_view
from precip_tune.tracking.backend import Backend
from precip_tune.tracking.descriptions import markdown_text
from precip_tune.tracking.runs import CHECKSUMS, DESCRIPTION, PARENT, Run
from precip_tune.tracking.studies import REPORT_FILE
from precip_tune.tracking.study_runs import RECOMMENDED_RUN, VARIED

_OPEN = "**Open:** "
_MOST_LINKS = 8


def show_conclusion(backend: Backend, experiment_id: str, run: Run) -> None:
    runs, best = f"#/experiments/{experiment_id}/runs", run.tags[RECOMMENDED_RUN]
    links = {"Recommended run": f"{runs}/{best}?{ui_view.TRAINING}"}
    if REPORT_FILE in run.tags[CHECKSUMS]:
        links["Report"] = f"{runs}/{run.id}/artifacts/{REPORT_FILE}?{ui_view.TRAINING}"
    describe(backend, experiment_id, run.tags[DESCRIPTION], links)
    varied = json.loads(run.tags.get(VARIED, "[]"))
    backend.tag_experiment(experiment_id, ui_view.first_view(run.tags[PARENT], varied))


def show_model(backend: Backend, experiment_id: str, name: str, alias: str) -> None:
    """Link to the model's page, which shows the version that has the alias now."""
    label = markdown_text(f"{alias[:30].capitalize()} of {name:.60}")
    page = f"#/models/{quote(name, safe='')}?{ui_view.TRAINING}"
    describe(backend, experiment_id, None, {label: page})


def describe(backend: Backend, experiment_id: str, text: str | None, links: dict[str, str]) -> None:
    """Add links to the description's first line. A new text keeps only the links to models."""
    before = backend.client.get_experiment(experiment_id).tags.get(DESCRIPTION, "")
    line, _, rest = before.partition("\n\n") if before.startswith(_OPEN) else ("", "", before)
    kept = dict(re.findall(r"\[([^\]]*)\]\((#[^)]*)\)", line))
    if text is not None:
        kept = links | {label: url for label, url in kept.items() if url.startswith("#/models/")}
    shown = [f"[{label}]({url})" for label, url in (kept | links).items()][:_MOST_LINKS]
    first = f"{_OPEN}{' · '.join(shown)}\n\n" if shown else ""
    backend.tag_experiment(experiment_id, {DESCRIPTION: first + (rest if text is None else text)})
