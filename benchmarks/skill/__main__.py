"""python -m benchmarks.skill --data FOLDER. Run it again to resume."""

import argparse
import subprocess
from pathlib import Path

from benchmarks.skill.panel import read_station, stations
from benchmarks.skill.studies import PASSES, run_pass
from benchmarks.skill.tables import Tables

ROOT = Path(__file__).parents[2]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.skill", description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="holds panel/ and indices/")
    parser.add_argument("--results", type=Path, default=ROOT / "bench-results" / "skill")
    parser.add_argument("--peers", type=Path, default=ROOT / ".venv-peers", help="environment")
    parser.add_argument("--passes", nargs="+", choices=PASSES, default=list(PASSES))
    parser.add_argument("--stations", nargs="+", help="only these records")
    parser.add_argument("--development", action="store_true", help="cut the test period off")
    parser.add_argument("--tables", action="store_true", help="only print the results so far")
    given = parser.parse_args()
    if not (given.data / "panel" / "SOURCES.csv").is_file():
        parser.error(f"{given.data} has no panel/SOURCES.csv")
    kinds = stations(given.data)
    if unknown := set(given.stations or ()) - set(kinds):
        parser.error(f"the panel has no {', '.join(sorted(unknown))}")
    kinds = {name: kinds[name] for name in given.stations or kinds}
    period = "development" if given.development else "test"
    results = given.results / "development" if given.development else given.results

    if not given.tables:
        python, script = given.peers / "bin" / "python", Path(__file__).with_name("peers.py")
        if not python.exists():
            parser.error(f"there is no {python}; run 'make .venv-peers'")
        records = [read_station(given.data, name, given.development) for name in kinds]
        for name in given.passes:
            run_pass(name, records, given.data, results)
        subprocess.run([python, script, given.data, results, period, *kinds], check=True)
    print(Tables(results, kinds).markdown())


if __name__ == "__main__":
    main()
