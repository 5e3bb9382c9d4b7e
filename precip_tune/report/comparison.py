"""Models side by side: as a table, as LaTeX, as a figure and as a page."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from precip_tune.data.wording import counted
from precip_tune.evaluation.selection.side_by_side import CLIMATOLOGY, SideBySide
from precip_tune.report.chart import WIDE, Chart
from precip_tune.report.document import Block, Column, Document, Section, Table
from precip_tune.report.drawing.forecasts import draw_overlay
from precip_tune.report.wording import SCORES, of_means, score_columns, shortened

_LATEX = {each: f"\\{each}" for each in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "\n": " ",
}
_MOST_IN_PANEL = 4  # models; more lines cannot be told apart
COLUMNS = {
    "name": Column("Model"),
    "trials": Column("Trials", ".0f"),
    "val_rmse": Column("Validation RMSE (mm)", ".2f"),
    "test_rmse": Column("RMSE (mm)", ".2f"),
    **{
        f"test_{name}": SCORES[name]
        for name in ("mae", "nse", "r", "theil_u1", "theil_u2", "skill")
    },
    **score_columns("dm_pvalue", "dm_pvalue_adjusted"),
}


def comparison_table(found: SideBySide) -> pd.DataFrame:
    """A row for each model and last climatology. The DM columns are against climatology."""
    usual = found.pairs[found.pairs["b"] == CLIMATOLOGY].drop(columns=["a", "b"]).to_dict("records")
    rows = [
        {"name": entry.name, "model": entry.trial.label, "reference": entry.is_reference}
        | {"run_id": entry.trial.run_id, "trials": entry.trials, **against}
        | {f"test_{name}": value for name, value in scores.items()}
        | {f"val_{name}": value for name, value in entry.trial.metrics.items()}
        for entry, scores, against in zip(found.entries, found.scores, usual, strict=False)
    ]
    last = {f"test_{name}": value for name, value in found.scores[-1].items()}
    rows.append({"name": CLIMATOLOGY, "model": CLIMATOLOGY, "reference": True, **last})
    return pd.DataFrame(rows).astype({"trials": "Int64"})


def latex_table(table: pd.DataFrame) -> str:
    """It needs the package booktabs."""
    shown = _table(table)

    def line(cells: Sequence[str]) -> str:
        return " & ".join(cell.translate(str.maketrans(_LATEX)) for cell in cells) + r" \\"

    lines = [
        r"\begin{tabular}{l" + "r" * (len(shown.present) - 1) + "}",
        r"\toprule",
        line([column.heading for column in shown.present.values()]),
        r"\midrule",
        *(line([text for _, text in cells]) for _, cells in shown.rows()),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def overlay_chart(found: SideBySide) -> Chart:
    table = found.forecasts
    leads = table.index.get_level_values("lead")
    first = table[leads == leads.min()].groupby("date").mean()
    first.columns = [shortened(name, 40) for name in first.columns]
    problem = found.entries[0].problem
    ahead = counted(leads.min(), problem.record.calendar.unit)
    caption = f"Each was made {ahead} ahead.{of_means(len(problem.network))}"
    title = f"Forecasts of {problem.record.name} on the test period"
    models, usual = np.arange(1, first.shape[1] - 1), first.shape[1] - 1
    panels = [
        partial(draw_overlay, forecasts=first.iloc[:, [0, *some, usual]], top=first.max(axis=None))
        for some in np.array_split(models, math.ceil(len(models) / _MOST_IN_PANEL))
    ]
    return Chart("comparison", title, caption, panels, (WIDE[0], 3.3), bottom=0.35, top=0.55)


def comparison_document(found: SideBySide, notes: Sequence[str]) -> Document:
    blocks: list[Block] = [_table(comparison_table(found)), overlay_chart(found)]
    blocks += [pairs_table("pairs", found.pairs, "a", "b"), *notes]
    name = found.entries[0].problem.record.name
    return Document(name, "Models side by side", found.verdict, [Section("Comparison", blocks)])


def pairs_table(name: str, pairs: pd.DataFrame, model: str, against: str) -> Table:
    """Lay out the Diebold-Mariano tests of pairs, whose names are in these two columns."""
    caption = (
        "The statistic is positive where the first model has the smaller squared errors. The tests "
        "are two-sided, and n/a is too little to test."
    )
    columns = {model: Column("Model"), against: Column("Against")}
    columns |= score_columns("dm_stat", "dm_pvalue", "dm_pvalue_adjusted")
    return Table(name, "Every pair's Diebold-Mariano test", caption, pairs, columns)


def _table(table: pd.DataFrame) -> Table:
    caption = "On the steps that all were tested on. The p-values are against climatology."
    return Table("comparison", "Test scores", caption, table, COLUMNS)
