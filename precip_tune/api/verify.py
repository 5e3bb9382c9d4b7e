"""Score a model's issued forecasts against later observations."""

import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from precip_tune.api.backtest import rows_to_json
from precip_tune.api.checks import checked
from precip_tune.api.display import html_of, score_rows
from precip_tune.api.forecast import known_inputs, load_newer, model_of, verification_of
from precip_tune.core.errors import InputError
from precip_tune.data.export import csv_text, safe_filename
from precip_tune.data.options import ReadOptions
from precip_tune.data.read import Source
from precip_tune.evaluation.backtesting.holdout import scores_to_json
from precip_tune.evaluation.issuing.cautions import data_cautions, grouped, require_no_warning
from precip_tune.evaluation.issuing.newer import read_newer
from precip_tune.evaluation.issuing.verification import FEWEST_ISSUES
from precip_tune.evaluation.probabilities.skill import SIDES, observed_terciles, seasonal_skill
from precip_tune.report.files import write_file
from precip_tune.report.page.render import render_html
from precip_tune.report.verification import verification_document
from precip_tune.tracking import registry
from precip_tune.tracking.descriptions import markdown_text
from precip_tune.tracking.issued_forecasts import VERIFICATION, IssuedForecasts
from precip_tune.tracking.location import open_location
from precip_tune.tracking.runs import DESCRIPTION, new_run
from precip_tune.tracking.trials import prefixed

_COLUMNS = [
    "issued", "station", "date", "lead", "forecast", "observed", "end_date", "version",
    "climatology", "lower_95_mm", "lower_80_mm", "upper_80_mm", "upper_95_mm",
    "p_below", "p_near", "p_above", "tercile_low_mm", "tercile_high_mm", "terciles", "hindcasts",
]  # fmt: skip


@dataclass(frozen=True, eq=False)
class VerifyResult:
    """The scores of a model's issued forecasts, beside climatology's on the same steps.

    Attributes
    ----------
    verdict
        The result in a sentence.
    too_few
        Whether fewer than 12 issued forecasts are verified, which is too few for a conclusion.
    fallen_behind
        Whether the champion is now worse than climatology, and should be tuned again.
    waiting
        How many forecasts have no observation yet.
    run_id, report
        The id of the run in MLflow, and the path of the HTML page with the plots.
    warnings
        The warnings about the observations, as `forecast` gives them.
    metrics, climatology
        The scores of the model and of climatology, each as a Series.
    by_lead, by_station, by_season, forecasts
        DataFrames of the scores in groups, and of each forecast with its observation.

    Examples
    --------
    >>> verified.forecasts[["lead", "observed"]].to_dict("records")  # from the example of `verify`
    [{'lead': 1, 'observed': 84.3}]
    """

    verdict: str
    too_few: bool
    fallen_behind: bool
    waiting: int
    run_id: str
    report: Path
    metrics: pd.Series = field(repr=False)
    climatology: pd.Series = field(repr=False)
    by_lead: pd.DataFrame = field(repr=False)
    by_station: pd.DataFrame = field(repr=False)
    forecasts: pd.DataFrame = field(repr=False)
    warnings: list[str] = field(default_factory=list)
    by_season: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)

    def _repr_html_(self) -> str:
        return html_of(self.verdict, score_rows(self.metrics, self.climatology), *self.warnings)

    def to_json(self) -> dict[str, Any]:
        """Return the dict that `verify --json` prints."""
        return {
            "verdict": self.verdict,
            "too_few": self.too_few,
            "fallen_behind": self.fallen_behind,
            "waiting": self.waiting,
            "run_id": self.run_id,
            "report": str(self.report),
            "warnings": self.warnings,
            "metrics": scores_to_json(self.metrics.to_dict()),
            "climatology": scores_to_json(self.climatology.to_dict()),
            "by_lead": rows_to_json(self.by_lead),
            "by_station": rows_to_json(self.by_station),
            "by_season": rows_to_json(self.by_season),
            "forecasts": rows_to_json(self.forecasts),
        }


@checked
def verify(
    model: str,
    data: Source | list[Source] | None = None,
    *,
    output: str | Path | None = None,
    strict: bool = False,
    workspace: Path | str | None = None,
    tracking_uri: str | None = None,
    **read_options: Any,
) -> VerifyResult:
    """Score the forecasts that a model has issued against the rain that was observed later.

    Parameters
    ----------
    model
        A promoted model's name.
    data
        Observations newer than those that its last issued forecast read.
    output
        The HTML file for the plots. By default it is in the workspace's folder `reports`.
    strict
        Raise `InputError` in place of any warning. Nothing is then stored.
    workspace, tracking_uri
        Where studies are kept, as for `tune`.
    **read_options
        How to read `data`, as for `read_record`. By default, as the model's record was read.

    Returns
    -------
    VerifyResult
        The verdict and the scores, which are also logged to MLflow.

    Examples
    --------
    >>> import pandas as pd
    >>> november = pd.Series([84.3], pd.to_datetime(["2011-11-01"]), name="precip_mm")
    >>> verified = precip_tune.verify("my-model", november)
    >>> len(verified.forecasts), verified.waiting, verified.too_few
    (1, 2, True)
    """
    options, name = ReadOptions.from_keywords(read_options), model.partition("@")[0]
    with open_location(workspace, tracking_uri) as location:
        registry.require_model(location, name)
        issued, champion = IssuedForecasts(location, name), registry.champion(location, name)
        if not issued.runs:
            raise InputError(
                f"{name!r} has issued no forecast; record them with `precip-tune forecast --issue`"
            )
        version = champion or registry.find_version(location, name, issued.last_version)
        loaded = model_of(location, version, tracking_uri)
        newer, fitted = load_newer(loaded, data, options), loaded.issued
        inputs = read_newer(fitted, known_inputs(loaded), newer)
        doubts = grouped(data_cautions(fitted, inputs), fitted.network, "the output of forecast")
        if strict:
            require_no_warning([*filter(None, [location.unused]), *doubts])
        for doubt in doubts:
            warnings.warn(doubt, stacklevel=3)
        network = loaded._store.memory.beside(inputs).network
        found = verification_of(issued.table(), network, champion.number if champion else None)
        found = replace(found, refit_of=tuple(champion.refit_of if champion else ()))
        found = replace(found, withdrawn=len(issued.all_runs) - len(issued.runs))
        page = render_html(verification_document(name, found, network)).encode()
        report = write_file(
            output or location.folder / "reports" / f"{safe_filename(name)}-verification.html", page
        )
        renamed = found.verified.rename(
            columns={"forecast_mm": "forecast", "climatology_mm": "climatology"}
        )
        seen = pd.Series(observed_terciles(renamed), renamed.index).map(dict(enumerate(SIDES)))
        window = max(found.main["window"], default=1)
        tables = {
            "by_lead": found.by("window", "lead"),
            "by_station": found.by("station"),
            "by_season": seasonal_skill(renamed.loc[found.main.index], network.calendar, window),
            "forecasts": renamed[_COLUMNS].assign(observed_tercile=seen).reset_index(drop=True),
        }
        run = new_run(
            VERIFICATION,
            f"verification to {network.dates[-1]:%Y-%m}",
            tags={DESCRIPTION: markdown_text(found.verdict)},
            metrics=found.metrics | prefixed("climatology_", found.climatology),
            files={"report.html": page}
            | {f"{key}.csv": csv_text(each).encode() for key, each in tables.items()},
        )
        with issued.writing():
            run = issued.write(run)
    return VerifyResult(
        found.verdict,
        found.main["issued"].nunique() < FEWEST_ISSUES,
        found.is_behind,
        len(found.rows) - len(found.verified),
        run.id,
        report,
        pd.Series(found.metrics, name=name, dtype=float),
        pd.Series(found.climatology, name="climatology", dtype=float),
        **tables,
        warnings=doubts,
    )
