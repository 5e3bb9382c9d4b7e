"""Registered models: finding a version, and reading what promotion stored for it."""

from dataclasses import dataclass
from typing import Any

from precip_tune.core.errors import InputError, OperationError, unknown_name
from precip_tune.evaluation.issued import IssuedModel
from precip_tune.tracking.backend import Missing, every_page
from precip_tune.tracking.location import Location
from precip_tune.tracking.pyfunc import MODEL_FILE
from precip_tune.tracking.runs import is_text

CHAMPION = "champion"

# Tags of a version, and of the run that records a promotion.
STUDY = "precip_tune.study"
LABEL = "precip_tune.label"
SOURCE_RUN = "precip_tune.source_run"
DECISION = "precip_tune.decision"
REASON = "precip_tune.reason"
REPLACES = "precip_tune.replaces"  # the champion before it: the chain that rollback follows


@dataclass(frozen=True)
class ModelVersion:
    name: str
    number: int
    run_id: str
    tags: dict[str, str]

    def read_file(self, location: Location, file: str) -> bytes:
        which = f"version {self.number} of {self.name!r}"
        if STUDY not in self.tags:
            raise OperationError(f"{which} was not made by precip-tune promote")
        try:
            run = location.backend.run(self.run_id)
        except Missing:
            raise OperationError(f"the run of {which} was deleted; promote again") from None
        return location.backend.read_file(run, file)

    def load(self, location: Location) -> IssuedModel:
        """Straight from the data file: nothing that the stored folder names is imported."""
        return IssuedModel.from_bytes(self.read_file(location, MODEL_FILE))


def is_model_name(name: str) -> bool:
    """Whether `models:/NAME@champion` would name it."""
    unfit = any(character in name for character in "/\\:@#?%")
    return is_text(name) and not unfit and name == name.strip() and not name.startswith(".")


def model_names(location: Location) -> list[str]:
    with location.backend.client() as client:
        return [model.name for model in every_page(client.search_registered_models)]


def _registered(location: Location, name: str) -> Any:
    try:
        with location.backend.client() as client:
            return client.get_registered_model(name) if is_model_name(name) else None
    except Missing:
        return None


def get_version(location: Location, name: str, number: int) -> ModelVersion | None:
    try:
        with location.backend.client() as client:
            found = client.get_model_version(name, str(number))
    except Missing:
        return None
    return ModelVersion(name, number, found.run_id, found.tags)


def champion(location: Location, name: str) -> ModelVersion | None:
    model = _registered(location, name)
    if not model or CHAMPION not in model.aliases:
        return None
    return get_version(location, name, int(model.aliases[CHAMPION]))


def find_version(location: Location, name: str, number: int | None = None) -> ModelVersion:
    """The champion, unless `number` names another version."""
    if not _registered(location, name):
        names = model_names(location)
        cure = "" if names else "; make one with `precip-tune promote STUDY --as MODEL`"
        raise InputError(unknown_name("model", name, names) + cure)
    if number is None:
        if found := champion(location, name):
            return found
        raise InputError(f"the model {name!r} has no champion; promote a study to it")
    if 0 < number < 2**31 and (found := get_version(location, name, number)):
        return found
    raise InputError(f"the model {name!r} has no version {number}")
