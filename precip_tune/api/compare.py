"""A study's variants, or several studies of one record, side by side."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from precip_tune.api.backtest import rows_to_json
from precip_tune.api.checks import checked
from precip_tune.core.errors import InputError
from precip_tune.evaluation.backtesting.holdout import scores_to_json
from precip_tune.evaluation.selection.side_by_side import SideBySide
from precip_tune.report.comparison import comparison_table, latex_table, overlay_chart
from precip_tune.report.files import save_chart
from precip_tune.study.executor import open_executor
from precip_tune.study.settings import Compute
from precip_tune.tracking.comparisons import entries
from precip_tune.tracking.location import open_location


@dataclass(frozen=True, eq=False)
class CompareResult:
    """Models on the test steps that they share, with a Diebold-Mariano test of each pair.

    Attributes
    ----------
    notes
        Which variants were left out and why, and whether their trials are too uneven to compare.
    """

    notes: list[str]
    _found: SideBySide = field(repr=False)

    @property
    def verdict(self) -> str:
        """Which differ from climatology, and how many from each other."""
        return self._found.verdict

    @property
    def groups(self) -> pd.DataFrame:
        """A row for each model, and last climatology: `name`, `trials`, `test_*` and `val_*`."""
        return comparison_table(self._found)

    @property
    def pairs(self) -> pd.DataFrame:
        """`a`, `b`, `dm_stat` (positive where `a` is better), `dm_pvalue`, `dm_pvalue_adjusted`."""
        return self._found.pairs.copy()

    @property
    def forecasts(self) -> pd.DataFrame:
        """By date, station and lead: `observed`, and a column for each model."""
        return self._found.forecasts.copy()

    def to_latex(self) -> str:
        """The main scores as a `tabular`, which needs the package booktabs."""
        return latex_table(self.groups)

    def plot(self, path: str | Path) -> Path:
        """Draw the forecasts over the observations, to a PNG, SVG or PDF file."""
        return save_chart(overlay_chart(self._found), path)

    def to_json(self) -> dict[str, Any]:
        """What `compare --json` prints."""
        found = self._found
        return {
            "verdict": self.verdict,
            "notes": self.notes,
            "groups": [
                {
                    "name": entry.name,
                    "run_id": entry.trial.run_id,
                    "label": entry.trial.label,
                    "reference": entry.is_reference,
                    "trials": entry.trials,
                    "params": entry.trial.params,
                    "validation": scores_to_json(entry.trial.metrics),
                    "test": scores_to_json(scores),
                }
                for entry, scores in zip(found.entries, found.scores, strict=False)
            ],
            "climatology": scores_to_json(found.scores[-1]),
            "pairs": rows_to_json(found.pairs),
            "forecasts": [
                {"date": f"{date:%Y-%m-%d}", "station": station, "lead": lead, "observed": seen}
                | {"forecasts": dict(zip(found.names, made, strict=True))}
                for (date, station, lead), (seen, *made) in zip(
                    found.forecasts.index, found.forecasts.to_numpy().tolist(), strict=True
                )
            ],
        }


@checked
def compare(
    study: str | Sequence[str],
    *more: str,
    by: str | None = None,
    workers: int | None = None,
    ray_address: str | None = None,
    workspace: Path | str | None = None,
    tracking_uri: str | None = None,
) -> CompareResult:
    """Set a study's variants, or several studies of one record, side by side on the test period.

    Parameters
    ----------
    study, *more
        The studies' names.
    by
        A parameter, such as `"combiner"` or `"kernel"`. Each of its values gets a row, with its
        best trial on validation. By default, one study gives its paper's main table or its
        families, and several give their recommended models.
    workers, ray_address
        Where large work is done, as for `tune`.
    workspace, tracking_uri
        Where studies are kept, as for `tune`.

    Returns
    -------
    CompareResult
        The rows, and a Diebold-Mariano test of each pair.

    Examples
    --------
    >>> found = precip_tune.compare("my-gauge", by="q")
    >>> found.groups["name"].iloc[-1]
    'climatology'
    """
    names = list(dict.fromkeys([*([study] if isinstance(study, str) else study), *more]))
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError("name at least one study, as text; `precip-tune list` shows them")
    compute = Compute.of(ray_address, workers)
    with open_location(workspace, tracking_uri) as location, open_executor(compute) as executor:
        found, notes = entries(location, names, by, executor)
    side_by_side = SideBySide(found)
    _ = side_by_side.forecasts  # refuses studies that have no step in common
    return CompareResult(notes, side_by_side)
