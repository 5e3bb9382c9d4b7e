"""The default study's time and memory, beside those of an earlier commit in the same run.

Usage: python -m benchmarks.revision COMMIT --data FOLDER [--trials N ...] [--repeats N]

Both run in this environment, in turn, on 720 months. Use a machine that does nothing else.
"""

import argparse
import subprocess
from pathlib import Path
from statistics import median

from benchmarks.speed.harness import Bench
from benchmarks.speed.study_runs import scratch, tune

MONTHS = 720
WARM_UP_TRIALS = 40  # puts the compiled kernels on disk


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.revision", description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--data", type=Path, required=True, help="the folder that holds panel/")
    parser.add_argument("--trials", type=int, nargs="+", default=[100, 2000])
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    name, values = next(iter(Bench(arguments.data, Path()).complete_records(MONTHS).items()))
    with scratch() as earlier:
        archive = subprocess.check_output(["git", "archive", arguments.commit])
        subprocess.run(["tar", "-x", "-C", earlier], input=archive, check=True)
        for source in (earlier, None):
            tune(values, "auto", "--trials", WARM_UP_TRIALS, source=source)
        for trials in arguments.trials:
            pairs = [
                [tune(values, "auto", "--trials", trials, source=s)[0] for s in (earlier, None)]
                for _ in range(arguments.repeats)
            ]
            for field in ("seconds", "total_mb", "driver_mb"):
                costs = [(getattr(then, field), getattr(now, field)) for then, now in pairs]
                ratio = median(now / then for then, now in costs)
                each = ", ".join(f"{now:.1f} / {then:.1f}" for then, now in costs)
                print(f"{name}, {trials} trials, {field}: {ratio:.2f} times ({each})", flush=True)


if __name__ == "__main__":
    main()
