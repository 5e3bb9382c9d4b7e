"""Models side by side: as a table, as LaTeX, as a figure and as a page."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from precip_tune.core.errors import InputError
from precip_tune.data.wording import counted
from precip_tune.evaluation.selection.by_station import ByStation
from precip_tune.evaluation.selection.side_by_side import CLIMATOLOGY, NOT_CHECKED, SideBySide
from precip_tune.report.chart import WIDE, Chart
from precip_tune.report.document import PRESET, Block, Column, Document, Section, Table
from precip_tune.report.drawing.comparison import draw_ranks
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
    "±": r"$\pm$",
}
_MOST_IN_PANEL = 4  # models; more lines cannot be told apart
COLUMNS = {
    "name": Column("Model"),
    "trials": Column("Trials", ".0f"),
    "fits": Column("Fits", ".0f"),
    "val_rmse": Column("Validation RMSE (mm)", ".2f"),
    "test_rmse": Column("RMSE (mm)", ".2f"),
    **{
        f"test_{name}": SCORES[name]
        for name in ("mae", "nse", "r", "theil_u1", "theil_u2", "skill")
    },
    **score_columns("dm_pvalue", "dm_pvalue_adjusted"),
}


def comparison_table(found: SideBySide) -> pd.DataFrame:
    """Return a row for each model, then climatology's. The DM tests are against climatology."""
    usual = found.pairs[found.pairs["b"] == CLIMATOLOGY].drop(columns=["a", "b"]).to_dict("records")
    rows = [
        {"name": entry.name, "model": entry.label, "reference": entry.is_reference}
        | {"run_id": entry.trial and entry.trial.run_id, "trials": entry.trials, **against}
        | {"fits": entry.fits, "look_ahead_checked": entry.outside is None}
        | {f"test_{name}": value for name, value in scores.items()}
        | {
            f"val_{name}": value
            for name, value in (entry.trial.metrics if entry.trial else {}).items()
        }
        for entry, scores, against in zip(found.entries, found.scores, usual, strict=False)
    ]
    last = {f"test_{name}": value for name, value in found.scores[-1].items()}
    last |= dict.fromkeys(["reference", "look_ahead_checked"], True)
    rows.append({"name": CLIMATOLOGY, "model": CLIMATOLOGY, **last})
    return pd.DataFrame(rows).astype({"trials": "Int64", "fits": "Int64"})


def station_table(ranked: ByStation) -> Table:
    """Lay out each model's RMSE at each station, and last its mean rank."""
    means, spreads = ranked.table(), ranked.table("std")
    cells = means.map("{:.2f}".format) + spreads.map(lambda sd: f" ± {sd:.2f}" * (sd >= 0.005))
    if ranked.test:
        means, cells = (each.reindex([*each.index, "mean rank"]) for each in (means, cells))
        means.iloc[-1] = ranks = ranked.test.mean_ranks
        cells.iloc[-1] = [f"{rank:.2f}" for rank in ranks]
    caption = "Values are in mm. With several seeds, they are the mean ± the standard deviation."
    frame = means.reset_index(allow_duplicates=True)
    # By number, since a model may have any name.
    display = {f"#{at}": list(own) for at, (_, own) in enumerate(cells.items())}
    columns = {key: Column(name, PRESET) for key, name in zip(display, means, strict=True)}
    columns = {"#": Column("Station")} | columns
    display["#"] = list(means.index)
    return Table("stations", "RMSE at each station", caption, frame, columns, display=display)


def rank_chart(ranked: ByStation) -> Chart:
    if not (test := ranked.test):
        raise InputError("ranks need several stations; compare a pooled study or a network")
    ranks = pd.Series(test.mean_ranks, [shortened(name, 40) for name in ranked.found.names])
    panel = partial(draw_ranks, ranks=ranks.sort_values(), critical=test.critical_difference)
    caption = (
        "Models that a thick line joins differ by less than the critical difference (CD) of the "
        f"Nemenyi test at 5%. {ranked.verdict}"
    )
    size = (WIDE[0], 1.4 + 0.22 * len(ranks))
    return Chart(
        "ranks",
        "Critical-difference diagram",
        caption,
        [panel],
        size,
        left=0.2,
        bottom=0.1,
        top=0.5,
    )


def latex_table(shown: Table) -> str:
    """Write a `tabular`, which needs the package booktabs."""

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


def subject_of(found: SideBySide) -> str:
    is_one_study = len(found.entries[0].tests) == 1
    return found.problem.record.name if is_one_study else counted(len(found.stations), "station")


def overlay_chart(found: SideBySide) -> Chart:
    table = found.forecasts
    leads = table.index.get_level_values("lead")
    first = table[leads == leads.min()].groupby("date").mean()
    first.columns = [shortened(name, 40) for name in first.columns]
    problem = found.problem
    ahead = counted(leads.min(), problem.record.calendar.unit)
    caption = f"Each was made {ahead} ahead.{of_means(len(found.stations))}"
    title = f"Forecasts of {subject_of(found)} on the test period"
    models, usual = np.arange(1, first.shape[1] - 1), first.shape[1] - 1
    panels = [
        partial(draw_overlay, forecasts=first.iloc[:, [0, *some, usual]], top=first.max(axis=None))
        for some in np.array_split(models, math.ceil(len(models) / _MOST_IN_PANEL))
    ]
    return Chart("comparison", title, caption, panels, (WIDE[0], 3.3), bottom=0.35, top=0.55)


def comparison_document(ranked: ByStation, notes: Sequence[str]) -> Document:
    found = ranked.found
    blocks: list[Block] = [score_table(comparison_table(found)), overlay_chart(found)]
    blocks += [pairs_table("pairs", found.pairs, "a", "b"), *notes]
    blocks += (
        [rank_chart(ranked), replace(station_table(ranked), folded=True)] if ranked.test else []
    )
    sections = [Section("Comparison", blocks)]
    return Document(subject_of(found), "Models side by side", found.verdict, sections)


def pairs_table(name: str, pairs: pd.DataFrame, model: str, against: str) -> Table:
    """Lay out the Diebold-Mariano tests of pairs, whose names are in these two columns."""
    caption = (
        "The statistic is positive where the first model has the smaller squared errors. The tests "
        "are two-sided, and n/a means that there is too little data for a test."
    )
    columns = {model: Column("Model"), against: Column("Against")}
    columns |= score_columns("dm_stat", "dm_pvalue", "dm_pvalue_adjusted")
    return Table(name, "Every pair's Diebold-Mariano test", caption, pairs, columns)


def score_table(table: pd.DataFrame) -> Table:
    caption = "All models are scored on the same steps. The p-values are against climatology."
    names = table["name"].where(table["look_ahead_checked"], table["name"] + f" ({NOT_CHECKED})")
    return Table(
        "comparison", "Test scores", caption, table, COLUMNS, display={"name": list(names)}
    )
