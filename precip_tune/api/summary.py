"""What a fitted model has learned, as tables and formulas."""

from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from precip_tune.api.display import html_of
from precip_tune.core.errors import InputError, unknown_name
from precip_tune.evaluation.backtesting.fitting import DESCRIBED
from precip_tune.evaluation.issuing.model import FittedModel
from precip_tune.evaluation.selection.trial import formula_text
from precip_tune.forecasters.part import prefixed
from precip_tune.forecasters.summary import Node, coefficient_table, walk, weight_table

_BOUNDARY = 0.99


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    """A model's coefficients, weights and formulas, as fitted on the whole record.

    Attributes
    ----------
    heading
        A sentence or two that describe the model and its data.
    coefficients
        A DataFrame of `part`, `term`, `estimate` and `std_error`, for the first lead.
    weights
        A DataFrame of `part`, `combiner`, `member` and `weight`. Both tables of a network also
        have `station`.
    formulas
        The fitted equations of those parts that have one, by name.

    Examples
    --------
    >>> print(forecaster.summary().heading)  # from the example of `Forecaster`
    sarima(0,1,1)(0,1,1), fitted on rain from 1980-01 to 2011-10. ...
    """

    heading: str
    coefficients: pd.DataFrame
    weights: pd.DataFrame
    formulas: dict[str, str]

    @classmethod
    def _of(cls, model: FittedModel, station: str | None) -> Self:
        network, formulas, coefficients, weights = model.network, dict[str, str](), [], []
        if station not in (None, *network.names):
            raise InputError(unknown_name("station", station, network.names))
        shown = network.names[:DESCRIBED] if station is None else [station]
        for name in shown:
            nodes = list(walk(root := Node(*model.at_station(network.names.index(name)))))
            coefficients.append(coefficient_table(nodes).assign(station=name))
            weights.append(weight_table(nodes).assign(station=name))
            own = root.fitted.formulas()
            formulas |= prefixed(name, own) if len(shown) > 1 else own
        dates = network.calendar.last_months(network.dates)
        heading = (
            f"{model.label}, fitted on {network.subject} from {network.dates[0]:%Y-%m} to "
            f"{dates[-1]:%Y-%m}."
        )
        if station is None and len(shown) < len(network):
            heading += f" These are the first {len(shown)}; name any other with `station`."
        tables = (pd.concat(each, ignore_index=True) for each in (coefficients, weights))
        terms, members = map(network.named, tables)
        is_arma = terms["term"].astype(str).str.match(r"(ar|ma)\.")
        if (terms["estimate"][is_arma].abs() > _BOUNDARY).any():
            heading += " An ARMA coefficient is near -1 or 1, so standard errors may be far off."
        return cls(heading, terms, members, formulas)

    def _blocks(self) -> list[Any]:
        tables = [each for each in (self.coefficients, self.weights) if len(each)]
        tables = [each if any(each["part"]) else each.drop(columns="part") for each in tables]
        return [self.heading, *tables, *filter(None, [formula_text(self.formulas)])]

    def __repr__(self) -> str:
        return "\n\n".join(
            each if isinstance(each, str) else each.to_string(index=False, na_rep="")
            for each in self._blocks()
        )

    def _repr_html_(self) -> str:
        return html_of(*self._blocks())
