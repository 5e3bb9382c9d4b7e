"""What a benchmark row is given, and what it gives back."""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from precip_tune.core.arrays import Floats
from precip_tune.core.errors import InputError, OperationError
from precip_tune.data.read import load_record

Value = TypeVar("Value")


@dataclass(frozen=True)
class Result:
    """One line of the table. The median of `ratios` must reach `target`, with answers agreeing."""

    work: str
    beside: str
    ratios: list[float]  # one for each case: the peer's cost over ours, unless `at_most`
    target: float
    at_most: bool = False  # the ratios are our cost over the reference's
    agreement: str = ""  # what was compared, and what came out
    agrees: bool = True
    details: dict[str, Any] = field(default_factory=dict)  # saved, not printed

    @property
    def median(self) -> float:
        return float(np.median(self.ratios))

    @property
    def met(self) -> bool:
        reached = self.median <= self.target if self.at_most else self.median >= self.target
        return bool(reached and self.agrees)

    def to_json(self) -> dict[str, Any]:
        return {**asdict(self), "median": self.median, "met": self.met}


@dataclass(frozen=True)
class Bench:
    data: Path  # holds panel/, a date,value CSV file for each monthly record
    peers_python: Path

    def record_paths(self) -> list[Path]:
        paths = sorted(set(self.data.glob("panel/*.csv")) - {self.data / "panel/SOURCES.csv"})
        if not paths:
            raise InputError(f"{self.data} has no panel/*.csv; give the folder that holds panel/")
        return paths

    def complete_records(self, length: int) -> dict[str, Floats]:
        """The last `length` months of each record that has them all, by name."""
        ends = {path.stem: load_record(path).values[-length:] for path in self.record_paths()}
        complete = {name: end for name, end in ends.items() if np.isfinite(end).sum() == length}
        if not complete:
            raise InputError(f"no record in {self.data} ends with {length} months without a gap")
        return complete

    def ask_peer(self, script: Path, question: Any) -> Any:
        """Run a script in the peers' environment, with JSON on its standard input and output."""
        if not self.peers_python.exists():
            raise InputError(f"{self.peers_python} does not exist; run: make .venv-peers")
        done = subprocess.run(
            [self.peers_python, "-P", script],  # -P: our modules must not shadow the peers'
            input=json.dumps(question),
            capture_output=True,
            text=True,
            check=False,
        )
        if done.returncode:
            raise OperationError(f"{script.name} failed:\n{done.stderr}")
        return json.loads(done.stdout)


def cpu_seconds(work: Callable[[], Value], repeats: int = 1) -> tuple[float, Value]:
    """The median CPU time of `work`, and its answer."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        answer = work()
        times.append(time.process_time() - start)
    return float(np.median(times)), answer


def progress(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
