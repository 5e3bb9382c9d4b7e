"""The results of `tune`, for one record and for a network."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from precip_tune.api.backtest import BacktestResult, result_of
from precip_tune.api.display import MAIN_SCORES, html_of
from precip_tune.api.leaderboard import leaderboard_table
from precip_tune.data.export import csv_text, safe_filename
from precip_tune.data.read import BadStation
from precip_tune.evaluation.issuing.stations import station_choice
from precip_tune.evaluation.selection.study import Study
from precip_tune.evaluation.selection.trial import trial_counts
from precip_tune.study.job import Job
from precip_tune.study.run import run_job


@dataclass(frozen=True, eq=False)
class TuneResult(BacktestResult):
    """The result of a study. It is also the `BacktestResult` of the recommended model.

    Attributes
    ----------
    study, tracking_uri, best_run_id
        The study's name, the address of its MLflow store, and the id of the recommended run.
    trials
        A dict of how many trials `finished`, `failed`, and were `stopped` early.
    leaderboard
        The table that `leaderboard` gives.

    Examples
    --------
    >>> tuned.study, tuned.best_run_id in set(tuned.leaderboard["run_id"])  # the example of `tune`
    ('my-gauge', True)
    """

    study: str
    tracking_uri: str
    best_run_id: str
    trials: dict[str, int]
    leaderboard: pd.DataFrame = field(repr=False)

    def to_json(self) -> dict[str, Any]:
        """Return the dict that `tune --json` prints."""
        pareto = self.leaderboard[self.leaderboard["pareto"]]
        return {
            "study": self.study,
            "tracking_uri": self.tracking_uri,
            "best_run_id": self.best_run_id,
            "trials": self.trials,
            "pareto_run_ids": list(pareto["run_id"]),
            **super().to_json(),
        }


@dataclass(frozen=True, eq=False)
class NetworkResult:
    """The result of `tune` for a network in which each station has its own study.

    Attributes
    ----------
    name, tracking_uri
        The network's name, and the address of its MLflow store. A study is named `NAME/STATION`.
    verdict
        A sentence that says at how many stations the model beats climatology.
    report
        The path of the network's HTML report.
    summary
        A DataFrame with a row for each station, the skipped ones too.
    studies
        A `TuneResult` for each study's name.
    skipped
        The `name` and `reason` of each station that could not be tuned.

    Examples
    --------
    >>> rain = precip_tune.read_record("rain.csv")
    >>> table = rain.to_frame("north").assign(south=0.8 * rain)
    >>> network = precip_tune.tune(
    ...     table, "climatology", station="all", name="basin", window=3, trials=2, progress=False
    ... )
    >>> list(network.studies)
    ['basin/north', 'basin/south']
    """

    name: str
    tracking_uri: str
    verdict: str
    report: Path
    summary: pd.DataFrame = field(repr=False)
    studies: dict[str, TuneResult] = field(repr=False)
    skipped: list[BadStation] = field(repr=False)

    def _repr_html_(self) -> str:
        return html_of(self.verdict, self.summary.filter(["station", "model", *MAIN_SCORES]))

    def to_json(self) -> dict[str, Any]:
        """Return the dict that `tune --json` prints."""
        stations = self.summary.dropna(subset="study").set_index("study")["station"]
        return {
            "name": self.name,
            "tracking_uri": self.tracking_uri,
            "verdict": self.verdict,
            "report": str(self.report),
            "studies": [
                {"station": stations[name], **result.to_json()}
                for name, result in self.studies.items()
            ],
            "skipped": [{"station": name, "reason": reason} for name, reason in self.skipped],
        }


def tune_record(job: Job) -> tuple[Study, TuneResult]:
    ended: list[Any] = []
    kept = run_job(job, ended.append)
    return ended[0], _result(ended[0], kept.tracking_uri)


def tune_network(job: Job) -> NetworkResult:
    from precip_tune.report.files import write_file
    from precip_tune.report.network import network_document, network_table, skipped_row, station_row
    from precip_tune.report.page.render import render_html

    rows, results, skipped, choices = [], [], [], []

    def keep(ended: Study | BadStation) -> None:
        if isinstance(ended, BadStation):
            skipped.append(ended)
            rows.append(skipped_row(*ended))
        else:
            results.append(_result(ended, tracking_uri=""))
            rows.append(station_row(ended))
            choices.append(station_choice(ended))

    kept = run_job(job, keep)
    rows.sort(key=lambda row: (row["station"], row.get("study", "")))
    summary = network_table(rows)
    stem = kept.folder / "reports" / safe_filename(kept.name)
    document = network_document(kept.name, rows, choices)
    report = write_file(f"{stem}.html", render_html(document).encode())
    write_file(f"{stem}.csv", csv_text(summary).encode())
    results.sort(key=lambda result: result.study)
    studies = {each.study: replace(each, tracking_uri=kept.tracking_uri) for each in results}
    return NetworkResult(
        kept.name, kept.tracking_uri, document.verdict, report, summary, studies, skipped
    )


def _result(study: Study, tracking_uri: str) -> TuneResult:
    assert study.conclusion
    tested = result_of(study.problem, study.conclusion.test)
    leaderboard = leaderboard_table(study)
    return TuneResult(
        **vars(replace(tested, verdict=study.conclusion.verdict)),
        study=study.name,
        tracking_uri=tracking_uri,
        best_run_id=leaderboard.loc[leaderboard["recommended"], "run_id"].iloc[0],
        trials=trial_counts(study.trials),
        leaderboard=leaderboard,
    )
