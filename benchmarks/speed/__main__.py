"""Time precip-tune beside its peers, on the same records and one thread each.

Exits with 1 if a target is missed or the answers disagree.
"""

import argparse
import json
import sys
from datetime import UTC, datetime
from pathlib import Path
from pkgutil import resolve_name

from benchmarks.speed.harness import Bench, progress
from benchmarks.speed.table import machine, markdown
from precip_tune.core.errors import InputError, OperationError

# Each is a function from a `Bench` to `Result`s.
ROWS = {
    "sarima": "benchmarks.speed.sarima:measure",
    "vmd": "benchmarks.speed.vmd:measure",
    "evolution": "benchmarks.speed.evolution:measure",
    "stack": "benchmarks.speed.studies:measure_stack",
    "overhead": "benchmarks.speed.studies:measure_overhead",
    "default": "benchmarks.speed.studies:measure_default",
    "length": "benchmarks.speed.studies:measure_length",
    "workers": "benchmarks.speed.studies:measure_workers",
    "growth": "benchmarks.speed.growth:measure",
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="the folder that holds panel/")
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    parser.add_argument("--peers", type=Path, default=Path(".venv-peers"), help="their environment")
    parser.add_argument("--output", type=Path, default=Path("bench-results"))
    return parser.parse_args()


def main() -> int:
    arguments = parse_arguments()
    bench = Bench(arguments.data.absolute(), arguments.peers.absolute() / "bin" / "python")
    bench.record_paths()
    arguments.output.mkdir(parents=True, exist_ok=True)
    results = []
    for row in arguments.rows:
        progress(f"Measuring {row}")
        found = list(resolve_name(ROWS[row])(bench))
        saved = {
            "measured": datetime.now(UTC).isoformat(timespec="seconds"),
            "machine": machine(),
            "results": [result.to_json() for result in found],
        }
        text = json.dumps(saved, indent=1, default=lambda number: number.tolist())
        (arguments.output / f"speed-{row}.json").write_text(text)
        (arguments.output / f"speed-{row}.md").write_text(markdown(found))
        results += found
    print(markdown(results))
    print("{processor}, {cores} cores, {system}, Python {python}".format(**machine()))
    return 0 if all(result.met for result in results) else 1


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (InputError, OperationError) as error:
        progress(f"error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
