"""Beginning a study from the best candidates of an earlier one."""

from dataclasses import dataclass

from precip_tune.core.errors import InputError
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.issuing.cautions import is_another_record
from precip_tune.evaluation.selection.ranking import family_bests, ranked
from precip_tune.spaces.bound import BoundSpace
from precip_tune.spaces.dimensions import Params
from precip_tune.study.job import Job
from precip_tune.study.opener import station_name
from precip_tune.tracking.location import open_location
from precip_tune.tracking.scorings import next_scoring
from precip_tune.tracking.studies import find_study, station_studies

_BEST_TRIALS = 3  # and then each family's best
_MOST_STARTS = 10


@dataclass(frozen=True)
class WarmStart:
    starts: list[Params]  # best first
    looks: int  # how often this study's test period had been scored
    note: str


def warm_start(job: Job, problem: Problem, space: BoundSpace) -> WarmStart | None:
    """Find the earlier study's best trials that this space has. Their scores are not used."""
    if (name := job.settings.warm_start) is None:
        return None
    with open_location(job.workspace, job.tracking_uri) as location:
        if job.is_network and station_studies(location, name):
            name = station_name(name, problem.record.name, ())
        stored = find_study(location, name)
        earlier, scored = stored.load(), next_scoring(stored).times - 1
    shared = _shared_test_steps(earlier.problem, problem)
    if shared and shared[0] < earlier.problem.split.test_start:
        raise InputError(
            f"--warm-start: the trials of {name!r} were chosen on a part of this study's test "
            f"period ({problem.test_span}), so their test scores would be too good; "
            "give a shorter --test"
        )
    ranking = ranked(earlier.trials, job.settings.metrics)
    usable = [trial for trial in ranking if space.params_of(trial.params, trial.model) is not None]
    if not usable:
        raise InputError(
            f"--warm-start: no finished trial of {name!r} (space {earlier.space.name}) is a model "
            f"of the space {space.name} that suits this record"
        )
    best = list({t.number: t for t in usable[:_BEST_TRIALS] + family_bests(usable)}.values())
    starts = [space.params_of(t.params, t.model) or {} for t in best[:_MOST_STARTS]]
    note = f"The best trials of {name} run first, and are scored again."
    if usable[0] is not ranking[0]:
        note += f" Its best trial, {ranking[0].label}, is not in this space."
    return WarmStart(starts, scored if shared else 0, note)


def _shared_test_steps(earlier: Problem, problem: Problem) -> list[int]:
    """Return the steps of the earlier record that are of this study's rain and test period."""
    is_apart = set(earlier.network.names).isdisjoint(problem.network.names)
    if is_apart and is_another_record(earlier.record, problem.record):
        return []
    first, last = problem.record.dates[[problem.split.test_start, -1]]
    return [step for step, date in enumerate(earlier.record.dates) if first <= date <= last]
