"""Sparse splines find the one input that matters among many, and none in noise."""

import numpy as np
import pytest

from precip_tune.learners.splines import Splines
from tests.formulas import evaluate_formula

RNG = np.random.default_rng(0)
X, NEW, NOISE = RNG.normal(size=(500, 24)), RNG.normal(size=(500, 24)), RNG.normal(size=500)
SHAPES = {
    "line": lambda x: 0.5 * x[:, 7],
    "step": lambda x: 1.2 * (x[:, 7] > 0),
    "curve": lambda x: np.sin(2 * x[:, 7]),
    "product": lambda x: 0.6 * x[:, 7] * x[:, 2],
    "regimes": lambda x: 0.6 * x[:, 7] * np.sign(x[:, 2]),
}


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_a_planted_term_is_found_and_written_down(shape):
    fitted, names = Splines().fit(X, shape(X) + NOISE), [f"x{at}" for at in range(24)]
    assert np.mean((fitted.predict(NEW) - shape(NEW)) ** 2) < 0.25 * shape(NEW).var()
    assert set(fitted.terms_[:, 0]) <= {2, 7}
    written = evaluate_formula(fitted.formula(names), dict(zip(names, NEW.T, strict=True)))
    assert written == pytest.approx(fitted.predict(NEW), abs=1e-8)


def test_noise_gives_the_mean_unless_the_penalty_is_low():
    assert Splines().fit(X, NOISE).predict(NEW) == pytest.approx(NOISE.mean())
    assert Splines(penalty=0.1).fit(X, NOISE).predict(NEW).std() > 0.1
