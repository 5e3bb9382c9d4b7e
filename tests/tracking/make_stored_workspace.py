"""Write the workspace that every later release must open. Run it once for each new format:

python -m tests.tracking.make_stored_workspace
"""

import os
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import precip_tune
from precip_tune.data.export import csv_text
from precip_tune.tracking.relocation import relocate
from precip_tune.tracking.runs import LATER_FORMAT
from tests.networks import seasonal_set, with_hindcasts
from tests.tracking.studies import Candidate, log_study

STORED = Path(__file__).parent / "stored"
CALIBRATED = [{"kind": kind} for kind in ("local_mean", "pcr", "cca")]
MODEL = {
    "kind": "neighbours",
    "anomalies": True,
    "smoothing": 0.5,
    "model": {"kind": "ensemble", "members": CALIBRATED, "combiner": "mean"},
}


def main():
    """A pooled study with hindcasts, its champion, and an issued forecast."""
    os.environ["LOGNAME"] = "someone"
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        log_study(
            folder, "ond", with_hindcasts(*seasonal_set(stations=4)), [Candidate(MODEL, {}, "all")]
        )
        precip_tune.promote("ond", "model", workspace=folder)
        issued = precip_tune.load_model("model", workspace=folder).forecast(issue=True)
        (folder / "expected.csv").write_text(csv_text(issued))
        shutil.rmtree(folder / "locks")
        relocate(
            folder / "mlflow.db", (folder / "artifacts").as_uri(), "file:///workspace/artifacts"
        )
        with closing(sqlite3.connect(folder / "mlflow.db")) as database:
            database.execute("VACUUM")  # or freed pages would keep this machine's paths
        print(shutil.make_archive(STORED / f"workspace-format-{LATER_FORMAT}", "zip", folder))


if __name__ == "__main__":
    main()
