"""Telling before a study's first trial which of its models cannot be stored."""

import warnings
from contextlib import suppress
from typing import Any

import numpy as np

from precip_tune.core.errors import warn_unused
from precip_tune.core.own import own_label
from precip_tune.core.settings import is_own
from precip_tune.forecasters.storage import UnstorableError, dump_models
from precip_tune.learners.registry import LEARNERS
from precip_tune.learners.spec import from_registries
from precip_tune.spaces.bound import BoundSpace
from precip_tune.spaces.nodes import Conditional, Drawn, Walk


def warn_if_unstorable(space: BoundSpace) -> None:
    if names := sorted(set(_unstorable(space.root, Walk(space.named)))):
        warn_unused(
            f"Models with {' or '.join(names)} cannot be stored without pickle. This study scores "
            "and compares them, but they cannot be promoted. `Forecaster` can forecast with them."
        )


def _unstorable(node: Any, defaults: Walk) -> list[str]:
    kind, names = node.get("kind") if isinstance(node, dict) else node, []
    if is_own(kind):
        names.append(own_label(str(kind)))
    elif isinstance(kind, str) and (kind[:1].isupper() or LEARNERS.is_plugin(kind)):
        rows = np.random.default_rng(0).random((40, 4))
        with suppress(Exception), warnings.catch_warnings(action="ignore"):  # a trial reports them
            learner = from_registries(LEARNERS)(defaults.visit(node)).build()
            learner.fit(rows[:, 1:], rows[:, 0])
            try:
                dump_models(learner)
            except UnstorableError:
                names.append(kind)
    if isinstance(node, Drawn | Conditional):
        node = node.options if isinstance(node, Drawn) else [node.node]
    for child in node.values() if isinstance(node, dict) else node if type(node) is list else ():
        names += _unstorable(child, defaults)
    return names
