"""A record, what to forecast of it, and how it is split."""

import calendar
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from itertools import compress
from numbers import Integral
from typing import Any, Self

import numpy as np

from precip_tune.core.cache import fingerprint
from precip_tune.core.errors import InputError
from precip_tune.data.record import Record, require_forecastable
from precip_tune.diagnostics.faults import Fault, record_faults, record_warnings
from precip_tune.evaluation.backtesting.backtest import Backtest
from precip_tune.evaluation.backtesting.split import Split, make_split
from precip_tune.evaluation.hindcasts import PUBLISHED_LATER, describe
from precip_tune.evaluation.indices import Indices
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.history import History
from precip_tune.forecasters.part import Part, Shape

# A fifth of thirty years would be too few to promote on. One record's split is as first released.
_FEWEST_SEASONS = 10


@dataclass(frozen=True, eq=False)
class Problem:
    """What a study or a backtest is asked: a record, its predictors, the target and the split."""

    record: Record
    indices: Indices
    target: Target
    split: Split
    seed: int
    refit: int | None = None  # steps after which a model is fitted again; None: once for a fold

    @cached_property
    def history(self) -> History:
        return self.history_with(self.indices)

    def history_with(self, indices: Indices) -> History:
        return indices.history(self.record)

    @cached_property
    def validation(self) -> Backtest:
        """What trials are given: nothing of the test period."""
        history = self.history.sealed(self.split.test_start)
        return Backtest(history, self.target, self.split.folds, self.seed, refit=self.refit)

    @cached_property
    def test(self) -> Backtest:
        fold = (self.split.test_start, self.split.end)
        return Backtest(self.history, self.target, (fold,), self.seed, self.split.folds, self.refit)

    @property
    def shape(self) -> Shape:
        """From the first fold's training period to the whole record, which promotion fits."""
        return replace(self.validation.shape, longest=len(self.record))

    @property
    def fingerprint(self) -> str:
        """Of the rain."""
        return self.record.fingerprint

    @property
    def is_of_later_format(self) -> bool:
        """Whether it has anything that the first release would pass over."""
        return bool(
            self.refit or self.indices.delays or self.indices.hindcasts or self.indices.issue_month
        )

    @property
    def subject(self) -> str:
        """What is forecast, for a heading."""
        return self.record.name

    @cached_property
    def faults(self) -> list[Fault]:
        """Found on the whole record, so they qualify a result and never choose a model."""
        return record_faults(self.record)

    @property
    def long_indices(self) -> list[str]:
        """The indices that are long enough to train on before the test period."""
        return list(compress(self.indices.series, self.validation.history.long_indices()))

    def indices_read_by(self, part: Part) -> list[str]:
        return self.long_indices if part.uses_indices() else []

    def predictors_read_by(self, part: Part) -> Indices:
        read = self.indices.only(self.indices_read_by(part))
        return read if part.uses_hindcasts() else replace(read, hindcasts=())

    def hindcast_notes(self) -> list[str]:
        notes = [describe(each, self.record, self.target.lead) for each in self.indices.hindcasts]
        if notes:
            notes.append(
                f"Only {self.record.calendar.unit}s that have a hindcast are scored. "
                f"{PUBLISHED_LATER}"
            )
        if (month := self.indices.issue_month) and self.indices.series:
            notes.append(f"The indices are read as they stood on 1 {calendar.month_name[month]}.")
        return notes

    def index_spans(self) -> list[str]:
        """A sentence for each index: its span, against the training and test periods."""
        start, units, sentences = self.split.test_start, f"{self.record.calendar.unit}s", []
        columns = ~np.isnan(self.history.indices.T)
        for (name, series), known in zip(self.indices.series.items(), columns, strict=True):
            first, last = series.dropna().index[[0, -1]]
            too_short = " That is too little to train on, so no model reads it."
            remark = "" if name in self.long_indices else too_short
            sentences.append(
                f"The index {name} runs from {first:%Y-%m} to {last:%Y-%m}: it is known for "
                f"{known[:start].sum():,} of the {start:,} {units} of training and validation "
                f"({self.span(0, start)}), and {known[start:].sum():,} of the "
                f"{len(known) - start:,} of the test period.{remark}"
            )
        return sentences

    @property
    def notes(self) -> list[str]:
        """What a reader of any result should know of the record and the indices."""
        return [*record_warnings(self.record), *self.index_spans(), *self.hindcast_notes()]

    def span(self, start: int, stop: int) -> str:
        """Steps `start` to `stop` as dates, such as `2009-01 to 2018-12`."""
        dates = self.record.dates
        return f"{dates[start]:%Y-%m} to {self.record.calendar.last_months(dates)[stop - 1]:%Y-%m}"

    @property
    def test_span(self) -> str:
        return self.span(self.split.test_start, self.scored_end)

    @cached_property
    def scored_end(self) -> int:
        """The record's end, unless the hindcasts end before it."""
        return (
            _covered_span(self.history, self.target)[1]
            if self.indices.hindcasts
            else self.split.end
        )

    def differences(self, other: "Problem") -> list[str]:
        """What `other` changes: the data, the indices, the target, the split or the seed."""
        own, others = self._identity(), other._identity()
        return [
            f"{name} (was {own[name]}, now {others[name]})"
            for name in own
            if own[name] != others[name]
        ]

    def _identity(self) -> dict[str, str]:
        known = np.nan_to_num(self.history.indices, nan=1e30)
        names = ", ".join(self.indices.series)
        whole = self.span(0, len(self.record))
        return {
            "the data": f"{whole} with fingerprint {self.fingerprint}",
            "the indices": f"{names} with fingerprint {fingerprint(known)[:8]}"
            if names
            else "none",
            "the hindcasts": ", ".join(
                f"{each.name} {each.fingerprint[:8]}" for each in self.indices.hindcasts
            )
            or "none",
            "the horizon": self.target.describe(self.record.calendar.unit),
            "the split": f"folds from {self.split.fold_starts} and a test on {self.test_span}",
            "the seed": str(self.seed),
            "--refit": str(self.refit or "not given"),
        }

    def to_json(self) -> dict[str, Any]:
        return {
            "record": self.record.to_json(),
            "indices": self.indices.to_json(),
            "target": asdict(self.target),
            "split": asdict(self.split),
            "seed": self.seed,
        } | ({"refit": self.refit} if self.refit else {})

    @classmethod
    def from_json(cls, stored: dict[str, Any], **more: Any) -> Self:
        split = stored["split"]
        return cls(
            Record.from_json(stored["record"]),
            Indices.from_json(stored["indices"]),
            Target(**stored["target"]),
            Split(tuple(split["fold_starts"]), split["test_start"], split["end"]),
            stored["seed"],
            stored.get("refit"),
            **more,
        )


def make_problem(
    record: Record,
    target: Target | None = None,
    test: int | None = None,
    indices: Indices | None = None,
    seed: int = 0,
    refit: int | None = None,
    is_pooled: bool = False,
) -> Problem:
    if refit is not None and not (isinstance(refit, Integral) and refit >= 1):
        raise InputError(f"--refit must be a whole number of 1 or more, not {refit!r}")
    if not 0 <= seed < 2**31:
        raise InputError(f"--seed must be from 0 to {2**31 - 1}, not {seed}")
    require_forecastable(record)
    target = target or Target()
    indices, first, stop = (indices or Indices()).for_record(record), 0, len(record)
    if indices.hindcasts:
        history = indices.history(record)
        _require_overlap(indices, history, record, target)
        first, stop = _covered_span(history, target)
    name = (
        f"{record.name}, in the years that have a hindcast,"
        if stop - first < len(record)
        else record.name
    )
    covered = replace(
        record, name=name, values=record.values[first:stop], start=record.dates[first]
    )
    fewest_test = _FEWEST_SEASONS * (is_pooled or bool(indices.hindcasts))
    split = replace(make_split(covered, target, test, fewest_test).shifted(first), end=len(record))
    problem = Problem(record, indices, target, split, seed, refit and int(refit))
    before_test = problem.validation.history
    for name, column in zip(before_test.index_names, before_test.indices.T, strict=True):
        if np.isnan(column).all():
            raise InputError(
                f"the index {name} has no value in {problem.span(0, len(before_test))}, "
                f"on which models of {record.name} are trained"
            )
    return problem


def _covered_span(history: History, target: Target) -> tuple[int, int]:
    """From the first step that a hindcast forecasts to after the last."""
    assert history.surroundings
    origins = np.flatnonzero(history.surroundings.covered(np.arange(len(history)), target.lead - 1))
    return int(origins[0]), min(int(origins[-1]) + target.steps, len(history))


def _require_overlap(indices: Indices, history: History, record: Record, target: Target) -> None:
    assert history.surroundings
    for hindcast, field in zip(indices.hindcasts, history.surroundings.fields, strict=True):
        if (field.at(np.arange(len(record)), target.lead - 1) < 0).all():
            first, last = (
                np.datetime64(int(each), "M")
                for each in (hindcast.firsts.min(), hindcast.firsts.max())
            )
            raise InputError(
                f"no issue of the hindcast {hindcast.name}, whose targets begin from "
                f"{first} to {last}, "
                f"comes before a {record.calendar.unit} that it forecasts in {record.name} "
                f"({record.calendar}, "
                f"{record.start:%Y-%m} to {record.dates[-1]:%Y-%m}); check --seasons and --lead"
            )
