"""Registered models: finding a version, and reading what is stored for it."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from precip_tune.core.errors import InputError, OperationError, unknown_name
from precip_tune.evaluation.issuing.model import FittedModel
from precip_tune.evaluation.issuing.model_file import read_model
from precip_tune.tracking.backend import every_page
from precip_tune.tracking.client import Missing, Unreachable
from precip_tune.tracking.location import Location
from precip_tune.tracking.runs import CHECKSUMS, is_text, read_tags, signed_in_user, stored_key

CHAMPION = "champion"
MODEL_FOLDER = "model"
MODEL_FILE = "data/model.zip"
EXAMPLE_FILE = "serving_input_example.json"

# Tags of a version, and of the run that records a promotion.
STUDY = "precip_tune.study"
SOURCE_RUN = "precip_tune.source_run"
PROMOTION_RUN = "precip_tune.promotion_run"  # in the first release, the version's own run
DECISION = "precip_tune.decision"
REASON = "precip_tune.reason"
PROMOTED_BY = "precip_tune.user"  # MLflow keeps no author for a version
REPLACES = "precip_tune.replaces"  # the champion before it
EARLIER = "precip_tune.earlier_champions"  # all of them, newest first, as any may be deleted
ROLLED_BACK = "precip_tune.rolled_back"
CHOSEN = "precip_tune.chosen"  # when, and by whom, `rollback` made it the champion
REGISTERED_AS = "precip_tune.registered_as"  # the alias, if that was not the champion's
REFIT_OF = "precip_tune.refit_of"  # the versions with the same settings, newest first
STUDY_OPTIONS = "precip_tune.study_options"  # those that `refit` repeats
# Of a registered model: the version that we last made its champion.
_GIVEN_CHAMPION = "precip_tune.given_champion"
KEPT_VERSIONS = 100


@dataclass(frozen=True)
class ModelVersion:
    """A version of a registered model.

    A promoted version's files are kept twice, so deleting a copy or the study loses nothing.
    One is a logged model, which is the version's source. The other is in the promotion's run.
    """

    name: str
    number: int
    run_id: str
    source: str
    tags: dict[str, str]
    created_ms: int = 0
    hand_alias: str = ""  # by which it was found, if that was set by hand

    @property
    def is_promoted(self) -> bool:
        """Whether `promote` made it. Any one of its tags may have been deleted."""
        return bool(self.tags.keys() & {STUDY, DECISION, SOURCE_RUN, REASON})

    @property
    def ungated(self) -> str:
        """A clause that says how it came into use without `promote` or `rollback`, or ""."""
        if not self.is_promoted:
            return "it was registered by hand, and has not passed the gates"
        if self.hand_alias:
            return (
                f"it got the alias {self.hand_alias} by hand, and has not passed the gates for that"
            )
        return ""

    @property
    def is_earlier_champion(self) -> bool:
        """Whether it has been the champion, and was not rolled back since."""
        was_champion = REGISTERED_AS not in self.tags or CHOSEN in self.tags
        return was_champion and ROLLED_BACK not in self.tags

    @property
    def refit_of(self) -> list[int]:
        return [int(number) for number in self.tags.get(REFIT_OF, "").split()]

    def load(self, location: Location) -> FittedModel:
        """Read the model from its data file, and import nothing that the stored folder names."""
        return read_model(self.read_file(location, MODEL_FILE))

    def read_file(self, location: Location, file: str) -> bytes:
        """Read a file of the model's folder, from a copy that is whole."""
        backend, which = location.backend, f"version {self.number} of {self.name!r}"
        if not self.is_promoted:
            try:
                folder = backend.client.get_model_version_download_uri(self.name, str(self.number))
                return backend.read_checked(folder, file, {}, which)
            except Unreachable:
                raise
            except OperationError:
                reason = f"{which} is no model of precip-tune, or its files were deleted"
                raise Missing(reason) from None
        if CHECKSUMS in self.tags:  # else only the run has a copy that can be checked
            try:
                return backend.read_checked(self.source, file, self.tags, which)
            except Unreachable:
                raise
            except OperationError:
                pass
        try:
            run = backend.run(self.tags.get(PROMOTION_RUN, self.run_id))
        except Missing:
            raise Missing(f"the files of {which} were deleted; promote again") from None
        return backend.read_file(run, path_in_run(file))


def path_in_run(file: str) -> str:
    """Return the path at which a promotion's run keeps a file of the model's folder."""
    return file if file.endswith(".csv") else f"{MODEL_FOLDER}/{file}"


def move_alias(location: Location, name: str, alias: str, number: int) -> None:
    """Move the alias in one write. Around the champion's, the model notes that the move is ours."""
    client, key = location.backend.client, stored_key(_GIVEN_CHAMPION)
    if alias != CHAMPION:
        client.set_registered_model_alias(name, alias, str(number))
        return
    present = champion(location, name)
    either = [number, *([present.number] if present and not present.hand_alias else [])]
    client.set_registered_model_tag(name, key, " ".join(map(str, either)))
    client.set_registered_model_alias(name, CHAMPION, str(number))
    with suppress(OperationError):
        client.set_registered_model_tag(name, key, str(number))


def decision_tags(decision: str, reason: str, study_options: dict[str, Any]) -> dict[str, str]:
    return {
        DECISION: decision,
        REASON: reason[:4000],
        PROMOTED_BY: signed_in_user(),
        STUDY_OPTIONS: json.dumps(study_options),
    }


def alias_tags(alias: str, before: ModelVersion | None) -> dict[str, str]:
    """Return the tags of a version that takes the alias from `before`."""
    if alias != CHAMPION or not before:
        return {} if alias == CHAMPION else {REGISTERED_AS: alias}
    earlier = [str(before.number), *before.tags.get(EARLIER, "").split()][:KEPT_VERSIONS]
    return {REPLACES: earlier[0], EARLIER: " ".join(earlier)}


def earlier_champions(
    location: Location, name: str, present: ModelVersion | None
) -> Iterator[ModelVersion]:
    """Yield the earlier champions that still exist, newest first. A deleted `present` is None."""
    numbers = []
    if present and present.ungated:
        # It lists no earlier champions. Use the one that we set, or else any earlier version.
        given = _given_champions(_registered(location, name))
        numbers = [*(n for n in given if n != present.number), *range(present.number - 1, 0, -1)]
        kept = filter(None, (get_version(location, name, number) for number in numbers))
        yield from (each for each in kept if each.number in given or each.is_earlier_champion)
        return
    if present:
        numbers = [
            int(n) for n in present.tags.get(EARLIER, present.tags.get(REPLACES, "")).split()
        ]
        if not numbers:
            return
    yield from filter(None, (get_version(location, name, number) for number in numbers))
    # A version's tags go with it. Before it came the promoted ones that were not rolled back.
    latest = [int(each.version) + 1 for each in _registered(location, name).latest_versions]
    for number in range(min(numbers, default=max(latest, default=0)) - 1, 0, -1):
        found = get_version(location, name, number)
        if found and found.is_promoted and found.is_earlier_champion:
            yield found


def require_names(name: str, alias: str) -> None:
    if not is_model_name(name):
        raise InputError(
            f"{name!r:.60} cannot name a model; use up to 250 characters, without / \\ : @ # ? % "
            "or a leading dot"
        )
    is_reserved = re.fullmatch(rf"(?i)latest|v\d+|{CHAMPION}", alias) and alias != CHAMPION
    if is_reserved or not re.fullmatch(r"[\w-]{1,250}", alias):
        raise InputError(
            f"{alias!r:.60} cannot be an alias; use letters, digits, - and _, as in challenger "
            "(MLflow keeps latest, v1, v2 and so on for itself)"
        )


def is_model_name(name: str) -> bool:
    """Tell whether the name can be used in `models:/NAME@champion`."""
    unfit = any(character in name for character in "/\\:@#?%")
    return is_text(name) and not unfit and name == name.strip() and not name.startswith(".")


def model_names(location: Location) -> list[str]:
    return [model.name for model in every_page(location.backend.client.search_registered_models)]


def _registered(location: Location, name: str) -> Any:
    try:
        return location.backend.client.get_registered_model(name) if is_model_name(name) else None
    except Missing:
        return None


def get_version(location: Location, name: str, number: int) -> ModelVersion | None:
    try:
        found = location.backend.client.get_model_version(name, str(number))
    except Missing:
        return None
    tags = read_tags(found.tags)
    return ModelVersion(name, number, found.run_id, found.source, tags, found.creation_timestamp)


def champion(location: Location, name: str) -> ModelVersion | None:
    return aliased(location, name, CHAMPION)


def aliased(location: Location, name: str, alias: str) -> ModelVersion | None:
    model = _registered(location, name)
    if not model or alias not in model.aliases:
        return None
    number, given = int(model.aliases[alias]), _given_champions(model)
    found = get_version(location, name, number)
    is_by_hand = alias == CHAMPION and given and number not in given
    return replace(found, hand_alias=alias) if found and is_by_hand else found


def aliases(location: Location, name: str) -> dict[str, int]:
    return {alias: int(number) for alias, number in _registered(location, name).aliases.items()}


def newest_version(location: Location, name: str) -> ModelVersion | None:
    numbers = [int(each.version) for each in _registered(location, name).latest_versions]
    return get_version(location, name, max(numbers)) if numbers else None


def _given_champions(model: Any) -> list[int]:
    return [int(each) for each in read_tags(model.tags).get(_GIVEN_CHAMPION, "").split()]


def require_model(location: Location, name: str) -> None:
    if not _registered(location, name):
        names = model_names(location)
        cure = "" if names else "; make one with `precip-tune promote STUDY --as MODEL`"
        raise InputError(unknown_name("model", name, names) + cure)


def find_version(location: Location, address: str, number: int | None = None) -> ModelVersion:
    """Find the version at MODEL@ALIAS, or MODEL's champion, or its version `number`."""
    name, at, alias = address.partition("@")
    require_model(location, name)
    if at and number is not None:
        raise InputError(f"give either {address} or --version, not both")
    if at and alias != CHAMPION:
        if found := aliased(location, name, alias):
            return found
        raise InputError(f"{name}: {unknown_name('alias', alias, aliases(location, name))}")
    if number is None:
        if found := champion(location, name):
            return found
        raise InputError(
            f"the model {name!r} has no champion; promote a study to it, give a version the alias "
            "champion or, if its champion was deleted, go back with `precip-tune rollback`"
        )
    if 0 < number < 2**31 and (found := get_version(location, name, number)):
        return found
    raise InputError(f"the model {name!r} has no version {number}")
