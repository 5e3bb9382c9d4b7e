"""What `precip-tune serve` answers from: the version that has the alias at each request."""

import json
import os
from typing import NamedTuple

from precip_tune.core.errors import InputError, OperationError
from precip_tune.evaluation.issuing.inputs import Inputs
from precip_tune.evaluation.issuing.model import FittedModel
from precip_tune.tracking.issued_forecasts import IssuedForecasts
from precip_tune.tracking.location import Location, open_location
from precip_tune.tracking.registry import ModelVersion, find_version

_SERVED = "PRECIP_TUNE_SERVED"  # in the environment of the server


class Served(NamedTuple):
    version: ModelVersion
    model: FittedModel
    inputs: Inputs


def serving_environment(location: Location, address: str) -> dict[str, str]:
    """Return the variable that tells the server which alias to follow, and in which store."""
    store = None if location.is_workspace else location.backend.uri
    return {_SERVED: json.dumps([str(location.folder), store, address])}


def follower_of_this_process() -> "AliasFollower | None":
    """Return None unless this process is the server that `precip-tune serve` started."""
    return AliasFollower(*json.loads(os.environ[_SERVED])) if _SERVED in os.environ else None


class AliasFollower:
    """Reads a model's file only when its alias has moved."""

    def __init__(self, workspace: str, tracking_uri: str | None, address: str) -> None:
        self._store, self._address = (workspace, tracking_uri), address
        self._last = self._read(None)

    def current(self) -> Served:
        """Return the alias's version or, if that cannot be read, the last one with a warning."""
        try:
            self._last = served = self._read(self._last)
        except (InputError, OperationError) as error:
            caution = f"{self._address} cannot be read now, so this may be out of date: {error}"
            return self._last._replace(inputs=self._last.inputs.remarking(caution))
        return served

    def _read(self, last: Served | None) -> Served:
        with open_location(*self._store) as location:
            version = find_version(location, self._address)
            # A model that was deleted and made again counts its versions from 1.
            is_same = last and version.source == last.version.source
            model = last.model if last and is_same else version.load(location)
            memory = IssuedForecasts(location, version.name).memory()
        inputs = memory.continuing(model, version.created_ms)
        if version.ungated:
            inputs = inputs.remarking(f"version {version.number}: {version.ungated}")
        return Served(version, model, inputs)
