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
from precip_tune.tracking.runs import FORMAT
from tests.tracking.studies import CANDIDATES, HYBRID, Candidate, log_study

STORED = Path(__file__).parent / "stored"


def main():
    os.environ["LOGNAME"] = "someone"
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        study = log_study(folder, candidates=[*CANDIDATES, Candidate(HYBRID, {}, "hybrid")])
        precip_tune.promote("wichita", "model", workspace=folder)
        run = study.trials[-1].run_id
        precip_tune.promote("wichita", "model", run=run, force=True, workspace=folder)
        for version in (1, 2):
            model = precip_tune.load_model("model", version=version, workspace=folder)
            (folder / f"expected-{version}.csv").write_text(csv_text(model.forecast(horizon=12)))
        shutil.rmtree(folder / "locks")
        relocate(
            folder / "mlflow.db", (folder / "artifacts").as_uri(), "file:///workspace/artifacts"
        )
        with closing(sqlite3.connect(folder / "mlflow.db")) as database:
            database.execute("VACUUM")  # or freed pages would keep this machine's paths
        STORED.mkdir(exist_ok=True)
        print(shutil.make_archive(STORED / f"workspace-format-{FORMAT}", "zip", folder))


if __name__ == "__main__":
    main()
