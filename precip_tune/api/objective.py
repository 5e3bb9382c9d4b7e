"""A search space as the objective of your own Optuna study."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from precip_tune.api.backtest import load_rain
from precip_tune.api.checks import checked
from precip_tune.api.problems import Framing
from precip_tune.data.hindcasts.read import HindcastSources
from precip_tune.data.indices import IndexSources
from precip_tune.data.options import ReadOptions
from precip_tune.data.read import Source, listed_sources
from precip_tune.evaluation.indices import DEFAULT_DELAY
from precip_tune.spaces.space import SpaceSource, load_space
from precip_tune.study.objective import Objective
from precip_tune.study.settings import SearchSettings


@checked
def objective(
    data: Source | list[Source],
    space: SpaceSource = "auto",
    *,
    metric: str | Sequence[str] = "rmse",
    test: int | None = None,
    horizon: int = 1,
    window: int = 1,
    lead: int = 1,
    index: IndexSources = None,
    index_delay: int = DEFAULT_DELAY,
    hindcast: HindcastSources = None,
    issue_month: int | str | None = None,
    refit: int | None = None,
    pool: bool = False,
    gauges: str | Path | None = None,
    seed: int = 0,
    **read_options: Any,
) -> Callable[[Any], Any]:
    """Make the objective for an Optuna study of your own. It sees validation data only.

    It starts neither Ray nor MLflow.

    Parameters
    ----------
    data, space, metric, pool, gauges
        The data, what to search and the score to optimise, as for `tune`.
    test, horizon, window, lead, index, index_delay, hindcast, issue_month, refit, seed
        What to forecast and from what, as for `backtest`.
    **read_options
        How to read `data`, as for `read_record`.

    Returns
    -------
    callable
        The function for `optuna.Study.optimize`. It returns a loss to minimise for each `metric`,
        so NSE is negated. Each trial gets the user attributes `label`, `family`, `model`, `metrics`
        and `reason`. A model that fails has the loss 1e12, and `reason` says why.

    Examples
    --------
    >>> import optuna
    >>> study = optuna.create_study()
    >>> study.optimize(precip_tune.objective("rain.csv", "sarima"), n_trials=10)
    >>> best = precip_tune.backtest("rain.csv", study.best_trial.user_attrs["model"])
    """
    metrics, searched = SearchSettings.of(metric).metrics, load_space(space)
    sources = listed_sources(data, reading := ReadOptions.from_keywords(read_options))
    framing = Framing.of(
        sources, test, horizon, window, lead, index, index_delay, hindcast, issue_month, refit, seed
    )
    record = load_rain(sources, reading, pool, gauges)
    problem = framing.problem(record)
    return Objective(
        problem.validation, searched.bind(problem.shape, record.calendar.period), metrics
    )
