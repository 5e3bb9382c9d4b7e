"""Polynomial neurons, a growing network of them, and the learner that keeps its best part."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement
from math import comb
from typing import Annotated

import numpy as np
from pydantic import Field

from precip_tune.core.arrays import Floats, Ints
from precip_tune.core.linear_algebra import solve_or_refuse
from precip_tune.learners.base import Learner
from precip_tune.learners.formula import clip, clipped, input_names, unused_name, weighted_sum

# Later layers' inputs all estimate the target, so their terms are nearly collinear.
_RELATIVE_RIDGE = 1e-10
# Terms are built in batches of about this many numbers, which stay in the processor's cache.
_BATCH_SIZE = 100_000
MaxLayers = Annotated[int, Field(ge=1, le=20, description="Grow at most this many layers.")]
Holdout = Annotated[
    float,
    Field(gt=0, lt=1, description="This share of the rows is held back to choose neurons."),
]


@dataclass(frozen=True)
class Neuron:
    """A polynomial of some sources: the input columns first, then earlier neurons."""

    inputs: tuple[int, ...]
    degree: int
    coefficients: Floats
    error: float


@cache
def monomials(inputs: int, degree: int) -> list[tuple[int, ...]]:
    """Return each term's factors, lowest degree first: (), (0,), (1,), (0, 0), (0, 1), (1, 1)."""
    return [
        factors
        for order in range(degree + 1)
        for factors in combinations_with_replacement(range(inputs), order)
    ]


def expand(inputs: Floats, degree: int) -> Floats:
    """Compute the polynomial's terms, from (inputs, ...) to (terms, ...)."""
    factors = monomials(len(inputs), degree)
    terms = np.empty((len(factors), *inputs.shape[1:]))
    terms[0] = 1
    for term, (*others, last) in enumerate(factors[1:], start=1):
        np.multiply(terms[factors.index(tuple(others))], inputs[last], out=terms[term])
    return terms


def polynomial(inputs: Floats, degree: int, coefficients: Floats) -> Floats:
    terms = expand(inputs, degree)
    total = np.zeros(inputs.shape[1])
    for coefficient, term in zip(coefficients, terms, strict=True):
        total += coefficient * term
    return total


def least_squares(gram: Floats, moments: Floats) -> Floats:
    """Solve normal equations, one or a batch."""
    diagonal = np.arange(gram.shape[-1])
    damped = gram.copy()
    damped[..., diagonal, diagonal] *= 1 + _RELATIVE_RIDGE
    damped[..., diagonal, diagonal] += 1e-100  # a column of zeros gets a zero weight
    return solve_or_refuse(np.linalg.solve, damped, moments[..., np.newaxis])[..., 0]


def fit_neurons(
    sources: Floats, y: Floats, fitted_rows: int, groups: Ints, degrees: range
) -> list[Neuron]:
    """Fit a neuron for each group of sources and each degree.

    Each is fitted on the leading rows; its error is the mean square on the others.
    """
    size = groups.shape[1]
    batch = max(1, _BATCH_SIZE // (comb(size + degrees[-1], size) * len(y)))
    # Below this, errors are rounding, and would make a needless neuron look better.
    exact = max(1e-12 * float(y.var()), 1e-18 * float(np.mean(y**2)), 1e-300)
    low, high = y.min(), y.max()
    neurons = []
    for start in range(0, len(groups), batch):
        chosen = groups[start : start + batch]
        terms = expand(sources[chosen.T], degrees[-1]).transpose(1, 0, 2)
        seen, unseen = terms[..., :fitted_rows], terms[..., fitted_rows:]
        gram, moments = seen @ seen.transpose(0, 2, 1), seen @ y[:fitted_rows]
        for degree in degrees:
            count = comb(size + degree, size)
            coefficients = least_squares(gram[:, :count, :count], moments[:, :count])
            outputs = (coefficients[:, np.newaxis] @ unseen[:, :count])[:, 0].clip(low, high)
            errors = np.maximum(((outputs - y[fitted_rows:]) ** 2).mean(axis=1), exact)
            errors[np.isnan(errors)] = np.inf
            fits = zip(chosen.tolist(), coefficients, errors.tolist(), strict=True)
            neurons += [Neuron(tuple(inputs), degree, *fit) for inputs, *fit in fits]
    return neurons


class Network:
    """Sources to build on: the input columns, then every neuron kept so far."""

    def __init__(self, X: Floats, y: Floats, held_rows: int) -> None:
        self.columns = X.shape[1]
        self.held_rows = held_rows
        self.newest = range(self.columns)
        self.neurons: dict[int, Neuron] = {}
        self._y = y
        self._sources = np.ascontiguousarray(X.T)
        self._lineages: list[frozenset[int]] = [frozenset()] * self.columns

    def candidates(self, groups: Iterable[tuple[int, ...]], degrees: range) -> list[Neuron]:
        inputs = np.array(list(groups), dtype=np.int64)
        if not inputs.size:
            return []
        return fit_neurons(self._sources, self._y, len(self._y) - self.held_rows, inputs, degrees)

    def ancestors(self, neuron: Neuron) -> frozenset[int]:
        """Return the kept neurons that feed this one, directly or not."""
        return frozenset().union(*(self._lineages[source] for source in neuron.inputs))

    def add_layer(self, layer: Sequence[Neuron]) -> None:
        self.newest = range(self.newest.stop, self.newest.stop + len(layer))
        outputs = []
        for source, neuron in zip(self.newest, layer, strict=True):
            self.neurons[source] = neuron
            self._lineages.append(self.ancestors(neuron) | {source})
            inputs = self._sources[list(neuron.inputs)]
            outputs.append(polynomial(inputs, neuron.degree, neuron.coefficients))
        bounded = clip(np.array(outputs), self._y.min(), self._y.max())
        self._sources = np.vstack([self._sources, bounded])


class PolynomialNetwork(Learner):
    """Chooses its structure on held-back rows, then refits the coefficients on all rows.

    Every neuron estimates the target and is held within its training range; otherwise five
    layers make a polynomial of degree 32, which explodes just outside the data.
    """

    min_rows = 2
    holdout: float
    random_state: int | None

    @abstractmethod
    def _grow(self, network: Network) -> Neuron:
        """Add layers to the network, and return its output neuron."""

    def _fit(self, X: Floats, y: Floats) -> None:
        order = np.random.default_rng(self.random_state).permutation(len(y))
        held_rows = min(max(1, round(self.holdout * len(y))), len(y) - 1)
        network = Network(X[order], y[order], held_rows)
        with np.errstate(over="ignore", invalid="ignore"):
            output = self._grow(network)

        ancestors = sorted(network.ancestors(output))
        kept = [*range(network.columns), *ancestors]
        neurons = [*(network.neurons[source] for source in ancestors), output]
        self.inputs_ = [[kept.index(source) for source in neuron.inputs] for neuron in neurons]
        self.degrees_ = [neuron.degree for neuron in neurons]
        self.coefficients_: list[list[float]] = []
        sources = list(X.T)
        for inputs, degree in zip(self.inputs_, self.degrees_, strict=True):
            terms = expand(np.array([sources[source] for source in inputs]), degree)
            coefficients = least_squares(terms @ terms.T, terms @ y)
            self.coefficients_.append(coefficients.tolist())
            sources.append(clip(coefficients @ terms, *self.target_range_))

    def _neurons(self) -> Iterable[tuple[list[int], int, list[float]]]:
        return zip(self.inputs_, self.degrees_, self.coefficients_, strict=True)

    def _predict(self, X: Floats) -> Floats:
        sources = list(X.T)
        for inputs, degree, coefficients in self._neurons():
            values = np.array([sources[source] for source in inputs])
            with np.errstate(over="ignore", invalid="ignore"):
                output = polynomial(values, degree, np.array(coefficients))
            sources.append(clip(output, *self.target_range_))
        return sources[-1]

    def formula(self, names: Sequence[str]) -> str:
        """Write one line for each neuron."""
        sources = input_names(names, self.n_features_in_)
        lines = []
        for count, (inputs, degree, coefficients) in enumerate(self._neurons(), start=1):
            terms = [
                _product([sources[inputs[factor]] for factor in factors])
                for factors in monomials(len(inputs), degree)[1:]
            ]
            total = weighted_sum(coefficients[0], coefficients[1:], terms)
            name = "y" if count == len(self.inputs_) else unused_name(f"neuron{count}", sources)
            lines.append(f"{name} = {clipped(total, *self.target_range_)}")
            sources.append(name)
        return "\n".join(lines)


def _product(factors: list[str]) -> str:
    powers = {name: factors.count(name) for name in factors}
    return "*".join(name if power == 1 else f"{name}**{power}" for name, power in powers.items())
