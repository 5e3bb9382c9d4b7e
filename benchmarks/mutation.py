"""How many of Cosmic Ray's changes to the evaluation, metrics and gates the tests catch.

Install `cosmic-ray` in any environment, and name its program with --tool. The changes are made in
a copy of the project, and each meets the tests that run its line, the quickest first. Run
it again to resume. It needs fork, so it does not run on Windows.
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
from collections import Counter
from collections.abc import Callable
from itertools import accumulate
from pathlib import Path
from typing import Any

import pytest
from coverage import Coverage

from benchmarks.skill.panel import write_result

ROOT = Path(__file__).parents[1]
MUTATED = ["precip_tune/evaluation", "precip_tune/metrics", "precip_tune/tracking/gates.py"]
_TRACKING = "gates issuing networks promotion pyfunc refit released routine scorings"
TESTS = [  # those of `make test` that run this code in their own process, and without Ray
    "tests/metrics",
    "tests/evaluation",
    "tests/audit",
    "tests/cli/test_backtest.py",
    "tests/study/test_allocation.py",
    *(f"tests/api/test_{name}.py" for name in ("compare", "forecast", "forecaster")),
    *(f"tests/report/test_{n}.py" for n in ("bulletin", "forecast_files", "study")),
    *(f"tests/tracking/test_{name}.py" for name in _TRACKING.split()),
]
_STARTS_RAY = "test_the_engine_resumes"
TEST_SECONDS = 25  # for each change; slower tests are left out, which can only lower the count
LIBRARIES = (
    "arch.bootstrap matplotlib.figure mlflow numba pandas pydantic.main pywt scipy.stats "
    "scoringrules sklearn.svm statsmodels.api typer yaml"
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


class _Recorder:
    """A pytest plug-in that notes each test's time, and the lines that it runs."""

    def __init__(self) -> None:
        self.coverage = Coverage(data_file=None, include=["precip_tune/*"])
        self.seconds: Counter[str] = Counter()

    def pytest_runtest_logstart(self, nodeid: str) -> None:
        self.coverage.switch_context(nodeid)

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        self.seconds[report.nodeid] += report.duration


def _pytest(copy: Path, tests: list[str], plugins: list[object]) -> int:
    sys.path[:] = [str(copy), *(each for each in sys.path if Path(each) != ROOT)]
    options = ["-x", "--assert=plain", "-p", "no:terminal", "-p", "no:cacheprovider"]
    return pytest.main([*options, "-k", f"not {_STARTS_RAY}", *tests], plugins)


def _record(copy: Path, output: Path) -> None:
    os.chdir(copy)
    recorder = _Recorder()
    with recorder.coverage.collect():
        if _pytest(copy, TESTS, [recorder]):
            sys.exit("the tests fail without any change")
    data = recorder.coverage.get_data()
    lines = {
        str(Path(file).relative_to(copy)): data.contexts_by_lineno(file)
        for file in data.measured_files()
    }
    write_result(output, json.dumps({"seconds": recorder.seconds, "lines": lines}))


def _run_tests(copy: Path, tests: list[str]) -> None:
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS, CPU_SECONDS))
    os.chdir(copy)
    sys.exit(_pytest(copy, tests, []))


def _forked(work: Callable[..., None], *arguments: object) -> int | None:
    process = multiprocessing.get_context("fork").Process(target=work, args=arguments)
    process.start()
    process.join()
    return process.exitcode


def tests_of(change: dict[str, Any], recorded: dict[str, Any]) -> list[str]:
    """A line that only runs on import, such as a constant's, meets every test of its module."""
    lines, seconds = recorded["lines"].get(change["module_path"], {}), recorded["seconds"]
    own = set(lines.get(str(change["start_pos"][0]), ())) - {""}
    tests = own if len(own) > 1 else {test for each in lines.values() for test in each} - {""}
    ordered = sorted(tests, key=lambda test: (test not in own, seconds[test]))
    totals = accumulate(seconds[test] for test in ordered)
    return ordered[: max(1, sum(total < TEST_SECONDS for total in totals))]


def outcome(tool: str, copy: Path, change: dict[str, Any], tests: list[str]) -> dict[str, Any]:
    module = Path(change["module_path"])
    before = (copy / module).read_text()
    subprocess.run([tool, "apply", *_name(change).split()], cwd=copy, check=True)
    pairs = zip(before.splitlines(), (copy / module).read_text().splitlines(), strict=False)
    line = next((new.strip() for old, new in pairs if old != new), "")
    status = _forked(_run_tests, copy, tests) if tests else pytest.ExitCode.OK
    (copy / module).write_text(before)
    # Python would trust the changed module's bytecode, if the size and the second are the same.
    shutil.rmtree((copy / module).with_name("__pycache__"), ignore_errors=True)
    # A run that broke off, as on an import, is the change's doing only if it is whole without it.
    ran = status in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED)
    if not ran and _forked(_run_tests, copy, ["--collect-only", *tests]):
        sys.exit(f"the tests of {module} cannot run even without a change: delete coverage.json")
    where = f"{module}:{change['start_pos'][0]}"
    return {"caught": status != pytest.ExitCode.OK, "ran": ran, "where": where, "line": line}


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
    outcomes, coverage = given.results / "outcomes.json", given.results / "coverage.json"
    done = json.loads(outcomes.read_text()) if outcomes.exists() else {}
    os.environ |= {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_MODEL_CATALOG_URI": ""}
    for library in LIBRARIES.split():  # once, and not in each of the forks
        importlib.import_module(library)
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch)
        for folder in ("precip_tune", "search_spaces", "tests"):
            shutil.copytree(ROOT / folder, copy / folder)
        shutil.copy(ROOT / "pyproject.toml", copy)
        if not coverage.exists() and _forked(_record, copy, coverage):
            sys.exit(1)
        recorded = json.loads(coverage.read_text())
        if not chosen.exists():
            write_result(chosen, json.dumps(sample(given.tool, copy, given.count, given.seed)))
        changes = json.loads(chosen.read_text())
        for change in changes:
            if _name(change) not in done:
                if time.monotonic() > deadline:
                    sys.exit(f"{len(done)} changes are done; run it again to go on")
                done[_name(change)] = outcome(given.tool, copy, change, tests_of(change, recorded))
                write_result(outcomes, json.dumps(done))
    missed = [done[_name(change)] for change in changes if not done[_name(change)]["caught"]]
    for each in missed:
        print(f"missed {each['where']}: {each['line']}")
    broken = sum(not done[_name(change)]["ran"] for change in changes)
    print(
        f"{len(changes) - len(missed)} of {len(changes)} changes were caught, {broken} of them "
        "because the code no longer imports or never ends"
    )


if __name__ == "__main__":
    main()
