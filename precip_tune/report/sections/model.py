"""Inside the recommended model: its components, combiner weights and formulas."""

from collections.abc import Iterator
from functools import partial
from itertools import islice

import pandas as pd
import yaml

from precip_tune.decompositions.base import Decomposition
from precip_tune.evaluation.backtesting.holdout import Evaluation
from precip_tune.evaluation.issuing.model import FittedModel
from precip_tune.evaluation.selection.trial import formula_text
from precip_tune.forecasters.decomposed import FittedDecomposed
from precip_tune.forecasters.regression import FittedRegression
from precip_tune.forecasters.summary import Node, coefficient_table, walk, weight_table
from precip_tune.report.chart import WIDE, Chart
from precip_tune.report.document import Block, Code, Column, Section, Table
from precip_tune.report.drawing.series import draw_components

_MOST_DECOMPOSITIONS = 2
_MOST_LINES = 150  # of formulas that are shown unfolded


def model_section(test: Evaluation, model: FittedModel | None) -> Section:
    blocks: list[Block] = [f"The recommended model is {test.label}."]
    if model:
        record = model.record(column := int(model.groups[0].columns[0]))
        nodes = list(walk(Node(*model.at_station(column))))
        blocks.append(f"Any coefficients, weights and components below are those of {record.name}.")
        blocks += [table for table in _tables(nodes) if len(table.frame)]
        blocks += islice(_component_charts(nodes, record.dates), _MOST_DECOMPOSITIONS)
    if test.formulas:
        title, text = "Formula, as fitted before the test period", formula_text(test.formulas)
        blocks.append(Code(title, text, folded=text.count("\n") > _MOST_LINES))
    settings = yaml.safe_dump(test.model, sort_keys=False, default_flow_style=None)
    blocks.append(Code("Its settings, as a file for backtest --model", settings, folded=True))
    return Section("Model", blocks)


def _tables(nodes: list[Node]) -> Iterator[Table]:
    when, part = "For the first lead, on the whole record.", {"part": Column("Part")}
    yield Table(
        "coefficients",
        "Coefficients",
        f"{when} A standard error does not allow for the search that chose the model.",
        coefficient_table(nodes),
        part
        | {"term": Column("Term"), "estimate": Column("Estimate", ".4g")}
        | {"std_error": Column("Standard error", ".3g")},
    )
    yield Table(
        "weights-1",
        "Members and their weights",
        f"{when} A combiner that is a learner has no plain weights.",
        weight_table(nodes),
        part
        | {"combiner": Column("Combiner"), "member": Column("Member")}
        | {"weight": Column("Weight", "z.3f")},
    )


def _component_charts(nodes: list[Node], dates: pd.DatetimeIndex) -> Iterator[Chart]:
    drawn: list[tuple[Decomposition, str]] = []
    for fitted, history, series, _ in nodes:
        if not isinstance(fitted, FittedDecomposed | FittedRegression):
            continue
        decomposition = fitted.part.decomposition
        if decomposition is None or (decomposition, series) in drawn:
            continue
        drawn.append((decomposition, series))
        values = decomposition.causal(history.filled)
        components = pd.DataFrame(values, dates[-len(values) :], list(decomposition.names))
        unit = "" if series.startswith("transformed") else " mm"
        yield Chart(
            f"components-{len(drawn)}",
            f"Components of the {series}, by {decomposition.label()}",
            "As the model sees them: each value is the end of a decomposition of the past alone, "
            "so they are rougher than in one decomposition of the whole. All share one scale.",
            [partial(draw_components, components=components.dropna(), unit=unit)],
            size=(WIDE[0], 1.0 + 0.5 * components.shape[1]),
            left=1.9,
            bottom=0.35,
            top=0.1,
        )
