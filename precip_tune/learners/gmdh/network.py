"""A network while it grows, and the learner that keeps the part that feeds its best neuron."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from precip_tune.core.arrays import Floats
from precip_tune.learners.base import Learner
from precip_tune.learners.formula import clip, clipped, input_names, unused_name, weighted_sum
from precip_tune.learners.gmdh.neurons import (
    Neuron,
    expand,
    fit_neurons,
    least_squares,
    monomials,
    polynomial,
)

MaxLayers = Annotated[int, Field(ge=1, le=20, description="Most layers.")]
Holdout = Annotated[
    float,
    Field(gt=0, lt=1, description="Share of the training rows held back to choose neurons."),
]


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
        """The kept neurons that feed this one, directly or not."""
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

    def formula(self, names: Sequence[str] | None = None) -> str:
        """One line for each neuron."""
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
