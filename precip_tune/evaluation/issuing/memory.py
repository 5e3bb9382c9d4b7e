"""What a model's issued forecasts have read, and how a version continues from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import NamedTuple

from precip_tune.evaluation.issuing.cautions import is_another_record
from precip_tune.evaluation.issuing.inputs import Inputs
from precip_tune.evaluation.issuing.model import FittedModel


class Layer(NamedTuple):
    """The inputs of one issued forecast: all of them if `is_whole`, or else only the new values."""

    inputs: Inputs
    issued_ms: int
    is_whole: bool = True


@dataclass(frozen=True)
class Memory:
    """Layers of inputs, oldest first. There are several only after a forecast was withdrawn."""

    layers: Sequence[Layer] = ()

    def continuing(self, model: FittedModel, created_ms: int) -> Inputs:
        """Return what a version knows: its own record, and what the issued forecasts read."""
        inputs, layers = model.inputs, self.layers
        if model.network.is_single:
            layers = [own for layer in layers if (own := _of_the_gauge(layer, model))]
        if older := [layer.inputs for layer in layers if layer.issued_ms <= created_ms]:
            inputs = inputs.after(reduce(_overlaid, older), is_newer=False)
        for layer in layers[len(older) :]:
            inputs = inputs.after(layer.inputs, is_newer=True)
        return inputs

    def beside(self, inputs: Inputs) -> Inputs:
        """Add the stations and predictors that only an earlier champion read, to keep them too."""
        if not self.layers:
            return inputs
        earlier = reduce(_overlaid, (layer.inputs for layer in self.layers))
        return inputs.beside(earlier, stations=not inputs.network.is_single)


def _overlaid(earlier: Inputs, later: Inputs) -> Inputs:
    return earlier.beside(later, stations=True).after(later, is_newer=True)


def _of_the_gauge(layer: Layer, model: FittedModel) -> Layer | None:
    """Name a lone record as this version does, since it may have come from another file."""
    issued, own = layer.inputs, model.network.records[0]
    network, record = issued.network, issued.network.records[0]
    if len(network) > 1 or network.calendar != own.calendar:
        return None
    if layer.is_whole and is_another_record(own, record):
        return None
    renamed = replace(network, records=(replace(record, name=own.name),))
    corrected = {own.name: issued.corrected.get(record.name, {})}
    return layer._replace(inputs=replace(issued, network=renamed, corrected=corrected))
