"""Results as a Markdown table, and the machine they came from."""

import os
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.speed.harness import Result

LIBRARIES = ("precip-tune", "numpy", "numba", "statsmodels", "vmdpy", "ray", "mlflow")
COLUMNS = ("Work", "Beside", "Median ratio", "Quartiles", "Range", "Cases", "Target", "", "Answers")


def markdown(results: list[Result]) -> str:
    rows = [COLUMNS, ["---"] * len(COLUMNS), *map(_cells, results)]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def _cells(result: Result) -> list[str]:
    least, lower, upper, most = map(_figure, np.percentile(result.ratios, [0, 25, 75, 100]))
    several = len(result.ratios) > 1
    return [
        result.work,
        result.beside,
        _figure(result.median),
        f"{lower} to {upper}" if several else "",
        f"{least} to {most}" if several else "",
        str(len(result.ratios)),
        f"{'at most' if result.at_most else 'at least'} {result.target:g}",
        "met" if result.met else "MISSED",
        result.agreement if result.agrees else f"DISAGREE: {result.agreement}",
    ]


def _figure(ratio: float) -> str:
    return f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.3g}"


def machine() -> dict[str, Any]:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return {
        "processor": models[0] if models else platform.processor(),
        "cores": os.cpu_count(),
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
        "libraries": {name: version(name) for name in LIBRARIES},
    }
