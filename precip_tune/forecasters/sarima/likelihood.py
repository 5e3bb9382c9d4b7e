"""The likelihood of one model on one series, with the variance and the regression profiled out."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import partial

import numpy as np

from precip_tune.core.arrays import Floats
from precip_tune.forecasters.sarima import kernels
from precip_tune.forecasters.sarima.kalman import run_filter
from precip_tune.forecasters.sarima.orders import Orders

LEAST_VARIANCE = 1e-24  # of a series that the model explains entirely


@dataclass(frozen=True, eq=False)
class Estimate:
    coefficients: Floats
    slopes: Floats  # the constant if there is one, then the regressors'
    variance: float
    log_likelihood: float
    count: int  # observations left after differencing

    def criteria(self) -> dict[str, float]:
        parameters = len(self.coefficients) + len(self.slopes) + 1
        return information_criteria(self.log_likelihood, parameters, self.count)


def information_criteria(log_likelihood: float, parameters: int, count: int) -> dict[str, float]:
    aic = 2 * parameters - 2 * log_likelihood
    return {
        "aic": aic,
        "aicc": aic + 2 * parameters * (parameters + 1) / max(count - parameters - 1, 1),
        "bic": parameters * float(np.log(count)) - 2 * log_likelihood,
    }


def coefficients_at(point: Floats, orders: Orders) -> Floats:
    factors = kernels.factors_at(point, orders.layout)
    signs = (-1, 1, -1, 1)
    return np.array([signs[i] * factors[i, lag] for i in range(4) for lag in orders.lags[i]])


class Likelihood(ABC):
    """A model's likelihood. `series` is the regressors, then the values, whose ends are known."""

    count: int
    _factor: Floats  # of the last evaluation; its final rows are those of `series`

    def __init__(self, orders: Orders, series: Floats) -> None:
        self.orders = orders
        self.series = series

    @abstractmethod
    def deviance(self, point: Floats) -> float:
        """Return minus twice the log-likelihood, up to a constant; infinite if there is none."""

    def estimate(self, point: Floats) -> Estimate:
        return self._summarise(coefficients_at(point, self.orders), self.deviance(point))

    def _summarise(self, coefficients: Floats, deviance: float) -> Estimate:
        rows, count = len(self.series), self.count
        factor = self._factor[-rows:, -rows:]
        slopes = np.zeros(rows - 1)
        if len(used := factor.diagonal()[:-1].nonzero()[0]):
            slopes[used] = np.linalg.solve(np.tril(factor[used][:, used]).T, factor[-1, used])
        variance = float(factor[-1, -1] ** 2 / count)
        if variance == 0:
            variance, deviance = LEAST_VARIANCE, count * np.log(count * LEAST_VARIANCE)
        log_likelihood = -0.5 * float(deviance + count * (1 + np.log(2 * np.pi / count)))
        return Estimate(coefficients, slopes, variance, log_likelihood, count)


class DirectLikelihood(Likelihood):
    """The likelihood by `kernels.deviance`: linear in the length, and cubic in the gaps."""

    def __init__(self, orders: Orders, series: Floats) -> None:
        super().__init__(orders, series)
        lost, differencing = orders.lost, orders.differencing
        unknowns = orders.degrees[1] + orders.degrees[3] * orders.season
        missing = np.isnan(series[-1])
        gaps = np.flatnonzero(missing)
        early, late = gaps[gaps < lost], gaps[gaps >= lost]

        # A late gap adds a copy of the differencing polynomial; an early one only its tail.
        impulses = [np.ones(1)] * bool(unknowns) + [differencing] * bool(len(late))
        known = np.where(missing, 0.0, series)
        whole = [differencing[lost - gap :] for gap in early]
        whole += [np.convolve(row, differencing, "valid") for row in known]
        length = unknowns + len(missing) - lost
        inputs = np.full((len(impulses) + len(whole), length), kernels.NEARLY_ZERO)
        for row, values in zip(inputs, impulses + whole, strict=True):
            row[: len(values)] += values[:length]
        sources = [0] * unknowns + [len(impulses) - 1] * len(late)
        sources += range(len(impulses), len(inputs))
        shifts = [*range(unknowns), *(late - lost + unknowns), *[unknowns] * len(whole)]

        self.count = len(missing) - len(gaps) - lost
        self._factor = np.zeros((len(sources), len(sources)))
        self._deviance = partial(
            kernels.deviance,
            orders.layout,
            orders.season,
            inputs,
            np.array(sources, dtype=np.int64),
            np.array(shifts, dtype=np.int64),
            unknowns + len(gaps),
            self.count,
            self._factor,
        )

    def deviance(self, point: Floats) -> float:
        return self._deviance(point)


class FilterLikelihood(Likelihood):
    """The likelihood by the Kalman filter: slower, but linear whatever is missing."""

    def __init__(self, orders: Orders, series: Floats) -> None:
        super().__init__(orders, series)
        self._factor = np.zeros((len(series), len(series)))
        # Until a pass tells: a season that was never seen uses up no value.
        self.count = max(int(np.count_nonzero(~np.isnan(series[-1]))) - orders.lost, 1)
        # The search returns to its start and its end, and each pass of the filter is costly.
        self._passes: dict[bytes, tuple[float, Floats]] = {}

    def deviance(self, point: Floats) -> float:
        if (key := point.tobytes()) not in self._passes:
            self._passes[key] = self._deviance_of(coefficients_at(point, self.orders)), self._factor
        deviance, self._factor = self._passes[key]
        return deviance

    def at_coefficients(self, coefficients: Floats) -> Estimate:
        return self._summarise(coefficients, self._deviance_of(coefficients))

    def _deviance_of(self, coefficients: Floats) -> float:
        ar, ma = self.orders.polynomials(coefficients)
        if not kernels.is_stationary(ar):
            return np.inf
        filtered = run_filter(self.series, ar, ma, self.orders.differencing)
        self.count = filtered.count
        self._factor = filtered.innovations @ filtered.innovations.T
        _, squares = kernels.eliminate(self._factor, 0)
        if squares == 0:
            return np.inf
        return self.count * float(np.log(squares)) + filtered.log_determinant


def with_constant(orders: Orders, regressors: Floats) -> Floats:
    """Return the rows that `Estimate.slopes` multiply."""
    if not orders.constant:
        return regressors
    return np.vstack([orders.drift(regressors.shape[1]), regressors])


def stack_series(orders: Orders, values: Floats, regressors: Floats) -> Floats:
    known = np.flatnonzero(~np.isnan(values))
    return np.vstack([with_constant(orders, regressors), values])[:, known[0] : known[-1] + 1]


def likelihood_of(orders: Orders, values: Floats, regressors: Floats) -> Likelihood:
    """Return the likelihood in whichever form is quicker; both give the same numbers."""
    series = stack_series(orders, values, regressors)
    length = series.shape[1]
    known = np.flatnonzero(~np.isnan(series[-1]))
    gaps, state = length - len(known), orders.reach + orders.lost + 8
    many_gaps = gaps * gaps * (gaps + length) > 20 * length * state * state + 10**7
    # The direct form would count the level of a season that was never seen as estimated.
    unseen_season = orders.D and np.bincount(known % orders.season, minlength=1).min() < orders.D
    form = FilterLikelihood if many_gaps or unseen_season else DirectLikelihood
    return form(orders, series)
