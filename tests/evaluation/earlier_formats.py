"""A gauge's model as the first stored format held it."""

from dataclasses import asdict, fields

from precip_tune.evaluation.issuing.migrations import UnpinnedModel
from precip_tune.evaluation.issuing.model_file import read_model
from precip_tune.evaluation.target import Target
from precip_tune.forecasters.storage import dump_models


def unpinned(model):
    """As the releases before the fourth method of distributions would have stored it."""
    return UnpinnedModel(**{each.name: getattr(model, each.name) for each in fields(model)})


def first_format(model):
    """It had no past forecasts, no shrinkage weights and no distributions of climatology's."""

    def stored_distribution(target):
        own, _ = unpinned(model).distributions(target, slice(None))
        return {"offsets": own.offsets[0], "dry": own.dry[0], "edges": own.edges[0]}

    stored = {
        "record": model.record(0).to_json(),
        "indices": model.indices.to_json(),
        "part": model.part,
        "fitted": model.groups[0].fitted[0],
        "target": asdict(model.target),
        "reach": model.max_horizon,
        "target_spread": stored_distribution(model.target),
        "step_spread": stored_distribution(Target(model.max_horizon)),
    }
    return read_model(dump_models(stored))
