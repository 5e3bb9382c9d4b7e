"""Make a job from the arguments of `tune`, given in Python or to the command."""

import inspect
import json
import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from precip_tune.api.problems import Framing
from precip_tune.core.errors import InputError
from precip_tune.data.options import ReadOptions, flag_of
from precip_tune.data.read import listed_sources
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.spaces.space import Space, SpaceSource, load_space
from precip_tune.study.config_file import Origin
from precip_tune.study.job import Job
from precip_tune.study.run import run_job
from precip_tune.study.search.process import SearchProcess
from precip_tune.study.settings import Compute, SearchSettings
from precip_tune.tracking.location import open_location
from precip_tune.tracking.studies import PROBLEM_FILE, find_study, station_studies


def make_job(
    data: Any,
    reading: ReadOptions,
    framing: partial[Framing],
    space: "SpaceSource | None",
    metric: str | Sequence[str] | None,
    search_options: dict[str, Any],
    **more: Any,
) -> Job:
    """Make the job. `framing` is `Framing.of` with its keywords, and `more` are fields of `Job`.

    Without `data`, the study that is resumed gives the data, and by default the space and metric.
    """
    defaults = inspect.signature(Framing.of).parameters
    given = {
        name: value
        for name, value in framing.keywords.items()
        if not (value is None or (isinstance(value, int) and value == defaults[name].default))
    }
    given |= reading.given | {name: more[name] for name in ("pool", "gauges") if more.get(name)}
    holder = PROBLEM_FILE
    stored: dict[str, Problem] = {}
    if data is None:
        stored, had_space, had_metrics = _resumed(more)
        holder, metric = f"the study {more['name']!r}", metric or had_metrics
        space = had_space if space is None else space
    elif problem := _stored_problem(data):
        stored = {"": problem}
    space = "auto" if space is None else space
    more["settings"] = SearchSettings.of("rmse" if metric is None else metric, **search_options)
    if stored:
        if given:
            raise InputError(
                f"{holder} already holds the data as they were read, the predictors, the "
                f"split and the seed; leave out {', '.join(map(flag_of, given))}"
            )
        is_network = data is None and more["name"] not in stored
        more |= {"is_list": is_network, "stored": stored, "origin": Origin(space=space)}
        return Job([], reading, framing([]).problem, load_space(space), **more)
    sources = listed_sources(data, reading)
    job = Job(sources, reading, framing(sources).problem, load_space(space), **more)
    # A station's own study is repeated from its stored data, without the other stations.
    job.origin = Origin({} if job.is_network else {"data": data, **given}, space)
    return job


def conclude_now(name: str, **where: Any) -> None:
    """Conclude a study that no job is running, on this machine and on the trials that it has."""
    search = SearchProcess(Compute(None, None, None))
    more = {"name": name, "resume": True, "concludes_only": True, "progress": False, **where}
    job = make_job(None, ReadOptions(), partial(Framing.of), None, None, {}, search=search, **more)
    run_job(job, lambda _: None)


def _resumed(job: dict[str, Any]) -> tuple[dict[str, Problem], Space, list[str]]:
    """Read a study's problem, or that of each station's study, with its space and metrics."""
    if not (job["resume"] and job["name"]):
        raise InputError(
            "give either a DATA file or --example; only --resume with a --name needs neither"
        )
    with open_location(job["workspace"], job["tracking_uri"]) as location:
        found = station_studies(location, job["name"]) or [find_study(location, job["name"])]
        problems = {each.experiment.name: each.problem for each in found}
        return problems, found[0].space, found[0].settings["metrics"]


def _stored_problem(data: Any) -> Problem | None:
    """Read the data if they are the file that an earlier study stored."""
    path = data[0] if isinstance(data, list) and len(data) == 1 else data
    if not (isinstance(path, str | os.PathLike) and Path(path).name == PROBLEM_FILE):
        return None
    try:
        return Problem.from_json(json.loads(Path(path).read_bytes()))
    except (OSError, ValueError, LookupError, TypeError) as error:
        reason = error.strerror if isinstance(error, OSError) else "its content is something else"
        raise InputError(
            f"{path} cannot be read as the artifact {PROBLEM_FILE} of a run `study`: {reason}"
        ) from None
