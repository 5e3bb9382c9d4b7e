"""A model's issued forecasts: a run for each, in an experiment of the model's own.

Each run holds all that its forecast read, so the newest alone is what the next one starts from.
It also holds the new values apart, so that it can be read without a forecast that was withdrawn.
"""

import io
import json
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from precip_tune.core.errors import InputError, OperationError
from precip_tune.data.export import csv_text, unescaped
from precip_tune.data.wording import listed
from precip_tune.evaluation.issuing.forecast import Forecast
from precip_tune.evaluation.issuing.inputs import Inputs
from precip_tune.evaluation.issuing.memory import Layer, Memory
from precip_tune.tracking.location import Location
from precip_tune.tracking.locks import Tags, exclusive
from precip_tune.tracking.runs import (
    CHECKSUMS,
    ISSUES_TAG,
    ROLE,
    Experiment,
    Run,
    new_run,
    signed_in_user,
)
from precip_tune.tracking.studies import ended_runs

ISSUE, VERIFICATION = "issue", "verification"
FORECAST_FILE = "forecast.csv"
QUANTILES_FILE = "quantiles.csv"
_KNOWN_FILE = "known.json"
_NEWS_FILE = "new.json"
_WITHDRAWN = "precip_tune.withdrawn"  # when, and by whom
_WITHDRAWN_AFTER = "precip_tune.withdrawn_after"  # the newest issue that has read its data
_ORIGIN = "precip_tune.origin"
_VERSION = "precip_tune.model_version"
_SEQUENCE = "precip_tune.issue"  # counts from 1; the clocks of two machines may not agree
_WAIT_SECONDS = 120


@dataclass(frozen=True)
class IssuedForecasts:
    """The forecasts that one registered model has issued, in all its versions."""

    location: Location
    model: str

    @property
    def name(self) -> str:
        """The name of the experiment. No model's name has a colon."""
        return f"{self.model}: issued forecasts"

    @cached_property
    def all_runs(self) -> list[Run]:
        """The runs of all issued forecasts, oldest first, including the withdrawn ones."""
        experiment = self.location.backend.experiment(self.name)
        if not experiment or experiment.deleted:
            return []
        runs = ended_runs(self.location.backend, experiment, ISSUE)
        found = [run for run in runs if _ORIGIN in run.tags]
        return sorted(found, key=lambda run: (_number(run), run.end_ms))

    @cached_property
    def runs(self) -> list[Run]:
        """The runs that have not been withdrawn, oldest first."""
        return [run for run in self.all_runs if _WITHDRAWN not in run.tags]

    def memory(self, last: Run | None = None) -> Memory:
        """Return what was known at a run, by default the newest, without what was withdrawn."""
        runs, layers = self.runs[: self.runs.index(last) + 1] if last else self.runs, []
        withdrawn = [run for run in self.all_runs if _WITHDRAWN in run.tags]
        for run in reversed(runs):
            is_whole = not any(
                _number(each) < _number(run) <= int(each.tags[_WITHDRAWN_AFTER])
                for each in withdrawn
            )
            stored = self.location.backend.read_file(run, _KNOWN_FILE if is_whole else _NEWS_FILE)
            layers.append(Layer(Inputs.from_json(json.loads(stored)), run.end_ms, is_whole))
            if is_whole:
                break
        return Memory(layers[::-1])

    def around(self, origin: pd.Timestamp, day: pd.Timestamp) -> tuple[Memory, Memory]:
        """Return what was known on a day whose forecast is from `origin`, and at the next issue."""
        text, day_ends_ms = f"{origin:%Y-%m-%d}", 1000 * (day + pd.Timedelta(days=1)).timestamp()
        newest = max((o for run in self.runs if (o := run.tags[_ORIGIN]) <= text), default=None)
        same = [run for run in self.runs if run.tags[_ORIGIN] == newest]
        then = [run for run in same if run.end_ms < day_ends_ms][-1:] or same[:1]
        later = [run for run in self.runs if run.tags[_ORIGIN] > text and newest != text][:1]
        before, after = (self.memory(runs[0]) if runs else Memory([]) for runs in (then, later))
        return before, after

    def withdraw(self, origin: pd.Timestamp | None) -> Run:
        """Mark the newest forecast, or the newest from the month of `origin`, as withdrawn."""
        month = f"{origin:%Y-%m}" if origin else ""
        if not (found := [run for run in self.runs if run.tags[_ORIGIN].startswith(month)]):
            months = [*dict.fromkeys(run.tags[_ORIGIN][:7] for run in reversed(self.runs))]
            others = f" for {month}; it has {listed(months)}" if months else " to withdraw"
            raise InputError(f"{self.model!r} has no issued forecast{others}")
        run, client = found[-1], self.location.backend.client
        later = self.runs[self.runs.index(run) + 1 :]
        if any(_NEWS_FILE not in json.loads(each.tags[CHECKSUMS]) for each in later):
            raise InputError(
                "later forecasts were issued by an earlier release, which did not keep their new "
                "values apart; withdraw those first, beginning with the newest"
            )
        when = f"{pd.Timestamp.now('UTC'):%Y-%m-%d %H:%M} UTC by {signed_in_user()}"
        tags = {
            _WITHDRAWN_AFTER: str(_number(self.all_runs[-1])),
            _WITHDRAWN: when,  # only this makes it count
            "mlflow.runName": f"{run.name} (withdrawn)",
        }
        for key, value in tags.items():
            client.set_tag(run.id, key, value, synchronous=True)
        return run

    @contextmanager
    def writing(self) -> Iterator["IssuedForecasts"]:
        """Take the lock and yield a fresh copy, so that each forecast follows the one before."""
        backend, experiment = self.location.backend, self.experiment()
        tags = Tags(backend, "experiment", experiment.id)
        with exclusive(
            self.location, f"the issued forecasts of {self.model!r}", tags, _WAIT_SECONDS
        ):
            backend.abandon_half_written(
                experiment.id, lambda run: run.tags.get(ROLE) in (ISSUE, VERIFICATION)
            )
            yield replace(self)

    def record(
        self, forecast: Forecast, version: int, kept: Inputs, news: Inputs
    ) -> tuple[Run, bool]:
        """Store a forecast. Return its run, and whether a period of it was issued before."""
        origin, table = f"{forecast.inputs.origin:%Y-%m-%d}", forecast.table
        same = [run for run in self.runs if run.tags[_ORIGIN] == origin]
        earlier, period = len(same), ["date", "end_date"]
        repeated = (
            bool(same) and not self.table(same)[period].merge(table[period].drop_duplicates()).empty
        )
        sequence = max(map(_number, self.all_runs), default=0) + 1
        texts = {
            FORECAST_FILE: csv_text(table),
            QUANTILES_FILE: csv_text(forecast.distributions()),
            _KNOWN_FILE: json.dumps(kept.to_json()),
            _NEWS_FILE: json.dumps(news.to_json()),
        }
        run = new_run(
            ISSUE,
            f"{origin[:7]}{f' (again, {earlier + 1})' if earlier else ''}",
            tags={_ORIGIN: origin, _VERSION: str(version), _SEQUENCE: str(sequence)},
            params={
                "model": self.model,
                "version": version,
                "label": forecast.model.label,
                "origin": origin,
                "target": forecast.target.describe(kept.network.calendar.unit),
                "observations": forecast.inputs.network.fingerprint,
                "predictors": ", ".join(forecast.inputs.indices.series) or "none",
            },
            metrics={"stations": len(forecast.inputs.network), "warnings": len(forecast.warnings)},
            files={name: text.encode() for name, text in texts.items()},
        )
        return self.write(run), repeated

    @property
    def last_version(self) -> int:
        return int(self.runs[-1].tags[_VERSION])

    def write(self, run: Run) -> Run:
        return self.location.backend.write_run(self.experiment().id, run)

    def table(self, runs: Sequence[Run] = ()) -> pd.DataFrame:
        """Return the rows of some or all runs, with their quantiles and `version`, oldest first."""

        def read(run: Run, file: str) -> pd.DataFrame:
            text = io.BytesIO(self.location.backend.read_file(run, file))
            dates = ["issued", "date", "end_date"]
            # Only a blank is missing: a station may be named NA.
            blanks: dict[str, Any] = {"keep_default_na": False, "na_values": [""]}
            return pd.read_csv(text, parse_dates=dates, converters={"station": unescaped}, **blanks)

        def rows(run: Run) -> pd.DataFrame:
            forecast, quantiles = read(run, FORECAST_FILE), read(run, QUANTILES_FILE)
            more = quantiles.drop(columns=forecast.columns, errors="ignore")
            versions = pd.Series(int(run.tags[_VERSION]), forecast.index, name="version")
            return pd.concat([forecast, more, versions], axis=1)

        with ThreadPoolExecutor(self.location.backend.parallel_requests) as pool:
            return pd.concat(pool.map(rows, runs or self.runs), ignore_index=True)

    def experiment(self) -> Experiment:
        """Return the model's own experiment, which is made if there is none."""
        backend = self.location.backend
        # Whoever makes an experiment on a server manages it, and its model's owner could only read.
        is_first = self.location.is_server and not backend.experiment(self.name)
        if is_first and not backend.client.manages_model(signed_in_user(), self.model):
            raise OperationError(
                f"only the owner of {self.model!r} can issue its first forecast; ask the owner to "
                f"do that, and to give you EDIT on the experiment {self.name!r}"
            )
        experiment = backend.ensure_experiment(self.name, {ISSUES_TAG: self.model})
        if not experiment or experiment.deleted:
            raise InputError(
                f"the MLflow experiment {self.name!r} was deleted; restore it, or run `mlflow gc` "
                "to begin anew"
            )
        return experiment


def _number(run: Run) -> int:
    return int(run.tags.get(_SEQUENCE, 0))
