"""What every registered decomposition promises."""

import numpy as np
import pytest

from precip_tune.decompositions import adaptive
from precip_tune.decompositions.registry import DECOMPOSITIONS

VARIANTS = {
    "wavelet": [{"wavelet": "db2", "level": 3}, {"level": 2, "transform": "atrous"}],
    "vmd": [{"modes": "auto"}, {"modes": 3, "window": 31, "min_window": 6}],
    "emd": [{"modes": 3, "min_window": 6}],
    "ceemdan": [{"modes": 2, "trials": 1, "window": 24}],
    "stl": [{"robust": True, "seasonal": 8}],
    "ssa": [{"window": 40, "min_window": 6}],
}


@pytest.fixture(
    params=[(kind, each) for kind in DECOMPOSITIONS.kinds() for each in VARIANTS[kind]], ids=str
)
def decomposition(request, rain):
    kind, settings = request.param
    return DECOMPOSITIONS[kind](**settings).resolve(rain[:50])


def test_components_sum_to_the_series(decomposition, rain):
    values, start = rain[:61], decomposition.warm_up
    causal, whole = decomposition.causal(values), decomposition.whole(values)
    assert causal.shape == whole.shape == (61, len(decomposition.names))
    assert np.isnan(causal[:start]).all()
    np.testing.assert_allclose(causal[start:].sum(axis=1), values[start:], atol=1e-9)
    np.testing.assert_allclose(whole.sum(axis=1), values, atol=1e-9)
    assert (whole.std(axis=0) > 1).all()


@pytest.mark.parametrize("origin", [0, 5, 40, 41])
def test_a_row_depends_on_nothing_after_it(decomposition, rain, origin):
    expected = decomposition.causal(rain[:61])[:origin]
    for values in (rain[:origin], np.append(rain[:origin], [900.0, 0.0, 3.0])):
        adaptive.forget_rows()
        np.testing.assert_array_equal(decomposition.causal(values)[:origin], expected)


@pytest.mark.parametrize("length", [44, 45])
def test_a_row_is_the_end_of_a_fresh_decomposition(decomposition, rain, length):
    window = getattr(decomposition, "window", None) or length
    fresh = decomposition.whole(rain[:length][-window:])[-1]
    np.testing.assert_allclose(decomposition.causal(rain[:50])[length - 1], fresh, atol=1e-9)


@pytest.mark.parametrize("level", [0.0, 5.0])
def test_a_flat_start_stays_finite(decomposition, level):
    values = np.append(np.full(35, level), [20.0, 0.0, 0.0, 7.0])
    rows = decomposition.causal(values)[decomposition.warm_up :]
    np.testing.assert_allclose(rows.sum(axis=1), values[decomposition.warm_up :], atol=1e-9)


def test_units_do_not_matter(decomposition, rain):
    scaled = decomposition.whole(rain[:80] * 1e-6) * 1e6
    np.testing.assert_allclose(scaled, decomposition.whole(rain[:80]), atol=1e-4)


def test_a_short_record_is_refused_with_the_length_needed(decomposition):
    least = decomposition.least_length
    assert decomposition.refusal(least) is None
    assert f"needs {least}" in decomposition.refusal(least - 1)
