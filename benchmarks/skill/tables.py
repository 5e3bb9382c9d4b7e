"""The result files as Markdown tables. Ratios are of RMSE to climatology's on the same months."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.skill.studies import PASSES

PEERS = ("AutoARIMA", "AutoETS")
RECOMMENDED, BEST_TRIAL = "precip-tune", "best single trial"


@dataclass(frozen=True)
class Row:
    title: str
    pass_name: str
    column: int = 0


ROWS = (
    Row("1 month ahead", "month"),
    Row("1 month ahead, no indices", "no-indices"),
    Row("3-month totals", "totals"),
    *(Row(f"Lead {lead}", "year", lead - 1) for lead in (3, 6, 12)),
)


class Tables:
    def __init__(self, results: Path, kinds: dict[str, str]) -> None:
        def read(folder: str) -> dict[str, Any]:
            paths = {station: results / folder / f"{station}.json" for station in kinds}
            return {name: json.loads(p.read_text()) for name, p in paths.items() if p.exists()}

        self._kinds = pd.Series(kinds)
        self._peers = read("peers")
        self._passes = {name: found for name in PASSES if (found := read(name))}
        self._ratios = {row: self._ratios_of(row) for row in ROWS if row.pass_name in self._passes}

    def _ratios_of(self, row: Row) -> pd.DataFrame:
        """A line for each station and a column for each model."""
        target, lines = PASSES[row.pass_name].target, {}
        for station, result in self._passes[row.pass_name].items():
            peers = self._peers.get(station, {})
            forecasts = {
                RECOMMENDED: result["recommended"],
                BEST_TRIAL: result["families"].get(result["best_trial"]),
                **result["families"],
                **{name: target.totals(np.array(values)) for name, values in peers.items()},
            }
            reference = _rmse(result["observed"], result["climatology"], row.column)
            lines[station] = {
                name: _rmse(result["observed"], values, row.column) / reference
                for name, values in forecasts.items()
                if values is not None
            }
        table = pd.DataFrame.from_dict(lines, orient="index")
        return table.reindex(columns=table.columns.union(PEERS, sort=False))

    def accuracy(self) -> Iterator[dict[str, str]]:
        for row, table in self._ratios.items():
            ours, kinds = table[RECOMMENDED], self._kinds[table.index]
            yield {
                "Forecast": row.title,
                RECOMMENDED: _geometric_mean(ours),
                "95% interval": _interval(ours),
                "Without the best record": _geometric_mean(ours.drop(ours.idxmin())),
                "Gauges": _geometric_mean(ours[kinds == "gauge"]),
                "Area means": _geometric_mean(ours[kinds == "area"]),
                "Records under 1": f"{(ours < 1).sum()} of {len(ours)}",
                "Worst": f"{ours.max():.3f} ({ours.idxmax()})",
                **{peer: _geometric_mean(table[peer]) for peer in PEERS},
            }

    def probabilities(self) -> Iterator[dict[str, str]]:
        for name, results in self._passes.items():
            scores = pd.DataFrame([result["metrics"] for result in results.values()])
            pooled = {
                f"{share}% coverage": np.average(scores[f"coverage_{share}"], weights=scores["n"])
                for share in (80, 95)
            }
            yield {
                "Pass": PASSES[name].title,
                **{title: f"{share:.1%}" for title, share in pooled.items()},
                "Mean CRPSS": f"{scores['crpss'].mean():+.3f}",
                "Mean RPSS": f"{scores['rpss'].mean():+.3f}",
                "Climatology's RPSS": f"{scores['climatology_rpss'].mean():+.3f}",
                "Failed trials": str(sum(each["failed_trials"] for each in results.values())),
            }

    def families(self) -> Iterator[dict[str, str]]:
        cells = pd.DataFrame(
            {row.title: table.apply(_geometric_mean) for row, table in self._ratios.items()}
        )
        cells = cells.drop(list(PEERS)).fillna("-").sort_values(cells.columns[0])
        for family, line in cells.iterrows():
            yield {"Model": str(family), **line}

    def records(self) -> Iterator[dict[str, str]]:
        ours = pd.DataFrame({row.title: table[RECOMMENDED] for row, table in self._ratios.items()})
        for station, line in ours.sort_index().iterrows():
            cells = {title: "-" if np.isnan(x) else f"{x:.3f}" for title, x in line.items()}
            yield {"Record": str(station), "Kind": self._kinds[station], **cells}

    def markdown(self) -> str:
        if not self._ratios:
            return "There are no results yet."
        sections = {
            "RMSE ÷ climatology's, geometric mean": self.accuracy(),
            "Probabilities": self.probabilities(),
            "Each family's best trial": self.families(),
            "Each record": self.records(),
        }
        text = [f"### {title}\n\n{_table(list(lines))}" for title, lines in sections.items()]
        return "\n\n".join(text)


def _rmse(observed: Any, forecasts: Any, column: int) -> float:
    errors = np.array(forecasts)[:, column] - np.array(observed)[:, column]
    return float(np.sqrt(np.nanmean(errors**2)))


def _geometric_mean(ratios: pd.Series) -> str:
    """Says how many records it covers, if some lack a ratio."""
    known = ratios.dropna()
    if known.empty:
        return "-"
    note = f" ({len(known)} records)" if len(known) < len(ratios) else ""
    return f"{np.exp(np.log(known).mean()):.3f}{note}"


def _interval(ratios: pd.Series) -> str:
    """Of the geometric mean, from drawing the records again at random."""
    drawn = np.random.default_rng(0).choice(np.log(ratios), (10_000, len(ratios))).mean(axis=1)
    return "{:.3f} to {:.3f}".format(*np.exp(np.quantile(drawn, [0.025, 0.975])))


def _table(lines: list[dict[str, str]]) -> str:
    rows = [list(lines[0]), ["---"] * len(lines[0]), *(line.values() for line in lines)]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
