"""Empirical mode decomposition (Huang et al. 1998) and CEEMDAN, by the EMD-signal package."""

from typing import Literal

import numpy as np
from pydantic import Field

from precip_tune.core.arrays import Floats
from precip_tune.decompositions.adaptive import AdaptiveDecomposition, Window, mode_names


class Emd(AdaptiveDecomposition):
    """Empirical mode decomposition extracts oscillations from the series, the fastest first.

    The fastest modes are kept and the rest is the remainder; modes that a run lacks are 0.
    """

    kind: Literal["emd"] = "emd"
    modes: int = Field(4, ge=1, le=10, description="Keep this many intrinsic mode functions.")
    window: Window = 240

    def label(self) -> str:
        return f"{self.kind}-{self.modes}"

    @property
    def names(self) -> tuple[str, ...]:
        return mode_names(self.modes)

    def _modes(self, values: Floats) -> Floats:
        modes = np.zeros((self.modes, len(values)))
        if np.ptp(values) > 0:
            scale = values.std()  # its stopping thresholds are absolute
            with np.errstate(divide="ignore", invalid="ignore"):  # in dry spells
                found = self._fastest_modes(values / scale)
            modes[: len(found)] = found * scale
        return modes[::-1].T

    def _fastest_modes(self, values: Floats) -> Floats:
        from PyEMD import EMD

        (sifter := EMD()).emd(values, max_imf=self.modes)
        return sifter.get_imfs_and_residue()[0]


class Ceemdan(Emd):
    """Complete ensemble EMD with adaptive noise mixes the modes less than EMD does.

    It runs EMD `trials` times for each mode at each origin, so one record takes minutes.
    """

    kind: Literal["ceemdan"] = "ceemdan"  # type: ignore[assignment]
    window: Window = 120
    trials: int = Field(20, ge=1, le=1000, description="Average this many noisy copies.")
    noise: float = Field(0.2, gt=0, le=1, description="Add this share of the SD as noise.")
    seed: int = Field(0, ge=0, lt=2**32, description="Draw the noise with this seed.")

    def _fastest_modes(self, values: Floats) -> Floats:
        from PyEMD import CEEMDAN

        sifter = CEEMDAN(self.trials, self.noise, parallel=False, seed=self.seed)
        return sifter.ceemdan(values, max_imf=self.modes)[:-1]
