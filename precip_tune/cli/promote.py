"""`precip-tune promote`, `rollback` and `refit`."""

import warnings
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

import precip_tune
from precip_tune.cli import options
from precip_tune.cli.option_groups import Reading, with_read_options
from precip_tune.cli.options import flag
from precip_tune.cli.output import note, print_json, say


def promote(
    study: options.Study,
    model: Annotated[str, flag(None, "MODEL", "The name to register the model under.", "--as")],
    run: Annotated[
        str | None,
        flag(None, "RUN_ID", "Promote this trial of the leaderboard, not the recommended one."),
    ] = None,
    force: Annotated[
        bool,
        typer.Option(
            "--force", help="Promote even a model that is worse than climatology or the champion."
        ),
    ] = False,
    alias: Annotated[
        str,
        flag(None, "NAME", "Give the version an alias such as challenger, and keep the champion."),
    ] = "champion",
    workers: options.Workers = None,
    ray_address: options.RayAddress = None,
    as_json: options.Json = False,
    workspace: options.Workspace = None,
    tracking_uri: options.TrackingUri = None,
) -> None:
    """Make a study's best model, fitted on the whole record, the champion.

    \b
    precip-tune promote my-gauge --as my-model
    """
    done = precip_tune.promote(
        study,
        model,
        run=run,
        force=force,
        alias=alias,
        workers=workers,
        ray_address=ray_address,
        workspace=workspace,
        tracking_uri=tracking_uri,
    )
    if as_json:
        print_json(asdict(done))
        return
    replaces = f", in place of version {done.replaces}" if done.replaces else ""
    say(f"{done.label} is now the {alias} of {model}, as version {done.version}{replaces}.")
    say(f"{'Forced' if done.forced else 'Checked'}: {done.reason}.")


def rollback(
    model: options.RegisteredModel,
    to: Annotated[
        int | None, flag(None, "VERSION", "Make this older or newer version the champion.")
    ] = None,
    workspace: options.Workspace = None,
    tracking_uri: options.TrackingUri = None,
) -> None:
    """Make the previous champion the champion again.

    \b
    precip-tune rollback my-model
    """
    version = precip_tune.rollback(model, to=to, workspace=workspace, tracking_uri=tracking_uri)
    say(f"Version {version} is the champion of {model}{' again' * (to is None)}.")


@with_read_options
def refit(
    model: options.ModelOrAlias,
    data: options.NewerData = None,
    index: Annotated[
        list[Path] | None, flag(None, "FILE", "Read newer values of a predictor, as in forecast.")
    ] = None,
    hindcast: Annotated[
        list[Path] | None,
        flag(None, "FILE", "Read a dynamical model's newer forecasts, as in forecast."),
    ] = None,
    strict: options.Strict = False,
    workers: options.Workers = None,
    ray_address: options.RayAddress = None,
    as_json: options.Json = False,
    workspace: options.Workspace = None,
    tracking_uri: options.TrackingUri = None,
    *,
    reading: Reading,
) -> None:
    """Fit the champion's settings on a longer record, and make the result the champion.

    \b
    precip-tune refit my-model --data rain.csv
    """
    from precip_tune.api.backtest import rows_to_json

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=UserWarning, module=__name__)  # printed below
        done = precip_tune.refit(
            model,
            data or None,
            index=index,
            hindcast=hindcast,
            strict=strict,
            workers=workers,
            ray_address=ray_address,
            workspace=workspace,
            tracking_uri=tracking_uri,
            **reading.given,
        )
    for doubt in done.warnings:
        note(f"Warning: {doubt}")
    if as_json:
        print_json(vars(done) | {"forecasts": rows_to_json(done.forecasts)})
        return
    say(done.verdict)
    say(f"Version {done.version}, with the same settings, is now the {done.alias} of {done.model}.")
