"""Regression splines on the few inputs that the data support, in the manner of MARS."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from precip_tune.core.arrays import Floats, Ints
from precip_tune.learners.base import Learner, row_dot
from precip_tune.learners.formula import clipped, input_names, number, weighted_sum

# A column is an input held above a knot: alone, times an input, or times its sign; or it is a step.
_ALONE, _TIMES, _TIMES_SIGN, _STEP = range(4)
_LIMIT = 3.5  # standard deviations: one flood must not decide a term
_LINE_VARIANCE = 0.1  # of a standardised coefficient, a priori, as a share of the noise
_BEND_VARIANCES = np.array([0.02, 0.1, 0.5, 2.5, 12.0])  # likewise, of a change of slope
_CURVE_RIVALS = 10  # for each input: its variances, and that a line is the likelier
_MOST_TERMS = 10


class _Term(NamedTuple):
    evidence: float  # the logarithm of its Bayes factor
    rivals: int  # the terms of its kind among which it was the best
    columns: list[tuple[int, int, int, float]]  # the input, the factor's input and form, the knot
    variance: float
    doubt: float = 0.0  # how much of the evidence may come from a few noisy rows


@dataclass(eq=False, repr=False)
class Splines(Learner):
    """Selects the few inputs that clearly matter, and fits lines, steps, curves and products.

    Terms are added one at a time, while the best one fits better than chance would explain among
    so many candidates. If no term is added, it predicts the mean.
    """

    penalty: Annotated[
        float, Field(ge=0, le=100, description="Larger values require more evidence for a term.")
    ] = 1.0
    knots: Annotated[
        int,
        Field(ge=0, le=30, description="A curve may bend or step at this many points."),
    ] = 7
    products: Annotated[
        bool, Field(description="Let an input, or its sign, multiply any input.")
    ] = True

    def _fit(self, X: Floats, y: Floats) -> None:
        self.centres_, self.scales_ = X.mean(axis=0), np.where(np.ptp(X, 0), X.std(axis=0), 1.0)
        inputs, residuals = self._standardized(X), y - y.mean()
        shares = (np.arange(self.knots) + 0.5) / max(self.knots, 1)
        knots = np.c_[np.full(X.shape[1], -_LIMIT), np.quantile(inputs, shares, axis=0).T]
        columns: list[tuple[int, int, int, float]] = []
        ridge: list[float] = []
        self.terms_, self.knots_ = np.zeros((0, 3), np.int64), np.zeros(0)
        self.coef_, self.intercept_ = np.zeros(0), float(y.mean())
        for _ in range(min(_MOST_TERMS, len(y) // 4)):
            if not residuals.std() > 1e-9 * np.abs(y).max():
                break
            errors = np.clip(residuals / residuals.std(), -_LIMIT, _LIMIT)
            terms = list(self._best_terms(inputs, knots, errors - errors.mean()))
            needed = [self.penalty * (np.log(each.rivals) + 1) for each in terms]
            pairs = zip(terms, needed, strict=True)
            margins = {t.evidence - need: t for t, need in pairs if t.evidence - t.doubt > need}
            if not margins:
                break
            best = margins[max(margins)]
            columns += best.columns
            ridge += [1 / best.variance] * len(best.columns)
            self.terms_ = np.array([each[:3] for each in columns], np.int64)
            self.knots_ = np.array([each[3] for each in columns])
            design = _design(inputs, self.terms_, self.knots_)
            centred = design - design.mean(axis=0)
            self.coef_ = np.linalg.solve(centred.T @ centred + np.diag(ridge), centred.T @ y)
            self.intercept_ = float(y.mean() - design.mean(axis=0) @ self.coef_)
            residuals = y - y.mean() - centred @ self.coef_

    def _best_terms(self, inputs: Floats, knots: Floats, errors: Floats) -> Iterator[_Term]:
        """Yield the best line, product, product with a sign, step and curve."""
        count, factors = inputs.shape[1], {_ALONE: np.ones((len(inputs), 1))}
        if self.products:
            factors |= {_TIMES: inputs, _TIMES_SIGN: np.sign(inputs)}
        for form, factor in factors.items():
            energy = 1 + _LINE_VARIANCE * inputs.T**2 @ factor**2
            gain = _LINE_VARIANCE * ((inputs.T * errors) @ factor) ** 2 / energy - np.log(energy)
            one, other = map(int, np.unravel_index(np.argmax(gain), gain.shape))
            squares, evidence = (inputs[:, one] * factor[:, other]) ** 2, gain[one, other] / 2
            noise = max(squares @ (1 + errors**2) / (2 * squares.sum() + 1e-12), 1.0)
            column, doubt = (one, other, form, -_LIMIT), evidence * (1 - 1 / noise)
            yield _Term(evidence, gain.size, [column], _LINE_VARIANCE, doubt)
        if self.knots:
            steps = 2.0 * (inputs.T[:, None] > knots[:, 1:, None])
            energy = 1 + _LINE_VARIANCE * len(inputs) * steps.var(axis=2)
            gain = _LINE_VARIANCE * (steps @ errors) ** 2 / energy - np.log(energy)
            one, at = map(int, np.unravel_index(np.argmax(gain), gain.shape))
            columns = [(one, 0, _STEP, knots[one, 1 + at])]
            yield _Term(gain[one, at] / 2, 2 * gain.size, columns, 4 * _LINE_VARIANCE)
            curves = np.maximum(inputs.T[:, None], knots[:, :, None])
            curves -= curves.mean(axis=2, keepdims=True)
            energies, bases = np.linalg.eigh(curves @ curves.transpose(0, 2, 1))
            projections = (curves @ errors)[:, None] @ bases
            growth = 1 + _BEND_VARIANCES[:, None] * np.maximum(energies, 0)[:, None]
            gain = (_BEND_VARIANCES[:, None] * projections**2 / growth - np.log(growth)).sum(axis=2)
            one, size = map(int, np.unravel_index(np.argmax(gain), gain.shape))
            columns = [(one, 0, _ALONE, knot) for knot in knots[one]]
            yield _Term(gain[one, size] / 2, _CURVE_RIVALS * count, columns, _BEND_VARIANCES[size])

    def _standardized(self, X: Floats) -> Floats:
        return np.clip((X - self.centres_) / self.scales_, -_LIMIT, _LIMIT)

    def _predict(self, X: Floats) -> Floats:
        design = _design(self._standardized(X), self.terms_, self.knots_)
        return row_dot(np.ascontiguousarray(design), self.coef_) + self.intercept_

    def formula(self, names: Sequence[str]) -> str:
        scaled = [
            f"({name} - {number(centre)}) / {number(scale)}".replace("- -", "+ ")
            for name, centre, scale in zip(
                input_names(names, self.n_features_in_), self.centres_, self.scales_, strict=True
            )
        ]
        factors = ["", "*" + clipped("{}", -_LIMIT, _LIMIT), "*" + clipped("1e99*{}", -1, 1)]
        terms = [
            clipped(f"1e99*({clipped(scaled[one], knot, _LIMIT)} - {number(knot)})", 0, 1)
            if form == _STEP
            else clipped(scaled[one], knot, _LIMIT) + factors[form].format(scaled[other])
            for (one, other, form), knot in zip(self.terms_, self.knots_, strict=True)
        ]
        return f"y = {weighted_sum(self.intercept_, self.coef_, terms)}"


def _design(inputs: Floats, terms: Ints, knots: Floats) -> Floats:
    ones, others, forms = inputs[:, terms[:, 0]], inputs[:, terms[:, 1]], terms[:, 2]
    factors = np.select([forms == _TIMES, forms == _TIMES_SIGN], [others, np.sign(others)], 1.0)
    return np.where(forms == _STEP, ones > knots, np.maximum(ones, knots) * factors)
