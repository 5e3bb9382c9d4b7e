"""Combiners that take a weighted sum of the members' forecasts."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from precip_tune.core.arrays import Floats
from precip_tune.core.errors import FitError
from precip_tune.core.linear_algebra import solve_or_refuse
from precip_tune.metrics.point import smape
from precip_tune.optimizers.genetic import minimize_genetic


class Weighted(ABC):
    """A weighted sum of the columns, which are the members' forecasts."""

    learns: ClassVar[bool] = True  # whether the weights depend on past forecasts
    weights_: Floats

    @abstractmethod
    def weigh(self, forecasts: Floats, observed: Floats) -> Floats:
        """Return one weight for each column."""

    def fit(self, forecasts: Floats, observed: Floats) -> Self:
        self.weights_ = np.asarray(self.weigh(forecasts, observed), dtype=float)
        return self

    def predict(self, forecasts: Floats) -> Floats:
        return (forecasts * self.weights_).sum(axis=1)

    def formula(self, names: Sequence[str]) -> str:
        pairs = zip(self.weights_.tolist(), names, strict=True)
        return "y = " + " + ".join(f"{weight!r} * {name}" for weight, name in pairs)


class Mean(Weighted):
    """Gives all members the same weight."""

    learns = False

    def weigh(self, forecasts: Floats, observed: Floats) -> Floats:
        members = forecasts.shape[1]
        return np.full(members, 1 / members)


@dataclass(eq=False)
class Fixed(Weighted):
    """Uses the weights that you give."""

    learns = False

    weights: Annotated[tuple[float, ...], Field(description="Give one weight for each member.")]

    def weigh(self, forecasts: Floats, observed: Floats) -> Floats:
        return np.array(self.weights)


class LeastSquares(Weighted):
    """Finds the weights with the least squared error, with no intercept and no constraint."""

    def weigh(self, forecasts: Floats, observed: Floats) -> Floats:
        return solve_or_refuse(np.linalg.lstsq, forecasts, observed, rcond=None)[0]


@dataclass(eq=False)
class InverseError(Weighted):
    """Makes the weights proportional to 1/error or to 1/sqrt(error). They sum to one."""

    error: Annotated[Literal["sse", "smape"], Field(description="Use this error measure.")] = "sse"
    root: Annotated[bool, Field(description="Use the error's square root.")] = False

    def label(self) -> str:
        return f"inverse-{'root-' if self.root else ''}{self.error}"

    def weigh(self, forecasts: Floats, observed: Floats) -> Floats:
        if self.error == "sse":
            errors = ((forecasts - observed[:, None]) ** 2).sum(axis=0)
        else:
            errors = np.nan_to_num([smape(observed, column) for column in forecasts.T])
        perfect = errors == 0
        weights = perfect.astype(float) if perfect.any() else errors ** (-0.5 if self.root else -1)
        return weights / weights.sum()


@dataclass(eq=False)
class Iowa(Weighted):
    """Induced ordered weighted averaging gives a weight to each rank, and not to each member.

    The member with the smallest recent errors has the first rank. The weights are not negative,
    and they sum to one.
    """

    memory: Annotated[
        int, Field(ge=1, le=120, description="Rank the members by this many recent steps.")
    ] = 3

    def weigh(self, forecasts: Floats, observed: Floats) -> Floats:
        errors = forecasts - observed[:, None]
        return simplex_minimum(errors.T @ errors)


def simplex_minimum(products: Floats) -> Floats:
    """Return the non-negative weights summing to one that minimise `w @ products @ w`."""
    from scipy.optimize import nnls

    if not np.isfinite(products).all():
        raise FitError("the members' errors are too large to compute weights; choose other members")
    # |R u|^2 + (sum(u) - 1)^2 over u >= 0, where R'R = products, is least along the wanted ray.
    eigenvalues, vectors = np.linalg.eigh(products / (np.trace(products) or 1.0))
    root = np.sqrt(eigenvalues.clip(0))[:, None] * vectors.T
    size = len(products)
    ray = nnls(np.vstack([root, np.ones(size)]), np.append(np.zeros(size), 1.0))[0]
    return ray / ray.sum()


@dataclass(eq=False)
class Genetic(Weighted):
    """Minimises the squared error by a genetic algorithm. Weights are non-negative and sum to 1."""

    population: Annotated[
        int, Field(ge=4, le=10_000, description="Evolve this many sets of weights.")
    ] = 40
    generations: Annotated[
        int, Field(ge=1, le=10_000, description="Run this many generations.")
    ] = 40
    random_state: int = 0

    def weigh(self, forecasts: Floats, observed: Floats) -> Floats:
        errors = forecasts - observed[:, None]
        products = errors.T @ errors

        def squared_error(genes: Floats) -> Floats:
            weights = _on_simplex(genes)
            return ((weights @ products) * weights).sum(axis=1)

        best = minimize_genetic(
            squared_error,
            np.tile([0.0, 1.0], (len(products), 1)),
            np.random.default_rng(self.random_state),
            population=self.population,
            generations=self.generations,
        )
        return _on_simplex(best.x[None])[0]


def _on_simplex(genes: Floats) -> Floats:
    genes = np.where(genes.any(axis=1, keepdims=True), genes, 1.0)
    return genes / genes.sum(axis=1, keepdims=True)
