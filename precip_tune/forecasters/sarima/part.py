"""The `sarima` part, and the lagged regressors that its forecasts may read."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, Field

from precip_tune.core.arrays import Floats, Ints
from precip_tune.core.cache import BoundedCache, fingerprint
from precip_tune.core.errors import FitError
from precip_tune.forecasters.history import History, target_steps
from precip_tune.forecasters.part import Fitted, Part, Shape
from precip_tune.forecasters.sarima.estimation import (
    estimate,
    estimate_with_statsmodels,
    standard_errors,
)
from precip_tune.forecasters.sarima.kalman import forecast_errors
from precip_tune.forecasters.sarima.likelihood import Estimate, information_criteria, with_constant
from precip_tune.forecasters.sarima.orders import Orders, first_lags
from precip_tune.forecasters.sarima.selection import select_by_aic, select_by_genetics

SPARE_OBSERVATIONS = 4  # beyond one for each parameter
LAG_FIELDS = ("ar_lags", "ma_lags", "seasonal_ar_lags", "seasonal_ma_lags")

_rising = AfterValidator(lambda lags: tuple(sorted(set(lags))))
PlainLags = Annotated[tuple[Annotated[int, Field(ge=1, le=36)], ...], _rising]
SeasonalLags = Annotated[tuple[Annotated[int, Field(ge=1, le=6)], ...], _rising]

_ESTIMATES: BoundedCache[Estimate] = BoundedCache(8192)  # about 2 kB each
_SELECTIONS: BoundedCache[Orders] = BoundedCache(1024)
_shared_orders = lru_cache(maxsize=1024)(Orders)  # so that their polynomials are computed once


@dataclass(frozen=True)
class Lagging:
    """The regressors' lags. Lead h reads no lag under h, so all its rows lie before its origin."""

    source: Literal["none", "indices", "components"]
    first: int
    count: int

    def means(self, history: History) -> Floats:
        """Return each column's mean. NaN leaves out a column that is short or constant."""
        table = self._table(history)
        if self.source == "indices":
            table = np.where(history.long_indices(), table, np.nan)
        columns = [column[~np.isnan(column)] for column in table.T]
        return np.array([c.mean() if len(c) and np.ptp(c) > 0 else np.nan for c in columns])

    def fitted_leads(self, means: Floats, horizon: int) -> range:
        """Return the leads with a fit of their own. The first also serves the leads before it."""
        last = self.first if np.isnan(means).all() else max(self.first, horizon)
        return range(self.first, last + 1)

    def unread(self, lead: int) -> int:
        """Return the number of first steps whose regressors would lie before the record."""
        return 0 if self.source == "none" else self._lags(lead)[-1]

    def readable(self, history: History, lead: int) -> Floats:
        values = history.values.copy()
        values[: self.unread(lead)] = np.nan
        return values

    def rows(self, history: History, means: Floats, lead: int, length: int) -> Floats:
        """Make a centred row of `length` steps for each lag and column, with 0 where unknown."""
        used = np.flatnonzero(~np.isnan(means))
        if not len(used):
            return np.empty((0, length))
        centred = np.nan_to_num(self._table(history)[:, used] - means[used]).T
        rows = np.zeros((self.count, len(used), length))
        for block, lag in zip(rows, self._lags(lead), strict=True):
            known = centred[:, : max(length - lag, 0)]
            block[:, lag : lag + known.shape[1]] = known
        return rows.reshape(-1, length)

    def names(self, history: History, means: Floats) -> list[str]:
        """Name the rows of the first lead."""
        columns = [
            history.index_names[at] if self.source == "indices" else f"component{at + 1}"
            for at in np.flatnonzero(~np.isnan(means))
        ]
        return [f"{column}.L{lag}" for lag in self._lags(1) for column in columns]

    def _table(self, history: History) -> Floats:
        table = history.components if self.source == "components" else history.indices
        return table[:, :0] if self.source == "none" else table

    def _lags(self, lead: int) -> range:
        first = max(self.first, lead)
        return range(first, first + self.count)


def forget_fits() -> None:
    """Empty the caches, so that the next fit does all its work."""
    _ESTIMATES.clear()
    _SELECTIONS.clear()


class Sarima(Part):
    """Fits a regression with seasonal ARIMA errors by exact maximum likelihood."""

    kind: Literal["sarima"] = "sarima"
    p: int = Field(0, ge=0, le=24, description="This is the autoregressive (AR) order.")
    d: int = Field(1, ge=0, le=2, description="Difference the series this many times.")
    q: int = Field(1, ge=0, le=24, description="This is the moving-average (MA) order.")
    P: int = Field(0, ge=0, le=6, description="This is the seasonal AR order.")
    D: int = Field(1, ge=0, le=2, description="Take this many seasonal differences.")
    Q: int = Field(1, ge=0, le=6, description="This is the seasonal MA order.")
    season: int | None = Field(
        None,
        ge=1,
        le=64,
        description="A season has this many steps; by default, a year. 1 drops the seasonal terms.",
    )
    constant: bool | None = Field(
        None,
        description="Fit a constant after differencing. The default fits one only if d = D = 0.",
    )
    ar_lags: PlainLags | None = Field(None, description="Use only these AR lags, in place of p.")
    ma_lags: PlainLags | None = Field(None, description="Use only these MA lags, in place of q.")
    seasonal_ar_lags: SeasonalLags | None = Field(
        None, description="Use only these seasonal AR lags, counted in seasons, in place of P."
    )
    seasonal_ma_lags: SeasonalLags | None = Field(
        None, description="Use only these seasonal MA lags, counted in seasons, in place of Q."
    )
    select: Literal["none", "aic", "genetic"] = Field(
        "none",
        description="Treat the orders as maxima. `aic` chooses the orders by AIC; `genetic` "
        "chooses the lags and the constant by a genetic algorithm on AICc.",
    )
    regressors: Literal["none", "indices", "components"] = Field(
        "none", description="Regress on climate indices, or on the enclosing decomposition."
    )
    regressor_lag: int = Field(
        1,
        ge=1,
        le=36,
        description="The regressors begin at this lag. A longer lead is fitted at its own lag.",
    )
    regressor_lags: int = Field(1, ge=1, le=12, description="Use this many consecutive lags.")
    engine: Literal["numba", "statsmodels"] = Field(
        "numba", description="This code estimates the coefficients."
    )

    def orders(self, period: int) -> Orders:
        season = self.season or period
        lags = [
            first_lags(order) if (chosen := getattr(self, name)) is None else chosen
            for name, order in zip(LAG_FIELDS, (self.p, self.q, self.P, self.Q), strict=True)
        ]
        differences = self.D
        if season == 1:
            lags[2:], differences = [(), ()], 0
        constant = self.d + differences == 0 if self.constant is None else self.constant
        return _shared_orders(tuple(lags), self.d, differences, season, constant)

    def lagging(self) -> Lagging:
        return Lagging(self.regressors, self.regressor_lag, self.regressor_lags)

    def fit_seconds(self, shape: Shape) -> float:
        states = 1 + max(self.p + self.P * shape.period, self.q + self.Q * shape.period)
        fits = (self.p + self.q + self.P + self.Q) * (1 if self.select == "none" else 4)
        return super().fit_seconds(shape) + 5e-7 * shape.length * states * fits

    def label(self, period: int) -> str:
        orders = self.orders(period)
        seasonal = bool(orders.D or any(orders.lags[2:]))
        name = ("sarima" if seasonal else "arima") + ("" if self.regressors == "none" else "x")
        season = orders.season if seasonal and orders.season != period else ""
        chosen = "" if self.select == "none" else f"-{self.select}"
        return f"{name}{chosen}{orders.label()}{season}"

    def start_up(self, period: int) -> int:
        return self.lagging().unread(lead=1) + max(self.orders(period).lost, 1)

    def uses_indices(self) -> bool:
        return self.regressors == "indices"

    def refusal(self, shape: Shape) -> str | None:
        orders = self.orders(shape.period)
        if self.engine == "statsmodels" and orders.overlaps:
            label = self.label(shape.period)
            return f"statsmodels refuses {label}, whose lags overlap; use engine: numba"
        columns = shape.index_count if self.uses_indices() else 0
        needed = self.lagging().unread(shape.horizon) + orders.lost + orders.reach
        needed += self._least_count(orders, columns * self.regressor_lags)
        if shape.length >= needed:
            return None
        cause = f"{self.label(shape.period)} needs {needed} steps to fit and has {shape.length}"
        if self.season and (orders.D or any(orders.lags[2:])):
            return f"{cause}: a season of {self.season} is too long; shorten it or drop its terms"
        return f"{cause}; lower its orders or give a longer record"

    def fit(self, history: History, horizon: int, seed: int) -> "FittedSarima":
        shape = Shape(len(history), history.period, horizon, history.indices.shape[1])
        if reason := self.refusal(shape):
            raise FitError(reason)
        orders = self.orders(history.period)
        lagging = self.lagging()
        means = lagging.means(history)
        known = history.values[~np.isnan(history.values)]
        # Differencing or a constant absorbs any level; taking it out first keeps precision.
        level = float(known.mean()) if len(known) else 0.0

        def sample(orders: Orders, lead: int) -> tuple[Floats, Floats]:
            values = lagging.readable(history, lead)
            regressors = lagging.rows(history, means, lead, len(history))
            self._require_observations(orders, values, len(regressors))
            return values - (level if orders.lost else 0.0), regressors

        if self.select != "none":
            orders = self._select(orders, *sample(orders, 1), seed)
        leads = lagging.fitted_leads(means, horizon)
        estimates = [self._estimate(orders, *sample(orders, lead)) for lead in leads]
        chosen = dict(zip(LAG_FIELDS, orders.lags, strict=True))
        update = {**chosen, "constant": orders.constant, "select": "none"}
        return FittedSarima(
            settings=self.model_copy(update=update),
            horizon=horizon,
            level=level if orders.lost else 0.0,
            regressor_means=means,
            coefficients=np.array([fit.coefficients for fit in estimates]),
            slopes=np.array([fit.slopes for fit in estimates]),
            variance=estimates[0].variance,
            log_likelihood=estimates[0].log_likelihood,
            count=estimates[0].count,
        )

    def _select(self, largest: Orders, values: Floats, regressors: Floats, seed: int) -> Orders:
        if self.select == "aic":
            key = fingerprint(largest, values, regressors)
            return _SELECTIONS.fetch(key, lambda: select_by_aic(largest, values, regressors))
        key = fingerprint(largest, values, regressors, seed)
        return _SELECTIONS.fetch(key, lambda: select_by_genetics(largest, values, regressors, seed))

    def _estimate(self, orders: Orders, values: Floats, regressors: Floats) -> Estimate:
        engine = estimate if self.engine == "numba" else estimate_with_statsmodels
        key = fingerprint(self.engine, orders, values, regressors)
        return _ESTIMATES.fetch(key, lambda: engine(orders, values, regressors))

    @staticmethod
    def _least_count(orders: Orders, regressors: int) -> int:
        return orders.size + orders.constant + regressors + SPARE_OBSERVATIONS

    def _require_observations(self, orders: Orders, values: Floats, regressors: int) -> None:
        known = np.flatnonzero(~np.isnan(values))
        needed = orders.lost + self._least_count(orders, regressors)
        if len(known) < needed or known[-1] - known[0] < orders.lost + orders.reach:
            raise FitError(
                f"{self.label(orders.season)} has only {len(known)} observed values to fit; "
                "lower its orders or give a record with fewer gaps"
            )


@dataclass(frozen=True, eq=False)
class FittedSarima(Fitted):
    settings: Sarima  # with the lags and the constant that were chosen
    horizon: int
    level: float
    regressor_means: Floats
    coefficients: Floats  # a row for each lead with a fit of its own
    slopes: Floats  # likewise: the constant, then the regressors
    variance: float  # this and what follows are the first lead's
    log_likelihood: float
    count: int

    def forecast(self, history: History, origins: Ints) -> Floats:
        orders, lagging = self.settings.orders(history.period), self.settings.lagging()
        steps = target_steps(origins, self.horizon)
        leads = lagging.fitted_leads(self.regressor_means, self.horizon)
        forecasts = np.empty(steps.shape)
        for lead, coefficients, slopes in zip(leads, self.coefficients, self.slopes, strict=True):
            rows = lagging.rows(history, self.regressor_means, lead, len(history) + self.horizon)
            regression = np.full(rows.shape[1], self.level)
            # Not a matrix product, whose rounding would depend on the length of the history.
            for slope, row in zip(slopes, with_constant(orders, rows), strict=True):
                regression += slope * row
            errors = lagging.readable(history, lead) - regression[: len(history)]
            ahead = forecast_errors(errors, orders, coefficients, self.horizon)
            served = slice(0 if lead == leads[0] else lead - 1, None)
            forecasts[:, served] = (ahead[origins] + regression[steps])[:, served]
        forecasts[origins < self.settings.start_up(history.period)] = np.nan
        return forecasts

    def estimates(self, history: History) -> dict[str, tuple[float, float]]:
        """Name the terms as statsmodels does. The constant is the differenced series' mean."""
        orders, lagging = self.settings.orders(history.period), self.settings.lagging()
        names = ["constant"] * orders.constant + lagging.names(history, self.regressor_means)
        for kind, lags in zip(("ar", "ma", "ar.S", "ma.S"), orders.lags, strict=True):
            names += [f"{kind}.L{lag * (orders.season if 'S' in kind else 1)}" for lag in lags]
        values = np.r_[self.slopes[0], self.coefficients[0], self.variance]
        rows = lagging.rows(history, self.regressor_means, lagging.first, len(history))
        errors = standard_errors(orders, lagging.readable(history, 1) - self.level, rows, values)
        return dict(zip([*names, "sigma2"], zip(values, errors, strict=True), strict=True))

    def details(self) -> dict[str, float]:
        parameters = self.coefficients.shape[1] + self.slopes.shape[1] + 1
        criteria = information_criteria(self.log_likelihood, parameters, self.count)
        return {**criteria, "log_likelihood": self.log_likelihood}
