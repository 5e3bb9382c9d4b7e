"""How reading scales: 100 stations of 100 years of daily values against 10 stations.

    python -m benchmarks.reading

Each file is read in a fresh process. Time is processor time and memory is the rise of the peak
resident size, both counted after the imports, so that no fixed cost improves the ratios.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from precip_tune.data.options import ReadOptions
from precip_tune.data.read import EXAMPLE_PATH, load_records

DAYS = pd.date_range("1921-01-01", "2020-12-31", name="date")
LAYOUTS = ("stacked.csv", "side-by-side.csv", "stacked.parquet")
MOST_GROWTH = 12
REPEATS = 3


def write_network(path: Path, stations: int) -> float:
    """Write a network, and return the sum of all its rain."""
    rain = np.random.default_rng(0).gamma(0.3, 8, (len(DAYS), stations)).round(1)
    names = pd.Index([f"G{number:03}" for number in range(stations)], name="station")
    frame = pd.DataFrame(rain, DAYS.strftime("%Y-%m-%d"), names)
    if path.name.startswith("stacked"):
        frame = frame.unstack().rename("precip_mm").to_frame()
    if path.suffix == ".parquet":
        frame.reset_index().to_parquet(path)
    else:
        frame.to_csv(path)
    return float(rain.sum())


def megabytes(field: str) -> float:
    """From Linux's account of this process. getrusage would include the parent's peak."""
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return int(status[field].split()[0]) / 1024


def read_once(path: Path) -> dict[str, float]:
    import pyarrow.parquet  # noqa: F401

    every = ReadOptions(station="all")
    list(load_records([EXAMPLE_PATH], every))
    resident, began = megabytes("VmRSS"), time.process_time()
    sums = [record.values.sum() for record in load_records([path], every)]
    seconds = time.process_time() - began
    return {"seconds": seconds, "MB": megabytes("VmHWM") - resident, "rain": float(sum(sums))}


def measure(path: Path, stations: int) -> pd.Series:
    rain = write_network(path, stations)
    command = [sys.executable, "-P", __file__, str(path)]
    runs = pd.DataFrame(json.loads(subprocess.check_output(command)) for _ in range(REPEATS))
    if not np.allclose(runs["rain"], rain, rtol=1e-9):
        sys.exit(f"{path.name}: read {runs['rain'][0]} mm, but {rain} mm were written")
    return runs[["seconds", "MB"]].median()


def main() -> None:
    print("| Layout | 10 stations | 100 stations | Time | Memory |\n|---|---|---|---|---|")
    worst = 0.0
    with tempfile.TemporaryDirectory() as folder:
        for layout in LAYOUTS:
            few, many = (measure(Path(folder, layout), stations) for stations in (10, 100))
            costs = [f"{cost['seconds']:.2f} s, {cost['MB']:.0f} MB" for cost in (few, many)]
            growth = [f"{ratio:.1f}x" for ratio in many / few]
            print("|", " | ".join([layout, *costs, *growth]), "|", flush=True)
            worst = max(worst, *(many / few))
    if worst > MOST_GROWTH:
        sys.exit(f"ten times the stations cost {worst:.1f} times as much; at most {MOST_GROWTH}")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(json.dumps(read_once(Path(sys.argv[1]))))
    else:
        main()
