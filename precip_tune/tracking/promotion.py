"""Making a study's model the champion, and going back to the one before.

Moving the alias is the last step of each and a single write, so one cut short changes no forecast.
"""

import io
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from typing import Any

import pandas as pd

from precip_tune.core.errors import InputError, OperationError
from precip_tune.core.executor import INLINE, Executor
from precip_tune.data.export import unescaped
from precip_tune.evaluation.issuing.model import FittedModel
from precip_tune.tracking import gates, landing, registry
from precip_tune.tracking.backend import Backend
from precip_tune.tracking.candidates import Candidate, find_candidate
from precip_tune.tracking.client import Missing, Taken, Unreachable
from precip_tune.tracking.descriptions import markdown_text, version_description
from precip_tune.tracking.environment import without_chatter
from precip_tune.tracking.issued_forecasts import IssuedForecasts
from precip_tune.tracking.location import Location
from precip_tune.tracking.locks import Tags, exclusive
from precip_tune.tracking.logged_models import ScoredRuns, log_model, show_as_registered
from precip_tune.tracking.plain_names import run_params
from precip_tune.tracking.pyfunc import ModelFolders
from precip_tune.tracking.registry import (
    CHAMPION,
    EXAMPLE_FILE,
    MODEL_FILE,
    MODEL_FOLDER,
    ModelVersion,
)
from precip_tune.tracking.runs import (
    CHECKSUMS,
    DESCRIPTION,
    PARENT,
    Run,
    checksums,
    new_run,
    signed_in_user,
    stored_tags,
)
from precip_tune.tracking.studies import TEST_FORECASTS_FILE
from precip_tune.tracking.trials import LABEL, prefixed
from precip_tune.tracking.ui_view import logged_model_tags

PROMOTION = "promotion"
_MODEL = "precip_tune.model"
_WAIT_SECONDS = 120
_MODEL_DESCRIPTION = (
    "A precipitation forecaster from precip-tune. Give it rows of `date` and `precip_mm` up to the "
    "newest observation, and the parameter `horizon`. The alias `champion` is the version in use."
)


@dataclass(frozen=True)
class Promotion:
    """The version that was registered, and why.

    Attributes
    ----------
    model, version
        The registered model's name, and the new version's number.
    replaces
        The version that had the alias before it, or None.
    study, run_id, label
        The study, the run's id and the short name of the trial that was promoted.
    forced, reason
        Whether `force` overrode a failed check, and what the checks found.
    alias
        The alias of the new version.

    Examples
    --------
    >>> promotion.model, promotion.alias, promotion.replaces  # from the example of `promote`
    ('my-model', 'champion', None)
    """

    model: str
    version: int
    replaces: int | None
    study: str
    run_id: str
    label: str
    forced: bool
    reason: str
    alias: str = CHAMPION


def promote(
    location: Location,
    study: str,
    name: str,
    run_id: str | None = None,
    force: bool = False,
    executor: Executor = INLINE,
    alias: str = CHAMPION,
) -> Promotion:
    registry.require_names(name, alias)
    backend, candidate = location.backend, find_candidate(location, study, run_id, force, executor)
    findings = [_required(candidate, name, candidate.finding, force)]
    model = candidate.fit()
    files = ModelFolders().files(model) | candidate.files
    with suppress(Taken):
        backend.client.create_registered_model(name, description=_MODEL_DESCRIPTION)
    if location.is_server:  # so that the owner can grant a colleague the right to issue forecasts
        with suppress(InputError, OperationError):
            IssuedForecasts(location, name).experiment()
    with model_lock(location, name) as confirm_lock:
        backend.abandon_half_written(
            candidate.stored.experiment.id, lambda run: run.tags.get(_MODEL) == name
        )
        if champion := registry.champion(location, name):
            compared = _compare(location, model, champion)
            if alias != CHAMPION:  # it replaces nothing, so the finding is only recorded
                compared = compared._replace(passed=True)
            findings.append(_required(candidate, name, compared, force))
        forced = not all(finding.passed for finding in findings)
        decision = "forced" if forced else "promoted"
        reason = "; ".join(
            filter(None, [*(finding.text for finding in findings), candidate.caution])
        )
        before, tags = registry.aliased(location, name, alias), _tags(candidate, decision, reason)
        run = _record(candidate, name, tags, files)
        facts = {
            "Model": f"{candidate.label:.300}, from {study}, refitted on the whole record",
            decision.capitalize(): reason,
            **candidate.facts,
        }
        logged, tags = _logged(candidate, run, files), tags | registry.alias_tags(alias, before)
        number = add_version(backend, name, run, logged, tags, facts, files)
        confirm_lock()
        registry.move_alias(location, name, alias, number)
    with suppress(OperationError):  # the promotion stands without its link
        landing.show_model(backend, candidate.stored.experiment.id, name, alias)
    replaces, source = before.number if before else None, tags.get(registry.SOURCE_RUN, run.id)
    return Promotion(name, number, replaces, study, source, candidate.label, forced, reason, alias)


def rollback(location: Location, name: str, to: int | None = None) -> int:
    """Make version `to` the champion, or else the newest earlier champion that is not deleted."""
    registry.require_model(location, name)
    client = location.backend.client
    with model_lock(location, name) as confirm_lock:
        present = registry.champion(location, name)
        if to is not None:
            chosen = registry.find_version(location, name, to)
            chosen.load(location)  # never go to a model that cannot forecast
            if present and present.number == to and not present.hand_alias:
                raise InputError(f"version {to} is the champion of {name!r} already")
        left = [present] if present and present.number != to else []
        note = f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC by {signed_in_user()}"
        tags = {registry.CHOSEN: note}
        for earlier in registry.earlier_champions(location, name, present):
            with suppress(Missing):
                if earlier.number == to or (to is None and earlier.load(location)):
                    chosen = earlier
                    break
            left.append(earlier)
        else:
            if to is None:
                before = f" before version {present.number}" if present else ""
                raise InputError(f"{name!r} had no champion{before}, or it was deleted")
            # It is no earlier champion, so this is a step forward, from which one can go back.
            tags |= registry.alias_tags(CHAMPION, present if present in left else None)
            left = []
        confirm_lock()
        registry.move_alias(location, name, CHAMPION, chosen.number)
        for version in left:
            client.set_model_version_tag(name, str(version.number), registry.ROLLED_BACK, note)
        for key, value in stored_tags(tags).items():
            client.set_model_version_tag(name, str(chosen.number), key, value)
        if registry.ROLLED_BACK in chosen.tags:
            with suppress(OperationError):  # it takes more than EDIT on some servers
                client.delete_model_version_tag(name, str(chosen.number), registry.ROLLED_BACK)
    return chosen.number


def model_lock(location: Location, name: str) -> AbstractContextManager[Callable[[], None]]:
    tags = Tags(location.backend, "registered_model", name)
    return exclusive(location, f"the model {name!r}", tags, wait=_WAIT_SECONDS)


def _required(
    candidate: Candidate, name: str, finding: gates.Finding, force: bool
) -> gates.Finding:
    if not (finding.passed or force):
        _record(candidate, name, _tags(candidate, "refused", finding.text), candidate.files)
        raise OperationError(
            f"{candidate.label} was not promoted: {finding.text}; --force overrides this"
        )
    return finding


def _record(candidate: Candidate, name: str, tags: dict[str, str], files: dict[str, bytes]) -> Run:
    """Write the decision into the study, as a run of its own."""
    stored, metrics = candidate.stored, prefixed("test_", candidate.metrics)
    run = promotion_run(
        name, candidate.label, tags | {PARENT: stored.definition.id}, metrics, files
    )
    return stored.backend.write_run(stored.experiment.id, run)


def promotion_run(
    name: str, label: str, tags: dict[str, str], metrics: dict[str, float], files: dict[str, bytes]
) -> Run:
    """Make the run that records a decision and keeps a copy of the model."""
    tags = tags | {_MODEL: name, DESCRIPTION: markdown_text(tags[registry.REASON])}
    return new_run(
        PROMOTION,
        f"{tags[registry.DECISION]}: {label}",
        tags=tags | (logged_model_tags(MODEL_FOLDER) if MODEL_FILE in files else {}),
        metrics=metrics,
        files={registry.path_in_run(file): data for file, data in files.items()},
    )


def _tags(candidate: Candidate, decision: str, reason: str) -> dict[str, str]:
    problem = candidate.stored.problem
    tags = registry.decision_tags(decision, reason, {"seed": problem.seed, "refit": problem.refit})
    tags |= {registry.STUDY: candidate.study, LABEL: candidate.label[:250]}
    return tags | ({registry.SOURCE_RUN: str(candidate.trial.run_id)} if candidate.trial else {})


def _logged(candidate: Candidate, promotion: Run, files: dict[str, bytes]) -> Any:
    """Return the logged model to register: the study's own, if it has logged this one."""
    stored, label = candidate.stored, candidate.label
    if not (trial := candidate.trial):
        return log_model(stored.backend, stored.experiment.id, promotion.id, label, {}, files)
    runs, run_id = ScoredRuns(stored), str(trial.run_id)
    params = run_params(trial, stored.problem.panel.period)
    return runs.logged_already(run_id, files) or runs.log(
        run_id, label, params, candidate.metrics, files
    )


def add_version(
    backend: Backend,
    name: str,
    promotion: Run,
    logged: Any,
    tags: dict[str, str],
    facts: dict[str, str],
    files: dict[str, bytes],
) -> int:
    """Register a logged model or, without one, the promotion's copy. It has no alias yet."""
    text = version_description(facts | {"By": tags[registry.PROMOTED_BY]}, files[EXAMPLE_FILE])
    create = partial(backend.client.create_model_version, name, description=text)
    if not logged:
        folder = f"{promotion.artifact_uri}/{MODEL_FOLDER}"
        return int(create(folder, promotion.id, stored_tags(tags)).version)
    tags = stored_tags(tags | {CHECKSUMS: checksums(files), registry.PROMOTION_RUN: promotion.id})
    with without_chatter():
        made = create(
            logged.artifact_location, logged.source_run_id, tags, model_id=logged.model_id
        )
    show_as_registered(backend, logged.model_id, name, str(made.version))
    return int(made.version)


def tested_forecasts(location: Location, version: ModelVersion, model: FittedModel) -> pd.DataFrame:
    """Return a version's forecasts of its test period. Formats 1 and 2 kept them only in a file."""
    if (tested := model.test_frame()) is not None:
        return tested
    text = io.BytesIO(version.read_file(location, TEST_FORECASTS_FILE))
    tested = pd.read_csv(text, parse_dates=["date"], converters={"station": unescaped})
    return tested.assign(station=tested.get("station", ""))


def _compare(location: Location, model: FittedModel, before: ModelVersion) -> gates.Finding:
    try:
        champion = before.load(location)
        tested = tested_forecasts(location, before, champion)
    except Unreachable:
        raise
    except (OperationError, InputError) as error:
        return gates.Finding(False, f"the champion cannot be read to compare with it ({error})")
    return gates.against_champion(model, gates.Champion(before.number, champion, tested))
