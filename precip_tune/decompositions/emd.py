"""Empirical mode decomposition (Huang et al. 1998), by the EMD-signal package."""

from typing import Literal

import numpy as np
from pydantic import Field

from precip_tune.core.arrays import Floats
from precip_tune.decompositions.adaptive import LEAST_WINDOW, AdaptiveDecomposition, mode_names


class Emd(AdaptiveDecomposition):
    """Empirical mode decomposition: peels oscillations off the series, the fastest first.

    The fastest modes are kept and the rest is the remainder; modes that a run lacks are 0.
    """

    kind: Literal["emd"] = "emd"
    modes: int = Field(4, ge=1, le=10, description="The number of intrinsic mode functions")
    window: int | None = Field(
        240, ge=LEAST_WINDOW, description="The most steps decomposed at an origin; null for all"
    )

    def label(self) -> str:
        return f"emd-{self.modes}"

    @property
    def names(self) -> tuple[str, ...]:
        return mode_names(self.modes)

    def _modes(self, values: Floats) -> Floats:
        from PyEMD import EMD

        modes = np.zeros((self.modes, len(values)))
        if np.ptp(values) > 0:
            scale = values.std()  # its stopping thresholds are absolute
            sifter = EMD()
            with np.errstate(divide="ignore", invalid="ignore"):  # in dry spells
                sifter.emd(values / scale, max_imf=self.modes)
            found, _ = sifter.get_imfs_and_residue()
            modes[: len(found)] = found * scale
        return modes[::-1].T
