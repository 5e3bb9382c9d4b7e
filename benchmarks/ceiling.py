"""How many trials a second one driver can schedule, and one tracking store can take.

Usage: python -m benchmarks.ceiling [--trials N] [--tracking-uri URI]

A small machine cannot keep a driver busy, because the workers share its cores. The driver's
ceiling is therefore worked out from the CPU time that each of its two processes spends on a trial.
"""

import argparse
import tempfile
import time
import uuid
from dataclasses import replace

import psutil

from precip_tune.data.read import EXAMPLE_PATH, load_record
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.selection.trial import Trial
from precip_tune.spaces.space import Space, load_space
from precip_tune.study.messages import SearchEnded, SearchRequest
from precip_tune.study.search.process import SearchProcess
from precip_tune.study.settings import Compute, SearchSettings
from precip_tune.tracking.location import open_location
from precip_tune.tracking.study_log import open_study

WARM_UP = 50  # trials, in which workers start and import


def search_cpu_seconds() -> float:
    """Return the CPU time of the search process, which is this one's only child."""
    [search] = psutil.Process().children()
    times = search.cpu_times()
    return times.user + times.system


def schedule(problem: Problem, space: Space, sampler: str, count: int) -> tuple[float, list[Trial]]:
    """Trials for each CPU second of the search process, and the trials."""
    bound = space.bind(problem.shape, "monthly")
    settings = SearchSettings.of(sampler=sampler, trials=WARM_UP + count)
    trials: list[Trial] = []
    marks: list[float] = []

    def keep(trial: Trial) -> None:
        trials.append(trial)
        if len(trials) == WARM_UP:
            marks.append(search_cpu_seconds())

    with SearchProcess(Compute.of("local")) as search:
        search.begin(SearchRequest("ceiling", problem.validation, bound, settings, []), keep)
        while not isinstance(search.next_event(), SearchEnded):
            pass
        return count / (search_cpu_seconds() - marks[0]), trials[WARM_UP:]


def deliver(
    problem: Problem, space: Space, trials: list[Trial], tracking_uri: str | None
) -> tuple[float, float]:
    """Trials logged in a second, and in a CPU second of the logging process."""
    name, settings = f"ceiling-{uuid.uuid4().hex[:8]}", SearchSettings.of().to_json()
    with (
        tempfile.TemporaryDirectory() as folder,
        open_location(folder, tracking_uri, create=True) as location,
        open_study(location, name, problem, space, settings) as log,
    ):
        began, spent = time.perf_counter(), time.process_time()
        for number, trial in enumerate(trials):
            log.submit(replace(trial, number=number))
        log.flush()
        seconds = time.perf_counter() - began, time.process_time() - spent
    return len(trials) / seconds[0], len(trials) / seconds[1]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.ceiling", description=__doc__)
    parser.add_argument("--trials", type=int, default=400)
    parser.add_argument("--tracking-uri", help="a server to measure; it gets a study of its own")
    arguments = parser.parse_args()
    problem, space = make_problem(load_record(EXAMPLE_PATH)), load_space("hybrid")
    for sampler in ("balanced", "random"):
        rate, trials = schedule(problem, space, sampler, arguments.trials)
        print(f"Scheduling with {sampler}: {rate:.0f} trials a CPU second")
    by_clock, by_cpu = deliver(problem, space, trials, arguments.tracking_uri)
    print(f"Logging: {by_clock:.0f} trials a second; {by_cpu:.0f} a CPU second of the driver")


if __name__ == "__main__":
    main()
