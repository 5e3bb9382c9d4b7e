"""Time and memory on a record ten times as long. Each of these methods needs linear growth."""

import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from benchmarks.speed.harness import Bench, Result, cpu_seconds, progress
from precip_tune.core.arrays import Floats
from precip_tune.decompositions.adaptive import forget_rows
from precip_tune.decompositions.base import Decomposition
from precip_tune.decompositions.vmd import Vmd
from precip_tune.decompositions.wavelet import Wavelet
from precip_tune.forecasters.history import History
from precip_tune.forecasters.sarima.part import Sarima, forget_fits

LENGTH = 600
FACTOR = 10
RECORDS = 3
LINEAR = 15  # the factor, and half as much again for caches and iteration counts
VMD_WINDOW = 120  # so short that it binds on both records


def measure(bench: Bench) -> Iterator[Result]:
    records = list(bench.complete_records(LENGTH).values())[:RECORDS]
    longer = [_lengthened(values) for values in records]
    gappy = partial(_fit_and_forecast, gap_share=0.05)
    vmd = partial(_decompose, Vmd(window=VMD_WINDOW))
    works: list[tuple[str, Callable[[Floats], object], list[Floats]]] = [
        ("SARIMA fit and forecasts", partial(_fit_and_forecast, gap_share=0.0), records),
        # A few gaps take a shortcut; hundreds need the Kalman filter, which must be linear itself.
        ("SARIMA fit and forecasts, 5% gaps", gappy, records),
        ("SARIMA fit and forecasts, 5% gaps", gappy, longer),
        ("db4 level 4 at every origin", partial(_decompose, Wavelet()), records),
        (f"VMD at every origin, window {VMD_WINDOW}", vmd, records),
    ]
    for name, work, starts in works:
        progress(f"  {name}")
        short = np.array([_cost(partial(work, values)) for values in starts])
        long = np.array([_cost(partial(work, _lengthened(values))) for values in starts])
        for column, quantity in enumerate(("time", "peak memory")):
            yield Result(
                f"{name}, {FACTOR * len(starts[0]):,} months: {quantity}",
                f"{len(starts[0]):,} months",
                (long / short)[:, column].tolist(),
                LINEAR,
                at_most=True,
                details={"short": short[:, column], "long": long[:, column]},
            )


def _lengthened(values: Floats) -> Floats:
    """The record's own years, drawn at random."""
    years = values.reshape(-1, 12)
    return np.random.default_rng(0).choice(years, FACTOR * len(years)).ravel()


def _cost(work: Callable[[], object]) -> tuple[float, int]:
    """CPU seconds and peak bytes. Tracing slows the work, so it has a run of its own."""
    seconds, _ = cpu_seconds(work, repeats=3)
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return seconds, peak


def _fit_and_forecast(values: Floats, gap_share: float) -> Floats:
    forget_fits()
    missing = np.random.default_rng(0).random(len(values)) < gap_share
    history = History.of(np.where(missing, np.nan, values), 12)
    fitted = Sarima(p=1, P=1).fit(history, 12, 0)
    return fitted.forecast(history, np.arange(len(values) + 1))


def _decompose(decomposition: Decomposition, values: Floats) -> Floats:
    forget_rows()
    return decomposition.causal(values)
