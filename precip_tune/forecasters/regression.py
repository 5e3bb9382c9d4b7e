"""A learner on lags, the season, climate indices or a decomposition's components."""

import re
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from precip_tune.core.arrays import Floats, Ints
from precip_tune.core.errors import FitError
from precip_tune.forecasters.anomaly_predictors import faded_over_gaps
from precip_tune.forecasters.decomposed import AnyDecomposition
from precip_tune.forecasters.hindcasts.inputs import HindcastInputs
from precip_tune.forecasters.history import History, take
from precip_tune.forecasters.lags import Columns, Lags, informative_lags, lagged
from precip_tune.forecasters.part import Fitted, Part, Shape
from precip_tune.forecasters.scaled_learner import (
    ScaledLearner,
    formulas_by_lead,
    learner_seconds,
    row_refusal,
)
from precip_tune.learners.spec import Learner

_LISTED_LAGS = 6  # in a label


class Regression(Part):
    """Trains a learner for each lead on lags, the season, climate indices or components."""

    kind: Literal["regression"] = "regression"
    learner: Learner = Field(description="This learner is trained on the inputs.")
    lags: Lags | Literal["auto"] = Field(
        (1, 2, 3),
        description="Use these lags; 1 is the last known step. `auto` selects by the ACF and PACF.",
    )
    max_lag: int = Field(12, ge=1, le=240, description="`auto` considers lags up to this one.")
    season: bool = Field(False, description="Add the sine and cosine of the season being forecast.")
    index_lags: Lags = Field((), description="Use these lags of each index; 1 is the newest value.")
    hindcasts: bool = Field(
        False,
        description="Add each hindcast's anomaly near the station, for the step being forecast.",
    )
    decomposition: AnyDecomposition | None = Field(
        None, description="Use the lags of these components in place of the series' own."
    )
    standardize: bool = Field(True, description="Standardise inputs and target for the learner.")

    @model_validator(mode="after")
    def _has_inputs(self) -> Self:
        if not (self.lags or self.season or self.index_lags or self.hindcasts):
            raise ValueError("a regression needs lags, season, index_lags or hindcasts")
        return self

    def fit(self, history: History, horizon: int, seed: int) -> Fitted:
        settled: dict[str, object] = {}
        if self.lags == "auto":
            settled["lags"] = informative_lags(history.values, self.max_lag)
        if self.decomposition:
            settled["decomposition"] = self.decomposition.resolve(history.filled, history.period)
        part = self.model_copy(update=settled)
        origins, means = np.arange(len(history)), _index_means(history)
        if not (self.lags or self.season or self.hindcasts or np.isfinite(means).any()):
            raise FitError("a regression on climate indices alone needs a longer index")
        dynamical = HindcastInputs.fit(history, horizon) if self.hindcasts else None
        learners = tuple(
            ScaledLearner.fit(
                self.learner.build(seed),
                inputs | (dynamical.columns(history, origins, ahead, True) if dynamical else {}),
                take(history.values, origins + ahead),
                self.standardize,
            )
            for ahead, inputs in enumerate(part.inputs(history, origins, horizon, means))
        )
        return FittedRegression(part, learners, means, dynamical)

    def inputs(
        self, history: History, origins: Ints, horizon: int, index_means: Floats | None
    ) -> list[Columns]:
        """Return the learner's columns for each lead."""
        assert self.lags != "auto"
        sources = {"lag": history.filled}
        if self.decomposition:
            components = self.decomposition.causal(history.filled)
            sources = dict(zip(self.decomposition.names, components.T, strict=True))
        indices: Columns = {}
        for number, name in enumerate(history.index_names if self.index_lags else (), start=1):
            safe_name = f"index{number}_{re.sub('[^A-Za-z0-9]', '', name)}"
            series = history.indices[:, number - 1]
            if index_means is None:
                series = pd.Series(series).ffill().to_numpy()
            elif np.isnan(mean := index_means[number - 1]):
                continue
            else:
                series = mean + faded_over_gaps(series - mean)
            indices |= lagged(safe_name, series, self.index_lags, origins)
        by_lead = []
        for lead in range(1, horizon + 1):
            columns = dict(indices)
            for name, series in sources.items():
                columns |= lagged(name, series, self.lags, origins, lead, history.period)
            if self.season:
                angle = 2 * np.pi * history.season(origins + lead - 1) / history.period
                columns |= {"season_sin": np.sin(angle), "season_cos": np.cos(angle)}
            by_lead.append(columns)
        return by_lead

    def fit_seconds(self, shape: Shape) -> float:
        return super().fit_seconds(shape) + learner_seconds(self.learner, shape)

    def label(self, period: int) -> str:
        lags = self.lags if self.lags == "auto" else ",".join(map(str, self.lags))
        if len(self.lags) > _LISTED_LAGS and self.lags == tuple(range(1, len(self.lags) + 1)):
            lags = f"1-{len(self.lags)}"
        prefix = f"{self.decomposition.label()}-" if self.decomposition else ""
        lags = ",".join(filter(None, [lags, "hindcasts" * self.hindcasts]))
        return f"{prefix}{self.learner.label()}({lags})"

    def start_up(self, period: int) -> int:
        lags = (self.max_lag,) if self.lags == "auto" else self.lags
        warm_up = self.decomposition.warm_up if self.decomposition else 0
        return max(warm_up + max(lags, default=1), *self.index_lags, 1)

    def refusal(self, shape: Shape) -> str | None:
        if self.hindcasts and not shape.hindcasts:
            return "a regression on hindcasts needs --hindcast"
        if not (self.lags or self.season or self.hindcasts or shape.index_count):
            return "a regression on climate indices alone needs --index"
        too_deep = self.decomposition and self.decomposition.refusal(shape.length, shape.period)
        return too_deep or row_refusal(self.learner, shape, self.start_up(shape.period))

    def uses_indices(self) -> bool:
        return bool(self.index_lags)

    def uses_hindcasts(self) -> bool:
        return self.hindcasts


@dataclass(frozen=True)
class FittedRegression(Fitted):
    part: Regression
    learners: tuple[ScaledLearner, ...]
    # What a missing index fades to; NaN leaves it out. None, as first stored, holds its last.
    index_means: Floats | None = None
    hindcasts: HindcastInputs | None = None

    def forecast(self, history: History, origins: Ints) -> Floats:
        inputs = self.part.inputs(history, origins, len(self.learners), self.index_means)
        if self.hindcasts:
            for ahead, columns in enumerate(inputs):
                columns |= self.hindcasts.columns(history, origins, ahead, False)
        return np.column_stack(list(map(ScaledLearner.predict, self.learners, inputs)))

    def estimates(self, history: History) -> dict[str, tuple[float, float]]:
        learner, origins = self.learners[0], np.arange(len(history))
        if self.part.learner.kind != "linear":
            return {}
        slopes = learner.estimator.coef_ * learner.scales[-1] / learner.scales[:-1]
        intercept = learner.predict(dict.fromkeys(learner.names, np.zeros(1)))
        values, errors = np.r_[intercept, slopes], np.full(len(slopes) + 1, np.nan)
        if not (learner.estimator.alpha or self.hindcasts):  # those of least squares
            inputs = self.part.inputs(history, origins, 1, self.index_means)[0]
            rows = np.column_stack([np.ones(len(history)), *map(inputs.__getitem__, learner.names)])
            rows = rows[known := np.isfinite(rows.sum(axis=1) + history.values)]
            if np.linalg.matrix_rank(rows) == len(values) < len(rows):
                squares = np.sum((history.values[known] - rows @ values) ** 2)
                errors = np.linalg.norm(np.linalg.pinv(rows), axis=1)
                errors *= np.sqrt(squares / (len(rows) - len(values)))
        return dict(
            zip(["intercept", *learner.names], zip(values, errors, strict=True), strict=True)
        )

    def formulas(self) -> dict[str, str]:
        return formulas_by_lead(self.learners)


def _index_means(history: History) -> Floats:
    pairs = zip(history.indices.T, history.long_indices(), strict=True)
    return np.array([np.nanmean(index) if is_long else np.nan for index, is_long in pairs])
