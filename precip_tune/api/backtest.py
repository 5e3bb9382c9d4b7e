"""Score one model on the test period, without MLflow, and without Ray unless the work is large."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd

from precip_tune.api.checks import checked
from precip_tune.api.display import html_of, score_rows
from precip_tune.api.problems import Framing
from precip_tune.core.errors import InputError
from precip_tune.data.export import csv_text
from precip_tune.data.hindcasts.read import HindcastSources
from precip_tune.data.indices import IndexSources
from precip_tune.data.network.gauges import Gauges
from precip_tune.data.network.network import Network, load_network
from precip_tune.data.options import ReadOptions
from precip_tune.data.read import BadStation, Source, listed_sources, load_record
from precip_tune.data.record import Record
from precip_tune.data.wording import counted
from precip_tune.evaluation.backtesting.cross_validation import cross_validated
from precip_tune.evaluation.backtesting.holdout import Evaluation, evaluate_on_test, scores_to_json
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.indices import DEFAULT_DELAY
from precip_tune.evaluation.probabilities.skill import seasonal_skill
from precip_tune.evaluation.selection.verdict import verdict
from precip_tune.forecasters.part import Part
from precip_tune.forecasters.tree import parse_model
from precip_tune.look_ahead.comparison import LABEL, evaluate_with_look_ahead
from precip_tune.look_ahead.protocol import look_ahead_steps
from precip_tune.report.files import file_suffix, write_file
from precip_tune.spaces.space import SpaceSource, load_space
from precip_tune.study.executor import open_executor
from precip_tune.study.settings import Compute


@dataclass(frozen=True, eq=False)
class BacktestResult:
    """A model's forecasts and scores on the test period, beside climatology's.

    Attributes
    ----------
    label
        The model's short name.
    verdict
        A sentence that says whether the model beats climatology, and how certain that is.
    look_ahead
        Whether the model was scored with look-ahead, so that it could use later data.
    metrics, climatology
        The scores of the model and of climatology, each as a Series.
    forecasts
        A DataFrame of `date`, `lead`, `observed`, `forecast`, the intervals and the chances. For a
        network, it also has `station`.
    model
        The model's settings, as a dict that can be given as a space.
    formulas
        The fitted equations of those parts that have one.
    notes
        Sentences about faults in the record, and about the time that each predictor covers.
    stations, skipped
        For a pooled network, each station's scores, and the stations left out with the reason.
    cross_validated
        How many years were left out at a time. It is 0 if a test period was used.
    by_season
        The correlation, the RPSS and the ROC areas for each season and lead.

    Examples
    --------
    >>> tested.forecasts["lead"].unique().tolist()  # from the example of `backtest`
    [1, 2, 3]
    """

    label: str
    verdict: str
    look_ahead: bool
    metrics: pd.Series = field(repr=False)
    climatology: pd.Series = field(repr=False)
    forecasts: pd.DataFrame = field(repr=False)
    model: dict[str, Any] = field(repr=False)
    formulas: dict[str, str] = field(repr=False)
    notes: list[str] = field(default_factory=list, kw_only=True)
    stations: pd.DataFrame | None = field(default=None, repr=False, kw_only=True)
    skipped: list[BadStation] = field(default_factory=list, repr=False, kw_only=True)
    cross_validated: int = field(default=0, kw_only=True)
    _by_season: Callable[[], pd.DataFrame] = field(default=pd.DataFrame, repr=False, kw_only=True)

    @cached_property
    def by_season(self) -> pd.DataFrame:
        return self._by_season()

    def to_json(self) -> dict[str, Any]:
        """Return the dict that `backtest --json` prints."""
        return {
            "look_ahead": self.look_ahead,
            "cross_validated": self.cross_validated,
            "label": self.label,
            "verdict": self.verdict,
            "notes": self.notes,
            "metrics": scores_to_json(self.metrics.to_dict()),
            "climatology": scores_to_json(self.climatology.to_dict()),
            "model": self.model,
            "formulas": self.formulas,
            "by_season": rows_to_json(self.by_season),
            "forecasts": rows_to_json(self.forecasts),
        } | self._network_json()

    def _repr_html_(self) -> str:
        return html_of(self.verdict, score_rows(self.metrics, self.climatology), *self.notes)

    def _network_json(self) -> dict[str, Any]:
        if self.stations is None:
            return {}
        names = list(self.metrics.index.drop(["stations", "climatology_rpss"], errors="ignore"))
        stations = [
            {
                "station": row["station"],
                "metrics": scores_to_json({name: row[name] for name in names}),
                "climatology": scores_to_json({name: row[f"climatology_{name}"] for name in names}),
            }
            for row in self.stations.to_dict("records")
        ]
        skipped = [{"station": name, "reason": reason} for name, reason in self.skipped]
        return {"stations": stations, "skipped": skipped}


def rows_to_json(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Return a table's rows, with dates as text and None for what is missing."""
    dates = table.select_dtypes("datetime")
    table = table.assign(**{name: dates[name].dt.strftime("%Y-%m-%d") for name in dates})
    return json.loads(table.to_json(orient="records", double_precision=15))


@checked
def backtest(
    data: Source | list[Source],
    model: SpaceSource = "auto",
    *,
    pool: bool = False,
    gauges: str | Path | None = None,
    test: int | None = None,
    horizon: int = 1,
    window: int = 1,
    lead: int = 1,
    index: IndexSources = None,
    index_delay: int = DEFAULT_DELAY,
    hindcast: HindcastSources = None,
    issue_month: int | str | None = None,
    refit: int | None = None,
    look_ahead: bool = False,
    cross_validate: int | None = None,
    output: str | Path | None = None,
    seed: int = 0,
    workers: int | None = None,
    ray_address: str | None = None,
    **read_options: Any,
) -> BacktestResult:
    """Score one model on the last years of a record, beside climatology. Nothing is stored.

    Parameters
    ----------
    data
        A record, as for `read_record`. With `pool`, a network: a list of records, or one source
        with `station="all"`.
    model
        A space, whose default settings are scored: a shipped space's name, a YAML file or a dict.
        Or a regressor, a `function(history, horizon)`, or an object with `fit` and `predict`.
    pool
        Score one model over all the stations or cells.
    gauges
        A file with each station's id or name, `lat` and `lon`.
    test
        How many of the last steps are the test period. By default it is a fifth of the record, up
        to 10 years (30 for annual totals).
    horizon
        Forecast 1 to this many steps ahead.
    window, lead
        Forecast the total of `window` steps, which begins `lead` steps ahead.
    index
        The predictors, as files, Series or names of columns of `data`. Give one, a list, or a dict
        by name.
    index_delay
        How many months after a month's end the predictors' values for it are published.
    hindcast
        The forecasts of dynamical models, as files, DataFrames or xarray data. Give one, a list, or
        a dict by name.
    issue_month
        For one season a year, the month on whose first day the predictors are read.
    refit
        Fit again after this many steps. By default, each fold and the test period have one fit.
    look_ahead
        Score by the published protocol, which uses later data. The result is not a forecast.
    cross_validate
        Score every year with this many years around it left out, as CPT does.
    output
        A file for the skill by season and lead: `.html` with maps, or `.csv` for each station.
    seed
        The seed of all random draws.
    workers, ray_address
        Where large work is done, as for `tune`.
    **read_options
        How to read `data`, as for `read_record`.

    Returns
    -------
    BacktestResult
        The verdict, the scores and the forecasts.

    Examples
    --------
    >>> tested = precip_tune.backtest("rain.csv", "hybrid", test=60, horizon=3)
    >>> print(tested.verdict)
    The model ... climatology on the test period (2006-11 to 2011-10): its RMSE is ...
    """
    reading = ReadOptions.from_keywords(read_options)
    sources, compute = listed_sources(data, reading), Compute.of(ray_address, workers)
    framing = Framing.of(
        sources, test, horizon, window, lead, index, index_delay, hindcast, issue_month, refit, seed
    )
    require_one_protocol(framing, look_ahead, cross_validate)
    rain = load_rain(sources, reading, pool, gauges)
    return run_backtest(framing.problem(rain), model, look_ahead, compute, cross_validate, output)


def load_rain(
    sources: Sequence[Source], options: ReadOptions, pool: bool, gauges: str | Path | None
) -> Record | Network:
    places = Gauges(gauges) if gauges else None
    if pool:
        return load_network(sources, options, places)
    if len(sources) > 1:
        raise InputError(
            "backtest scores one record, and these files do not seem to be pieces of one; "
            "put them in one folder if they are, or for a network add --pool"
        )
    return load_record(sources[0], options, places)


def require_one_protocol(framing: Framing, look_ahead: bool, cross_validate: int | None) -> None:
    others = {"--test": framing.test, "--refit": framing.refit, "--look-ahead": look_ahead}
    if cross_validate is not None and (flag := next(filter(others.get, others), None)):
        raise InputError(f"--cross-validate scores every year, so leave out {flag}")


def run_backtest(
    problem: Problem,
    space: SpaceSource,
    look_ahead: bool,
    compute: Compute,
    left_out: int | None = None,
    output: str | Path | None = None,
) -> BacktestResult:
    part = default_part(problem, space)
    suffix = output and file_suffix(output, {".html": "", ".csv": ""})
    with open_executor(compute) as executor:
        if left_out is not None:
            problem, evaluation = cross_validated(problem, part, left_out, executor)
        elif look_ahead:
            evaluation = evaluate_with_look_ahead(problem, part, look_ahead_steps(part), executor)
        else:
            evaluation = evaluate_on_test(problem, part, executor=executor)
    result = result_of(problem, evaluation)
    if output and suffix == ".csv":
        table = seasonal_skill(
            result.forecasts, problem.record.calendar, problem.target.window, True
        )
        table = table.assign(**result.forecasts.filter(["look_ahead", "cross_validated"]).iloc[0])
        write_file(output, csv_text(problem.network.named(table)).encode())
    elif output:
        from precip_tune.report.study import backtest_html

        write_file(output, backtest_html(problem, result.verdict, result.forecasts).encode())
    return result


def default_part(problem: Problem, space: SpaceSource) -> Part:
    candidate = load_space(space).default(problem.test.shape, problem.record.calendar.period)
    return parse_model(candidate.model)


def result_of(problem: Problem, evaluation: Evaluation) -> BacktestResult:
    sentence, forecasts = verdict(problem, evaluation, "The model"), evaluation.frame(problem)
    if evaluation.look_ahead:
        steps = ", ".join(look_ahead_steps(parse_model(evaluation.model)))
        warning = f"the future was seen through the {steps}, so this is no forecast"
        sentence = f"{LABEL}: {warning if steps else 'no step of this model uses it'}. {sentence}"
        forecasts = forecasts.assign(look_ahead=True)
    if left_out := getattr(problem, "left_out", 0):
        sentence = (
            f"CROSS-VALIDATED, leaving out {counted(left_out, 'year')} at a time: each fit has "
            f"seen later years, so this is no test of forecasts. {sentence}"
        )
        forecasts = forecasts.assign(cross_validated=True)
    return BacktestResult(
        evaluation.label,
        sentence,
        evaluation.look_ahead,
        pd.Series(evaluation.metrics, name=evaluation.label),
        pd.Series(evaluation.climatology, name="climatology"),
        forecasts,
        evaluation.model,
        evaluation.formulas,
        notes=problem.notes,
        stations=None if problem.network.is_single else evaluation.stations.table(),
        skipped=list(problem.network.left_out),
        cross_validated=left_out,
        _by_season=partial(
            seasonal_skill, forecasts, problem.record.calendar, problem.target.window
        ),
    )
