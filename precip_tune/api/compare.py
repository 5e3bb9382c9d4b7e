"""Compare a study's variants, several studies, a user's own models and outside forecasts."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from precip_tune.api.backtest import default_part, rows_to_json
from precip_tune.api.checks import checked
from precip_tune.api.display import html_of
from precip_tune.core.errors import InputError
from precip_tune.core.executor import Executor
from precip_tune.data.wording import counted, listed, quoted
from precip_tune.evaluation.backtesting.holdout import evaluate_on_test, scores_to_json
from precip_tune.evaluation.selection.by_station import ByStation
from precip_tune.evaluation.selection.outside import outside_forecasts
from precip_tune.evaluation.selection.side_by_side import Entry, SideBySide, Tested
from precip_tune.report import comparison
from precip_tune.report.files import saved_or_drawn
from precip_tune.spaces.space import SpaceSource
from precip_tune.study.executor import open_executor
from precip_tune.study.settings import Compute
from precip_tune.tracking.comparisons import compared_studies
from precip_tune.tracking.location import open_location

_MOST_SEEDS = 1000


@dataclass(frozen=True, eq=False)
class CompareResult:
    r"""The scores of models on the test steps that they share, with tests of their differences.

    Attributes
    ----------
    notes
        Sentences that say what was left out and why, and where the comparison is not fair.

    Examples
    --------
    >>> print(compared.to_latex())  # from the example of `compare`
    \begin{tabular}...
    >>> compared.plot("compared.png").name
    'compared.png'
    """

    notes: list[str]
    _ranked: ByStation = field(repr=False)

    @property
    def _found(self) -> SideBySide:
        return self._ranked.found

    @property
    def verdict(self) -> str:
        """Sentences on which models differ from climatology and each other, and how they rank."""
        outside = listed([entry.name for entry in self._found.entries if not entry.tests])
        unchecked = outside and f"From outside, and so not checked for look-ahead: {outside}."
        return " ".join(filter(None, [self._found.verdict, unchecked, self._ranked.verdict]))

    @property
    def groups(self) -> pd.DataFrame:
        """A row for each model: `name`, `trials`, `fits`, `look_ahead_checked` and its scores."""
        return comparison.comparison_table(self._found)

    @property
    def pairs(self) -> pd.DataFrame:
        """A table with a Diebold-Mariano test for each pair of models `a` and `b`.

        It has `dm_stat` (positive where `a` is better), `dm_pvalue` and `dm_pvalue_adjusted`.
        """
        return self._found.pairs.copy()

    @property
    def forecasts(self) -> pd.DataFrame:
        """A table by date, station and lead, with `observed` and a column for each model."""
        return self._found.forecasts.copy()

    @property
    def stations(self) -> pd.DataFrame:
        """The mean RMSE over the seeds, with a row for each station and a column for each model."""
        return self._ranked.table()

    @property
    def seeds(self) -> pd.DataFrame:
        """A table of `rmse`, `mae`, `nse` and `skill` by `model`, `station` and `seed`.

        Seed 0 means the study's own seed.
        """
        return self._ranked.scores.copy()

    @property
    def ranks(self) -> pd.Series | None:
        """Each model's mean rank in `stations`, where 1 is the best, or None for one station."""
        test = self._ranked.test
        return pd.Series(test.mean_ranks, self._found.names, name="mean_rank") if test else None

    @property
    def friedman(self) -> dict[str, float] | None:
        """The Friedman test of the ranks, or None for one station.

        It has `statistic`, `pvalue`, `effective_stations` and Nemenyi's `critical_difference`.
        """
        if not (test := self._ranked.test):
            return None
        own = {name: getattr(test, name) for name in ("statistic", "pvalue", "critical_difference")}
        return own | {"effective_stations": self._ranked.effective_stations}

    @property
    def rank_pairs(self) -> pd.DataFrame:
        """A table of `a`, `b`, `rank_difference` (positive if `a` is better), `nemenyi_pvalue`."""
        return self._ranked.pairs

    def to_latex(self, by_station: bool = False) -> str:
        """Return the main scores as a LaTeX table.

        Parameters
        ----------
        by_station
            Return the table of stations instead.

        Returns
        -------
        str
            A `tabular`, which needs the LaTeX package booktabs.
        """
        if by_station:
            return comparison.latex_table(comparison.station_table(self._ranked))
        return comparison.latex_table(comparison.score_table(self.groups))

    def plot(self, path: str | Path | None = None) -> Any:
        """Draw each model's forecasts and the observations.

        Parameters
        ----------
        path
            The PNG, SVG or PDF file to write.

        Returns
        -------
        pathlib.Path or matplotlib.figure.Figure
            The file that was written or, without `path`, the figure.
        """
        return saved_or_drawn(comparison.overlay_chart(self._found), path)

    def plot_ranks(self, path: str | Path | None = None) -> Any:
        """Draw the critical-difference diagram of the ranks. It needs several stations.

        Parameters
        ----------
        path
            The PNG, SVG or PDF file to write.

        Returns
        -------
        pathlib.Path or matplotlib.figure.Figure
            The file that was written or, without `path`, the figure.
        """
        return saved_or_drawn(comparison.rank_chart(self._ranked), path)

    def _repr_html_(self) -> str:
        scores = self.groups.filter(list(comparison.COLUMNS))
        stations = comparison.station_table(self._ranked).frame if self._ranked.test else None
        return html_of(self.verdict, scores, stations, *self.notes)

    def to_json(self) -> dict[str, Any]:
        """Return the dict that `compare --json` prints."""
        found = self._found
        return {
            "verdict": self.verdict,
            "notes": self.notes,
            "groups": [
                {
                    "name": entry.name,
                    "run_id": entry.trial and entry.trial.run_id,
                    "label": entry.label,
                    "reference": entry.is_reference,
                    "trials": entry.trials,
                    "fits": entry.fits,
                    "look_ahead_checked": entry.outside is None,
                    "params": entry.trial.params if entry.trial else {},
                    "validation": scores_to_json(entry.trial.metrics if entry.trial else {}),
                    "test": scores_to_json(scores),
                }
                for entry, scores in zip(found.entries, found.scores, strict=False)
            ],
            "seeds": rows_to_json(self.seeds),
            "ranks": None if self.ranks is None else self.ranks.to_dict(),
            "friedman": self.friedman,
            "rank_pairs": rows_to_json(self.rank_pairs),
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
    models: Mapping[str, SpaceSource] | None = None,
    forecasts: Mapping[str, Any] | Sequence[str | Path] | str | Path | None = None,
    seeds: int = 1,
    workers: int | None = None,
    ray_address: str | None = None,
    workspace: Path | str | None = None,
    tracking_uri: str | None = None,
) -> CompareResult:
    """Compare studies' models, your own models and outside forecasts on the test period.

    Parameters
    ----------
    study, *more
        The names of studies of one record or network, or of networks with a study at each station.
    by
        A parameter, such as `"combiner"` or `"kernel"`. Each of its values gets a row, with its
        best trial on validation. By default, one study gives its paper's main table or its
        families, and several give their recommended models.
    models
        Further models by name, each as for `backtest`. They are tested on the first study's data.
    forecasts
        Forecasts that were made elsewhere: CSV files, or a dict by name of files, Series and
        DataFrames. They have `date` and `forecast`, and `station` and `lead` if those vary.
    seeds
        Fit each model with this many seeds, for the table of stations and the ranks.
    workers, ray_address
        Where large work is done, as for `tune`.
    workspace, tracking_uri
        Where studies are kept, as for `tune`.

    Returns
    -------
    CompareResult
        The rows, a Diebold-Mariano test of each pair, and the ranks over the stations.

    Examples
    --------
    >>> compared = precip_tune.compare("my-gauge", by="q")
    >>> compared.groups["name"].iloc[-1]
    'climatology'
    """
    names = [*([study] if isinstance(study, str) else study), *more]
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError("name at least one study as text, and give your own models in `models`")
    if not 1 <= seeds <= _MOST_SEEDS:
        raise InputError(f"--seeds must be from 1 to {_MOST_SEEDS}, not {seeds}")
    if not isinstance(models, Mapping | None):
        raise InputError(f"models must be a dict of models by name, not {models!r:.60}")
    given = _named(forecasts)
    own = [*(models or {}).items(), *((name, each) for name, each in given if callable(each))]
    with open_executor(Compute.of(ray_address, workers)) as executor:
        with open_location(workspace, tracking_uri) as location:
            found, notes = compared_studies(location, list(dict.fromkeys(names)), by, executor)
        outside = [_outside(found, name, each, notes) for name, each in given if not callable(each)]
        tested = [_tested(found, str(name), model, executor) for name, model in own]
        found = SideBySide([*found.entries, *tested, *outside])
        taken = ["observed", *found.names]
        if twice := [name for name in taken if taken.count(name) > 1]:
            raise InputError(f"the name {quoted(twice[0])} is taken; give each row its own name")
        ranked = ByStation.of(found, seeds, executor)
    return CompareResult([*notes, *_unequal(ranked, seeds)], ranked)


def _named(forecasts: Any) -> list[tuple[str, Any]]:
    if isinstance(forecasts, Mapping):
        return [(str(name), each) for name, each in forecasts.items()]
    files = (
        forecasts if isinstance(forecasts, list | tuple) else [forecasts] * (forecasts is not None)
    )
    if not all(isinstance(each, str | os.PathLike) for each in files):
        raise InputError('give each of `forecasts` a name, as in {"ETS": series}')
    return [(Path(os.fspath(each).partition("::")[0]).stem, each) for each in files]


def _outside(found: SideBySide, name: str, source: Any, notes: list[str]) -> Entry:
    observed, problem = found.forecasts["observed"], found.problem
    try:
        read = outside_forecasts(source, observed, problem.record.calendar, problem.target.window)
    except InputError as error:
        raise InputError(f"--forecasts {quoted(name)}: {error}") from None
    notes += [f"{name}: {remark}." for remark in read[1]]
    return Entry(name, outside=read[0])


def _tested(found: SideBySide, name: str, model: SpaceSource, executor: Executor) -> Entry:
    tests = [
        Tested(at, own, evaluate_on_test(own, default_part(own, model), executor=executor))
        for at, own, _ in found.entries[0].tests
    ]
    return Entry(name, tests)


def _unequal(ranked: ByStation, seeds: int) -> list[str]:
    """Say how often each row was fitted, if that differs, and which rows lack a seed."""
    fits = {entry.name: count for entry in ranked.found.entries if (count := entry.fits)}
    counts, notes = ranked.scores["model"].value_counts(), []
    if len(set(fits.values())) > 1:
        each = "; ".join(f"{name} {counted(count, 'time')}" for name, count in fits.items())
        notes.append(
            f"For the test period, the rows were not fitted equally often: {each}. More fits can "
            "be an advantage. To fit every model at each origin, tune with refit 1."
        )
    if few := [name for name in fits if counts[name] < seeds * len(ranked.found.stations)]:
        notes.append(
            f"Not every seed could be fitted for {listed(few)}; the means leave those out. "
            "If a row has your own code, give it again in Python's `models`."
        )
    return notes
