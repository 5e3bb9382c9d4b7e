"""The arguments of `tune`, from Python or from the command, as a job."""

import inspect
import json
import os
from functools import partial
from pathlib import Path
from typing import Any

from precip_tune.api.problems import Framing
from precip_tune.core.errors import InputError
from precip_tune.data.options import ReadOptions, flag_of
from precip_tune.data.read import listed_sources
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.spaces.space import SpaceSource, load_space
from precip_tune.study.config_file import Origin
from precip_tune.study.job import Job
from precip_tune.tracking.studies import PROBLEM_FILE


def make_job(
    data: Any, reading: ReadOptions, framing: partial[Framing], space: SpaceSource, **more: Any
) -> Job:
    """Make the job. `framing` is `Framing.of` with its keywords, and `more` are fields of `Job`."""
    defaults = inspect.signature(Framing.of).parameters
    given = {
        name: value
        for name, value in framing.keywords.items()
        if not (value is None or (isinstance(value, int) and value == defaults[name].default))
    }
    given |= reading.given | {name: more[name] for name in ("pool", "gauges") if more[name]}
    if stored := _stored_problem(data):
        if given:
            raise InputError(
                f"{PROBLEM_FILE} already holds the data as they were read, the predictors, the "
                f"split and the seed; leave out {', '.join(map(flag_of, given))}"
            )
        more |= {"is_list": False, "stored": stored, "origin": Origin(space=space)}
        return Job([], reading, framing([]).problem, load_space(space), **more)
    sources = listed_sources(data, reading)
    job = Job(sources, reading, framing(sources).problem, load_space(space), **more)
    # A station's own study is repeated from its stored data, without the other stations.
    job.origin = Origin({} if job.is_network else {"data": data, **given}, space)
    return job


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
