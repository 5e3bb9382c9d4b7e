"""`precip-tune tune` as a process of its own, and what it leaves behind."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

from precip_tune import InputError
from precip_tune.tracking.location import open_location
from precip_tune.tracking.studies import load_study

PLUGIN = Path(__file__).parent / "plugin"
PATIENCE = 600  # seconds; only a hang on a crowded machine should reach it


def stored_study(name, workspace):
    with open_location(workspace) as location:
        return load_study(location, name)


def unruly_space(folder, **learner):
    """A space of the test plug-in, whose trials all differ and take as long as one likes."""
    learner = {"kind": "unruly", "shift": {"float": [-1, 1], "default": 0}, **learner}
    path = folder / "unruly.yaml"
    path.write_text(json.dumps({"kind": "regression", "lags": [1], "learner": learner}))
    return path


class Gate:
    """Shows where the plug-in is fitted, and holds up the fits that have enough rows.

    Each phase of a study fits on more rows than the one before it, which tells them apart.
    """

    def __init__(self, folder):
        self.folder = folder
        for name in ("fits", "closed"):
            (folder / name).mkdir(parents=True)

    def close(self, rows):
        """Hold the fits of this many rows or more, and forget who has been here."""
        self._empty("fits")
        (self.folder / "closed" / str(rows)).touch()
        self._empty("closed", kept=str(rows))

    def open(self):
        self._empty("closed")

    def fitters(self, rows):
        """The host and process id of each process that has begun a fit of this many rows."""
        fits = [path.name.split() for path in (self.folder / "fits").iterdir()]
        return {(host, int(pid)) for count, host, pid in fits if int(count) >= rows}

    def hosts(self, rows):
        return {host for host, _ in self.fitters(rows)}

    def _empty(self, name, kept=None):
        for path in (self.folder / name).iterdir():
            if path.name != kept:
                path.unlink()


def wait_for(condition, what, seconds=PATIENCE, every=0.2):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(every)
    return found


def processes():
    """pid: (name, parent, session), without zombies."""
    found = {}
    for path in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError, ValueError):
            head, _, tail = path.read_text().rpartition(") ")
            state, parent, _, session = tail.split()[:4]
            if state != "Z":
                found[int(path.parent.name)] = head.partition("(")[2], int(parent), int(session)
    return found


def descendants(pid):
    """pid: name"""
    table, found, waiting = processes(), {}, [pid]
    while waiting:
        parent = waiting.pop()
        children = {child: row[0] for child, row in table.items() if row[1] == parent}
        found |= children
        waiting += children
    return found


class Tuning:
    def __init__(self, arguments, folder, env, prefix, python):
        self._output, self._errors = (tempfile.TemporaryFile("a+") for _ in range(2))  # noqa: SIM115
        path = os.pathsep.join(filter(None, [str(PLUGIN), os.environ.get("PYTHONPATH")]))
        env = os.environ | {"PYTHONPATH": path} | (env or {})
        self.process = subprocess.Popen(
            [*prefix, python, "-m", "precip_tune", *map(str, arguments)],
            cwd=folder,
            env={key: value for key, value in env.items() if value is not None},
            stdout=self._output,
            stderr=self._errors,
            start_new_session=True,
            # A shell's background job inherits a deaf ear for Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        self.seen = {}

    @property
    def output(self):
        self._output.seek(0)
        return self._output.read()

    @property
    def errors(self):
        self._errors.seek(0)
        return self._errors.read()

    @property
    def search_process(self):
        children = [pid for pid, row in processes().items() if row[1] == self.process.pid]
        return next(
            p for p in children if "search.driver" in Path(f"/proc/{p}/cmdline").read_text()
        )

    def has_ended(self):
        self.seen |= descendants(self.process.pid)
        return self.process.poll() is not None

    def wait(self, code=0):
        wait_for(self.has_ended, "tune to end")
        assert self.process.returncode == code, self.errors
        assert "Traceback" not in self.errors
        return self

    def until(self, condition, what):
        def happened():
            assert not self.has_ended(), f"tune ended before {what}: {self.errors}"
            return condition()

        return wait_for(happened, what, every=0.7)  # each look costs the tracking store

    def signal(self, number):
        """To its whole group, as a terminal does."""
        self.has_ended()
        os.killpg(self.process.pid, number)

    def survivors(self):
        """Also those that were never seen, but are in the search process's session."""
        return {
            pid: name
            for pid, (name, _, session) in processes().items()
            if pid in self.seen or session in self.seen
        }


@contextmanager
def tuning(folder, *arguments, env=None, prefix=(), python=sys.executable, command="tune"):
    """In `env`, None unsets a variable."""
    job = Tuning([command, *arguments], folder, env, prefix, python)
    try:
        yield job
    finally:
        if job.process.poll() is None:
            job.signal(signal.SIGKILL)
            job.process.wait()


def tuned(folder, *arguments, code=0, **options):
    with tuning(folder, *arguments, **options) as job:
        return job.wait(code)


def logged_trials(folder, name):
    try:
        return stored_study(name, folder / "precip-tune-workspace").trials
    except InputError:  # not begun yet
        return []


def all_runs(client, name):
    if not (experiment := client.get_experiment_by_name(name)):
        return []
    pages = [client.search_runs([experiment.experiment_id])]
    while pages[-1].token:
        pages.append(client.search_runs([experiment.experiment_id], page_token=pages[-1].token))
    return [run for page in pages for run in page]


def trial_runs(client, name):
    runs = [run for run in all_runs(client, name) if run.info.status != "RUNNING"]
    return [run for run in runs if run.data.tags.get("precip_tune.role") == "trial"]


def run_ids(client, name):
    return {run.info.run_id for run in trial_runs(client, name)}


def assert_whole(client, name, budget):
    """As MLflow itself tells it: each number once, complete, and no run left RUNNING."""
    assert "RUNNING" not in {run.info.status for run in all_runs(client, name)}
    runs = trial_runs(client, name)
    assert sorted(int(run.data.tags["precip_tune.number"]) for run in runs) == list(range(budget))
    scored = [run for run in runs if run.info.status == "FINISHED"]
    assert all(
        "val_dm_pvalue" in run.data.metrics or "(stopped early)" in run.info.run_name
        for run in scored
    )
    return runs
