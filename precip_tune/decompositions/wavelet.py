"""Wavelet multiresolution: an approximation and a detail for each level."""

from functools import cache
from typing import Literal

import numpy as np
import pywt
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field

from precip_tune.core.arrays import Floats
from precip_tune.decompositions.base import Decomposition


class Wavelet(Decomposition):
    """Splits the series into details of ever longer periods, and a slow approximation.

    The approximation is what the details leave, so the sum is exact even for `dmey`.
    """

    kind: Literal["wavelet"] = "wavelet"
    wavelet: Literal["haar", "db2", "db4", "sym2", "coif1", "coif2", "dmey"] = Field(
        "db4", description="Use this mother wavelet."
    )
    level: int = Field(4, ge=1, le=4, description="Make this many detail components.")
    transform: Literal["dwt", "atrous"] = Field(
        "dwt", description="`dwt` is repeated at each origin; `atrous` is the one-sided a trous."
    )

    def label(self) -> str:
        return f"{self.wavelet}-{self.level}" + ("-atrous" if self.transform == "atrous" else "")

    @property
    def names(self) -> tuple[str, ...]:
        return (f"a{self.level}", *(f"d{level}" for level in range(1, self.level + 1)))

    @property
    def warm_up(self) -> int:
        """The reach of the deepest filter: earlier rows would feel the start of the record."""
        return (pywt.Wavelet(self.wavelet).dec_len - 1) * (2**self.level - 1)

    @property
    def least_length(self) -> int:
        one_whole_filter = (pywt.Wavelet(self.wavelet).dec_len - 1) * 2**self.level
        return max(super().least_length, one_whole_filter)

    @property
    def is_one_sided(self) -> bool:
        return self.transform == "atrous"

    def causal(self, values: Floats) -> Floats:
        values = np.asarray(values, dtype=float)
        details = np.full((len(values), self.level), np.nan)
        if len(values) > self.warm_up:
            windows = sliding_window_view(values, self.warm_up + 1)
            filters = _end_filters(self)
            for offset, weights in enumerate(filters):
                # Not a matrix product, whose rounding would depend on the number of rows.
                products = np.multiply(windows[offset :: len(filters), None], weights, order="C")
                details[self.warm_up + offset :: len(filters)] = products.sum(axis=2)
        return _with_approximation(values, details)

    def whole(self, values: Floats) -> Floats:
        values = np.array(values, dtype=float)  # PyWavelets refuses read-only arrays
        if self.transform == "atrous":
            return self.causal(np.pad(values, (self.warm_up, 0), "edge"))[self.warm_up :]
        bands = pywt.mra(values, self.wavelet, self.level, transform="dwt", mode="symmetric")
        return _with_approximation(values, np.column_stack(bands[:0:-1]))


def _with_approximation(values: Floats, details: Floats) -> Floats:
    return np.column_stack([values - sum(details.T), details])


@cache
def _end_filters(settings: Wavelet) -> Floats:
    """Return the weights of the last `warm_up + 1` values in each detail's last value.

    The discrete transform halves the series at each level, so its weights repeat every
    `2**level` origins. The first axis runs over that cycle, from the first row after the warm-up.
    """
    wavelet, width = pywt.Wavelet(settings.wavelet), settings.warm_up + 1
    if settings.transform == "atrous":
        return _atrous_weights(wavelet, settings.level, width)[None]
    lengths = range(width, width + 2**settings.level)
    return np.array([_dwt_weights(wavelet, settings.level, n)[:, -width:] for n in lengths])


def _atrous_weights(wavelet: pywt.Wavelet, levels: int, width: int) -> Floats:
    low_pass = np.array(wavelet.rec_lo) / sum(wavelet.rec_lo)  # the order with the least delay
    smooths = [np.eye(1, width)[0]]
    for level in range(levels):
        with_holes = np.zeros(len(low_pass) * 2**level)
        with_holes[:: 2**level] = low_pass
        smooths.append(np.convolve(smooths[-1], with_holes)[:width])
    return -np.diff(smooths, axis=0)[:, ::-1]


def _dwt_weights(wavelet: pywt.Wavelet, levels: int, length: int) -> Floats:
    """Run reconstruction and then decomposition backwards (transposed) from the last step."""
    smooth, lengths, rows = np.eye(1, length, length - 1)[0], [], []
    for _ in range(levels):
        lengths.append(len(smooth))
        smooth, weights = pywt.dwt(smooth, wavelet, mode="zero")
        for depth, size in enumerate(reversed(lengths)):
            extended = pywt.upcoef("a" if depth else "d", weights, wavelet)
            margins = (wavelet.dec_len - 2, 2 * len(weights) - size)
            weights = np.bincount(np.pad(np.arange(size), margins, "symmetric"), extended)
        rows.append(weights)
    return np.array(rows)
