"""What a search says while it runs: a live bar on a terminal, an occasional line in a log."""

import threading
import time
from contextlib import suppress
from typing import Any, Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TextColumn, TimeElapsedColumn
from rich.table import Column

from precip_tune.core.processes import Terminated
from precip_tune.core.text import printable
from precip_tune.data.wording import counted
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.spaces.bound import BoundSpace
from precip_tune.study.messages import Workers

_LOG_SECONDS = 15.0


def about_workers(workers: Workers) -> str:
    has, others = f"Ray has {counted(workers.count, 'worker')}", ", ".join(workers.others)
    if not workers.count:
        return "Waiting for a Ray worker: the cluster has none. The study goes on when one joins"
    if others and workers.is_waiting:
        return f"Waiting for a Ray worker: the cluster is in use by {others}"
    if not workers.share:
        return (
            "This machine slept or had no connection, so the study gave back its workers until "
            "now. With --detach, a study does not need this machine"
        )
    if workers.is_waiting:
        return "Waiting for a Ray worker: it is slow to start, or other programs hold the CPUs"
    return (
        f"{has}; this study has {workers.share}, and shares them with {others}" if others else has
    )


class SearchProgress:
    """Writes to standard error, from any thread."""

    def __init__(self, shown: bool) -> None:
        self._console = Console(
            stderr=True, quiet=not shown, markup=False, highlight=False, emoji=False
        )
        self._is_live = shown and (self._console.is_interactive or self._console.is_jupyter)
        name = Column(no_wrap=True, max_width=18)
        self._bars = Progress(
            TextColumn("{task.description}", markup=False, table_column=name),
            BarColumn(bar_width=12),
            TimeElapsedColumn(),
            TextColumn("{task.fields[state]}", markup=False, table_column=Column(ratio=1)),
            console=self._console,
            refresh_per_second=4,
            expand=True,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._tasks: dict[str, TaskID] = {}
        self._lines: dict[str, str] = {}  # by study; the newest is last
        self._about_workers = ""
        self._next_line = time.monotonic() + _LOG_SECONDS
        self._has_ended = threading.Event()
        self._clock = threading.Thread(target=self._keep_writing, name="progress", daemon=True)

    def __enter__(self) -> Self:
        if self._is_live:
            self._bars.start()
        else:
            self._clock.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._is_live:
            self._bars.stop()
        else:
            self._has_ended.set()
            self._clock.join()

    def note(self, text: str) -> None:
        self._console.print(printable(text), soft_wrap=not self._is_live)

    def opened(self, study: str, problem: Problem, space: BoundSpace, resumed: int | None) -> None:
        if resumed is not None:
            self.note(f"{study}: resuming after {counted(resumed, 'trial')}")
        self.note(problem.record.summary)
        for sentence in problem.notes:
            self.note(f"{study}: {sentence}")
        if space.left_out:
            more = f" (and {len(space.left_out) - 1} more)" if len(space.left_out) > 1 else ""
            self.note(f"Left out of the space: {space.left_out[0]}{more}")

    def workers(self, workers: Workers) -> None:
        if (sentence := about_workers(workers)) != self._about_workers:
            self._about_workers = sentence
            self.note(sentence)

    def interrupted(self, cause: BaseException) -> None:
        what = f"Ended by {cause.name}" if isinstance(cause, Terminated) else "Interrupted"
        with suppress(OSError):  # the terminal may have been closed
            self.note(
                f"{what}. The finished trials are kept: repeat the command with --resume to go on."
            )

    def update(self, study: str, done: int, total: int | None, state: str) -> None:
        state = f"{done:,}{f'/{total:,}' if total else ''} trials{state}"
        self._show(study, state, done == total, completed=done, total=total)

    def testing(self, study: str, problem: Problem) -> None:
        is_long = len(problem.validation.rungs) > 1  # at a few stations, this takes a moment
        self._show(study, f"testing the finalists at {problem.network.subject}", is_long)

    def logging(self, study: str, waiting: int) -> None:
        self._show(study, f"{counted(waiting, 'run')} still to be logged to MLflow", False)

    def _show(self, study: str, state: str, at_once: bool, **bar: Any) -> None:
        if study not in self._tasks:
            self._tasks[study] = self._bars.add_task(study, total=None, state="")
        self._bars.update(self._tasks[study], state=printable(state), **bar)
        self._lines.pop(study, None)
        self._lines[study] = f"{study}: {state}"
        if at_once and not self._is_live:
            self._write([f"{study}: {state}"])

    def _keep_writing(self) -> None:
        """Write the newest state by the clock, also while no trial ends."""
        while not self._has_ended.wait(self._next_line - time.monotonic()):
            if time.monotonic() >= self._next_line:
                self._write(list(self._lines.values())[-1:])

    def _write(self, lines: list[str]) -> None:
        self._next_line = time.monotonic() + _LOG_SECONDS
        for line in lines:
            self.note(line)

    def remove(self, study: str) -> None:
        self._lines.pop(study, None)
        if study in self._tasks:
            self._bars.remove_task(self._tasks.pop(study))
