"""Making a study's model the champion, and going back to the one before.

Moving the alias is the last step of each and a single write, so one cut short changes no forecast.
"""

import io
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime

import pandas as pd

from precip_tune.core.errors import InputError, OperationError
from precip_tune.core.executor import INLINE, Executor
from precip_tune.data.export import unescaped
from precip_tune.evaluation.issuing.model import FittedModel
from precip_tune.tracking import gates, registry
from precip_tune.tracking.candidates import Candidate, find_candidate
from precip_tune.tracking.client import Missing, Taken, Unreachable
from precip_tune.tracking.descriptions import markdown_text, version_description
from precip_tune.tracking.environment import without_chatter
from precip_tune.tracking.location import Location
from precip_tune.tracking.locks import Tags, exclusive
from precip_tune.tracking.logged_models import ScoredRuns
from precip_tune.tracking.pyfunc import ModelFolders
from precip_tune.tracking.registry import EXAMPLE_FILE, MODEL_FOLDER, ModelVersion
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
    """What became the champion, and why.

    Attributes
    ----------
    model, version
        The registered model's name, and the new version's number.
    replaces
        The champion before it, or None.
    study, run_id, label
        The trial that it came from.
    forced, reason
        Whether a gate was overridden, and what the gates found.
    """

    model: str
    version: int
    replaces: int | None
    study: str
    run_id: str
    label: str
    forced: bool
    reason: str


def promote(
    location: Location,
    study: str,
    name: str,
    run_id: str | None = None,
    force: bool = False,
    executor: Executor = INLINE,
) -> Promotion:
    if not registry.is_model_name(name):
        raise InputError(
            f"{name!r:.60} cannot name a model; use up to 250 characters, without / \\ : @ # ? % "
            "or a leading dot"
        )
    candidate = find_candidate(location, study, run_id, force, executor)
    findings = [_required(candidate, name, candidate.finding, force)]
    model = candidate.fit()
    files = ModelFolders().files(model) | candidate.files
    with suppress(Taken):
        location.backend.client.create_registered_model(name, description=_MODEL_DESCRIPTION)
    with model_lock(location, name) as confirm_lock:
        location.backend.abandon_half_written(
            candidate.stored.experiment.id, lambda run: run.tags.get(_MODEL) == name
        )
        if before := registry.champion(location, name):
            compared = _compare(location, model, before)
            findings.append(_required(candidate, name, compared, force))
        forced = not all(finding.passed for finding in findings)
        decision = "forced" if forced else "promoted"
        reason = "; ".join(
            filter(None, [*(finding.text for finding in findings), candidate.caution])
        )
        run = _record(candidate, name, decision, reason, files)
        tags = _tags(candidate, decision, reason) | (
            registry.succession_tags(before) if before else {}
        )
        number = _add_version(candidate, name, run, tags, files)
        confirm_lock()
        registry.make_champion(location, name, number)
    replaces, source = before.number if before else None, _source_run(candidate, run)
    return Promotion(name, number, replaces, study, source, candidate.label, forced, reason)


def rollback(location: Location, name: str) -> int:
    """Gives the version that is the champion again. Deleted versions are passed over."""
    registry.require_model(location, name)
    client = location.backend.client
    with model_lock(location, name) as confirm_lock:
        present = registry.champion(location, name)
        for earlier in registry.earlier_champions(location, name, present):
            with suppress(Missing):
                earlier.load(location)  # never go back to a model that cannot forecast
                break
        else:
            before = f" before version {present.number}" if present else ""
            raise InputError(f"{name!r} had no champion{before}, or it was deleted")
        confirm_lock()
        registry.make_champion(location, name, earlier.number)
        if present:
            note = f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC by {signed_in_user()}"
            client.set_model_version_tag(name, str(present.number), registry.ROLLED_BACK, note)
    return earlier.number


def model_lock(location: Location, name: str) -> AbstractContextManager[Callable[[], None]]:
    tags = Tags(location.backend, "registered_model", name)
    return exclusive(location, f"the model {name!r}", tags, wait=_WAIT_SECONDS)


def _required(
    candidate: Candidate, name: str, finding: gates.Finding, force: bool
) -> gates.Finding:
    if not (finding.passed or force):
        _record(candidate, name, "refused", finding.text, candidate.files)
        raise OperationError(
            f"{candidate.label} was not promoted: {finding.text}; --force overrides this"
        )
    return finding


def _record(
    candidate: Candidate, name: str, decision: str, reason: str, files: dict[str, bytes]
) -> Run:
    """Write the decision into the study, as a run of its own."""
    stored = candidate.stored
    tags = {_MODEL: name, DESCRIPTION: markdown_text(reason), PARENT: stored.definition.id}
    tags |= logged_model_tags(MODEL_FOLDER) if decision != "refused" else {}
    run = new_run(
        PROMOTION,
        f"{decision}: {candidate.label}",
        tags=_tags(candidate, decision, reason) | tags,
        metrics=prefixed("test_", candidate.metrics),
        files={registry.path_in_run(file): data for file, data in files.items()},
    )
    return stored.backend.write_run(stored.experiment.id, run)


def _tags(candidate: Candidate, decision: str, reason: str) -> dict[str, str]:
    return {
        registry.STUDY: candidate.study,
        LABEL: candidate.label[:250],
        registry.DECISION: decision,
        registry.PROMOTED_BY: signed_in_user(),
        registry.REASON: reason[:4000],
    } | ({registry.SOURCE_RUN: str(candidate.trial.run_id)} if candidate.trial else {})


def _source_run(candidate: Candidate, promotion: Run) -> str:
    return str(candidate.trial.run_id) if candidate.trial else promotion.id


def _add_version(
    candidate: Candidate, name: str, promotion: Run, tags: dict[str, str], files: dict[str, bytes]
) -> int:
    """Register the model as a version of its trial's run. It is not the champion yet."""
    client, trial = candidate.stored.backend.client, candidate.trial
    source = _source_run(candidate, promotion)
    facts = {
        "Model": f"{candidate.label:.300}, from {candidate.study}, refitted on the whole record",
        tags[registry.DECISION].capitalize(): tags[registry.REASON],
        **candidate.facts,
    }
    text = version_description(facts, files[EXAMPLE_FILE])
    params = {"family": trial.family} | trial.params if trial else {}
    logged = ScoredRuns(candidate.stored).log(
        source, candidate.label, params, candidate.metrics, files
    )
    if not logged:
        folder = f"{promotion.artifact_uri}/{MODEL_FOLDER}"
        run_id, tags = promotion.id, stored_tags(tags)
        return int(client.create_model_version(name, folder, run_id, tags, None, text).version)
    tags = stored_tags(tags | {CHECKSUMS: checksums(files), registry.PROMOTION_RUN: promotion.id})
    with without_chatter():
        created = client.create_model_version(
            name, logged.artifact_location, source, tags, description=text, model_id=logged.model_id
        )
    return int(created.version)


def _compare(location: Location, model: FittedModel, before: ModelVersion) -> gates.Finding:
    try:
        champion = before.load(location)
        tested = champion.test_frame()
        if tested is None:  # formats 1 and 2 kept them only in a file
            text = io.BytesIO(before.read_file(location, TEST_FORECASTS_FILE))
            tested = pd.read_csv(text, parse_dates=["date"], converters={"station": unescaped})
            tested = tested.assign(station=tested.get("station", ""))
    except Unreachable:
        raise
    except (OperationError, InputError) as error:
        return gates.Finding(False, f"the champion cannot be read to compare with it ({error})")
    return gates.against_champion(model, gates.Champion(before.number, champion, tested))
