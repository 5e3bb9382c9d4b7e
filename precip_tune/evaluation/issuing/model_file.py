"""A fitted model's file. The keys here are format 3: they stay, whatever is renamed in the code."""

import json
from typing import Any
from weakref import WeakKeyDictionary

from precip_tune.data.network.network import Network
from precip_tune.evaluation.forecasts import Forecasts
from precip_tune.evaluation.indices import Indices
from precip_tune.evaluation.issuing.migrations import UnpinnedModel, migrated
from precip_tune.evaluation.issuing.model import FittedModel, Group
from precip_tune.evaluation.neighbourhood import Neighbourhood
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.stacking import stacked, unstacked
from precip_tune.forecasters.storage import dump_models, load_models

# So that `promote` copies the file that a study logged, and need not write it again.
_READ_FROM: WeakKeyDictionary[FittedModel, bytes] = WeakKeyDictionary()


def model_bytes(model: FittedModel) -> bytes:
    if model in _READ_FROM:
        return _READ_FROM[model]
    target, tested = model.target, model.tested
    return dump_models(
        {
            "network": json.dumps(model.network.to_json()),
            "predictors": json.dumps(model.indices.to_json()),
            "target": {"horizon": target.horizon, "window": target.window, "lead": target.lead},
            "part": model.part,
            "groups": [
                (part, columns, index_names, stacked(fitted))
                for part, columns, index_names, fitted in model.groups
            ],
            "ends": model.ends,
            "starts": model.starts,
            "distribution_method": model.method,
            "past": (model.past.start, model.past.values),
            "dynamical": model.dynamical,
            "sample": model.sample,
            "tested": tested and (tested.start, tested.values),
            "neighbourhood": model.neighbourhood and model.neighbourhood.to_stored(),
            "marks": model.marks,
            "skills": model.skills,
        }
    )


def read_model(data: bytes) -> FittedModel:
    """Read a model of any released format."""
    stored: dict[str, Any] = load_models(data)
    if "distribution_method" not in stored:
        _READ_FROM[early := migrated(stored)] = data  # only its own format has its distributions
        return early
    kind = UnpinnedModel if stored["distribution_method"] == UnpinnedModel.method else FittedModel
    model = kind(
        Network.from_json(json.loads(stored["network"])),
        Indices.from_json(json.loads(stored["predictors"])),
        Target(**stored["target"]),
        stored["part"],
        [Group(part, at, names, unstacked(fits)) for part, at, names, fits in stored["groups"]],
        stored["ends"],
        stored["starts"],
        Forecasts(*stored["past"]),
        stored["dynamical"],
        stored["sample"],
        stored["tested"] and Forecasts(*stored["tested"]),
        stored["neighbourhood"] and Neighbourhood.from_stored(stored["neighbourhood"]),
        stored["marks"],
        stored["skills"],
    )
    _READ_FROM[model] = data
    return model
