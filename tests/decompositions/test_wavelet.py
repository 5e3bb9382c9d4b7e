import numpy as np
import pytest
import pywt

from precip_tune.decompositions.wavelet import Wavelet

WAVELETS = ["haar", "db2", "db4", "sym2", "coif1", "coif2", "dmey"]


@pytest.mark.filterwarnings("ignore:Level value")
@pytest.mark.parametrize("level", [1, 2, 3, 4])
@pytest.mark.parametrize("name", WAVELETS)
def test_end_values_are_those_of_pywavelets_at_each_origin(name, level):
    wavelet = Wavelet(wavelet=name, level=level)
    values = np.random.default_rng(0).gamma(2, 30, wavelet.warm_up + 40)
    rows = wavelet.causal(values)
    for step in range(wavelet.warm_up, len(values)):
        bands = pywt.wavedec(values[: step + 1], name, "symmetric", level)
        for detail in range(1, level + 1):
            alone = [band * (index == level + 1 - detail) for index, band in enumerate(bands)]
            expected = pywt.waverec(alone, name, "symmetric")[step]
            assert rows[step, detail] == pytest.approx(expected, abs=1e-9)


def test_haar_atrous_is_differences_of_running_means(rain):
    rows = Wavelet(wavelet="haar", level=3, transform="atrous").causal(rain[:30])
    m1, m2, m4, m8 = (rain[30 - width : 30].mean() for width in (1, 2, 4, 8))
    np.testing.assert_allclose(rows[-1], [m8, m1 - m2, m2 - m4, m4 - m8])


@pytest.mark.parametrize("name", WAVELETS)
def test_atrous_follows_its_recursion(name, rain):
    taps = np.array(pywt.Wavelet(name).rec_lo)
    smooth, details = np.array(rain), []
    for hole in (1, 2):
        smoother = sum(tap * np.roll(smooth, lag * hole) for lag, tap in enumerate(taps))
        details.append(smooth - smoother / taps.sum())
        smooth = smoother / taps.sum()
    wavelet = Wavelet(wavelet=name, level=2, transform="atrous")
    expected = np.column_stack([smooth, *details])[wavelet.warm_up :]
    np.testing.assert_allclose(wavelet.causal(rain)[wavelet.warm_up :], expected, atol=1e-9)


def test_depth_is_limited_by_the_record():
    assert Wavelet().names == ("a4", "d1", "d2", "d3", "d4")
    assert Wavelet().refusal(250) is None
    assert Wavelet().warm_up == 105
    assert "dmey-4 is too deep for 720 steps" in Wavelet(wavelet="dmey").refusal(720)
