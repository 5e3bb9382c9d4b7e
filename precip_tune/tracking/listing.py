"""What a workspace or server holds."""

import json
from contextlib import suppress
from datetime import datetime
from typing import Any

from precip_tune.core.errors import InputError
from precip_tune.tracking import registry, studies
from precip_tune.tracking.client import Missing
from precip_tune.tracking.location import Location
from precip_tune.tracking.registry import ModelVersion
from precip_tune.tracking.runs import ROLE
from precip_tune.tracking.states import study_states
from precip_tune.tracking.trials import LABEL

STUDY_COLUMNS = ["study", "started", "station", "period", "space", "trials", "model", "test_skill"]
STUDY_COLUMNS += ["owner", "state"]
MODEL_COLUMNS = ["model", "champion", "study", "label", "decision", "reason", "aliases"]


def study_rows(location: Location) -> list[dict[str, Any]]:
    """List the studies. `trials`, `model` and `test_skill` are None until the search has ended."""
    rows = []
    for each in study_states(location):
        experiment = each.experiment
        started = datetime.fromtimestamp(experiment.created_ms // 1000).astimezone()
        known = json.loads(experiment.tags.get(studies.SUMMARY, "{}"))
        known |= {"study": experiment.name, "started": started.isoformat()}
        known |= {"owner": each.owner, "state": each.state}
        rows.append({column: known.get(column) for column in STUDY_COLUMNS})
    return rows


def model_rows(location: Location) -> list[dict[str, Any]]:
    """List the champion of each precip-tune model or, if it has none, its newest version."""
    rows = []
    for name in registry.model_names(location):
        champion = registry.champion(location, name)
        version = champion or registry.newest_version(location, name)
        if version and (facts := _facts(location, version)):
            aliases = registry.aliases(location, name)
            shown = ", ".join(f"{alias}={number}" for alias, number in sorted(aliases.items()))
            if version.ungated:
                facts |= {"decision": "by hand", "reason": version.ungated}
            rows.append(
                {"model": name, "champion": champion and champion.number, **facts, "aliases": shown}
            )
    return rows


def _facts(location: Location, version: ModelVersion) -> dict[str, Any]:
    tags = version.tags
    if version.is_promoted:
        study, label = tags.get(registry.STUDY), tags.get(LABEL, f"version {version.number}")
        decision, reason = tags.get(registry.DECISION), tags.get(registry.REASON)
        return {"study": study, "label": label, "decision": decision, "reason": reason}
    client = location.backend.client
    with suppress(Missing):
        if version.run_id and ROLE in (run := client.get_run(version.run_id)).data.tags:
            study = client.get_experiment(run.info.experiment_id).name
            return {"study": study, "label": run.data.tags.get(LABEL, run.info.run_name)}
    with suppress(Missing, InputError):
        if version.source.startswith(("models:/", "runs:/")) and not version.run_id:
            return {"study": None, "label": version.load(location).label}
    return {}
