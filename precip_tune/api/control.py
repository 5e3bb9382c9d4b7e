"""Watching, stopping and deleting studies, from any machine that reaches the store."""

import json
import shlex
import time
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from precip_tune.api.checks import checked
from precip_tune.tracking import states
from precip_tune.tracking.location import open_location
from precip_tune.tracking.states import StudyState
from precip_tune.tracking.studies import SETTINGS

_COUNTS = ["finished", "failed", "stopped", "planned", "workers", "seconds_left"]
_COLUMNS = ["study", "owner", "state", *_COUNTS, "metric", "best", "model", "message"]


@checked
def status(
    study: str | None = None,
    *,
    workspace: Path | str | None = None,
    tracking_uri: str | None = None,
) -> pd.DataFrame:
    """Return the state and the progress of studies.

    Parameters
    ----------
    study
        A study's or a network's name. By default, all studies are shown.
    workspace, tracking_uri
        Where studies are kept, as for `tune`.

    Returns
    -------
    pandas.DataFrame
        A row for each study. Its `state` is `waiting`, `running`, `finished`, `stopped` or `lost`,
        and `message` has the reason and the next step. `finished`, `failed` and `stopped` count
        its trials, of `planned`. `best` is the best validation score, and `seconds_left` an
        estimate for the search.

    Examples
    --------
    >>> precip_tune.status("my-gauge")[["state", "planned"]].values.tolist()
    [['finished', 20]]
    """
    with open_location(workspace, tracking_uri) as location:
        found = states.study_states(location, study)
        if study is not None:
            found = [states.with_stored_trials(location, each) for each in found]
    table = pd.DataFrame(map(_row, found), columns=_COLUMNS)
    return table.astype(dict.fromkeys(_COUNTS, "Int64") | {"best": float})


@checked
def stop(
    study: str, *, workspace: Path | str | None = None, tracking_uri: str | None = None
) -> pd.DataFrame:
    """End a study's search, and wait until it has chosen and tested one of the finished trials.

    If the study's job is lost or was interrupted, this process chooses and tests the model.

    Parameters
    ----------
    study
        A study's or a network's name.
    workspace, tracking_uri
        Where studies are kept, as for `tune`.

    Returns
    -------
    pandas.DataFrame
        The table that `status` returns after the study has ended.

    Examples
    --------
    >>> precip_tune.stop("my-gauge")["state"].tolist()  # it had ended by itself
    ['finished']
    """
    where: dict[str, Any] = {"workspace": workspace, "tracking_uri": tracking_uri}
    with open_location(**where) as location:
        for each in states.stop_jobs(location, study):
            if each.is_concluded:
                continue
            if states.with_stored_trials(location, each).facts.get("model"):
                import_module("precip_tune.api.jobs").conclude_now(each.experiment.name, **where)
    return status(study, **where)


@checked
def delete(
    study: str, *, workspace: Path | str | None = None, tracking_uri: str | None = None
) -> list[str]:
    """Delete a study with its runs. The models that were promoted from it are kept.

    Parameters
    ----------
    study
        A study's name, or a network's for the studies of all its stations.
    workspace, tracking_uri
        Where studies are kept, as for `tune`.

    Returns
    -------
    list of str
        The names of the deleted studies.

    Examples
    --------
    >>> precip_tune.delete("my-gauge")
    ['my-gauge']
    >>> precip_tune.list_models()["model"].tolist()
    ['my-model']
    """
    with open_location(workspace, tracking_uri) as location:
        return states.delete_studies(location, study)


def _row(study: StudyState) -> dict[str, Any]:
    facts, settings = study.facts, json.loads(study.experiment.tags.get(SETTINGS, "{}"))
    ends = study.state == "running" and facts.get("ends")
    return {
        "study": study.experiment.name,
        "owner": study.owner,
        "state": study.state,
        **facts.get("trials", {}),
        "planned": settings.get("trials"),
        "workers": facts.get("workers", 0) if study.is_alive else 0,
        "seconds_left": max(round(ends - time.time()), 0) if ends else None,
        "metric": settings.get("metrics", [None])[0],
        "best": facts.get("best"),
        "model": facts.get("model"),
        "message": _message(study),
    }


def _message(study: StudyState) -> str:
    facts, name = study.facts, shlex.quote(study.experiment.name)
    if study.state == "finished":
        return ""
    if study.is_alive:
        return f"{facts.get('note', 'Waiting for its job to start the trials')}."
    if study.state == "lost":
        cause = "Its job does not respond: it was killed, or its machine is off or asleep"
    elif "stopped_by" in facts:
        cause = f"It was stopped by {facts['stopped_by']}"
    else:
        cause = f"Its job ended early: {facts.get('reason', 'no model was chosen')}"
    step = f"Go on with `precip-tune tune --name {name} --resume`"
    if facts.get("model") and not study.is_concluded:
        step += f", or choose among the trials so far with `precip-tune stop {name}`"
    return f"{cause}. {step}."
