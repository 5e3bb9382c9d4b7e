"""What a fitted model has learned: its parts, their coefficients and their weights."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from precip_tune.forecasters.decomposed import FittedDecomposed
from precip_tune.forecasters.ensemble import FittedEnsemble
from precip_tune.forecasters.history import History
from precip_tune.forecasters.part import Fitted
from precip_tune.forecasters.residual import FittedErrorCorrection, FittedResidual
from precip_tune.forecasters.transformed import FittedTransformed, stages


class Node(NamedTuple):
    """A fitted part, the series that it reads, and what that series is."""

    fitted: Fitted
    history: History
    series: str = "record"
    path: tuple[str, ...] = ()  # its place in the tree, as in the names of formulas

    def child(self, fitted: Fitted, name: str) -> "Node":
        return self._replace(fitted=fitted, path=(*self.path, name))


def walk(node: Node) -> Iterator[Node]:
    yield node
    fitted, history, series, _ = node
    if isinstance(fitted, FittedTransformed):
        name = f"transformed {series.removeprefix('transformed ')}" if fitted.transforms else series
        yield from walk(Node(fitted.model, stages(fitted.transforms, history)[-1], name, node.path))
    elif isinstance(fitted, FittedEnsemble):
        for number, member in enumerate(fitted.members, start=1):
            yield from walk(node.child(member, f"member_{number}"))
    elif isinstance(fitted, FittedDecomposed):
        names, components = fitted.part.decomposition.names, fitted.part.components(history)
        for name, model, own in zip(names, fitted.models, components, strict=True):
            yield from walk(Node(model, own, f"{series}'s {name}", (*node.path, name)))
    elif isinstance(fitted, FittedResidual | FittedErrorCorrection):
        yield from walk(node.child(fitted.base, "base"))
    if isinstance(fitted, FittedErrorCorrection):
        errors = fitted.part.error_history(
            history, fitted.part.first_stage(fitted.base, history)[1]
        )
        yield from walk(
            Node(fitted.corrector, errors, "base model's errors", (*node.path, "model"))
        )


def coefficient_table(nodes: list[Node]) -> pd.DataFrame:
    """List the coefficients for the first lead. A standard error that is not known is NaN."""
    rows = [
        (".".join(node.path), term, *estimate)
        for node in nodes
        for term, estimate in node.fitted.estimates(node.history).items()
    ]
    return pd.DataFrame(rows, columns=["part", "term", "estimate", "std_error"])


def weight_table(nodes: list[Node]) -> pd.DataFrame:
    """List the ensembles' members for the first lead. A combiner that is a learner has NaN."""
    rows = []
    for fitted, history, _, path in nodes:
        if isinstance(fitted, FittedEnsemble):
            details, combiner = fitted.details(), fitted.part.combiner.label()
            for number, member in enumerate(fitted.part.members, start=1):
                if (weight := details.get(f"weight.rank_{number}")) is not None:
                    name = f"ranked {number} by recent accuracy"
                else:
                    name = member.label(history.period)
                    weight = details.get(f"weight.member_{number}", np.nan)
                rows.append((".".join(path), combiner, name, weight))
    return pd.DataFrame(rows, columns=["part", "combiner", "member", "weight"])
