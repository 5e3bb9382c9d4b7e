"""VMD at every origin of a 600-month record, beside vmdpy."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from vmdpy import VMD

from benchmarks.speed.harness import Bench, Result, cpu_seconds, progress
from precip_tune.core.arrays import Floats
from precip_tune.decompositions.vmd import Vmd

RECORDS = 3
LENGTH = 600
ALLOWED = 0.005  # of the standard deviation


def measure(bench: Bench) -> Iterator[Result]:
    vmd, records = Vmd(modes=6, window=None), bench.complete_records(LENGTH)
    names = list(records)[:: max(len(records) // RECORDS, 1)][:RECORDS]
    vmd.whole(records[names[0]])  # loads the kernel
    cases = {}
    for name in names:
        progress(f"  {name}")
        values = records[name]
        ours, rows = cpu_seconds(partial(vmd.causal, values))
        theirs, expected = cpu_seconds(partial(_vmdpy_ends, vmd, values))
        difference = abs(rows[vmd.warm_up :, :-1] - expected).max() / values.std()
        cases[name] = {"ours": ours, "vmdpy": theirs, "difference": float(difference)}
    worst = max(case["difference"] for case in cases.values())
    yield Result(
        f"VMD, 6 modes, at every origin of {LENGTH} months",
        "vmdpy",
        [case["vmdpy"] / case["ours"] for case in cases.values()],
        target=30,
        agreement=f"end values differ by at most {worst:.3%} of the standard deviation",
        agrees=worst <= ALLOWED,
        details=cases,
    )


def _vmdpy_ends(vmd: Vmd, values: Floats) -> Floats:
    ends = []
    for origin in range(vmd.warm_up + 1, len(values) + 1):
        even = np.pad(values[:origin], (origin % 2, 0), "edge")  # or it drops the newest value
        modes, _, centres = VMD(even, vmd.alpha, 0.0, vmd.modes, False, 1, 1e-7)
        ends.append(modes[centres[-1].argsort(), -1])
    return np.array(ends)
