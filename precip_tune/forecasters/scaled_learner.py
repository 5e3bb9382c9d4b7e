"""A learner with the scaling of its training rows."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from precip_tune.core.arrays import Floats
from precip_tune.core.autologging import never_autologged
from precip_tune.core.errors import FitError, InputError
from precip_tune.forecasters.lags import Columns
from precip_tune.forecasters.part import Shape
from precip_tune.learners.spec import EstimatorSettings

FEWEST_ROWS = 6
# To train on 400 rows: the whole learner, one of its trees, or one of its programs.
_SECONDS = {
    "linear": 1e-3, "volterra": 1e-3, "gmdh": 2e-3, "lssvm": 4e-3, "splines": 8e-3, "svr": 0.015,
    "gs_gmdh": 0.025, "mlp": 0.04, "random_forest": 2e-3, "gradient_boosting": 8e-4, "gep": 4e-6,
    "gp": 4e-6,
}  # fmt: skip


@dataclass(frozen=True)
class ScaledLearner:
    estimator: Any
    names: tuple[str, ...]
    centres: Floats  # of each input, then of the target
    scales: Floats

    @classmethod
    def fit(cls, estimator: Any, inputs: Columns, target: Floats, standardize: bool) -> Self:
        """Train on the rows where the target and every input are known."""
        rows = np.column_stack([*inputs.values(), target])
        rows = rows[np.isfinite(rows).all(axis=1)]
        if len(rows) < FEWEST_ROWS and getattr(estimator, "learns", True):
            raise FitError(f"only {len(rows)} complete rows to train on, of {FEWEST_ROWS} needed")
        centres, scales = np.zeros(rows.shape[1]), np.ones(rows.shape[1])
        if standardize:
            centres, spread = rows.mean(axis=0), rows.std(axis=0)
            scales = np.where(spread > 1e-9 * np.abs(centres), spread, 1.0)
        rows = (rows - centres) / scales
        try:
            estimator = _fitted(estimator, rows[:, :-1], rows[:, -1])
        except ValueError as error:
            if type(error).__name__ == "InvalidParameterError":  # scikit-learn does not export it
                raise InputError(str(error)) from None
            raise
        return cls(estimator, tuple(inputs), centres, scales)

    def predict(self, inputs: Columns) -> Floats:
        """Predict each row. A row with an unknown input gives NaN."""
        rows = np.column_stack([inputs[name] for name in self.names])
        rows = (rows - self.centres[:-1]) / self.scales[:-1]
        known = np.isfinite(rows).all(axis=1)
        predicted = np.full(len(rows), np.nan)
        if known.any():
            predicted[known] = np.ravel(self.estimator.predict(rows[known]))
        return predicted * self.scales[-1] + self.centres[-1]

    def formula(self) -> str | None:
        """Return the estimator's formula in the units of the inputs and the target, if any."""
        if not hasattr(self.estimator, "formula"):
            return None
        if not self.centres.any() and (self.scales == 1).all():
            return self.estimator.formula(list(self.names))
        centres, scales = self.centres.tolist(), self.scales.tolist()
        lines = [
            f"z_{name} = ({name} - {centre!r}) / {scale!r}".replace("- -", "+ ")
            for name, centre, scale in zip(self.names, centres, scales, strict=False)
        ]
        lines.append(self.estimator.formula([f"z_{name}" for name in self.names]).rstrip())
        lines.append(f"y = {centres[-1]!r} + {scales[-1]!r} * y")
        return "\n".join(lines)


def formulas_by_lead(learners: tuple[ScaledLearner, ...]) -> dict[str, str]:
    formulas = {f"lead_{lead}": each.formula() for lead, each in enumerate(learners, start=1)}
    return {name: formula for name, formula in formulas.items() if formula}


def learner_seconds(learner: EstimatorSettings | None, shape: Shape) -> float:
    """Estimate roughly what it costs to train a learner for each lead."""
    if learner is None:
        return 0.0
    settings, rows = dict(learner), shape.length / 400
    seconds = _SECONDS.get(learner.kind, 0.05) * rows ** (2 if "kernel" in settings else 1)
    if learner.kind in _SECONDS:
        seconds *= settings.get("trees", 1) * settings.get("generations", 1)
        seconds *= settings.get("population", 1) * (
            8 if settings.get("tuner", "none") != "none" else 1
        )
    return shape.horizon * seconds


def row_refusal(learner: EstimatorSettings, shape: Shape, start_up: int) -> str | None:
    """Say why a history of this shape gives the learner too few rows or too many, if it does."""
    needed = start_up + shape.horizon - 1 + FEWEST_ROWS
    if shape.length < needed:
        return f"{learner.kind} needs {needed} steps to train on here, and has {shape.length}"
    rows = max(shape.length, shape.longest) - start_up
    most = getattr(learner.estimator, "max_rows", None)
    if most is not None and rows > most:
        return f"{learner.kind} takes at most {most} rows, and this record gives {rows}"
    return None


@never_autologged
def _fitted(estimator: Any, inputs: Floats, target: Floats) -> Any:
    estimator.fit(inputs, target)
    return estimator
