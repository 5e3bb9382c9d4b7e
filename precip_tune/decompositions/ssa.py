"""Basic singular spectrum analysis (Golyandina, Nekrutkin and Zhigljavsky 2001)."""

from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field

from precip_tune.core.arrays import Floats
from precip_tune.core.linear_algebra import solve_or_refuse
from precip_tune.decompositions.adaptive import AdaptiveDecomposition, Window, mode_names


class Ssa(AdaptiveDecomposition):
    """Singular spectrum analysis finds the leading patterns of the lags, the strongest first."""

    kind: Literal["ssa"] = "ssa"
    modes: int = Field(3, ge=1, le=12, description="Keep this many leading components.")
    embedding: int = Field(
        24, ge=2, le=120, description="Lagged vectors have this many steps, up to half the series."
    )
    window: Window = 240

    def label(self) -> str:
        return f"ssa-{self.modes}"

    @property
    def names(self) -> tuple[str, ...]:
        return mode_names(self.modes)

    def refusal(self, length: int, period: int = 12) -> str | None:
        if self.modes >= self.embedding:
            return f"{self.label()} needs an embedding of more than {self.modes} steps"
        return super().refusal(length)

    def _modes(self, values: Floats) -> Floats:
        lagged = sliding_window_view(values, min(self.embedding, len(values) // 2)).copy()
        patterns = solve_or_refuse(np.linalg.eigh, lagged.T @ lagged)[1].T[::-1]
        counts = np.convolve(np.ones(len(lagged)), np.ones(len(patterns)))
        modes = np.zeros((len(values), self.modes))
        for mode, pattern in zip(modes.T, patterns, strict=False):
            mode[:] = np.convolve(lagged @ pattern, pattern) / counts  # the mean of each diagonal
        return modes
