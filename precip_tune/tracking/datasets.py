"""A study's record and predictors as MLflow datasets, whose source is a file of its `study` run."""

import json
from typing import Any

import pandas as pd

from precip_tune.core.cache import fingerprint
from precip_tune.data.export import csv_text, record_csv
from precip_tune.evaluation.backtesting.problem import Problem
from precip_tune.tracking.runs import CHECKSUMS, Run, storable_text
from precip_tune.tracking.studies import PROBLEM_FILE

_RECORD_FILE = "record.csv"
_INDICES_FILE = "predictors.csv"


def dataset_files(problem: Problem) -> dict[str, bytes]:
    if (network := problem.network).is_single:
        texts = {_RECORD_FILE: record_csv(problem.record)}
    else:
        table = pd.DataFrame(network.values, network.dates.rename("date"), network.names)
        texts = {_RECORD_FILE: csv_text(table.reset_index(allow_duplicates=True), short=True)}
    if series := problem.indices.series:
        table = pd.concat(series, axis=1, sort=True).rename_axis("date")
        texts[_INDICES_FILE] = csv_text(table.reset_index(allow_duplicates=True))
    return {name: text.encode() for name, text in texts.items()}


def dataset_inputs(problem: Problem, definition: Run) -> list[Any]:
    """Return MLflow's datasets for the record, and then for the predictors and hindcasts."""
    from mlflow.entities import Dataset, DatasetInput, InputTag

    def described(name: str, digest: str, file: str, column: str, rows: int, context: str) -> Any:
        file = file if file in definition.tags.get(CHECKSUMS, "") else PROBLEM_FILE
        columns = [("date", "datetime"), (column, "double")]
        schema = [{"type": kind, "name": each, "required": True} for each, kind in columns]
        dataset = Dataset(
            storable_text(name, 200),
            digest[:8],
            "runs",
            json.dumps({"uri": f"runs:/{definition.id}/{file}"}),
            json.dumps({"mlflow_colspec": schema}),
            json.dumps({"num_rows": rows}),
        )
        return DatasetInput(dataset, [InputTag("mlflow.data.context", context)])

    record, digest = problem.record, problem.network.fingerprint
    inputs = [described(record.name, digest, _RECORD_FILE, "precip_mm", len(record), "rain")]
    for name, index in problem.indices.series.items():
        digest = fingerprint(index.to_numpy(float))
        inputs.append(described(name, digest, _INDICES_FILE, name, len(index), "predictor"))
    for each in problem.indices.hindcasts:
        named = each.name, each.fingerprint, PROBLEM_FILE, each.variable
        inputs.append(described(*named, len(each.days), "hindcast"))
    return inputs
