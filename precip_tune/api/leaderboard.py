"""A study's trials in order, beside the baselines."""

from pathlib import Path
from typing import Any

import pandas as pd

from precip_tune.evaluation.selection.study import Study
from precip_tune.evaluation.selection.trial import Trial
from precip_tune.tracking.location import open_location
from precip_tune.tracking.studies import load_study


def leaderboard(
    study: str, *, workspace: Path | str | None = None, tracking_uri: str | None = None
) -> pd.DataFrame:
    """The finished trials and the baselines, best first on validation.

    Columns: rank, model, family, role, trial, run_id, recommended, pareto, confidence_set, then
    `val_*` scores, and `test_*` scores for the few models that were tested.
    """
    return leaderboard_table(stored_study(study, workspace, tracking_uri))


def stored_study(name: str, workspace: Path | str | None, tracking_uri: str | None) -> Study:
    with open_location(workspace, tracking_uri) as location:
        return load_study(location, name)


def leaderboard_table(study: Study) -> pd.DataFrame:
    table = pd.DataFrame(_row(study, trial) for trial in study.standings)
    scores_last = sorted(table.columns, key=lambda column: column.startswith("test_"))
    return table[scores_last].astype({"rank": "Int64", "trial": "Int64"})


def _row(study: Study, trial: Trial) -> dict[str, Any]:
    ended, number = study.conclusion, trial.number
    rank = study.ranks.get(number)
    role = "trial" if rank else "blend" if trial is study.blend else "baseline"
    test = ended.tests.get(number) if ended else None
    return {
        "rank": rank,
        "model": trial.label,
        "family": trial.family,
        "role": role,
        "trial": number if role == "trial" else None,
        "run_id": trial.run_id,
        "recommended": bool(ended and ended.recommended == number),
        "pareto": bool(ended and number in ended.pareto),
        "confidence_set": bool(ended and number in ended.confidence_set),
        **{f"val_{name}": value for name, value in trial.metrics.items()},
        **{f"test_{name}": value for name, value in (test.metrics if test else {}).items()},
    }
