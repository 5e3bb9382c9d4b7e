"""The manual's tables of the papers: each system with and without look-ahead."""

import argparse
from pathlib import Path
from typing import NamedTuple

from benchmarks.optimizers import comparison_table
from precip_tune import audit, read_record
from precip_tune.data.read import load_record


class Case(NamedTuple):
    paper: str
    space: str
    published: str
    station: str
    years: tuple[int, int]
    test: int
    seasons: str | None = None


CASES = [
    Case("A", "hybrid", "0.92", "ir_rasht", (1999, 2018), 24),
    Case("A", "hybrid-ensemble", "0.97", "ir_rasht", (1999, 2018), 24),
    Case("A", "hybrid-ensemble", "0.98", "ir_tabriz", (1963, 2018), 6, "Jan-Dec"),
    Case("B", "ensemble-gp", "0.67", "tr_country_mean_cru", (1930, 2017), 78, "SON,DJF,MAM"),
    Case("C", "lssvm", "0.85", "ir_urmia", (1972, 2013), 151),
    Case("C", "wavelet-lssvm", "0.87", "ir_urmia", (1972, 2013), 151),
    Case("C", "wavelet-sarimax-lssvm", "0.92", "ir_urmia", (1972, 2013), 151),
    Case("D", "vmd-iowa", "R 0.997", "cn_yanan", (1970, 2012), 48),
    Case("E", "gs-gmdh", "none", "ir_rasht", (1959, 2018), 120),
]
HEADER = (
    "| Paper | Space | Record | Test | Published | Look-ahead | Causal | Climatology | DM p |"
    "\n|---|---|---|---|--:|--:|--:|--:|--:|"
)


def row(case: Case, panel: Path) -> str:
    first, last = case.years
    series = read_record(panel / f"{case.station}.csv", seasons=case.seasons)
    series = series.loc[str(first) : str(last)]
    found = audit(series, case.space, test=case.test)
    scores = found.scores
    cells = [
        case.paper,
        f"`{case.space}`",
        f"{case.station} {first}-{last}",
        f"{case.test} {load_record(series).calendar.unit}s",
        case.published,
        f"{scores.nse.iloc[0]:.2f}" if found.steps else "none",
        f"{scores.nse['causal']:.2f}",
        f"{scores.nse['climatology']:.2f}",
        f"{scores.dm_pvalue['causal']:.2f}".replace("nan", "none"),
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="the folder that holds panel/")
    panel = parser.parse_args().data / "panel"
    print(HEADER)
    for case in CASES:
        print(row(case, panel), flush=True)
    print(f"\n{comparison_table()}")


if __name__ == "__main__":
    main()
