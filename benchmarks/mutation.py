"""How many of Cosmic Ray's changes to the evaluation, metrics and gates the tests catch.

Install `cosmic-ray` in any environment, and name its program with --tool. The changes are made in
a copy of the project. Run it again to resume. It needs fork, so it does not run on Windows.
"""

import argparse
import importlib
import json
import multiprocessing
import os
import random
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import pytest

from benchmarks.skill.panel import write_result

ROOT = Path(__file__).parents[1]
MUTATED = ["precip_tune/evaluation", "precip_tune/metrics", "precip_tune/tracking/gates.py"]
TESTS = ["tests/metrics/test_*.py", "tests/evaluation/test_*.py", "tests/tracking/test_gates.py"]
# Each run stops at its first failure, so the tests nearest to a change go first.
NEAREST = {
    "probabilities": "spread",
    "backtesting": "scoring",
    "selection": "selection",
    "evaluation": "scoring",
    "false_wins": "faults",
    "margin": "gates",
    "direction": "point",
}
LIBRARIES = (
    "arch.bootstrap matplotlib.figure numba pandas pydantic.main pywt scipy.stats scoringrules "
    "sklearn.svm statsmodels.api typer yaml"
)
CPU_SECONDS = 150  # a change that makes the tests run without end is caught


def sample(tool: str, copy: Path, count: int, seed: int) -> list[dict[str, Any]]:
    (copy / "cr.toml").write_text(
        f"[cosmic-ray]\nmodule-path = {json.dumps(MUTATED)}\ntimeout = {CPU_SECONDS}\n"
        'excluded-modules = []\ntest-command = ""\n[cosmic-ray.distributor]\nname = "local"\n'
    )
    subprocess.run([tool, "init", "cr.toml", "cr.sqlite"], cwd=copy, check=True)
    lines = subprocess.check_output([tool, "dump", "cr.sqlite"], cwd=copy, text=True).splitlines()
    changes = sorted((json.loads(line)[0]["mutations"][0] for line in lines), key=_name)
    print(f"{count} of {len(changes):,} possible changes", flush=True)
    return random.Random(seed).sample(changes, count)


def _name(change: dict[str, Any]) -> str:
    return f"{change['module_path']} {change['operator_name']} {change['occurrence']}"


def _run_tests(copy: Path, module: Path) -> None:
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS, CPU_SECONDS))
    os.chdir(copy)
    sys.path[:] = [str(copy), *(each for each in sys.path if Path(each) != ROOT)]
    sys.dont_write_bytecode = True
    first = [f"test_{NEAREST.get(name, name)}" for name in (module.stem, module.parent.name)]
    files = [path for pattern in TESTS for path in sorted(Path().glob(pattern))]
    files.sort(key=lambda path: [path.stem != name for name in first])
    options = ["-x", "--assert=plain", "-p", "no:terminal", "-p", "no:cacheprovider"]
    sys.exit(any(pytest.main([*options, str(path)]) for path in files))


def tests_pass(copy: Path, module: Path) -> bool:
    process = multiprocessing.get_context("fork").Process(target=_run_tests, args=(copy, module))
    process.start()
    process.join()
    return process.exitcode == 0


def outcome(tool: str, copy: Path, change: dict[str, Any]) -> dict[str, Any]:
    module = Path(change["module_path"])
    before = (copy / module).read_text()
    subprocess.run([tool, "apply", *_name(change).split()], cwd=copy, check=True)
    pairs = zip(before.splitlines(), (copy / module).read_text().splitlines(), strict=False)
    line = next((new.strip() for old, new in pairs if old != new), "")
    caught = not tests_pass(copy, module)
    (copy / module).write_text(before)
    return {"caught": caught, "where": f"{module}:{change['start_pos'][0]}", "line": line}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.mutation", description=__doc__)
    parser.add_argument("--tool", default="cosmic-ray")
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--minutes", type=float, default=600, help="stop after this long")
    parser.add_argument("--results", type=Path, default=ROOT / "bench-results" / "mutation")
    given = parser.parse_args()
    deadline = time.monotonic() + 60 * given.minutes
    chosen = given.results / f"sample-{given.count}-{given.seed}.json"
    outcomes = given.results / "outcomes.json"
    done = json.loads(outcomes.read_text()) if outcomes.exists() else {}
    for library in LIBRARIES.split():  # once, and not in each of the forks
        importlib.import_module(library)
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch)
        for folder in ("precip_tune", "search_spaces", "tests"):
            shutil.copytree(ROOT / folder, copy / folder)
        shutil.copy(ROOT / "pyproject.toml", copy)
        if not done and not tests_pass(copy, Path()):
            sys.exit("the tests fail without any change")
        if not chosen.exists():
            write_result(chosen, json.dumps(sample(given.tool, copy, given.count, given.seed)))
        changes = json.loads(chosen.read_text())
        for change in changes:
            if _name(change) not in done:
                if time.monotonic() > deadline:
                    sys.exit(f"{len(done)} changes are done; run it again to go on")
                done[_name(change)] = outcome(given.tool, copy, change)
                write_result(outcomes, json.dumps(done))
    missed = [done[_name(change)] for change in changes if not done[_name(change)]["caught"]]
    for each in missed:
        print(f"missed {each['where']}: {each['line']}")
    print(f"{len(changes) - len(missed)} of {len(changes)} changes were caught")


if __name__ == "__main__":
    main()
