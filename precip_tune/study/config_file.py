"""The file that a study logs, with which `tune --config` repeats it."""

import os
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml

from precip_tune.core.versions import file_digest, library_versions
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.spaces.space import Space, load_space, shipped_names
from precip_tune.study.settings import SearchSettings
from precip_tune.tracking.studies import PROBLEM_FILE

CONFIG_FILE = "config.yaml"
_FILE_OPTIONS = ("data", "index", "hindcast", "gauges")
_HEADING = f"""\
# To repeat this study: precip-tune tune --config {CONFIG_FILE}
# The trials are the same if both studies run with one worker, and neither is resumed.
# A file that is named without a folder is an artifact of the run `study`.
"""


@dataclass(frozen=True)
class Origin:
    """Where a job's input came from: the options that were given, by their Python names."""

    options: dict[str, Any] = field(default_factory=dict)
    space: Any = None

    @cached_property
    def reading(self) -> tuple[dict[str, Any], dict[str, str]]:
        """The options with absolute paths, and each file's digest.

        Data that did not come from files are named as the study stored them.
        """
        options, digests = dict(self.options), {}
        for key in options.keys() & _FILE_OPTIONS:
            given = options[key] if isinstance(options[key], list | tuple) else [options[key]]
            named = []
            for source in given:
                if not isinstance(source, str | os.PathLike):
                    return {"data": PROBLEM_FILE}, {}
                name, mark, more = os.fspath(source).partition("::")
                if (path := Path(name).expanduser().absolute()).is_file() or path.is_dir():
                    name, digests[str(path)] = str(path), file_digest(path)
                elif key != "index" or path.exists():  # not a column of the data, but a pipe
                    return {"data": PROBLEM_FILE}, {}
                named.append(name + mark + more)
            options[key] = named[0] if len(named) == 1 else named
        return (options, digests) if options else ({"data": PROBLEM_FILE}, {})


def config_files(
    origin: Origin, problem: Problem, space: Space, settings: SearchSettings
) -> dict[str, bytes]:
    """Write the study's options as YAML, and its space beside them if that is no file."""
    (options, digests), files, heading = origin.reading, {}, _HEADING
    if space.name in shipped_names() and space == load_space(space.name):
        named = space.name
    elif isinstance(origin.space, str | os.PathLike) and Path(origin.space).is_file():
        named = str(path := Path(origin.space).absolute())
        digests = digests | {named: file_digest(path)}
    else:
        files[named := f"{space.name}.yaml"] = space.text.encode()
    search = settings.to_json()
    options = options | {"space": named, "metric": search.pop("metrics"), **search, "workers": 1}
    options["time_budget"] = settings.time_budget
    if settings.scheduler or not isinstance(settings.sampler, str):
        heading += "# Its sampler or scheduler was a Python object, which a file cannot hold.\n"
    recorded = {"versions": library_versions(), "files": digests}
    document = {
        "tune": {key.replace("_", "-"): _plain(v) for key, v in options.items() if v is not None},
        "recorded": recorded | {"fingerprint": problem.network.fingerprint},
    }
    text = yaml.safe_dump(document, sort_keys=False, allow_unicode=True, width=1000)
    return files | {CONFIG_FILE: (heading + text).encode()}


def _plain(value: Any) -> Any:
    return value.item() if hasattr(value, "item") else value  # a NumPy number
