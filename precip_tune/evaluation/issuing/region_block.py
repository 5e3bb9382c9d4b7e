"""The outlook of regions, each the mean of its stations in every trace."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import ndtri

from precip_tune.core.arrays import Bools, Floats
from precip_tune.evaluation.issuing.outlook_block import OutlookBlock, Quantiles
from precip_tune.evaluation.issuing.traces import member_ranks, traces
from precip_tune.evaluation.probabilities.climate import Climate, Pins
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.climatology import seasonal_means
from precip_tune.forecasters.panel import Panel
from precip_tune.metrics.probabilistic import LEVELS

_LEAST_REPORTING = 1 / 3  # of a region's stations, for a step to count in its record
_BANDWIDTH = 0.5  # standard deviations


@dataclass(frozen=True, eq=False)
class RegionBlock(OutlookBlock):
    """An `OutlookBlock` whose panel has a column for each region."""

    blocks: Sequence[OutlookBlock]  # of all the stations
    weights: Floats  # (regions, stations)

    @classmethod
    def of(cls, blocks: Sequence[OutlookBlock], panel: Panel, weights: Floats) -> Self:
        first, by_step = blocks[0], np.concatenate([each.by_step for each in blocks], axis=1)
        means = _regional(panel, first.model.rain, weights)
        asked = first.target, first.request
        return cls(
            first.model, slice(0), means, first.years, weights @ by_step, *asked, blocks, weights
        )

    @cached_property
    def unobserved(self) -> Bools:
        return self.weights @ np.concatenate([each.unobserved for each in self.blocks]) > 0

    def quantiles_of(self, target: Target) -> Quantiles:
        by_block = [each.quantiles_of(target)[:2] for each in self.blocks]
        ranks = member_ranks(self.model.rain, len(self.panel), target)
        own, usual = (
            _smooth_roots(np.tensordot(self.weights, traces(np.concatenate(each), ranks), 1))
            for each in zip(*by_block, strict=True)
        )
        seasons = self.panel.season(len(self.panel) + np.array(target.leads) - 1)
        edges = Climate.of(self._fitted, target.window).edges[:, seasons]
        pins = Pins.of(usual, edges)
        own, usual = (
            np.maximum(pins.move(each.copy()), 0) ** 2 * (each > 0) for each in (own, usual)
        )
        return Quantiles(own, usual, edges)

    @cached_property
    def _fitted(self) -> Panel:
        return _regional(self.model.rain, self.model.rain, self.weights)


def _regional(panel: Panel, fitted: Panel, weights: Floats) -> Panel:
    """Average the stations. One that is missing has the mean anomaly of the others."""
    normals = seasonal_means(fitted, np.array([len(fitted)]))[0][
        panel.season(np.arange(len(panel)))
    ]
    reporting = ~np.isnan(panel.values) @ weights.T
    reporting[reporting < _LEAST_REPORTING] = np.nan
    values = normals @ weights.T + np.nan_to_num(panel.values - normals) @ weights.T / reporting
    columns, values = np.arange(len(weights)), np.maximum(values.round(9), 0.0)
    return replace(panel, values=values, firsts=0 * columns, columns=columns, surroundings=None)


def _smooth_roots(members: Floats) -> Floats:
    """Return the roots' quantiles at `LEVELS`, by local lines through their normal scores.

    The members rest on a few dozen years, whose chance gaps would show in the tercile chances.
    """
    count = members.shape[-1]
    distances = ndtri((np.arange(count) + 0.5) / count) - ndtri(LEVELS)[:, None]
    kernel = np.exp(-((distances / _BANDWIDTH) ** 2) / 2)
    first, second = ((kernel * distances**power).sum(axis=1, keepdims=True) for power in (1, 2))
    kernel *= second - first * distances
    roots = np.sqrt(np.sort(members)) @ (kernel / kernel.sum(axis=1, keepdims=True)).T
    is_wet = np.mean(members == 0, axis=-1, keepdims=True) <= LEVELS
    return np.maximum.accumulate(np.maximum(roots, 0) * is_wet, axis=-1)
