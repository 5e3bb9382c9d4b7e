"""Variational mode decomposition (Dragomiretskiy and Zosso 2014) on the cosine spectrum.

The method mirrors the series and applies real filters to its spectrum. The spectrum of a mirrored
series is its cosine transform times a fixed phase, so real numbers are enough.
"""

import math
from functools import lru_cache
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field
from scipy import fft

from precip_tune.core.arrays import Floats
from precip_tune.core.jit import kernel
from precip_tune.decompositions.adaptive import AdaptiveDecomposition, Window, mode_names

MOST_MODES = 12
# For a series of unit variance; the customary 1e-7 on one whose deviation is about 30 mm.
TOLERANCE = 1e-10
# Neighbouring centre frequencies crowd below this ratio. Li, Chang and Yang (2020, table 1)
# give no number, but accept 1.24 and reject 1.17.
CROWDED = 1.2
MOST_SWEEPS = 498  # as in vmdpy


class Vmd(AdaptiveDecomposition):
    """Variational mode decomposition splits the series into waves in narrow frequency bands.

    The bands' centres start evenly spread, and move to where the series varies most.
    """

    kind: Literal["vmd"] = "vmd"
    modes: Annotated[int, Field(ge=2, le=MOST_MODES)] | Literal["auto"] = Field(
        6, description="Use this many modes (K). `auto` adds more until two frequencies are close."
    )
    alpha: float = Field(2000.0, gt=0, le=1e6, description="Larger values give narrower bands.")
    window: Window = 720
    engine: Literal["numba", "vmdpy"] = Field("numba", description="This code computes the modes.")

    def label(self) -> str:
        return f"vmd-{self.modes}"

    @property
    def names(self) -> tuple[str, ...]:
        return mode_names(self._count)

    @property
    def _count(self) -> int:
        if self.modes == "auto":
            raise ValueError("resolve() must fix the number of modes first")
        return self.modes

    def resolve(self, training_values: Floats, period: int = 12) -> Self:
        if self.modes != "auto":
            return self
        values = np.asarray(training_values, dtype=float)[-(self.window or 0) :]
        chosen = self.model_copy(update={"modes": 2})
        while chosen._count < MOST_MODES and np.ptp(values) > 0:
            larger = self.model_copy(update={"modes": chosen._count + 1})
            if are_crowded(larger.centre_frequencies(values)):
                break
            chosen = larger
        return chosen

    def centre_frequencies(self, values: Floats) -> Floats:
        """Return the modes' centre frequencies in rising order, in cycles a step."""
        run = mode_spectra if self.engine == "numba" else _run_vmdpy
        return run(_prepared(values)[0], self._count, self.alpha, TOLERANCE)[1]

    def _modes(self, values: Floats) -> Floats:
        if np.ptp(values) == 0:
            return np.outer(values, np.eye(1, self._count))
        prepared, scale = _prepared(values)
        if self.engine == "vmdpy":
            modes = _run_vmdpy(prepared, self._count, self.alpha, TOLERANCE)[0]
        else:
            modes = all_values(mode_spectra(prepared, self._count, self.alpha, TOLERANCE)[0])
        return modes[-len(values) :] * scale

    def _last_modes(self, values: Floats) -> Floats:
        if self.engine == "vmdpy" or values.min() == values.max():
            return super()._last_modes(values)
        prepared, scale = _prepared(values)
        return last_values(mode_spectra(prepared, self._count, self.alpha, TOLERANCE)[0]) * scale


def are_crowded(centres: Floats) -> bool:
    return bool((centres[1:] < CROWDED * centres[:-1]).any())


def _prepared(values: Floats) -> tuple[Floats, float]:
    """Scale a series for the absolute tolerance, and make its length even, as vmdpy needs."""
    departures = values - values.sum() / len(values)  # `std` costs as much as the decomposition
    scale = math.sqrt((departures * departures).sum() / len(values))
    return (np.append(values[0], values) if len(values) % 2 else values) / scale, scale


def _run_vmdpy(values: Floats, modes: int, alpha: float, tolerance: float) -> tuple[Floats, Floats]:
    from vmdpy import VMD

    found, _, centres = VMD(values, alpha, tau=0.0, K=modes, DC=False, init=1, tol=tolerance)
    order = centres[-1].argsort(kind="stable")
    return found[order].T, centres[-1, order]


def mode_spectra(
    values: Floats, modes: int, alpha: float, tolerance: float
) -> tuple[Floats, Floats]:
    """Return an even-length series' spectra (rows) and centre frequencies, slowest first."""
    spectra = np.zeros((modes, len(values)))
    centres = np.arange(modes, dtype=float) * (0.5 / modes)
    frequencies = _frequencies(len(values))
    _sweep(fft.dct(values), frequencies, alpha, 2 * len(values) * tolerance, spectra, centres)
    order = centres.argsort(kind="stable")
    return spectra.take(order, axis=0), centres[order]


def all_values(spectra: Floats) -> Floats:
    """Return a column for each mode."""
    signs = np.resize([-1.0, 1.0], spectra.shape[1])
    return fft.idct(spectra).T + signs[:, None] * _nyquist(spectra)


def last_values(spectra: Floats) -> Floats:
    """Return the last row of `all_values`, without the others."""
    return (spectra * _last_weights(spectra.shape[1])).sum(axis=1) + _nyquist(spectra)


# Every origin past the window has the same length.
@lru_cache(maxsize=256)
def _frequencies(length: int) -> Floats:
    return np.arange(length, dtype=float) * (0.5 / length)


@lru_cache(maxsize=256)
def _last_weights(length: int) -> Floats:
    weights = np.cos(np.arange(length) * (np.pi / (2 * length))) / length
    weights[0] /= 2
    weights[1::2] *= -1
    return weights


def _nyquist(spectra: Floats) -> Floats:
    """Copy the highest frequency into the Nyquist term, as the authors' code and vmdpy do."""
    length = spectra.shape[1]
    return spectra[:, -1] * np.cos(np.pi / (2 * length)) / (2 * length)


@kernel(fastmath={"reassoc", "contract"})
def _sweep(
    remainder: Floats,
    frequencies: Floats,
    alpha: float,
    tolerance: float,
    spectra: Floats,
    centres: Floats,
) -> None:
    """Filter each mode from what the others leave, and recentre it, until nothing changes."""
    for _ in range(MOST_SWEEPS):
        change = 0.0
        for mode in range(len(centres)):
            spectrum, centre = spectra[mode], centres[mode]
            energy, moment = 0.0, 0.0
            for index in range(len(remainder)):
                old, frequency = spectrum[index], frequencies[index]
                available = remainder[index] + old
                new = available / (1.0 + alpha * (frequency - centre) * (frequency - centre))
                spectrum[index], remainder[index] = new, available - new
                change += (new - old) * (new - old)
                energy += new * new
                moment += frequency * new * new
            if energy > 0.0:
                centres[mode] = moment / energy
        if change <= tolerance:
            return
