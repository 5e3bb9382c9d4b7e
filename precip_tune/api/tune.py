"""Search a space for the model that forecasts a record best."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from precip_tune.api.checks import checked
from precip_tune.api.problems import Framing, IndexSources, listed_sources
from precip_tune.api.tune_results import NetworkResult, TuneResult, tune_network, tune_record
from precip_tune.data.hindcasts.read import HindcastSources
from precip_tune.data.options import ReadOptions
from precip_tune.data.read import Source
from precip_tune.evaluation.indices import DEFAULT_DELAY
from precip_tune.spaces.space import SpaceSource, load_space
from precip_tune.study.job import Job
from precip_tune.study.settings import Compute, Duration, SearchSettings

if TYPE_CHECKING:
    from optuna.samplers import BaseSampler
    from ray.tune.schedulers import TrialScheduler


@checked
def tune(
    data: Source | list[Source],
    space: SpaceSource = "auto",
    *,
    name: str | None = None,
    trials: int | None = None,
    time_budget: Duration | None = None,
    metric: str | Sequence[str] = "rmse",
    sampler: "str | BaseSampler | None" = None,
    scheduler: "TrialScheduler | None" = None,
    resume: bool = False,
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
    seed: int = 0,
    workers: int | None = None,
    trial_timeout: Duration | None = None,
    ray_address: str | None = None,
    workspace: Path | str | None = None,
    tracking_uri: str | None = None,
    progress: bool = True,
    **read_options: Any,
) -> TuneResult | NetworkResult:
    """Run a study, log every trial to MLflow, and score the recommended model on the test period.

    `data` is a file or a pandas object, read with `read_options` as by `read_record`. A list of
    them, or `station="all"`, gives a `NetworkResult`. The other arguments are the options of
    `precip-tune tune`. A Ray that this process has started is used; else one runs for the call.

    `sampler` may also be an Optuna sampler. `scheduler` is a Ray Tune scheduler that stops trials
    early, such as `ASHAScheduler(max_t=3)`; it sees `rmse` and `skill` after each of three folds.
    Each study works with copies of them.
    """
    sources = listed_sources(data)
    framing = Framing.of(
        sources,
        test=test,
        horizon=horizon,
        window=window,
        lead=lead,
        index=index,
        index_delay=index_delay,
        hindcast=hindcast,
        issue_month=issue_month,
        refit=refit,
        seed=seed,
    )
    job = Job(
        sources,
        ReadOptions.from_keywords(read_options),
        framing.problem,
        load_space(space),
        SearchSettings.of(metric, sampler, trials, time_budget, scheduler),
        Compute.of(ray_address, workers, trial_timeout),
        name,
        resume,
        workspace,
        tracking_uri,
        progress,
        is_list=isinstance(data, list | tuple),
        pool=pool,
        gauges=gauges,
    )
    return tune_network(job) if job.is_network else tune_record(job)[1]
