"""Search a space for the model that forecasts a record best."""

from collections.abc import Sequence
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from precip_tune.api.checks import checked
from precip_tune.api.jobs import make_job
from precip_tune.api.problems import Framing
from precip_tune.api.tune_results import NetworkResult, TuneResult, tune_network, tune_record
from precip_tune.data.hindcasts.read import HindcastSources
from precip_tune.data.indices import IndexSources
from precip_tune.data.options import ReadOptions
from precip_tune.data.read import Source
from precip_tune.evaluation.indices import DEFAULT_DELAY
from precip_tune.spaces.space import SpaceSource
from precip_tune.study.launch import Launch, launch_job
from precip_tune.study.search.process import SearchProcess
from precip_tune.study.settings import Compute, Duration

if TYPE_CHECKING:
    from optuna.samplers import BaseSampler
    from ray.tune.schedulers import TrialScheduler

    from precip_tune.study.plan import TunePlan


@checked
def tune(
    data: "Source | list[Source] | None" = None,
    space: "SpaceSource | None" = None,
    *,
    name: str | None = None,
    trials: int | None = None,
    time_budget: Duration | None = None,
    metric: str | Sequence[str] | None = None,
    sampler: "str | BaseSampler | None" = None,
    scheduler: "TrialScheduler | None" = None,
    resume: bool = False,
    warm_start: str | None = None,
    dry_run: bool = False,
    detach: bool = False,
    pool: bool = False,
    neighbours: bool | None = None,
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
    seed: int = 0,
    workers: int | None = None,
    trial_timeout: Duration | None = None,
    ray_address: str | None = None,
    workspace: Path | str | None = None,
    tracking_uri: str | None = None,
    progress: bool = True,
    **read_options: Any,
) -> "TuneResult | NetworkResult | TunePlan | Launch":
    """Search for the best model, log every trial to MLflow, and test the choice.

    If this process has started Ray, that is used. Otherwise Ray is started for this call.

    Parameters
    ----------
    data
        A record, as for `read_record`; or a network, as a list of them or with `station="all"`.
        With `name` and `resume` it may be left out, as the study has stored it.
    space
        What to search: a shipped space's name, a YAML file, the same as a dict, or a scikit-learn
        regressor. By default `"auto"`.
    name
        The study's name. By default it is made from the names of the record and the space.
    trials
        The total number of trials. By default it is 100, or unlimited with a `time_budget`.
    time_budget
        Start no new trial after this time. Give seconds, a timedelta, or text such as `"10m"`.
    metric
        The validation score to optimise, by default `"rmse"`. A list gives a Pareto set.
    sampler
        The method that chooses the trials: `"balanced"` (the default), `"tpe"`, `"random"`,
        `"qmc"`, `"grid"`, `"cmaes"`, `"nsga2"`, `"boa"`, `"iboa"`, or an Optuna sampler.
    scheduler
        A Ray Tune scheduler that stops trials early, such as `ASHAScheduler(max_t=3)`. It sees
        `rmse` and `skill` after each fold, or each sample of a pooled network.
    resume
        Continue the study, or add trials to it.
    warm_start
        An earlier study, whose best trials run first and are scored again.
    dry_run
        Store nothing, and only describe the data, the split, the space and the expected time.
    detach
        Hand the study to the cluster at `ray_address`, and return when that has taken it.
    neighbours
        With False, no trial of a pooled study uses the neighbouring stations.
    pool, gauges
        Whether the network has one study, and the file of its coordinates, as for `backtest`.
    test, horizon, window, lead, index, index_delay, hindcast, issue_month, refit, seed
        What to forecast and from what, as for `backtest`.
    workers
        How many trials run at the same time. By default, one runs on each CPU.
    trial_timeout
        A trial fails if it runs this long. By default it has 10 minutes for each 100 stations.
    ray_address
        The address of a Ray cluster, such as `"ray://HOST:10001"`.
    workspace
        The folder where studies are kept. By default it is `./precip-tune-workspace`.
    tracking_uri
        An MLflow server that keeps the studies. By default it is `MLFLOW_TRACKING_URI`, if set.
    progress
        Show progress on standard error.
    **read_options
        How to read `data`, as for `read_record`.

    Returns
    -------
    TuneResult, NetworkResult, TunePlan or Launch
        Usually a `TuneResult`. A network without `pool` gives a `NetworkResult`, as each station
        gets a study. `dry_run` gives a `TunePlan`, and `detach` gives a `Launch`.

    Examples
    --------
    >>> tuned = precip_tune.tune("rain.csv", "sarima", name="my-gauge", trials=20, progress=False)
    >>> sum(tuned.trials.values())
    20
    """
    framing = partial(
        Framing.of, test=test, horizon=horizon, window=window, lead=lead, index=index,
        index_delay=index_delay, hindcast=hindcast, issue_month=issue_month, refit=refit, seed=seed,
    )  # fmt: skip
    search_options = {
        "sampler": sampler, "trials": trials, "time_budget": time_budget, "scheduler": scheduler,
        "neighbours": neighbours, "warm_start": warm_start,
    }  # fmt: skip
    job = make_job(
        data,
        ReadOptions.from_keywords(read_options),
        framing,
        space,
        metric,
        search_options,
        search=SearchProcess(Compute.of(ray_address, workers, trial_timeout, detach)),
        name=name,
        resume=resume,
        workspace=workspace,
        tracking_uri=tracking_uri,
        progress=progress,
        is_list=isinstance(data, list | tuple),
        pool=pool,
        gauges=gauges,
    )
    if dry_run:
        return import_module("precip_tune.study.plan").plan_job(job)
    if detach:
        return launch_job(job)
    return tune_network(job) if job.is_network else tune_record(job)[1]
