"""What is promoted: a model for each station. A single record is a network of one."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from typing import Any, Self

import numpy as np
import pandas as pd

from precip_tune.core.arrays import Floats
from precip_tune.data.network.network import Network
from precip_tune.data.record import Record
from precip_tune.evaluation.backtesting.holdout import Evaluation
from precip_tune.evaluation.backtesting.network_backtest import NetworkBacktest
from precip_tune.evaluation.backtesting.network_problem import NetworkProblem
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.forecasts import Forecasts, normals
from precip_tune.evaluation.indices import Indices
from precip_tune.evaluation.issuing.known import Known
from precip_tune.evaluation.issuing.model import IssuedModel, Trust, at_the_end, own_trust, reaches
from precip_tune.evaluation.neighbourhood import Neighbourhood, Seasons
from precip_tune.evaluation.probabilities.pooled_trust import pooled_trust
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.climatology import Climatology
from precip_tune.forecasters.part import Part
from precip_tune.forecasters.storage import dump_models, load_models
from precip_tune.metrics.multiple_tests import adjusted_pvalues


@dataclass(frozen=True, eq=False)
class IssuedNetwork:
    """`models` are in the order of the network's records."""

    network: Network
    models: tuple[IssuedModel, ...]
    is_single: bool = False  # of one record, given without --pool or --station all
    pooled: Part | None = None  # the one model of a pooled study
    neighbourhood: Neighbourhood | None = None
    marks: dict[str, str] = field(default_factory=dict)  # why a station has climatology's outlook
    # Each station's skill on the test period, and its p-value adjusted for their number.
    skills: Floats | None = None

    @classmethod
    def alone(cls, model: IssuedModel) -> Self:
        return cls(Network(model.record.name, (model.record,)), (model,), is_single=True)

    @classmethod
    def gathered(
        cls, name: str, models: Sequence[IssuedModel], marks: dict[str, str], tests: pd.DataFrame
    ) -> Self:
        """From a study for each station. `tests` has their scores, by station."""
        network = Network.of(name, [model.record for model in models], cut=False)
        by_name = {model.record.name: model for model in models}
        kept = tuple(by_name[each] for each in network.names)
        return cls(network, kept, marks=marks, skills=_skills(tests.loc[network.names], ()))

    @classmethod
    def fit(
        cls,
        problem: Problem,
        part: Part,
        test: Evaluation | None = None,
        furthest: bool = True,
        validation: Forecasts | None = None,
    ) -> Self:
        """Without `furthest`, it reaches only as far as the study scored, which is quicker.

        So is giving the model's `validation` forecasts, beside its `test`.
        """
        past = validation.followed_by(test.forecasts) if validation and test else None
        past = past if problem.target.horizon == problem.target.steps and not furthest else None
        if not isinstance(problem, NetworkProblem):
            return cls.alone(IssuedModel.fit(problem, part, furthest, past))
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            issued = cls._fit_pooled(problem, part, reaches(problem, part, furthest)[0], past)
        if test and (found := test.stations):
            return replace(issued, skills=_skills(found.metrics, list(found.doubts)))
        return issued

    @classmethod
    def _fit_pooled(
        cls, problem: NetworkProblem, part: Part, reach: int, past: Forecasts | None
    ) -> Self:
        network, indices = problem.network, problem.predictors_read_by(part)
        history = problem.history_with(indices)
        backtest = at_the_end(problem, history, reach)
        assert isinstance(backtest, NetworkBacktest)
        fits = [backtest.fit_station(part, column) for column in range(len(network))]
        backtest.joined(part, fits)  # raises, if the model fails at most stations
        past = past or backtest.earlier_forecasts(part)
        pasts = [
            _since_joining(Forecasts(past.start - first, by_step, past.dynamical))
            for first, by_step in zip(
                network.firsts.tolist(),
                past.values.reshape(len(past.values), len(network), reach).transpose(1, 0, 2),
                strict=True,
            )
        ]
        trust = cache(partial(_network_trust, network, pasts))
        models, marks = [], {}
        for record, fit, own_past in zip(network.records, fits, pasts, strict=True):
            own, fitted = part, fit.fitted
            if fit.failure or not fitted:
                marks[record.name] = f"the model fails here ({fit.failure})"
                own = Climatology()
                fitted = own.fit(Indices().history(record), reach, problem.seed)
            model = IssuedModel.of(
                own, fitted, record, indices, problem.target, own_past, own_past.start, trust
            )
            models.append(_in_single_precision(model))
        neighbourhood = None
        if part.neighbour_shares().any():
            neighbourhood = Neighbourhood.fit(network.values, history.period, history.phase, reach)
        return cls(network, tuple(models), False, part, neighbourhood, marks)

    @property
    def label(self) -> str:
        if self.pooled:
            return self.pooled.label(self.network.calendar.steps_per_year)
        return self.models[0].label if self.is_single else "a model for each station"

    @property
    def target(self) -> Target:
        return self.models[0].target

    @property
    def reach(self) -> int:
        return min(model.reach for model in self.models)

    def first_station(self) -> "IssuedNetwork":
        """A sample, whose forecast has the same columns."""
        network = replace(self.network, records=self.network.records[:1])
        return IssuedNetwork(network, self.models[:1], self.is_single)

    @cached_property
    def known(self) -> Known:
        """What it was fitted on."""
        series = {
            name: each for model in self.models for name, each in model.indices.series.items()
        }
        hindcasts = max((model.indices.hindcasts for model in self.models), key=len)
        return Known(
            self.network, replace(self.models[0].indices, series=series, hindcasts=hindcasts)
        )

    @cached_property
    def trust(self) -> Trust:
        pasts = [model.past for model in self.models if model.past]
        return cache(partial(_network_trust, self.network, pasts)) if self.pooled else own_trust

    def to_bytes(self) -> bytes:
        first, indices = self.models[0], {"indices": self.known.indices.to_json()}
        if self.is_single:
            return dump_models(first.to_stored() | {"record": first.record.to_json()} | indices)
        around = self.neighbourhood
        stations = [
            model.to_stored() | {"length": len(model.record), "indices": [*model.indices.series]}
            for model in self.models
        ]
        return dump_models(
            {
                "network": self.network.to_json(),
                "stations": stations,
                "pooled": self.pooled,
                "neighbourhood": around and vars(around) | {"seasons": vars(around.seasons)},
                "marks": self.marks,
                "skills": self.skills,
            }
            | indices
        )

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        stored: dict[str, Any] = load_models(data)
        indices = Indices.from_json(stored["indices"])
        if "network" not in stored:
            return cls.alone(
                IssuedModel.from_stored(stored, Record.from_json(stored["record"]), indices)
            )
        network, around = Network.from_json(stored["network"]), stored["neighbourhood"]
        models = tuple(
            IssuedModel.from_stored(
                each,
                replace(record, values=record.values[: each["length"]]),
                indices.only(each["indices"]),
            )
            for each, record in zip(stored["stations"], network.records, strict=True)
        )
        around = around and Neighbourhood(**around | {"seasons": Seasons(**around["seasons"])})
        return cls(
            network, models, False, stored["pooled"], around, stored["marks"], stored["skills"]
        )


def _since_joining(past: Forecasts) -> Forecasts:
    """A station has no forecasts in the folds before it had enough to train on."""
    before = int(np.isnan(past.values[:, 0]).sum())
    return Forecasts(past.start + before, past.values[before:].astype(np.float32), past.dynamical)


def _network_trust(network: Network, pasts: Sequence[Forecasts], target: Target) -> Floats:
    end = len(network.dates)
    origins = np.arange(end - max(len(past.values) for past in pasts), end)
    made, usual = np.full((2, len(origins), len(network), len(target.leads)), np.nan)
    for column, (record, past) in enumerate(zip(network.records, pasts, strict=True)):
        rows = slice(len(origins) - len(past.values), None)
        made[rows, column] = target.totals(past.values)
        usual[rows, column] = normals(Indices().history(record), past.origins, target)
    like = Indices().history(max(network.records, key=len))
    return pooled_trust(network.values, like, target, origins, made, usual, pasts[0].dynamical)


def _in_single_precision(model: IssuedModel) -> IssuedModel:
    """The spreads are most of a network's size, and seven digits of them are plenty."""
    target, step, *usual = (
        replace(each, offsets=each.offsets.astype(np.float32))
        for each in (model.target_spread, model.step_spread, *model.climatology_spreads)
    )
    return replace(
        model, target_spread=target, step_spread=step, climatology_spreads=(usual[0], usual[1])
    )


def _skills(scores: pd.DataFrame, doubted: Sequence[str]) -> Floats:
    pvalues = scores["dm_pvalue"].mask(scores.index.isin(doubted)).to_numpy(float)
    return np.column_stack([scores["skill"].to_numpy(float), adjusted_pvalues(pvalues)])
