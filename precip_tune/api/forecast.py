"""Forecasts from a promoted model."""

import os
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from precip_tune.api.checks import checked
from precip_tune.api.problems import load_indices
from precip_tune.api.summary import Summary
from precip_tune.core.errors import InputError, warn_unused
from precip_tune.data.hindcasts.fields import load_fields, split_fields
from precip_tune.data.hindcasts.read import HindcastSources, load_hindcasts
from precip_tune.data.indices import IndexSources
from precip_tune.data.network.gauges import Gauges
from precip_tune.data.network.network import Network
from precip_tune.data.options import ReadOptions
from precip_tune.data.read import Source, listed_sources
from precip_tune.data.wording import names
from precip_tune.evaluation.issuing.cautions import require_no_warning
from precip_tune.evaluation.issuing.exported import is_model_file, read_exported
from precip_tune.evaluation.issuing.forecast import Forecast
from precip_tune.evaluation.issuing.inputs import Inputs
from precip_tune.evaluation.issuing.memory import Layer, Memory
from precip_tune.evaluation.issuing.model import FittedModel
from precip_tune.evaluation.issuing.newer import Newer, read_newer
from precip_tune.evaluation.issuing.request import Amounts, Request, Years
from precip_tune.evaluation.issuing.verification import Verification
from precip_tune.tracking import registry
from precip_tune.tracking.issued_forecasts import IssuedForecasts
from precip_tune.tracking.location import Location, open_location

if TYPE_CHECKING:
    from precip_tune.report.products import Products

_RECENT_ISSUES = 30  # among which the bulletin looks for the last that can be verified


@dataclass
class _Store:
    """The place where a version is stored, and the data that the last issued forecast read."""

    workspace: Path | str | None = None
    tracking_uri: str | None = None
    created_ms: int = 0
    memory: Memory = field(default_factory=Memory)
    caution: str = ""
    unused_address: str = ""


@dataclass(frozen=True)
class Model:
    """One version of a promoted model. Only `issue` and `as_of` need its workspace or server.

    Attributes
    ----------
    name, version, label
        The registered model, its version's number, and the model's short name.
    issued
        The fitted parts. Their classes are internal, and may change in any release.

    Examples
    --------
    >>> model = precip_tune.load_model("my-model", version=1)
    >>> model.name, model.version, len(model.record)
    ('my-model', 1, 382)
    """

    name: str
    version: int
    label: str
    issued: FittedModel = field(repr=False)
    _store: _Store = field(default_factory=_Store, repr=False, compare=False)

    @property
    def _title(self) -> str:
        return f"{self.name} version {self.version}" if self.version else self.name

    @property
    def record(self) -> pd.Series | pd.DataFrame:
        """The totals on which the model was fitted. A network has a column for each station."""
        network = self.issued.network
        if network.is_single:
            return network.records[0].to_series()
        table = pd.DataFrame(network.values, network.dates, network.names, copy=True)
        table.attrs["calendar"] = network.calendar.to_json()  # so it is read back in millimetres
        return table

    def summary(self, station: str | None = None) -> Summary:
        """Return the model's coefficients, weights and formulas.

        Parameters
        ----------
        station
            The station to describe. By default, the first 50 stations are described.

        Returns
        -------
        Summary
            The tables and formulas, which `print` shows.
        """
        return Summary._of(self.issued, station)

    @checked
    def forecast(
        self,
        data: Source | list[Source] | None = None,
        *,
        horizon: int | None = None,
        window: int | None = None,
        lead: int | None = None,
        index: IndexSources = None,
        hindcast: HindcastSources = None,
        above: Amounts = None,
        below: Amounts = None,
        base_period: Years = None,
        drought: bool = False,
        as_of: str | date | None = None,
        issue: bool = False,
        output: str | Path | Sequence[str | Path] | None = None,
        traces: str | Path | None = None,
        regions: str | Path | None = None,
        explain: bool = False,
        focus: str | None = None,
        service: str | None = None,
        logo: str | Path | None = None,
        text: str | None = None,
        strict: bool = False,
        **read_options: Any,
    ) -> pd.DataFrame:
        """Forecast the steps after the newest observation. Doubtful input gives a warning.

        Parameters
        ----------
        data
            Newer observations. They extend the stored record, and replace its values of the same
            dates.
        horizon
            Forecast 1 to this many steps ahead. By default, the study's horizon is used.
        window, lead
            Forecast the total of `window` steps, which begins `lead` steps ahead. With `horizon`,
            forecast that many totals, each one step later than the one before.
        index, hindcast
            Newer values of the predictors, and the dynamical models' new forecasts.
        above, below
            Add the chance of more, or less, than this many millimetres. Give one or a list.
        base_period
            The years of the normal and the terciles, such as `"1991-2020"`.
        drought
            Add the SPI over 3, 6 and 12 months, and its chance of -1 or less.
        as_of
            Read only what was known on this day.
        issue
            Record the forecast, so that later ones use its data and `verify` can score it.
        output
            A file to write, or a list of them: `.csv`, NetCDF `.nc`, CPT `.tsv`, or `.html` for the
            bulletin.
        traces
            Write ensemble members to a `.csv` or a `.nc` file.
        regions
            Add a row for each region of a GeoJSON, shapefile or GeoPackage.
        explain
            Add what each predictor adds to the forecast, and the most similar past years.
        focus
            The station or region whose whole distribution the bulletin draws.
        service, logo, text
            The name of the bulletin's publisher, the file of its logo, and text of your own.
        strict
            Raise `InputError` in place of any warning. Nothing is then written or issued.
        **read_options
            How to read `data`, as for `read_record`. By default, as the model's record was read.

        Returns
        -------
        pandas.DataFrame
            A row for each station and lead, with the columns of the command, not rounded.

        Examples
        --------
        >>> outlook = precip_tune.load_model("my-model").forecast(window=3, below=50)
        >>> bool(0 < outlook["p_below_50mm"][0] < 1)
        True
        """
        from precip_tune.report.products import Products

        outputs = [output] if isinstance(output, str | os.PathLike) else output or ()
        products = Products(outputs, traces, None, focus, service, logo, text)
        request = Request.of(
            horizon, window, lead, above, below, base_period, drought, explain, regions
        )
        newer = load_newer(self, data, ReadOptions.from_keywords(read_options), index, hindcast)

        def deliver(forecast: Forecast) -> None:
            for warning in forecast.warnings:
                warnings.warn(warning, stacklevel=5)
            write_products(self, forecast, products)

        forecast, _ = make_forecast(self, newer, request, deliver, as_of, issue, strict)
        return forecast.whole(rounded=False)


@checked
def load_model(
    name: str | Path,
    *,
    version: int | None = None,
    workspace: Path | str | None = None,
    tracking_uri: str | None = None,
) -> Model:
    """Load a promoted model, to forecast with.

    Parameters
    ----------
    name
        The model's name for its champion, `"NAME@ALIAS"`, or a file that `export` wrote.
    version
        Load this version in place of the champion.
    workspace, tracking_uri
        Where studies are kept, as for `tune`.

    Returns
    -------
    Model
        The model, whose method `forecast` makes forecasts.

    Examples
    --------
    >>> model = precip_tune.load_model("my-model")
    >>> model.forecast(horizon=3, issue=True)["date"].dt.strftime("%Y-%m").tolist()
    ['2011-11', '2011-12', '2012-01']
    """
    if is_model_file(name):
        if (version, workspace, tracking_uri) != (None,) * 3:
            warn_unused(
                "--version, --workspace and --tracking-uri have no effect on a model's file"
            )
        fitted, about = read_exported(Path(name).expanduser())
        store = _Store(memory=Memory([Layer(about.inputs, 1)] if about.inputs else []))
        return Model(about.name, about.version, fitted.label, fitted, store)
    with open_location(workspace, tracking_uri) as location:
        found = registry.find_version(location, str(name), version)
        return model_of(location, found, tracking_uri)


def model_of(location: Location, version: registry.ModelVersion, tracking_uri: str | None) -> Model:
    issued = version.load(location)
    store = _Store(
        location.folder,
        tracking_uri or (None if location.is_workspace else location.backend.uri),
        version.created_ms,
        IssuedForecasts(location, version.name).memory(),
        version.ungated and f"version {version.number}: {version.ungated}",
        location.unused,
    )
    return Model(version.name, version.number, issued.label, issued, store)


def with_gauges(model: Model, gauges: Path) -> Model:
    """Give coordinates to a network that was tuned without them."""
    places, network = Gauges(gauges), model.issued.network
    found = [places.place_of([record.name]) for record in network.records]
    if not any(found):
        raise InputError(f"none of the model's stations ({names(network.names)}) is in --gauges")
    records = [
        replace(r, place=at or r.place) for r, at in zip(network.records, found, strict=True)
    ]
    network = replace(network, records=tuple(records))
    return replace(model, issued=replace(model.issued, network=network))


def load_newer(
    model: Model,
    data: Source | Sequence[Source] | None,
    options: ReadOptions,
    index: IndexSources = None,
    hindcast: HindcastSources = None,
) -> Newer:
    sources, own = [] if data is None else listed_sources(data, options), model.issued.indices
    series, fields = split_fields(index)
    hindcasts = load_hindcasts(hindcast, like=own.hindcasts)
    hindcasts += load_fields(fields, own.delay, own.hindcasts)
    return Newer(sources, options, load_indices(series, sources, own), hindcasts)


def write_products(model: Model, forecast: Forecast, products: "Products") -> list[Path]:
    def earlier() -> Verification | None:
        if not model._store.workspace:
            return None
        with open_location(model._store.workspace, model._store.tracking_uri) as location:
            issued = IssuedForecasts(location, model.name)
            runs = issued.runs[-_RECENT_ISSUES:]
            return verification_of(issued.table(runs), forecast.inputs.network) if runs else None

    return products.write(forecast, model._title, earlier)


def verification_of(
    issued: pd.DataFrame, network: Network, champion: int | None = None
) -> Verification:
    if network.is_single:  # each version has its own name for the one record
        is_own = issued.get("model", pd.Series(index=issued.index)).isna()
        issued = issued[is_own].assign(station=network.names[0])
    return Verification.of(issued, network, champion)


def make_forecast(
    model: Model,
    newer: Newer,
    request: Request,
    deliver: Callable[[Forecast], None],
    as_of: str | date | None = None,
    issue: bool = False,
    strict: bool = False,
) -> tuple[Forecast, str]:
    """Forecast, deliver and only then issue, so that a failure leaves nothing issued.

    Return the forecast and, if it was issued, a sentence that says so.
    """
    store, day = model._store, None if as_of is None else parse_day(as_of, "--as-of")
    if day and issue:
        raise InputError("a forecast that is made --as-of an earlier date cannot be issued")
    if (day or issue) and not store.workspace:
        raise InputError("--issue and --as-of need a promoted model, in its workspace or server")
    with ExitStack() as stack:
        if day or issue:
            location = stack.enter_context(open_location(store.workspace, store.tracking_uri))
            issued = IssuedForecasts(location, model.name)
        if issue:
            issued = stack.enter_context(issued.writing())
            store.memory = issued.memory()
        known = _known_on(day, model, issued) if day else known_inputs(model)
        inputs = read_newer(
            model.issued, known, newer._replace(is_issued=issue, is_dated=bool(day))
        )
        inputs = inputs.remarking(store.caution) if store.caution else inputs
        forecast = Forecast(model.issued, inputs.until(day) if day else inputs, request)
        if strict:
            require_no_warning([*filter(None, [store.unused_address]), *forecast.doubts])
        deliver(forecast)
        if not issue:
            return forecast, ""
        kept = store.memory.beside(inputs)
        run, earlier = issued.record(forecast, model.version, kept, inputs.news(known))
    store.memory = Memory([Layer(Inputs(kept.network, kept.indices, kept.corrected), run.end_ms)])
    receipt = f"Issued for {inputs.origin:%Y-%m}, as run {run.id[:8]} of {issued.name!r}."
    again = " It was issued from this origin before: both are kept, and verify counts the first."
    return forecast, receipt + again * bool(earlier)


def known_inputs(model: Model) -> Inputs:
    """Return a version's own record, with what the model's issued forecasts have read."""
    return model._store.memory.continuing(model.issued, model._store.created_ms)


def _known_on(day: pd.Timestamp, model: Model, issued: IssuedForecasts) -> Inputs:
    """Add the steps that had ended by the day to what was known, but no later correction."""
    own, created_ms = model.issued.inputs, model._store.created_ms
    then = own.until(day)
    if len(then.network.dates) < len(own.network.dates):
        last = own.network.calendar.last_months(own.network.dates)[-1]
        raise InputError(
            f"version {model.version} was fitted on data up to {last:%Y-%m}, so it cannot "
            f"forecast as of {day:%Y-%m-%d}; give a later --as-of, or use backtest"
        )
    known, later = (m.continuing(model.issued, created_ms) for m in issued.around(then.origin, day))
    return known.after(replace(later, corrected={}), is_newer=False)


def parse_day(given: str | date, flag: str) -> pd.Timestamp:
    day = pd.to_datetime(given, format="ISO8601", errors="coerce")
    if pd.isna(day) or not 1700 < day.year < 2200:
        raise InputError(f"{flag} must be a date such as 2024-03-01, not {given!r:.40}")
    return day.tz_localize(None)
