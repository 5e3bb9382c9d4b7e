"""The least-squares support vector machine (Suykens and Vandewalle), and its tuning by a swarm."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from precip_tune.core.arrays import Floats, Ints
from precip_tune.core.errors import FitError
from precip_tune.core.linear_algebra import solve_or_refuse
from precip_tune.learners.kernel_machine import KernelMachine, kernel_matrix, total_variance
from precip_tune.optimizers.butterfly import minimize_butterfly

BOUNDS = np.array([[-2.0, 4.0], [-2.0, 4.0]])
_STEPS = np.array([0.25, 0.5])
_PENALTIES = 10 ** np.arange(BOUNDS[0, 0], BOUNDS[0, 1] + _STEPS[0], _STEPS[0])
_WIDTHS = 2 ** np.arange(BOUNDS[1, 0], BOUNDS[1, 1] + _STEPS[1], _STEPS[1])

# C is a ratio of signal to noise, so the best value on a sample suits all the rows as well.
FITTED_ROWS = 100
SCORED_ROWS = 500


@dataclass(eq=False, repr=False)
class LSSVM(KernelMachine):
    """The least-squares support vector machine fits a smooth curve to the training rows.

    It forecasts from the rows whose inputs were most alike. A larger `C` follows them more closely,
    and a larger `sigma` makes the curve smoother. Unlike `svr`, it penalises every squared error.
    """

    # Time grows with the cube of the rows, and memory (200 MB here) with their square.
    max_rows = 5000

    kernel: Annotated[
        Literal["linear", "rbf", "poly"],
        Field(description="Use this kernel. `poly` predicts within the training target's range."),
    ] = "rbf"
    C: Annotated[float, Field(gt=0, description="This is the penalty on squared errors.")] = 1.0
    sigma: Annotated[
        float | None,
        Field(
            gt=0,
            description="This is the kernel's width; by default, the root of the summed variance.",
        ),
    ] = None
    degree: Annotated[int, Field(ge=1, le=6, description="`poly` has this degree.")] = 2
    tuner: Annotated[
        Literal["none", "boa", "iboa"],
        Field(description="This butterfly search chooses C and sigma on the training rows."),
    ] = "none"
    butterflies: Annotated[
        int, Field(ge=3, le=1000, description="Tune with this many butterflies.")
    ] = 10
    iterations: Annotated[
        int, Field(ge=1, le=10_000, description="Tune for this many iterations.")
    ] = 50
    random_state: int | None = None

    def label(self) -> str:
        return "lssvm" if self.tuner == "none" else f"{self.tuner}-lssvm"

    def _fit(self, X: Floats, y: Floats) -> None:
        if self.tuner == "none" or len(y) < 2:
            self.C_, self.sigma_ = float(self.C), float(self.sigma or total_variance(X) ** 0.5)
        else:
            self.C_, self.sigma_ = self._tune(X, y)
        self.gamma_ = 0.5 / self.sigma_**2

        system = kernel_matrix(self.kernel, X, X, self.gamma_, self.degree)
        system.flat[:: len(y) + 1] += 1 / self.C_
        try:
            # The transpose is the same matrix in LAPACK's order, so it is factored in place.
            factor = cho_factor(system.T, lower=True, overwrite_a=True, check_finite=False)
        except LinAlgError:
            raise FitError(
                f"the LSSVM system is singular with C={self.C_:g}; lower C or scale the inputs"
            ) from None
        sides = np.column_stack([np.ones(len(y)), y])
        for_ones, for_target = cho_solve(factor, sides, check_finite=False).T
        bias = for_target.sum() / for_ones.sum()
        self._keep(X, for_target - bias * for_ones, bias)

    def _tune(self, X: Floats, y: Floats) -> tuple[float, float]:
        rng = np.random.default_rng(self.random_state)
        surface = ErrorSurface(X, y, self.kernel, self.degree, rng)
        improved = self.tuner == "iboa"
        best = minimize_butterfly(surface, BOUNDS, rng, improved, self.butterflies, self.iterations)
        return surface.settings(best.x)


class ErrorSurface:
    """Mean squared error on a sample of rows, none predicted by a model that has seen it.

    A position is `(log10 C, log2 of sigma over its default)`, read on a grid. The first visit to a
    width costs one eigendecomposition, which serves every penalty; later visits are free.
    """

    def __init__(
        self, X: Floats, y: Floats, kernel: str, degree: int, rng: np.random.Generator
    ) -> None:
        sample = rng.permutation(len(y))[:SCORED_ROWS]
        self._X, self._y = X[sample], y[sample]
        self._kernel, self._degree = kernel, degree
        self._sigmas = _WIDTHS * total_variance(X) ** 0.5
        self._errors = np.empty((len(_PENALTIES), len(_WIDTHS)))
        self._visited: set[int] = set()

    def __call__(self, positions: Floats) -> Floats:
        penalties, widths = self._cells(positions).T
        for width in set(widths.tolist()) - self._visited:
            gamma = 0.5 / self._sigmas[width] ** 2
            fitted = self._X[:FITTED_ROWS]
            similarity = kernel_matrix(self._kernel, self._X, fitted, gamma, self._degree)
            self._errors[:, width] = unseen_errors(similarity, self._y, _PENALTIES)
            self._visited.add(width)
        return self._errors[penalties, widths]

    def settings(self, position: Floats) -> tuple[float, float]:
        """Return C and sigma at a position."""
        penalty, width = self._cells(position)
        return float(_PENALTIES[penalty]), float(self._sigmas[width])

    def _cells(self, positions: Floats) -> Ints:
        cells = np.rint((positions - BOUNDS[:, 0]) / _STEPS).astype(np.int64)
        if self._kernel == "linear":  # it has no width
            cells[..., 1] = 0
        return cells


def unseen_errors(similarity: Floats, y: Floats, penalties: Floats) -> Floats:
    """Return each penalty's mean squared error, of an LSSVM fitted on the leading rows.

    `similarity` is the kernel between all rows and the leading ones. Those are scored by exact
    leave-one-out (Cawley and Talbot's identity), and the others by plain prediction.
    """
    fitted = similarity.shape[1]
    values, vectors = solve_or_refuse(np.linalg.eigh, similarity[:fitted])
    inverse = 1 / (np.maximum(values, 0)[:, np.newaxis] + 1 / penalties)
    for_ones = vectors @ (inverse * vectors.sum(axis=0)[:, np.newaxis])
    for_target = vectors @ (inverse * (y[:fitted] @ vectors)[:, np.newaxis])
    total = for_ones.sum(axis=0)
    bias = for_target.sum(axis=0) / total
    weights = for_target - bias * for_ones

    left_out = weights / (vectors**2 @ inverse - for_ones**2 / total)
    others = y[fitted:, np.newaxis] - similarity[fitted:] @ weights - bias
    return ((left_out**2).sum(axis=0) + (others**2).sum(axis=0)) / len(y)
