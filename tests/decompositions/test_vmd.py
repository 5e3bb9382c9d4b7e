import numpy as np
import pytest
from vmdpy import VMD

from precip_tune.decompositions.vmd import Vmd, are_crowded


def tones(frequencies, length=400):
    return np.cos(2 * np.pi * np.outer(np.arange(length), frequencies))


@pytest.mark.parametrize(
    ("length", "modes", "alpha"), [(24, 6, 2000), (122, 3, 500), (240, 8, 2000), (382, 6, 2000)]
)
def test_modes_agree_with_vmdpy(rain, length, modes, alpha):
    values = rain[:length]
    expected, _, centres = VMD(values, alpha, 0, modes, False, 1, 1e-7)
    ours = Vmd(modes=modes, alpha=alpha).whole(values)[:, :-1]
    assert abs(ours - expected[centres[-1].argsort()].T).max() < 0.005 * values.std()


def test_the_engines_agree_at_odd_and_even_origins(rain):
    ours, theirs = (Vmd(modes=4, engine=engine).causal(rain[:33]) for engine in ("numba", "vmdpy"))
    np.testing.assert_allclose(ours, theirs, atol=0.005 * rain[:33].std())


@pytest.mark.parametrize("engine", ["numba", "vmdpy"])
def test_an_odd_length_keeps_the_newest_value(rain, engine):
    vmd = Vmd(engine=engine)
    wetter = np.append(rain[:100], rain[100] + 200)
    assert (vmd.whole(wetter) - vmd.whole(rain[:101]))[-1, :-1].sum() > 50


def test_planted_tones_come_back_slowest_first():
    planted = tones([0.02, 0.15, 0.37]) * [1, 3, 2]
    modes = Vmd(modes=3).whole(planted.sum(axis=1))
    np.testing.assert_allclose(modes[50:-50, :3], planted[50:-50], atol=0.05)


@pytest.mark.parametrize("frequencies", [[0.03, 0.2, 0.4], [0.02, 0.12, 0.25, 0.41]])
def test_the_rule_counts_planted_tones(frequencies):
    assert Vmd(modes="auto").resolve(tones(frequencies).sum(axis=1)).modes == len(frequencies)


def test_the_rule_reads_the_published_table_as_its_authors_did():
    assert not are_crowded(np.array([0.000452, 0.085, 0.180, 0.296, 0.421]))
    assert not are_crowded(np.array([0.000407, 0.084, 0.170, 0.280, 0.387, 0.479]))
    assert are_crowded(np.array([0.000395, 0.083, 0.165, 0.248, 0.335, 0.412, 0.480]))
