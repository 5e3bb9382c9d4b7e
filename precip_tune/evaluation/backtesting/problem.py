"""A network, what to forecast of it, and the one split that its stations share."""

import calendar
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any, Self

import numpy as np

from precip_tune.core.arrays import Bools, Ints
from precip_tune.core.cache import fingerprint
from precip_tune.core.errors import InputError
from precip_tune.data.network.network import Network
from precip_tune.data.record import Record
from precip_tune.data.wording import about, counted, names
from precip_tune.diagnostics.faults import Fault, record_faults, record_warnings
from precip_tune.evaluation.backtesting.backtest import Backtest
from precip_tune.evaluation.backtesting.sampling import sampling_order
from precip_tune.evaluation.backtesting.split import (
    FEWEST_SCORED,
    Split,
    known_targets,
    ready_origins,
)
from precip_tune.evaluation.hindcasts import PUBLISHED_LATER, describe, place_notes
from precip_tune.evaluation.indices import Indices
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.history import long_indices
from precip_tune.forecasters.panel import Panel
from precip_tune.forecasters.part import Part, Shape

_MOST_REASONS = 10  # in the notes
_MOST_FAULTS = 3  # stations


@dataclass(frozen=True, eq=False)
class Problem:
    """What a study or a backtest is asked: the rain, its predictors, the target and the split."""

    network: Network
    indices: Indices
    target: Target
    split: Split
    seed: int
    refit: int | None = None  # steps after which a model is fitted again; None: once for a fold

    @property
    def record(self) -> Record:
        """The network's mean, which has its name and its dates. A gauge's is its own record."""
        return self.network.mean

    @cached_property
    def panel(self) -> Panel:
        return self.indices.panel(self.network)

    @cached_property
    def ready(self) -> Ints:
        return ready_origins(self.panel, self.target)

    @cached_property
    def validation(self) -> Backtest:
        """The backtest that trials are given, which holds nothing of the test period."""
        panel, sound = self.panel.sealed(self.split.test_start), self._sound_stations()
        return Backtest(
            panel,
            tuple(self.network.names),
            self.target,
            self.split.folds,
            self.seed,
            self.ready,
            sound,
            sampling_order(panel, self.network.positions, sound),
            refit=self.refit,
        )

    @cached_property
    def test(self) -> Backtest:
        return replace(
            self.validation,
            panel=self.panel,
            folds=((self.split.test_start, self.split.end),),
            earlier_folds=self.split.folds,
            counted=np.ones(len(self.network), dtype=bool),
        )

    @property
    def shape(self) -> Shape:
        """The first fold's shape, with the whole record as `longest`, since promotion fits that."""
        return replace(self.validation.shape, longest=self.test.shape.longest)

    @cached_property
    def faults(self) -> list[list[Fault]]:
        """Each station's faults. They are of the whole record, so they never choose a model."""
        return [record_faults(record) for record in self.network.records]

    @property
    def long_indices(self) -> list[str]:
        """The indices that are long enough to train on before the test period."""
        before_test = self.panel.indices[: self.split.test_start]
        return list(compress(self.indices.series, long_indices(before_test, self.panel.period)))

    def indices_read_by(self, part: Part) -> list[str]:
        return self.long_indices if part.uses_indices() else []

    def predictors_read_by(self, part: Part) -> Indices:
        read = self.indices.only(self.indices_read_by(part))
        return read if part.uses_hindcasts() else replace(read, hindcasts=())

    def hindcast_notes(self) -> list[str]:
        notes = []
        for each in self.indices.hindcasts:
            notes.append(describe(each, self.record, self.target.lead))
            notes += [f"In the {each.noun} {each.name}, {text}." for text in each.remarks]
            notes += [f"{text[0].upper()}{text[1:]}." for text in place_notes(each, self.network)]
        if nouns := sorted({each.noun for each in self.indices.hindcasts}):
            notes.append(
                f"Only {self.record.calendar.unit}s that have a {' or a '.join(nouns)} are scored."
                + f" {PUBLISHED_LATER}" * ("hindcast" in nouns)
            )
        if (month := self.indices.issue_month) and self.indices.series:
            notes.append(
                f"The indices are read as they were known on 1 {calendar.month_name[month]}."
            )
        return notes

    def index_spans(self) -> list[str]:
        """Describe each index's span in a sentence, against the training and test periods."""
        start, units, sentences = self.split.test_start, f"{self.record.calendar.unit}s", []
        columns = ~np.isnan(self.panel.indices.T)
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
        """What a reader of any result should know of the records and the predictors."""
        return [*self._record_notes(), *self.index_spans(), *self.hindcast_notes()]

    def _record_notes(self) -> list[str]:
        network, noun, year = self.network, self.network.noun, np.arange(self.panel.period)
        notes = [f"Left out {name}: {reason}" for name, reason in network.left_out[:_MOST_REASONS]]
        if (more := len(network.left_out) - _MOST_REASONS) > 0:
            notes.append(f"{counted(more, f'more {noun}')} left out; the report has the reasons.")
        unseen = np.asarray(self.panel.never_observed(year).any(axis=0))
        doubtful = [at for at, faults in enumerate(self.faults) if faults or unseen[at]]
        for at in doubtful[:_MOST_FAULTS]:
            notes += [about([network.labels[at]], t) for t in record_warnings(network.records[at])]
        if others := [network.names[at] for at in doubtful[_MOST_FAULTS:]]:
            notes.append(
                f"{counted(len(others), f'more {noun}')} may have a fault ({names(others)}); the "
                "report says which."
            )
        if silent := [network.names[at] for at in doubtful if not self.validation.counted[at]]:
            notes.append(f"Forecast and tested, but not used to choose the model: {names(silent)}.")
        unplaced = [record.name for record in network.records if not record.place]
        if 0 < len(unplaced) < len(network):
            notes.append(f"Not on the maps, for lack of coordinates: {names(unplaced)}.")
        return [*network.notes, *notes]

    def _sound_stations(self) -> Bools:
        """Find the stations that validation can score, without faulty ones if they are few."""
        split, scored = self.split, np.zeros(len(self.network), dtype=bool)
        for start in split.fold_starts:
            known = known_targets(self.panel.values[start : split.test_start], self.target)
            scored |= (self.ready <= start) & (known >= FEWEST_SCORED)
        if not scored.any():
            raise InputError(
                f"no station of {self.record.name} has enough values to validate on in "
                f"{self.span(split.validation_start, split.test_start)}; change --test"
            )
        sound = scored & [
            not record_faults(replace(record, values=record.values[: split.test_start - first]))
            for record, first in zip(self.network.records, self.network.firsts, strict=True)
        ]
        return sound if 2 * sound.sum() >= scored.sum() else scored

    def span(self, start: int, stop: int) -> str:
        """Return steps `start` to `stop` as dates, such as `2009-01 to 2018-12`."""
        dates = self.record.dates
        return f"{dates[start]:%Y-%m} to {self.record.calendar.last_months(dates)[stop - 1]:%Y-%m}"

    @property
    def timing(self) -> str:
        """Say what is forecast, and how long before."""
        return self.target.timing(self.record.calendar, self.indices.issue_month)

    @property
    def protocol(self) -> str:
        return "on the test period"

    @property
    def test_span(self) -> str:
        return self.span(self.split.test_start, self.scored_end)

    @cached_property
    def scored_end(self) -> int:
        """The record's end, unless the hindcasts end before it."""
        return covered_span(self.panel, self.target)[1]

    def differences(self, other: "Problem") -> list[str]:
        """List what `other` changes: the data, the indices, the target, the split or the seed."""
        own, others = self._identity(), other._identity()
        return [
            f"{name} (was {own[name]}, now {others[name]})"
            for name in own
            if own[name] != others[name]
        ]

    def _identity(self) -> dict[str, str]:
        known = np.nan_to_num(self.panel.indices, nan=1e30) + 0.0  # so that -0.0 is 0.0
        names = ", ".join(self.indices.series)
        whole = self.span(0, len(self.record))
        return {
            "the data": f"{whole} with fingerprint {self.network.fingerprint}",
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
            **({"refit": self.refit} if self.refit else {}),
            "network": self.network.to_json(),
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        split, network = stored["split"], stored.get("network")  # formats 1 and 2 may have none
        record = Record.from_json(stored["record"])
        return cls(
            Network.from_json(network) if network else Network.single(record),
            Indices.from_json(stored["indices"]),
            Target(**stored["target"]),
            Split(tuple(split["fold_starts"]), split["test_start"], split["end"]),
            stored["seed"],
            stored.get("refit"),
        )


def covered_span(panel: Panel, target: Target) -> tuple[int, int]:
    """Return the steps from the first that a hindcast forecasts to after the last, or else all."""
    if not panel.surroundings:
        return 0, len(panel)
    origins = np.flatnonzero(panel.surroundings.covered(np.arange(len(panel)), target.lead - 1))
    return int(origins[0]), min(int(origins[-1]) + target.steps, len(panel))
