"""What a job would do, and how long it would take, without starting Ray or storing anything."""

import math
from dataclasses import dataclass, replace
from statistics import mean
from typing import Any

import optuna
from threadpoolctl import threadpool_limits

from precip_tune.core.errors import InputError
from precip_tune.data.read import BadStation
from precip_tune.data.wording import counted
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.selection.trial import Trial, run_trial
from precip_tune.spaces.bound import BoundSpace
from precip_tune.study.job import Job
from precip_tune.study.messages import SearchRequest
from precip_tune.study.sampling.budget import Budget
from precip_tune.study.settings import DEFAULT_TRIALS, SearchSettings
from precip_tune.study.warm_start import warm_start

_MEASURED_TRIALS = 20
_MEASURED_SECONDS = 5.0
_STARTING_SECONDS = 12.0  # Ray and MLflow
_CONCLUDING_SECONDS = 4.0
_LOGGING_SECONDS = 0.04  # for each trial


@dataclass(frozen=True)
class TunePlan:
    """A description of the study that `tune` would run. `print` shows all of it.

    Attributes
    ----------
    data, split, space
        Lines about the data as they were read, the periods, and the settings to be searched.
    trials, seconds
        How many trials each study would run, and the estimated time of the whole job.
    estimate
        A sentence that gives that time, and says how it was measured.

    Examples
    --------
    >>> plan = precip_tune.tune("rain.csv", "climatology", trials=5, dry_run=True, progress=False)
    >>> plan.trials
    5
    """

    data: list[str]
    split: list[str]
    space: list[str]
    trials: int | None
    seconds: float
    estimate: str

    def __str__(self) -> str:
        parts = {"Data": self.data, "Split": self.split, "Space": self.space}
        parts["Time"] = [self.estimate]
        return "\n\n".join("\n  ".join([title, *lines]) for title, lines in parts.items())

    def to_json(self) -> dict[str, Any]:
        """Return the plan as the dictionary that `tune --dry-run --json` prints."""
        return dict(vars(self))


def plan_job(job: Job) -> TunePlan:
    """Read every record, and time some of the first one's trials."""
    if job.resume:
        raise InputError("--dry-run describes a new study, so it cannot be given with --resume")
    data, problems = [], []
    for record in job.records():
        try:
            found = record if isinstance(record, BadStation) else job.problem_of(record)
        except InputError as error:
            assert not isinstance(record, BadStation)
            found = job.skipped(record, error)
        if isinstance(found, BadStation):
            data.append(f"Skipped {found.name}: {found.reason}")
        else:
            problems.append(found)
            data += [found.record.summary, *found.notes]
    if not problems:
        raise InputError(f"none of the stations could be tuned. {data[0]}")
    problem, settings = problems[0], job.settings.over({})
    space = job.space_for(problem, settings)
    if warm := warm_start(job, problem, space):
        space = space.beginning_with(warm.starts)
    settings = settings.within(space, [])
    workers = job.search.compute.local_workers
    seconds, measured = _study_seconds(problem, space, settings, workers)
    seconds = _STARTING_SECONDS + len(problems) * seconds
    amount = f"{seconds:.0f} seconds" if seconds < 120 else f"{seconds / 60:,.0f} minutes"
    trials = counted(settings.trials, "trial") if settings.trials else "The trials"
    each = f" at each of {len(problems):,} stations" * (len(problems) > 1)
    estimate = (
        f"{trials}{each}, with the {settings.to_json()['sampler']} sampler and "
        f"{counted(workers, 'worker')}, would take about {amount}. This estimate comes from timing "
        f"{counted(measured, 'trial')} on this machine. Nothing was stored."
    )
    split = [line for problem in problems for line in _split(problem)]
    described = [*space.described(), *([warm.note] if warm else [])]
    return TunePlan(data, split, described, settings.trials, seconds, estimate)


def _split(problem: Problem) -> list[str]:
    split = problem.split
    return [
        f"{problem.network.subject}: {problem.target.describe(problem.record.calendar.unit)}",
        f"Training: {problem.span(0, split.validation_start)}",
        f"Validation: {', '.join(problem.span(*fold) for fold in split.folds)}",
        f"Test: {problem.test_span}",
    ]


def _study_seconds(
    problem: Problem, space: BoundSpace, settings: SearchSettings, workers: int
) -> tuple[float, int]:
    """Run the study's first trials, at a sample of a large network, and scale their time up."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    validation, (_, sample) = problem.validation, problem.validation.rungs[0]
    trials: list[Trial] = []
    firsts: dict[str, float] = {}  # a family's first trial also loads its libraries
    later: list[float] = []
    untimed = replace(settings, time_budget=None, trials=settings.trials or DEFAULT_TRIALS)
    budget = Budget(SearchRequest("", sample, space, untimed, []), trials.append)
    with threadpool_limits(1):
        while budget.waiting and len(later) < _MEASURED_TRIALS and sum(later) < _MEASURED_SECONDS:
            for proposal in budget.next_batch(1):
                trial = run_trial(sample, proposal.candidate, proposal.number)
                budget.finish(trial)
                if trial.family in firsts:
                    later.append(trial.seconds)
                firsts.setdefault(trial.family, trial.seconds)
    usual, count = mean(later or firsts.values()), untimed.trials or 0
    # Each rung of a large network has four times the stations, and a quarter of the trials.
    search = sum(firsts.values()) + max(count - len(firsts), 0) * usual * len(validation.rungs)
    search = max(search / workers, count * _LOGGING_SECONDS)
    if settings.time_budget:
        search = min(search if settings.trials else math.inf, settings.time_budget)
    finalists = min(len(firsts) + 1, 5) * usual * validation.stations / sample.stations
    return search + finalists / workers + _CONCLUDING_SECONDS, len(trials)
