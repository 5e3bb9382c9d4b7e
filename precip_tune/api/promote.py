"""Choosing the model in use."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from precip_tune.api.checks import checked
from precip_tune.api.forecast import known_inputs, load_newer, model_of
from precip_tune.data.hindcasts.read import HindcastSources
from precip_tune.data.indices import IndexSources
from precip_tune.data.options import ReadOptions
from precip_tune.data.read import Source
from precip_tune.evaluation.issuing.cautions import require_no_warning
from precip_tune.evaluation.issuing.newer import read_newer
from precip_tune.evaluation.issuing.refitting import refit_cautions
from precip_tune.study.executor import open_executor
from precip_tune.study.settings import Compute
from precip_tune.tracking import promotion, refits, registry
from precip_tune.tracking.location import open_location
from precip_tune.tracking.promotion import Promotion
from precip_tune.tracking.refits import RefitResult


@checked
def promote(
    study: str,
    model: str,
    *,
    run: str | None = None,
    force: bool = False,
    alias: str = "champion",
    workers: int | None = None,
    ray_address: str | None = None,
    workspace: Path | str | None = None,
    tracking_uri: str | None = None,
) -> Promotion:
    """Make a study's recommended model, fitted on the whole record, the champion.

    Parameters
    ----------
    study
        A study's name, or a network's.
    model
        The name under which the model is registered.
    run
        Promote this trial instead. Give its id in the leaderboard, or `"climatology"`.
    force
        Promote the model even if it fails the checks against climatology or the champion.
    alias
        Give the version this alias, such as `"challenger"`, and leave the champion in place.
    workers, ray_address
        Where large work is done, as for `tune`.
    workspace, tracking_uri
        Where studies are kept, as for `tune`.

    Returns
    -------
    Promotion
        The new version, and why it passed.

    Raises
    ------
    OperationError
        If its test RMSE is over 5% above climatology's or the present champion's (1%, if that is
        significant), or comes from fewer than eight forecasts.

    Examples
    --------
    >>> promotion = precip_tune.promote("my-gauge", "my-model", run="climatology")
    >>> promotion.version
    1
    """
    compute = Compute.of(ray_address, workers)
    with open_location(workspace, tracking_uri) as location, open_executor(compute) as executor:
        return promotion.promote(location, study, model, run, force, executor, alias)


@checked
def rollback(
    model: str,
    *,
    to: int | None = None,
    workspace: Path | str | None = None,
    tracking_uri: str | None = None,
) -> int:
    """Make the previous champion the champion again.

    Parameters
    ----------
    model
        A promoted model's name.
    to
        Make this version the champion instead, whether it is older or newer.
    workspace, tracking_uri
        Where studies are kept, as for `tune`.

    Returns
    -------
    int
        The version that is now the champion.

    Examples
    --------
    >>> precip_tune.promote("my-gauge", "my-model", force=True).version
    2
    >>> precip_tune.rollback("my-model")
    1
    """
    with open_location(workspace, tracking_uri) as location:
        return promotion.rollback(location, model, to)


@checked
def refit(
    model: str,
    data: Source | list[Source] | None = None,
    *,
    index: IndexSources = None,
    hindcast: HindcastSources = None,
    strict: bool = False,
    workers: int | None = None,
    ray_address: str | None = None,
    workspace: Path | str | None = None,
    tracking_uri: str | None = None,
    **read_options: Any,
) -> RefitResult:
    """Fit the champion's settings on a longer record, with no search, and make that the champion.

    Parameters
    ----------
    model
        A promoted model's name, or `"NAME@ALIAS"` to refit that version and move that alias.
    data
        Newer observations. Those that the model's issued forecasts have read are used too.
    index, hindcast
        Newer values of the predictors, as for `Model.forecast`.
    strict
        Raise `InputError` in place of any warning. Nothing is then stored.
    workers, ray_address
        Where large work is done, as for `tune`.
    workspace, tracking_uri
        Where studies are kept, as for `tune`.
    **read_options
        How to read `data`, as for `read_record`. By default, as the model's record was read.

    Returns
    -------
    RefitResult
        The new version, and how the old one did on the new steps.

    Examples
    --------
    >>> import pandas as pd
    >>> winter = pd.Series([84.3, 93.7], pd.to_datetime(["2011-11-01", "2011-12-01"]))
    >>> refitted = precip_tune.refit("my-model", winter.rename("precip_mm"))
    >>> print(refitted.verdict)
    Version 1 had an RMSE of ... on the 2 new months (2011-11 to 2011-12), which is too few ...
    """
    options, compute = ReadOptions.from_keywords(read_options), Compute.of(ray_address, workers)
    with open_location(workspace, tracking_uri) as location, open_executor(compute) as executor:
        version = registry.find_version(location, model)
        loaded = model_of(location, version, tracking_uri)
        newer = load_newer(loaded, data, options, index, hindcast)._replace(is_issued=True)
        inputs = read_newer(loaded.issued, known_inputs(loaded), newer)
        doubts = refit_cautions(loaded.issued, inputs)
        if strict:
            require_no_warning([*filter(None, [location.unused]), *doubts])
        for doubt in doubts:
            warnings.warn(doubt, stacklevel=3)
        alias = model.partition("@")[2] or registry.CHAMPION
        done = refits.refit(location, version, alias, loaded.issued, inputs, executor)
    return replace(done, warnings=doubts)
