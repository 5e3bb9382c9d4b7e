"""Ivakhnenko's GMDH, and its generalised form with larger neurons that are chosen by AICc."""

import math
from dataclasses import dataclass
from itertools import combinations
from typing import Annotated

from pydantic import Field

from precip_tune.learners.gmdh.network import Holdout, MaxLayers, Network, Neuron, PolynomialNetwork

_QUADRATIC = range(2, 3)
# All triples of up to ten sources; beyond that, those that extend the best pairs.
_MOST_TRIPLES = 120


@dataclass(eq=False, repr=False)
class GMDH(PolynomialNetwork):
    """The group method of data handling builds a polynomial from pairs of inputs.

    It adds layers of quadratic two-input neurons while the error on held-back rows falls.
    """

    max_neurons: Annotated[int, Field(ge=1, le=100, description="Limit each layer's neurons.")] = 10
    max_layers: MaxLayers = 5
    pressure: Annotated[
        float,
        Field(ge=0, le=1, description="With pressure a, keep RMSEs up to a*best + (1-a)*worst."),
    ] = 0.6
    holdout: Holdout = 0.3
    random_state: int | None = None

    def _grow(self, network: Network) -> Neuron:
        layer = self._next_layer(network)
        for _ in range(self.max_layers - 1):
            if len(layer) < 2:
                break
            network.add_layer(layer)
            following = self._next_layer(network)
            if following[0].error >= layer[0].error:
                break
            layer = following
        return layer[0]

    def _next_layer(self, network: Network) -> list[Neuron]:
        """Return the survivors, best first."""
        pairs = combinations(network.newest, min(2, len(network.newest)))
        ranked = sorted(network.candidates(pairs, _QUADRATIC), key=lambda neuron: neuron.error)
        best, worst = ranked[0].error ** 0.5, ranked[-1].error ** 0.5
        limit = self.pressure * best + (1 - self.pressure) * worst
        others = [neuron for neuron in ranked[1 : self.max_neurons] if neuron.error**0.5 <= limit]
        return [ranked[0], *others]


@dataclass(eq=False, repr=False)
class GSGMDH(PolynomialNetwork):
    """In generalised GMDH, neurons have two or three inputs and a degree of two or three.

    `max_inputs` and `degree` give the four modes; 2, 2 without `any_layer` is the classical
    structure. The AICc's complexity (layers + neurons) does not count coefficients, so its error
    is taken on held-back rows: on the fitted rows the largest neuron would always win.
    """

    max_inputs: Annotated[
        int, Field(ge=2, le=3, description="Limit a neuron's inputs; 3 also tries 2.")
    ] = 3
    degree: Annotated[
        int, Field(ge=2, le=3, description="Limit a neuron's degree; 3 also tries 2.")
    ] = 3
    any_layer: Annotated[
        bool, Field(description="Let a neuron read any earlier layer, and the inputs.")
    ] = True
    max_neurons: Annotated[
        int | None,
        Field(
            ge=1, le=100, description="Limit each layer's neurons; by default, to one per input."
        ),
    ] = None
    max_layers: MaxLayers = 5
    holdout: Holdout = 0.3
    random_state: int | None = None

    def _grow(self, network: Network) -> Neuron:
        layer, score = self._next_layer(network, 1)
        for depth in range(2, self.max_layers + 1):
            if len(layer) < 2 and not self.any_layer:
                break
            network.add_layer(layer)
            following, following_score = self._next_layer(network, depth)
            if following_score >= score:
                break
            layer, score = following, following_score
        return layer[0]

    def _next_layer(self, network: Network, depth: int) -> tuple[list[Neuron], float]:
        """Return the survivors, best first, and the best AICc."""

        def criterion(neuron: Neuron) -> float:
            neurons = len(network.ancestors(neuron)) + 1
            return aicc(neuron.error, network.held_rows, depth + neurons)

        scored = sorted(
            ((criterion(neuron), neuron) for neuron in self._candidates(network)),
            key=lambda pair: (pair[0], pair[1].error, len(pair[1].coefficients)),
        )
        survivors = scored[: self.max_neurons or network.columns]
        return [neuron for _, neuron in survivors], scored[0][0]

    def _candidates(self, network: Network) -> list[Neuron]:
        sources = range(network.newest.stop) if self.any_layer else network.newest
        degrees = range(2, self.degree + 1)
        groups = combinations(sources, min(2, len(sources)))
        # A group without the newest layer was tried before.
        pairs = network.candidates((g for g in groups if g[-1] in network.newest), degrees)
        if self.max_inputs == 2 or len(sources) < 3:
            return pairs

        triples: set[tuple[int, ...]] = set()
        for pair in sorted(pairs, key=lambda neuron: neuron.error):
            thirds = (source for source in sources if source not in pair.inputs)
            triples.update(tuple(sorted((*pair.inputs, third))) for third in thirds)
            if len(triples) >= _MOST_TRIPLES:
                break
        return pairs + network.candidates(sorted(triples), degrees)


def aicc(mean_square: float, rows: int, complexity: int) -> float:
    spare = rows - complexity - 1
    if spare <= 0:
        return math.inf
    return rows * math.log(mean_square) + 2 * complexity + 2 * complexity * (complexity + 1) / spare
