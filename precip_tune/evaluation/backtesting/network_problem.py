"""A network, what to forecast of it, and the one split that its stations share."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from precip_tune.core.arrays import Bools, Floats, Ints
from precip_tune.core.errors import InputError
from precip_tune.data.network.network import Network
from precip_tune.data.read import BadStation
from precip_tune.data.record import Record, require_forecastable
from precip_tune.data.wording import counted, names
from precip_tune.diagnostics.faults import Fault, record_faults
from precip_tune.evaluation.backtesting.network_backtest import NetworkBacktest, typical_first
from precip_tune.evaluation.backtesting.problem import Problem, make_problem
from precip_tune.evaluation.backtesting.split import FEWEST_SCORED, known_targets, shortest_training
from precip_tune.evaluation.indices import Indices
from precip_tune.evaluation.neighbourhood import Seasons
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.history import History

_MOST_REASONS = 10  # in the notes


@dataclass(frozen=True, eq=False, kw_only=True)
class NetworkProblem(Problem):
    """A pooled study's problem. `record` is the network's mean, whose steps the split counts."""

    network: Network

    def history_with(self, indices: Indices) -> History:
        return indices.history(self.record, self.network)

    @cached_property
    def validation(self) -> NetworkBacktest:
        end, sound = self.split.test_start, self._sound_stations()
        values = self.network.values[:end].copy()  # a view would take the test period along
        history = self.history.sealed(end)
        seasons = Seasons.of(values, history.period, history.phase)
        points = _points(self.network.positions[sound], seasons.anomalies(values)[:, sound])
        spread = np.flatnonzero(sound)[_spread_order(points, np.random.default_rng(0))]
        return NetworkBacktest(
            history,
            self.target,
            self.split.folds,
            self.seed,
            refit=self.refit,
            names=tuple(self.network.names),
            values=values,
            firsts=self.network.firsts,
            ready=self.ready,
            counted=sound,
            order=np.r_[spread, np.flatnonzero(~sound)],
            columns=np.arange(len(sound)),
        )

    @cached_property
    def test(self) -> NetworkBacktest:
        return replace(
            self.validation,
            history=self.history,
            folds=((self.split.test_start, self.split.end),),
            earlier_folds=self.split.folds,
            values=self.network.values,
            counted=np.ones(len(self.network), dtype=bool),
        )

    @cached_property
    def ready(self) -> Ints:
        """The first origin at which each station has enough to train on."""
        fewest = shortest_training(self.history.period, self.target)
        lacking = np.cumsum(~np.isnan(self.network.values), axis=0) < fewest // 2
        return np.maximum(self.network.firsts + fewest, lacking.sum(axis=0) + 1)

    @property
    def fingerprint(self) -> str:
        return self.network.fingerprint

    @property
    def is_of_later_format(self) -> bool:
        return True

    @property
    def subject(self) -> str:
        return f"{len(self.network):,} {self.network.noun}{'s' * (len(self.network) > 1)}"

    @cached_property
    def station_faults(self) -> list[list[Fault]]:
        return [record_faults(record) for record in self.network.records]

    def station(self, column: int) -> Problem:
        """One station alone, on the folds that it has joined."""
        starts = tuple(start for start in self.split.fold_starts if start >= self.ready[column])
        split = replace(self.split, fold_starts=starts).shifted(-int(self.network.firsts[column]))
        record = self.network.records[column]
        return Problem(record, self.indices, self.target, split, self.seed, self.refit)

    @property
    def notes(self) -> list[str]:
        network, noun = self.network, self.network.noun
        notes = [f"Left out {name}: {reason}" for name, reason in network.left_out[:_MOST_REASONS]]
        if (more := len(network.left_out) - _MOST_REASONS) > 0:
            notes.append(f"{counted(more, f'more {noun}')} left out; the report has the reasons.")
        if faulty := [at for at, faults in enumerate(self.station_faults) if faults]:
            notes.append(
                f"A run of zeros, a gross value or a change of level is in the record of "
                f"{counted(len(faulty), noun)} ({names(network.names[at] for at in faulty)}); "
                "the report says which. They are forecast and tested, but one with a fault before "
                "the test period has no say in the choice of the model."
            )
        unplaced = [record.name for record in network.records if not record.place]
        if 0 < len(unplaced) < len(network):
            notes.append(f"Not on the maps, for lack of coordinates: {names(unplaced)}.")
        return [*network.notes, *notes, *self.index_spans(), *self.hindcast_notes()]

    def _sound_stations(self) -> Bools:
        """Those that validation can score, without those whose faults would rule the search."""
        split, scored, faultless = self.split, [], []
        for column, record in enumerate(self.network.records):
            starts = [start for start in split.fold_starts if start >= self.ready[column]]
            values = self.network.values[
                min(starts, default=split.test_start) : split.test_start, column
            ]
            scored.append(known_targets(values, self.target) >= FEWEST_SCORED)
            before_test = record.values[: split.test_start - self.network.firsts[column]]
            faultless.append(not record_faults(replace(record, values=before_test)))
        if not any(scored):
            raise InputError(
                f"no station of {self.record.name} has enough values to validate on in "
                f"{self.span(split.validation_start, split.test_start)}; change --test"
            )
        sound = np.array(scored) & faultless
        return sound if 2 * sound.sum() >= sum(scored) else np.array(scored)

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | {"network": self.network.to_json()}


def load_problem(stored: dict[str, Any]) -> Problem:
    if "network" in stored:
        return NetworkProblem.from_json(stored, network=Network.from_json(stored["network"]))
    return Problem.from_json(stored)


def make_network_problem(
    network: Network,
    target: Target | None = None,
    test: int | None = None,
    indices: Indices | None = None,
    seed: int = 0,
    refit: int | None = None,
) -> NetworkProblem:
    """The split suits a station of the median length. Those that it cannot test are left out."""
    network = network.without([bad for each in network.records if (bad := _unforecastable(each))])
    while True:
        mean, first = network.mean(), typical_first(network.firsts)
        typical = replace(mean, values=mean.values[first:], start=network.dates[first])
        alone = make_problem(typical, target, test, indices, seed, refit, is_pooled=True)
        shared = alone.indices, alone.target, alone.split.shifted(first), seed, alone.refit
        problem = NetworkProblem(mean, *shared, network=network)
        if not (untestable := _untestable(problem)):
            return problem
        network = network.without(untestable)


def _unforecastable(record: Record) -> BadStation | None:
    try:
        require_forecastable(record)
    except InputError as error:
        return BadStation(record.name, str(error))
    return None


def _untestable(problem: NetworkProblem) -> list[BadStation]:
    network, start, target = problem.network, problem.split.test_start, problem.target
    units, bad = f"{network.calendar.unit}s", []
    fewest = min(
        FEWEST_SCORED, known_targets(problem.record.values[start : problem.scored_end], target)
    )
    for name, values, ready in zip(network.names, network.values.T, problem.ready, strict=True):
        if ready > start:
            reason = (
                f"it has {np.sum(~np.isnan(values[:start]))} {units} before the test period "
                f"({problem.test_span}), and needs "
                f"{shortest_training(problem.history.period, target)}"
            )
            bad.append(BadStation(name, reason))
        elif (known := known_targets(values[start : problem.scored_end], target)) < fewest:
            reason = (
                f"it has {counted(known, 'total')} to score in the test period "
                f"({problem.test_span})"
            )
            bad.append(BadStation(name, reason))
    return bad


def _points(positions: Floats, anomalies: Floats) -> Floats:
    """Where the stations lie: on the Earth or, without that, along their two main patterns."""
    if not np.isnan(positions).any():
        return positions
    _, sizes, patterns = np.linalg.svd(np.nan_to_num(anomalies), full_matrices=False)
    return patterns[:2].T * sizes[:2]


def _spread_order(points: Floats, chance: np.random.Generator) -> Ints:
    """An order of which every beginning covers the region: halves take turns, and so do theirs."""
    if len(points) < 2:
        return np.arange(len(points))
    along = np.argsort(points[:, np.ptp(points, axis=0).argmax()], kind="stable")
    order = np.empty(len(points), dtype=np.int64)
    for turn, half in enumerate(np.array_split(along[:: chance.choice([-1, 1])], 2)):
        order[turn::2] = half[_spread_order(points[half], chance)]
    return order
