"""How a study searches and where its trials run, checked before anything starts."""

import math
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any, Self

from precip_tune.core.errors import InputError, unknown_name
from precip_tune.core.processes import usable_cpus
from precip_tune.metrics.direction import OBJECTIVES
from precip_tune.study.own_objects import checked_sampler, checked_scheduler

if TYPE_CHECKING:
    from precip_tune.spaces.bound import BoundSpace

Duration = str | float | timedelta

DEFAULT_TRIALS = 100
DEFAULT_SAMPLER = "balanced"
_TRIAL_TIMEOUT = 600.0  # seconds, for each hundred stations
SAMPLERS = ("balanced", "tpe", "random", "qmc", "grid", "cmaes", "nsga2", "boa", "iboa")
_SPELLINGS = {"nsgaii": "nsga2", "cma": "cmaes", "sobol": "qmc"}
_ONE_METRIC_ONLY = ("cmaes", "boa", "iboa")
_UNIT_SECONDS = {"s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_AMOUNT = re.compile(r"(\d+(?:\.\d+)?)(sec|min|[smhd])")


@dataclass(frozen=True)
class SearchSettings:
    """How a study searches. None means the resumed study's value, or else the default."""

    metrics: tuple[str, ...]
    sampler: Any  # a name, or a user's own Optuna sampler
    trials: int | None
    time_budget: float | None  # seconds
    scheduler: Any = None  # a user's own, of Ray Tune
    neighbours: bool | None = None  # whether a pooled study's trials may use them
    warm_start: str | None = None  # an earlier study

    @classmethod
    def of(
        cls,
        metric: str | Sequence[str] = "rmse",
        sampler: Any = None,
        trials: int | None = None,
        time_budget: Duration | None = None,
        scheduler: Any = None,
        neighbours: bool | None = None,
        warm_start: str | None = None,
    ) -> Self:
        metrics = _metrics(metric)
        if sampler is not None:
            sampler = _sampler(sampler) if isinstance(sampler, str) else checked_sampler(sampler)
        if sampler in _ONE_METRIC_ONLY and len(metrics) > 1:
            raise InputError(f"--sampler {sampler} takes one metric; for several use nsga2 or tpe")
        budget = None if time_budget is None else seconds(time_budget, "--time-budget")
        scheduler = None if scheduler is None else checked_scheduler(scheduler)
        count, neighbours = _count(trials, "--trials"), neighbours and bool(neighbours)
        return cls(metrics, sampler, count, budget, scheduler, neighbours, warm_start)

    def over(self, earlier: dict[str, Any], done: int = 0) -> Self:
        """Fill the gaps from a study's earlier settings, under which `done` trials have ended.

        A time budget alone sets no limit on the trials, and lifts one that has been reached.
        """
        is_lifted = self.time_budget and done >= (earlier.get("trials") or 0)
        trials = self.trials or (None if is_lifted else earlier.get("trials"))
        sampler = self.sampler or earlier.get("sampler") or DEFAULT_SAMPLER
        trials = trials or (None if self.time_budget or sampler == "grid" else DEFAULT_TRIALS)
        neighbours = earlier.get("neighbours") if self.neighbours is None else self.neighbours
        return replace(self, sampler=sampler, trials=trials, neighbours=neighbours)

    def within(self, space: "BoundSpace", tried: Sequence[dict[str, Any]]) -> Self:
        """Limit the trials to those `tried` and the points of a grid that are left."""
        if self.sampler != "grid":
            return self
        most = len(tried) + len(space.starts(tried))
        return replace(self, trials=min(self.trials or most, most))

    def require_sampler(self) -> None:
        """Refuse to search without a user's own sampler, of which only the name is stored."""
        if isinstance(self.sampler, str) and self.sampler not in SAMPLERS:
            raise InputError(
                f"this study was searched with a {self.sampler} object; to go on, give it again "
                "as sampler=, or name another with --sampler"
            )

    def to_json(self) -> dict[str, Any]:
        sampler = self.sampler
        name = sampler if isinstance(sampler, str | None) else type(sampler).__name__
        stored = {"metrics": list(self.metrics), "sampler": name, "trials": self.trials}
        return stored | {"neighbours": self.neighbours, "warm_start": self.warm_start}


@dataclass(frozen=True)
class Compute:
    """Where trials run, how many at once and for how long."""

    address: str | None  # of a cluster; None starts Ray on this machine
    workers: int | None  # None: one for each CPU
    trial_timeout: float | None  # seconds; None for the default

    @classmethod
    def of(
        cls,
        ray_address: str | None = None,
        workers: int | None = None,
        trial_timeout: Duration | None = None,
        detach: bool = False,
    ) -> Self:
        # `ray job submit` names its cluster in RAY_ADDRESS.
        address = ray_address or os.environ.get("RAY_ADDRESS") or None
        is_dashboard = detach and str(address).startswith(("http://", "https://"))
        if address not in (None, "auto", "local") and not is_dashboard:
            host_and_port(address)
        timeout = None if trial_timeout is None else seconds(trial_timeout, "--trial-timeout")
        return cls(address, _count(workers, "--workers"), timeout)

    def timeout_for(self, stations: int) -> float:
        return self.trial_timeout or _TRIAL_TIMEOUT * math.ceil(stations / 100)

    @cached_property
    def local_workers(self) -> int:
        return self.workers or usable_cpus()

    @property
    def is_outside_cluster(self) -> bool:
        return (self.address or "").startswith("ray://")


def host_and_port(address: str) -> tuple[str, int]:
    match = re.fullmatch(r"(?:ray://)?(?:\[([\w:.]+)\]|([\w.-]+)):(\d{1,5})/?", address)
    if not match or not 0 < int(match[3]) < 2**16:
        raise InputError(
            "--ray-address or RAY_ADDRESS must be auto or HOST:PORT on a machine of the cluster, "
            "or ray://HOST:PORT from outside it; a dashboard's http address is for --detach or "
            "ray job submit"
        )
    return match[1] or match[2], int(match[3])


def seconds(duration: Duration, flag: str) -> float:
    """Convert a duration such as `90`, `45s`, `10m` or `1h30m` to seconds."""
    if isinstance(duration, timedelta):
        duration = duration.total_seconds()
    text = str(duration).lower().replace(" ", "")
    if re.fullmatch(r"\d+(\.\d+)?", text):
        text += "s"
    total = sum(float(amount) * _UNIT_SECONDS[unit] for amount, unit in _AMOUNT.findall(text))
    if total <= 0 or _AMOUNT.sub("", text):
        raise InputError(f"{flag} must be a time above zero, such as 90s or 10m, not {duration!r}")
    return total


def _count(value: int | None, flag: str) -> int | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, Integral) or value < 1:
        raise InputError(f"{flag} must be a whole number of 1 or more, not {value!r}")
    return int(value)


def _metrics(given: str | Sequence[str]) -> tuple[str, ...]:
    text = given if isinstance(given, str) else ",".join(given)
    names = [name.strip().lower().removeprefix("val_") for name in text.split(",")]
    for name in names:
        if name not in OBJECTIVES:
            raise InputError(unknown_name("metric", name, OBJECTIVES))
    return tuple(dict.fromkeys(names))


def _sampler(given: str) -> str:
    name = re.sub(r"[-_ ]", "", str(given).lower())
    name = _SPELLINGS.get(name, name)
    if name not in SAMPLERS:
        raise InputError(unknown_name("sampler", given, SAMPLERS))
    return name
