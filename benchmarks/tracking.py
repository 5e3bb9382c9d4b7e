"""The CPU time that a workspace costs a study: written directly, and through MLflow's client.

python -m benchmarks.tracking
"""

import statistics
import tempfile
import time
from dataclasses import replace

from precip_tune.data.read import example_record
from precip_tune.evaluation.backtesting.problem import make_problem
from precip_tune.evaluation.selection.trial import run_trial
from precip_tune.spaces.space import load_space
from precip_tune.tracking.backend import Backend
from precip_tune.tracking.location import Location, open_location
from precip_tune.tracking.studies import load_study
from precip_tune.tracking.study_log import open_study

TRIALS = 200
ROUNDS = 3


def main() -> None:
    problem, space = make_problem(example_record()), load_space("hybrid")
    trial = run_trial(problem.validation, space.default(problem.shape, "monthly"), 0)

    def milliseconds(location: Location, name: str) -> tuple[float, float]:
        began = time.process_time()
        with open_study(location, name, problem, space, {"metrics": ["rmse"]}) as log:
            for number in range(TRIALS):
                log.submit(replace(trial, number=number))
        written = time.process_time()
        assert len(load_study(location, name).trials) == TRIALS
        return 1000 * (written - began) / TRIALS, 1000 * (time.process_time() - written) / TRIALS

    with tempfile.TemporaryDirectory() as folder, open_location(folder, create=True) as direct:
        client = replace(direct, backend=Backend(direct.uri, direct.backend.artifact_root))
        began = time.process_time()
        client.backend.experiments()
        print(f"Importing MLflow and opening its client: {time.process_time() - began:.1f} s")
        for path, location in (("direct", direct), ("MLflow's client", client)):
            rounds = [milliseconds(location, f"{path} {n}") for n in range(ROUNDS)]
            write, read = map(statistics.median, zip(*rounds, strict=True))
            print(f"{path}: {write:.1f} ms to write a trial, {read:.2f} ms to read one")


if __name__ == "__main__":
    main()
