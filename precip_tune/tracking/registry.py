"""Registered models: finding a version, and reading what promotion stored for it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from precip_tune.core.errors import InputError, OperationError, unknown_name
from precip_tune.evaluation.issued import IssuedModel
from precip_tune.tracking.backend import as_folder, every_page
from precip_tune.tracking.client import Missing, Unreachable
from precip_tune.tracking.location import Location
from precip_tune.tracking.pyfunc import MODEL_FILE, MODEL_FOLDER
from precip_tune.tracking.runs import CHECKSUMS, Run, checksums, is_text

CHAMPION = "champion"

# Tags of a version, and of the run that records a promotion.
STUDY = "precip_tune.study"
LABEL = "precip_tune.label"
SOURCE_RUN = "precip_tune.source_run"
DECISION = "precip_tune.decision"
REASON = "precip_tune.reason"
REPLACES = "precip_tune.replaces"  # the champion before it
EARLIER = "precip_tune.earlier_champions"  # all of them, newest first, as any may be deleted
ROLLED_BACK = "precip_tune.rolled_back"
_KEPT_CHAMPIONS = 100


@dataclass(frozen=True)
class ModelVersion:
    """Its files are kept twice, so that deleting either copy or the whole study loses nothing.

    One is a logged model, which is the version's source. The other is in the promotion's run.
    """

    name: str
    number: int
    run_id: str
    source: str
    tags: dict[str, str]

    @property
    def is_promoted(self) -> bool:
        """Whether `promote` made it. Any one of its tags may have been deleted."""
        return bool(self.tags.keys() & {STUDY, DECISION, SOURCE_RUN, REASON})

    def read_file(self, location: Location, file: str) -> bytes:
        """`file` is its path in the run."""
        return self._read(location, file)[1]

    def load(self, location: Location) -> IssuedModel:
        """Straight from the data file: nothing that the stored folder names is imported."""
        return IssuedModel.from_bytes(self.read_file(location, MODEL_FILE))

    def model_uri(self, location: Location) -> str:
        """Of a copy that is whole."""
        return location.backend.present_place(self._read(location, MODEL_FILE)[0])

    def _read(self, location: Location, file: str) -> tuple[str, bytes]:
        backend, which = location.backend, f"version {self.number} of {self.name!r}"
        if not self.is_promoted:
            raise OperationError(f"{which} was not made by precip-tune promote")
        if CHECKSUMS in self.tags:  # else only the run has a copy that can be checked
            try:
                return self.source, backend.read_checked(
                    self.source, _inner(file), self.tags, which
                )
            except Unreachable:
                raise
            except OperationError:
                pass
        try:
            run = backend.run(self.run_id)
        except Missing:
            raise Missing(f"the files of {which} were deleted; promote again") from None
        return f"{run.artifact_uri}/{MODEL_FOLDER}", backend.read_file(run, file)


def _inner(file: str) -> str:
    return file.removeprefix(f"{MODEL_FOLDER}/")


def add_version(
    location: Location, name: str, experiment_id: str, run: Run, tags: dict[str, str], text: str
) -> int:
    """Register the model that a promotion's run holds. It is not the champion yet."""
    client = location.backend.client
    files = {_inner(file): data for file, data in run.files.items()}
    logged = client.create_logged_model(experiment_id, MODEL_FOLDER, run.id)
    with as_folder(files) as folder:
        for file in files:
            within = file.rpartition("/")[0] or None
            client.log_model_artifact(logged.model_id, str(folder / file), within)
    client.finalize_logged_model(logged.model_id, "READY")
    created = client.create_model_version(
        name,
        logged.artifact_location,
        run.id,
        tags=tags | {CHECKSUMS: checksums(files)},
        description=text,
        model_id=logged.model_id,
    )
    return int(created.version)


def succession_tags(before: ModelVersion) -> dict[str, str]:
    """For the version that takes the place of `before`."""
    earlier = [str(before.number), *before.tags.get(EARLIER, "").split()][:_KEPT_CHAMPIONS]
    return {REPLACES: earlier[0], EARLIER: " ".join(earlier)}


def earlier_champions(
    location: Location, name: str, present: ModelVersion | None
) -> Iterator[ModelVersion]:
    """Newest first, without those that were deleted. `present` is None if it was deleted too."""
    numbers = []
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
        if found and found.is_promoted and ROLLED_BACK not in found.tags:
            yield found


def is_model_name(name: str) -> bool:
    """Whether `models:/NAME@champion` would name it."""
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
    tags = {LABEL: f"version {number}"} | found.tags
    return ModelVersion(name, number, found.run_id, found.source, tags)


def champion(location: Location, name: str) -> ModelVersion | None:
    model = _registered(location, name)
    if not model or CHAMPION not in model.aliases:
        return None
    return get_version(location, name, int(model.aliases[CHAMPION]))


def require_model(location: Location, name: str) -> None:
    if not _registered(location, name):
        names = model_names(location)
        cure = "" if names else "; make one with `precip-tune promote STUDY --as MODEL`"
        raise InputError(unknown_name("model", name, names) + cure)


def find_version(location: Location, name: str, number: int | None = None) -> ModelVersion:
    """The champion, unless `number` names another version."""
    require_model(location, name)
    if number is None:
        if found := champion(location, name):
            return found
        raise InputError(
            f"the model {name!r} has no champion; promote a study to it or, if its champion was "
            "deleted, go back to an earlier one with `precip-tune rollback`"
        )
    if 0 < number < 2**31 and (found := get_version(location, name, number)):
        return found
    raise InputError(f"the model {name!r} has no version {number}")
