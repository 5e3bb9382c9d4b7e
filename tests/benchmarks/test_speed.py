"""The speed benchmark's verdicts can fail. Nothing here is timed."""

import pytest

from benchmarks.speed.harness import Bench, Result
from benchmarks.speed.sarima import Case, compare
from benchmarks.speed.sarima_judge import exact_log_likelihood
from benchmarks.speed.table import markdown
from precip_tune.core.errors import InputError
from precip_tune.forecasters.history import History
from precip_tune.forecasters.sarima.part import Sarima
from tests.forecasters.sarima.simulate import rainfall, with_gaps


@pytest.mark.parametrize(
    ("result", "met"),
    [
        (Result("a", "b", [1, 30, 31], 30), True),
        (Result("a", "b", [1, 29, 900], 30), False),
        (Result("a", "b", [90], 30, agrees=False), False),
        (Result("a", "b", [1.9], 2, at_most=True), True),
        (Result("a", "b", [2.1], 2, at_most=True), False),
    ],
)
def test_a_target_needs_the_median_and_agreeing_answers(result, met):
    assert result.met is met
    assert ("MISSED" in markdown([result])) is not met


def test_the_judge_and_the_product_agree_on_a_likelihood():
    values = with_gaps(rainfall(200))
    fitted = Sarima(p=2, P=1).fit(History.of(values, 12), 1, 0)
    judged = exact_log_likelihood(values, (2, 1, 1, 1, 1, 1), fitted.coefficients[0])
    assert judged == pytest.approx(fitted.log_likelihood, abs=1e-5)


def test_a_faster_but_worse_fit_misses_the_target():
    cases = [Case("rain", rainfall(200), (0, 0, 0, 0, 1, 1))]
    good, poor = {"seconds": 1, "coefficients": [-0.9]}, {"seconds": 1e-3, "coefficients": [-0.2]}
    assert not compare("fit", "peer", 100, cases, [poor], [good]).met
    assert compare("fit", "peer", 100, cases, [{**good, "seconds": 1e-3}], [good]).met


def test_missing_inputs_name_the_cure(tmp_path):
    bench = Bench(tmp_path, tmp_path / "python")
    with pytest.raises(InputError, match="holds panel/"):
        bench.complete_records(600)
    with pytest.raises(InputError, match=r"make \.venv-peers"):
        bench.ask_peer(tmp_path / "peer.py", {})
