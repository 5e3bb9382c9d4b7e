"""A user's own decomposition: a function from a series' values to its components."""

from typing import Self

import numpy as np
from pydantic import Field

from precip_tune.core.arrays import Floats
from precip_tune.core.errors import InputError
from precip_tune.core.own import OwnSettings, own_label
from precip_tune.decompositions.adaptive import AdaptiveDecomposition, Window, mode_names


class OwnDecomposition(OwnSettings, AdaptiveDecomposition):
    """A user's function, which runs at each origin. Components that one run lacks are 0."""

    model_config = OwnSettings.model_config
    window: Window = None
    kept: int | None = Field(None, ge=1)  # components before the remainder

    def label(self) -> str:
        return own_label(self.kind)

    @property
    def names(self) -> tuple[str, ...]:
        if self.kept is None:
            raise ValueError("resolve() must fix the number of components first")
        return mode_names(self.kept)

    def resolve(self, training_values: Floats, period: int = 12) -> Self:
        """Count the components. If they sum to the series, the last of them is the remainder."""
        values = training_values[-(self.window or 0) :]
        components = self._components(values)
        is_complete = np.allclose(components.sum(axis=1), values, atol=1e-6 * np.ptp(values))
        kept = self.kept or max(components.shape[1] - is_complete, 1)
        return self.model_copy(update={"kept": kept})

    def _modes(self, values: Floats) -> Floats:
        modes = self._components(values)[:, : self.kept]
        return np.pad(modes, ((0, 0), (0, len(self.names) - 1 - modes.shape[1])))

    def _components(self, values: Floats) -> Floats:
        function, what = self.instance(), f"the decomposition {self.label()}"
        try:
            made = np.atleast_2d(np.array(function(np.array(values)), dtype=float))
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise InputError(f"{what} failed on {len(values)} values ({cause})") from error
        made = made if len(made) == len(values) else made.T
        if made.ndim != 2 or len(made) != len(values) or not np.isfinite(made).all():
            raise InputError(
                f"{what} must return components with a finite number for each of the "
                f"{len(values)} values that it is given; it returned the shape {made.shape}, "
                f"with {np.sum(~np.isfinite(made))} missing or infinite"
            )
        return made
