"""Registering a version's settings again, fitted on a longer record."""

import json
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from precip_tune.core.errors import InputError, OperationError
from precip_tune.core.executor import Executor
from precip_tune.data.export import csv_text
from precip_tune.evaluation.issuing.inputs import Inputs
from precip_tune.evaluation.issuing.model import FittedModel
from precip_tune.evaluation.issuing.refitting import Refitting, on_the_new_steps
from precip_tune.tracking import gates, registry
from precip_tune.tracking.issued_forecasts import IssuedForecasts
from precip_tune.tracking.location import Location
from precip_tune.tracking.logged_models import log_model
from precip_tune.tracking.promotion import add_version, model_lock, promotion_run, tested_forecasts
from precip_tune.tracking.pyfunc import ModelFolders
from precip_tune.tracking.registry import ModelVersion
from precip_tune.tracking.studies import find_study, station_studies
from precip_tune.tracking.trials import LABEL, prefixed


@dataclass(frozen=True, eq=False)
class RefitResult:
    """The version that `refit` made, and how the one before it did on the new steps.

    Attributes
    ----------
    model, version, alias
        The registered model's name, the new version's number, and the alias that it got.
    replaces
        The version that was refitted.
    verdict
        A sentence that says how well that version forecast the new steps.
    rmse, climatology_rmse
        Its RMSE and climatology's on those steps, or None if none could be scored.
    forecasts
        A DataFrame of those forecasts, with the observations and climatology's forecasts.
    warnings
        The warnings about the new data.

    Examples
    --------
    >>> refitted.replaces, refitted.version  # from the example of `refit`
    (1, 3)
    """

    model: str
    version: int
    alias: str
    replaces: int
    verdict: str
    rmse: float | None
    climatology_rmse: float | None
    forecasts: pd.DataFrame = field(repr=False)
    warnings: list[str] = field(default_factory=list)


def refit(
    location: Location,
    before: ModelVersion,
    alias: str,
    old: FittedModel,
    inputs: Inputs,
    executor: Executor,
) -> RefitResult:
    """Fit the settings of `before`, which has the alias, on the inputs, and move the alias."""
    name, backend, options = before.name, location.backend, _study_options(location, before)
    if before.ungated:
        raise InputError(
            f"version {before.number} of {name!r} cannot be refitted: {before.ungated}; "
            "promote its run first"
        )
    first_tested = tested_forecasts(location, before, old).groupby("station")["date"].min()
    job = Refitting(old, inputs, first_tested, **options)
    job.require_news()
    forecasts = job.old_forecasts()
    found, clause = on_the_new_steps(forecasts, old)
    model, test = job.fit(executor)
    reason = f"version {before.number} {clause}"
    if test:
        reason += f"; with the new steps in its test period, {gates.against_climatology(test).text}"
    earlier = [before.number, *before.refit_of][: registry.KEPT_VERSIONS]
    tags = {key: before.tags[key] for key in (registry.STUDY, LABEL) if key in before.tags}
    tags |= registry.decision_tags("refitted", reason, options)
    tags[registry.REFIT_OF] = " ".join(map(str, earlier))
    metrics = prefixed("test_", test.metrics) if test else {}
    if found:
        metrics |= {"new_rmse": found.rmse, "new_climatology_rmse": found.reference}
    files = ModelFolders().files(model)
    run_files = files | {"new_forecasts.csv": csv_text(forecasts).encode()}
    run = promotion_run(name, model.label, tags, metrics, run_files)
    facts = {
        "Model": f"{model.label:.300}, with the settings of version {before.number}",
        "Refitted": reason,
        "Data": f"{model.network.subject:.200}, to {model.network.dates[-1]:%Y-%m}",
    }
    with model_lock(location, name) as confirm_lock:
        present = registry.aliased(location, name, alias)
        if not present or present.number != before.number:
            raise OperationError(
                f"another job has moved the alias {alias} of {name!r}; refit again"
            )
        issued = IssuedForecasts(location, name)  # its study may be another user's, or deleted
        with issued.writing():
            run = issued.write(run)
        logged = log_model(backend, issued.experiment().id, run.id, model.label, {}, files)
        tags |= registry.alias_tags(alias, before)
        number = add_version(backend, name, run, logged, tags, facts, files)
        confirm_lock()
        registry.move_alias(location, name, alias, number)
    rmse, normal = (found.rmse, found.reference) if found else (None, None)
    verdict = f"Version {before.number} {clause}."
    return RefitResult(name, number, alias, before.number, verdict, rmse, normal, forecasts)


def _study_options(location: Location, version: ModelVersion) -> dict[str, Any]:
    """Return the study's seed and --refit. Earlier releases kept them only in the study."""
    if registry.STUDY_OPTIONS in version.tags:
        return json.loads(version.tags[registry.STUDY_OPTIONS])
    with suppress(InputError):
        study = version.tags.get(registry.STUDY, "")
        problem = (station_studies(location, study) or [find_study(location, study)])[0].problem
        return {"seed": problem.seed, "refit": problem.refit}
    return {}
