"""A study's trials in order, beside the baselines."""

from pathlib import Path
from typing import Any

import pandas as pd

from precip_tune.api.checks import checked
from precip_tune.evaluation.selection.study import Study
from precip_tune.evaluation.selection.trial import Trial
from precip_tune.tracking.location import open_location
from precip_tune.tracking.studies import load_study, station_studies


@checked
def leaderboard(
    study: str, *, workspace: Path | str | None = None, tracking_uri: str | None = None
) -> pd.DataFrame:
    """List a study's finished trials and its baselines, best first on validation.

    Parameters
    ----------
    study
        A study's name, or a network's.
    workspace, tracking_uri
        Where studies are kept, as for `tune`.

    Returns
    -------
    pandas.DataFrame
        The columns `rank`, `model`, `family`, `role`, `trial`, `run_id`, `recommended`, `pareto`
        and `confidence_set`; then `val_*` scores, `test_*` scores of the few that were tested, and
        `param_*`. For a network with a study for each station, a row for each station.

    Examples
    --------
    >>> board = precip_tune.leaderboard("my-gauge")
    >>> int(board["recommended"].sum())
    1
    """
    found = study_or_stations(study, workspace, tracking_uri)
    return found if isinstance(found, pd.DataFrame) else leaderboard_table(found)


def study_or_stations(
    name: str, workspace: Path | str | None, tracking_uri: str | None
) -> Study | pd.DataFrame:
    """Load a study or, if each station has a study, a table of them with the most skilful first."""
    with open_location(workspace, tracking_uri) as location:
        if not (stations := station_studies(location, name)):
            return load_study(location, name)
        from precip_tune.report.network import network_table, station_row

        table = network_table(station_row(each.load()) for each in stations)
    return table.sort_values(list(table.filter(["skill"])), ascending=False, ignore_index=True)


def leaderboard_table(study: Study) -> pd.DataFrame:
    table = pd.DataFrame(rows := [_row(study, trial) for trial in study.standings])
    for name in table.filter(regex="^param_"):  # a gap would turn whole numbers into floats
        if all(type(row[name]) is int for row in rows if name in row):
            table[name] = table[name].astype("Int64")
    in_order = sorted(
        table.columns, key=lambda name: (name.startswith("param_"), name.startswith("test_"))
    )
    return table[in_order].astype({"rank": "Int64", "trial": "Int64"})


def _row(study: Study, trial: Trial) -> dict[str, Any]:
    ended, number = study.conclusion, trial.number
    rank = study.ranks.get(number)
    role = study.role(trial)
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
        **{f"param_{name}": value for name, value in trial.params.items()},
    }
