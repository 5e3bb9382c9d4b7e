"""What a workspace or server holds."""

import json
from datetime import datetime
from typing import Any

from precip_tune.tracking import registry, studies
from precip_tune.tracking.location import Location

STUDY_COLUMNS = ["study", "started", "station", "period", "space", "trials", "model", "test_skill"]
MODEL_COLUMNS = ["model", "champion", "study", "label", "decision", "reason"]


def study_rows(location: Location) -> list[dict[str, Any]]:
    """`trials`, `model` and `test_skill` are None until a study's search has ended."""
    rows = []
    for experiment in studies.study_experiments(location):
        started = datetime.fromtimestamp(experiment.created_ms // 1000).astimezone()
        known = json.loads(experiment.tags.get(studies.SUMMARY, "{}"))
        known |= {"study": experiment.name, "started": started.isoformat()}
        rows.append({column: known.get(column) for column in STUDY_COLUMNS})
    return rows


def model_rows(location: Location) -> list[dict[str, Any]]:
    """The models whose champion came from `promote`."""
    tags = (registry.STUDY, registry.LABEL, registry.DECISION, registry.REASON)
    champions = (registry.champion(location, name) for name in registry.model_names(location))
    return [
        dict(zip(MODEL_COLUMNS, (each.name, each.number, *map(each.tags.get, tags)), strict=True))
        for each in champions
        if each and each.is_promoted
    ]
