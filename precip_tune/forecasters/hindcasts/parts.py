"""The parts that calibrate hindcasts: on the local mean, by PCR, and by CCA."""

from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
from pydantic import Field

from precip_tune.combiners.registry import COMBINERS, Combiner
from precip_tune.core.arrays import Floats, Ints
from precip_tune.core.cache import BoundedCache, fingerprint
from precip_tune.data.wording import counted
from precip_tune.forecasters.climatology import Climatology, FittedClimatology
from precip_tune.forecasters.hindcasts.calibration import Calibration, Regress, calibrate
from precip_tune.forecasters.hindcasts.patterns import canonical, ridge
from precip_tune.forecasters.history import History, target_steps
from precip_tune.forecasters.part import Fitted, Part, Shape
from precip_tune.forecasters.surroundings import Surroundings

NORMALS = Climatology(harmonics="auto")
# A network's stations share these.
_CALIBRATIONS: BoundedCache[Calibration] = BoundedCache(400 * 2**20, lambda each: each.size)
_ANOMALIES: BoundedCache[Floats] = BoundedCache(200 * 2**20, lambda each: each.nbytes)


class Calibrated(Part):
    """A part that calibrates hindcasts to the rain of all the stations."""

    cells: int = Field(
        49,
        ge=0,
        le=400,
        description="The local mean uses this many of the nearest cells; 0 leaves it out.",
    )

    def fit(self, history: History, horizon: int, seed: int) -> "FittedCalibrated":
        around, end = history.surroundings, history.offset + len(history)
        assert around
        calibration = self.calibrate(around, end, horizon, seed)
        known = ~np.isnan(history.values)
        values, seasons = history.values[known], history.season(np.flatnonzero(known))
        counts = np.maximum(np.bincount(seasons, minlength=history.period), 1)
        means = np.bincount(seasons, values, history.period) / counts
        squares = np.bincount(seasons, (values - means[seasons]) ** 2, history.period)
        spreads = np.sqrt(squares / counts)
        normals = NORMALS.fit(history, horizon, seed)
        return FittedCalibrated(calibration, history.column, normals, spreads)

    def calibrate(self, around: Surroundings, end: int, horizon: int, seed: int) -> Calibration:
        key = fingerprint(self.model_dump_json(), around.fingerprint, end, horizon, seed)
        patterns = self if isinstance(self, PatternRegression) else None
        fit = partial(calibrate, around, end, horizon, key, self.cells, patterns, seed)
        return _CALIBRATIONS.fetch(key, fit)

    def is_global(self) -> bool:
        return True

    def start_up(self, period: int) -> int:
        return period

    def refusal(self, shape: Shape) -> str | None:
        return None if shape.hindcasts else f"{self.kind} needs --hindcast or a gridded --index"

    def uses_hindcasts(self) -> bool:
        return True


class LocalMean(Calibrated):
    """Regresses the rain on the hindcasts' mean anomaly near each station, with a shared slope."""

    kind: Literal["local_mean"] = "local_mean"

    def label(self, period: int) -> str:
        return f"local-mean({self.cells} cell{'s' * (self.cells > 1)})"


class PatternRegression(Calibrated):
    modes: int = Field(
        10, ge=1, le=30, description="Use this many of the hindcasts' leading patterns."
    )
    penalty: float = Field(
        5.0,
        ge=0,
        le=1000,
        description="Shrink the coefficients as much as this many years without signal would.",
    )
    domain: float | None = Field(
        None,
        gt=0,
        le=180,
        description="Read only the cells within this many degrees of a station; null reads all.",
    )
    weights: Literal["skill", "equal"] = Field(
        "skill", description="Weigh the dynamical models by their skill in training, or all alike."
    )
    combiner: Combiner | None = Field(
        None,
        description="Calibrate each dynamical model alone, and join them by this combiner or "
        "learner. By default they are calibrated together.",
    )

    @property
    def regress(self) -> Regress:
        return partial(ridge, penalty=self.penalty)

    @property
    def has_learner(self) -> bool:
        return self.combiner is not None and self.combiner.kind not in COMBINERS

    def label(self, period: int) -> str:
        notes = [counted(self.modes, "mode"), f"penalty {self.penalty:.2g}"]
        notes += [f"{self.domain:g} degrees"] if self.domain else []
        joined = f"+{self.combiner.label()}" if self.combiner else ""
        return f"{self.kind}({', '.join(notes)}){joined}"


class Pcr(PatternRegression):
    """Adds a principal-component regression on the hindcasts' leading patterns to `local_mean`."""

    kind: Literal["pcr"] = "pcr"


class Cca(PatternRegression):
    """Adds a canonical correlation analysis of the hindcasts and the rain to `local_mean`."""

    kind: Literal["cca"] = "cca"
    rain_modes: int = Field(
        5, ge=1, le=30, description="Forecast this many of the rain's leading patterns."
    )
    pairs: int = Field(3, ge=1, le=30, description="Keep this many pairs of canonical patterns.")

    @property
    def regress(self) -> Regress:
        return partial(
            canonical, penalty=self.penalty, target_modes=self.rain_modes, modes=self.pairs
        )


@dataclass(frozen=True)
class FittedCalibrated(Fitted):
    calibration: Calibration
    column: int
    normals: FittedClimatology
    spreads: Floats  # by season

    def forecast(self, history: History, origins: Ints) -> Floats:
        around, steps = history.surroundings, history.offset + origins
        assert around
        key = fingerprint(self.calibration.key, around.fingerprint, steps)
        anomalies = _ANOMALIES.fetch(key, partial(self.calibration.anomalies, around, steps))
        seasons = history.season(target_steps(origins, anomalies.shape[1]))
        normal = self.normals.forecast(history, origins)
        return normal + self.spreads[seasons] * anomalies[:, :, self.column]

    def details(self) -> dict[str, float]:
        """Give the first lead's slope, and each model's mean weight over the seasons."""
        fits = [fit for (lead, _), fit in self.calibration.fits.items() if lead == 0]
        weights = np.mean([fit.weights for fit in fits], axis=0).tolist() if fits else []
        pairs = zip(self.calibration.names, weights, strict=False)
        named = {f"weight.{name}": weight for name, weight in pairs}
        return {"local_slope": float(self.calibration.slopes[0]), **named}
