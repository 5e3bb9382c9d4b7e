"""Turn a user's arguments into the problem that a backtest or a study solves."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from precip_tune.core.errors import InputError, warn_unused
from precip_tune.data.hindcasts.fields import load_fields, split_fields
from precip_tune.data.hindcasts.read import HindcastSources, load_hindcasts
from precip_tune.data.indices import OWN_COLUMN, IndexSources, index_requests, indices_when_known
from precip_tune.data.months import month_named
from precip_tune.data.network.network import Network
from precip_tune.data.read import Source, joined_requests
from precip_tune.data.record import Record
from precip_tune.data.sources import Files, source_name
from precip_tune.evaluation.backtesting.preparation import make_problem
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.evaluation.indices import DEFAULT_DELAY, Indices
from precip_tune.evaluation.target import Target


def load_indices(
    sources: IndexSources, data: Sequence[Source] = (), like: Indices | None = None
) -> list[pd.Series]:
    """Read one source, several, or a dict by name. A name that is no file is a column of `data`.

    A DataFrame indexed by dates gives one for each column. Files are read as those of `like` were.
    """
    if isinstance(sources, pd.DataFrame) and isinstance(sources.index, pd.DatetimeIndex):
        sources = [sources[name] for name in sources]
    found: list[pd.Series] = []
    for source, typed in joined_requests(index_requests(sources)):
        errors = []
        for options in _ways_to_read(source, like):
            try:
                found += list(_indices(source, options | typed, data))
                break
            except InputError as error:
                errors.append(error)
        else:
            raise errors[0]
    return found


def _ways_to_read(source: Any, like: Indices | None) -> list[dict[str, Any]]:
    """List the options to try: those of the model's file of this name, none, then its others'."""
    if not (like and isinstance(source, str | os.PathLike | Files)):
        return [{}]
    readings = [each for name, each in like.readings.items() if name not in like.columns]
    own = [each for each in readings if each["source"] == source_name(source)]
    others = [{key: each[key] for key in each.keys() - {"name"}} for each in readings]
    is_one = len({each["source"] for each in readings}) == 1
    ways = [*own[:1], *others[: is_one and not own], {}, *others]
    return [{key: each[key] for key in each.keys() - {"source"}} for each in ways]


def _indices(source: Any, options: dict[str, Any], data: Sequence[Source]) -> Iterator[pd.Series]:
    is_word = isinstance(source, str | os.PathLike) and not os.path.exists(source)  # noqa: PTH110
    if is_word and len(data) == 1 and not os.path.dirname(source) and "column" not in options:  # noqa: PTH120
        column = os.fspath(source)
        try:
            [index] = indices_when_known(
                {"source": data[0], "column": column, "name": column} | options
            )
        except (InputError, ValueError) as error:
            raise InputError(
                f"{column}: no such file, and as a column of the data: {error}"
            ) from None
        index.attrs[OWN_COLUMN] = column
        yield index
    else:
        yield from indices_when_known({"source": source, **options})


def _month(given: int | str | None) -> int | None:
    if given is None:
        return None
    month = int(given) if str(given).isdecimal() else month_named(str(given))
    if not month or month > 12:
        raise InputError(f"--issue-month must be a month such as Sep or 9, not {given!r:.40}")
    return month


@dataclass(frozen=True)
class Framing:
    """The settings of a problem without its record, so that a network's stations can share them."""

    target: Target
    test: int | None
    indices: Indices
    seed: int
    refit: int | None = None

    @classmethod
    def of(
        cls,
        data: Sequence[Source] = (),
        test: int | None = None,
        horizon: int = 1,
        window: int = 1,
        lead: int = 1,
        index: IndexSources = None,
        index_delay: int = DEFAULT_DELAY,
        hindcast: HindcastSources = None,
        issue_month: int | str | None = None,
        refit: int | None = None,
        seed: int = 0,
    ) -> "Framing":
        target = Target(horizon, window, lead)
        series, fields = split_fields(index)
        indices = Indices.of(load_indices(series, data), index_delay)
        gridded = *load_hindcasts(hindcast), *load_fields(fields, index_delay)
        if len({each.name for each in gridded}) < len(gridded):
            raise InputError("two gridded predictors have one name; give one as FILE::name=NAME")
        indices = replace(indices, hindcasts=gridded, issue_month=_month(issue_month))
        if index_delay != DEFAULT_DELAY and not (indices.series or fields):
            warn_unused("--index-delay has no effect without --index")
        if indices.issue_month and not (indices.series or indices.hindcasts):
            warn_unused("--issue-month has no effect without --index or --hindcast")
        return cls(target, test, indices, seed, refit)

    def problem(self, rain: Record | Network) -> Problem:
        return make_problem(rain, self.target, self.test, self.indices, self.seed, self.refit)
