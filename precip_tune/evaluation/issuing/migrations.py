"""Models of earlier releases, which keep the distributions that they had when registered."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from precip_tune.core.arrays import Floats, Ints
from precip_tune.data.network.network import Network
from precip_tune.data.record import Record
from precip_tune.evaluation.backtesting.backtest import Backtest
from precip_tune.evaluation.backtesting.fitting import earlier_forecasts, earlier_jobs, fit_jobs
from precip_tune.evaluation.forecasts import Forecasts, side_by_side
from precip_tune.evaluation.indices import Indices
from precip_tune.evaluation.issuing.model import FittedModel, Group
from precip_tune.evaluation.neighbourhood import Neighbourhood, Seasons, limited
from precip_tune.evaluation.probabilities.climate import FEWEST_VALUES, Climate, sample_quantiles
from precip_tune.evaluation.probabilities.distribution import PRIOR_ERRORS, Departures, Distribution
from precip_tune.evaluation.probabilities.shrinkage import design_effect, posterior_slope
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.climatology import normals
from precip_tune.metrics.probabilistic import LEVELS

_FIRST_FIT_SHARE = 0.4  # of a record, before validation begins in the default split


@dataclass(frozen=True, eq=False)
class UnpinnedModel(FittedModel):
    """An earlier model, whose distributions have its past errors' shape and their own terciles."""

    method = 3
    steepest = 1

    def fit_distributions(
        self, climate: Climate, past: Departures, weights: Floats, target: Target, columns: slice
    ) -> tuple[Distribution, Distribution]:
        own = _unpinned(climate, (self.ends - self.rain.firsts)[columns], past, weights)
        return own, self.climatology_distribution(target, columns)

    def climatology_distribution(self, target: Target, columns: slice) -> Distribution:
        panel, starts = self.rain.select(columns), self.starts[columns]
        climate, origins = Climate.of(panel, target.window), np.arange(starts.min(), len(panel))
        normal = target.totals(normals(panel, origins, target.steps))
        normal[origins[:, None] < starts] = np.nan
        past = Departures.of(climate, panel, target, Forecasts(int(starts.min()), normal), normal)
        return _unpinned(climate, self.ends[columns] - panel.firsts, past, np.zeros(1))


def _unpinned(climate: Climate, lengths: Ints, past: Departures, weights: Floats) -> Distribution:
    counts, own_share = past.counts, climate.own_shares[:, None]
    left = np.sqrt(np.maximum(1 - (weights * past.typical) ** 2, 0.5))
    pooled = left[..., None] * climate.pooled_shape[:, None]
    if (is_enough := counts >= FEWEST_VALUES).any():
        errors = np.moveaxis(past.observed - weights * past.predicted, 0, -1)[is_enough]
        share = (counts / (counts + PRIOR_ERRORS))[is_enough][:, None]
        pooled[is_enough] = share * sample_quantiles(errors) + (1 - share) * pooled[is_enough]
    width = pooled.std(axis=2) / np.maximum(climate.pooled_shape.std(axis=1), 1e-12)[:, None]
    shapes = (1 - own_share) * pooled[:, :, None]
    shapes += width[..., None, None] * (own_share * climate.shapes[:, None])
    widening = 3 / np.maximum(lengths, 1)
    shapes += (shapes - shapes.mean(axis=3, keepdims=True)) * widening[:, None, None, None]
    return Distribution(
        climate.scales[:, None, :, None] * shapes - climate.gaps[:, None, :, None],
        climate.dry_shares[..., None] > LEVELS,
        climate.edges,
        np.broadcast_to(weights[..., None], (*counts.shape, climate.scales.shape[1])),
        past.limits(climate),
    )


@dataclass(frozen=True, eq=False)
class EarlierModel(UnpinnedModel):
    """A model of format 1 or 2, which stored distributions only for single steps and its target."""

    stations: Sequence[dict[str, Any]] = ()

    def distributions(self, target: Target, columns: slice) -> tuple[Distribution, Distribution]:
        if target.window > 1 and target != self.target:
            return super().distributions(target, columns)
        is_total, stations = target == self.target, self.stations[columns]
        leads = slice(None) if is_total else slice(target.lead - 1, target.steps)
        own = _stacked([s["target_spread" if is_total else "step_spread"] for s in stations], leads)
        if self.has_central_intervals:  # format 1 stored none of climatology's
            return own, self.climatology_distribution(target, columns)
        return own, _stacked([s["climatology_spreads"][not is_total] for s in stations], leads)

    def shared_weights(self, target: Target) -> Floats:
        """Return the shrinkage weights. A pool's were measured on totals, not on their roots."""
        if self.network.is_single:
            return super().shared_weights(target)
        if target not in self._weights:
            past, normal = self.past_forecasts(target, slice(None))
            scales = Seasons.of(self.rain).scales_ahead(past.origins, target.steps)
            totals = target.totals(self.rain.ahead(past.origins, target.steps))
            pairs = limited(
                (np.array([past.values, totals]) - normal) / target.totals(scales**2) ** 0.5
            )
            self._weights[target] = np.array([
                _pooled_weight(pairs[..., at], lead + target.window - 1, bool(self.dynamical[0]))
                for at, lead in enumerate(target.leads)
            ])  # fmt: skip
        return self._weights[target]

    def past_forecasts(self, target: Target, columns: Ints | slice) -> tuple[Forecasts, Floats]:
        model = self._with_past if self.has_central_intervals else self
        return FittedModel.past_forecasts(model, target, columns)

    @cached_property
    def _with_past(self) -> FittedModel:
        """The model with its past forecasts computed again, since format 1 did not store them."""
        panel, part, start = self.indices.panel(self.network), self.groups[0].part, self.starts[0]
        end, steps, first = len(panel), Target(self.max_horizon), np.zeros(1, np.int64)
        folds, held_back = ((end, end + 1),), ((int(start), end),)
        backtest = Backtest(panel, ("",), steps, folds, 0, first, first == 0, first, held_back)
        jobs = earlier_jobs(backtest, part)
        past = earlier_forecasts(jobs, fit_jobs(jobs)) or self.past
        differences = past.values - normals(panel, past.origins, steps.horizon)
        return replace(self, past=Forecasts(past.start, differences))


def migrated(stored: dict[str, Any]) -> EarlierModel:
    indices = Indices.from_json(stored["indices"])
    if "network" in stored:
        network = Network.from_json(stored["network"])
        stations, part = stored["stations"], stored["pooled"]
    else:
        network, part = Network.single(Record.from_json(stored["record"])), stored["part"]
        stations = [stored | {"length": len(network.dates), "indices": list(indices.series)}]
    rain, horizon = Indices().panel(network), min(each["reach"] for each in stations)
    pasts, starts, groups = [], [], dict[tuple[str, tuple[str, ...], int], list[int]]()
    for column, (each, first) in enumerate(zip(stations, network.firsts.tolist(), strict=True)):
        start, values, *_ = each.get("past") or (each["length"], np.empty((0, horizon)))
        pasts.append(Forecasts(first + start, values[:, None, :horizon]))
        starts.append(first + min(start, round(_FIRST_FIT_SHARE * each["length"])))
        key = each["part"].model_dump_json(), tuple(each["indices"]), each["reach"]
        groups.setdefault(key, []).append(column)
    past = side_by_side(pasts)
    return EarlierModel(
        network,
        indices,
        Target(**stations[0]["target"]),
        part,
        [
            Group(
                stations[at[0]]["part"], np.array(at), key[1], [stations[n]["fitted"] for n in at]
            )
            for key, at in groups.items()
        ],
        ends=network.firsts + [each["length"] for each in stations],
        starts=np.array(starts),
        past=Forecasts(past.start, past.values - normals(rain, past.origins, horizon)),
        dynamical=np.array([any((each.get("past") or ())[2:]) for each in stations]),
        sample=np.arange(len(network)),
        neighbourhood=(around := stored.get("neighbourhood")) and Neighbourhood.from_stored(around),
        marks=stored.get("marks", {}),
        skills=stored.get("skills"),
        stations=stations,
        has_central_intervals="climatology_spreads" not in stations[0],
    )


def _stacked(spreads: Sequence[dict[str, Any]], leads: slice) -> Distribution:
    """Join the stations' stored distributions. Those of format 1 have no weights or limits."""
    # Without them, a distribution is centred on its forecast.
    offsets = np.array([each["offsets"][leads] for each in spreads])
    weights, limits = np.ones(offsets.shape[:2]), np.full(offsets.shape[:3], np.inf)
    if spreads[0].get("trust") is not None:
        weights, limits = (
            np.array([s[key][leads] for s in spreads]) for key in ("trust", "limits")
        )
    dry, edges = (np.array([each[key] for each in spreads]) for key in ("dry", "edges"))
    return Distribution(
        offsets, dry, edges, np.broadcast_to(weights[..., None], limits.shape), limits
    )


def _pooled_weight(pairs: Floats, overlap: int, dynamical: bool) -> float:
    known = ~np.isnan(pairs.sum(axis=0))
    (predicted, observed), origins = np.where(known, pairs, 0.0), int(known.any(axis=1).sum())
    if origins < 3 or not predicted.any():
        return 0.0
    shared = max(design_effect(predicted, observed) * origins / (origins - 2), 1.0)
    return posterior_slope(predicted[known], observed[known], overlap * shared, dynamical)
