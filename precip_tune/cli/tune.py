"""`precip-tune tune`."""

import functools
from pathlib import Path
from typing import Annotated, Any

import typer

from precip_tune.cli import options
from precip_tune.cli.option_groups import (
    Command,
    FramingOf,
    Reading,
    with_problem_options,
    with_read_options,
)
from precip_tune.cli.options import argument, flag
from precip_tune.cli.output import print_json
from precip_tune.cli.tune_output import print_launch, print_network, print_study, store_flags
from precip_tune.core.errors import InputError
from precip_tune.core.text import printable

_SEARCH = "The search"


def _with_search_process(command: Command) -> Command:
    """Put the search process in the context. It loads Ray while the command loads and reads."""

    @functools.wraps(command)
    def run(context: typer.Context, **given: Any) -> None:
        from precip_tune.study.search.process import SearchProcess
        from precip_tune.study.settings import Compute

        compute = Compute.of(
            given["ray_address"], given["workers"], given["trial_timeout"], given["detach"]
        )
        with SearchProcess(compute) as context.obj:
            # A wrong address is reported after any wrong input.
            if not (compute.address or given["dry_run"] or given["detach"]):
                context.obj.launch(will_search=True)
            command(context, **given)

    return run


@_with_search_process
@with_read_options
@with_problem_options
def tune(
    context: typer.Context,
    data: Annotated[
        list[Path] | None,
        argument("DATA...", "The rain records. Without --pool, each gets a study."),
    ] = None,
    example: Annotated[
        bool, typer.Option("--example", help="Tune the shipped Wichita record.")
    ] = False,
    space: Annotated[
        str | None,
        flag(
            _SEARCH,
            "SPACE",
            "What to search: the name of a shipped space, or a YAML file. Default: auto.",
            "--space",
            autocompletion=options.shipped_spaces,
        ),
    ] = None,
    name: Annotated[
        str | None, flag(_SEARCH, "STUDY", "The study's name. Default: RECORD-SPACE.")
    ] = None,
    trials: Annotated[
        int | None,
        flag(
            _SEARCH,
            "N",
            "The total number of trials. Default: 100, or no limit with --time-budget.",
        ),
    ] = None,
    time_budget: Annotated[
        str | None, flag(_SEARCH, "TIME", "Start no new trial after this time, such as 10m.")
    ] = None,
    metric: Annotated[
        list[str] | None,
        flag(_SEARCH, "NAME", "The score to optimise. Repeat it for a Pareto set. Default: rmse."),
    ] = None,
    sampler: Annotated[
        str | None,
        flag(
            _SEARCH,
            "NAME",
            "How to search: balanced (default), tpe, random, qmc, grid, cmaes, nsga2, boa or iboa.",
        ),
    ] = None,
    resume: Annotated[
        bool,
        flag(
            _SEARCH,
            None,
            "Continue a study, or add trials to it. With --name, no DATA is needed.",
            "--resume",
        ),
    ] = False,
    warm_start: Annotated[
        str | None,
        flag(_SEARCH, "STUDY", "Begin with an earlier study's best trials, scored again."),
    ] = None,
    dry_run: Annotated[
        bool,
        flag(_SEARCH, None, "Only show the data, split, space and expected time.", "--dry-run"),
    ] = False,
    pool: options.Pool = False,
    neighbours: Annotated[
        bool | None,
        flag(
            _SEARCH,
            None,
            "Whether trials of a pooled study may use neighbouring stations. By default they may.",
            "--neighbours/--no-neighbours",
        ),
    ] = None,
    gauges: options.Gauges = None,
    workers: options.Workers = None,
    trial_timeout: Annotated[
        str | None,
        flag(
            options.RAY,
            "TIME",
            "A trial fails if it runs this long. Default: 10m for each 100 stations.",
        ),
    ] = None,
    ray_address: options.RayAddress = None,
    detach: Annotated[
        bool, flag(options.RAY, None, "Run the study on the cluster, and do not wait.", "--detach")
    ] = False,
    as_json: options.Json = False,
    workspace: options.Workspace = None,
    tracking_uri: options.TrackingUri = None,
    *,
    framing: FramingOf,
    reading: Reading,
) -> None:
    """Search for the best model of a record, and test it against climatology.

    \b
    precip-tune tune --example
    precip-tune tune rain.csv --name my-gauge --space hybrid --trials 200
    precip-tune tune network.csv --station all --pool --gauges gauges.csv --name basin
    precip-tune tune --name basin --resume --detach --ray-address ray://head:10001
    """
    from precip_tune.api.jobs import make_job
    from precip_tune.api.tune_results import tune_network, tune_record
    from precip_tune.data.read import EXAMPLE_PATH

    if data and example:
        raise InputError("give either a DATA file or --example")
    search_options = {"sampler": sampler, "trials": trials, "time_budget": time_budget}
    job = make_job(
        [EXAMPLE_PATH] if example else data or None,
        reading,
        framing,
        space,
        metric or None,
        search_options | {"neighbours": neighbours, "warm_start": warm_start},
        search=context.obj,
        name=name,
        resume=resume,
        workspace=workspace,
        tracking_uri=tracking_uri,
        pool=pool,
        gauges=gauges,
    )
    if dry_run:
        from precip_tune.study.plan import plan_job

        plan = plan_job(job)
        print_json(plan.to_json()) if as_json else print(printable(str(plan)))
        return
    if detach:
        from precip_tune.study.launch import launch_job

        launch = launch_job(job)
        flags = store_flags(job, launch.tracking_uri)
        print_json(vars(launch)) if as_json else print_launch(launch, flags)
        return
    if job.is_network:
        network = tune_network(job)
        flags = store_flags(job, network.tracking_uri)
        print_json(network.to_json()) if as_json else print_network(network, flags)
        return
    study, result = tune_record(job)
    flags = store_flags(job, result.tracking_uri)
    print_json(result.to_json()) if as_json else print_study(study, flags)
