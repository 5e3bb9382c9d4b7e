"""The example notebook, run as it is written."""

import pandas as pd
import pytest

import precip_tune
from tests.manual.pages import ROOT, users_environment

pytestmark = pytest.mark.slow


def test_the_notebook_ends_in_the_comparison_tables(tmp_path):
    import nbformat
    from nbclient import NotebookClient

    notebook = nbformat.read(ROOT / "examples/new-model.ipynb", as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell("comparison.seeds.to_pickle('seeds.pickle')"))
    client = NotebookClient(notebook, timeout=900)
    client.execute(cwd=str(tmp_path), env=users_environment())
    shown = nbformat.writes(notebook)
    for text in ("needs the future", "cannot be stored", "Friedman", "image/png", "mean rank &"):
        assert text in shown
    seeds = pd.read_pickle(tmp_path / "seeds.pickle").query("model == 'ELM alone'")
    assert seeds.groupby("station")["rmse"].nunique().tolist() == [5] * 10

    # Its own code is not in this process, where the study can still be read.
    workspace = tmp_path / "precip-tune-workspace"
    assert "taylor" in precip_tune.report_figures("gaussian-elm", workspace=workspace)
    best = precip_tune.leaderboard("gaussian-elm", workspace=workspace).query("role == 'trial'")
    with pytest.raises(precip_tune.OperationError, match="was a Python object"):
        run = best["run_id"].iloc[0]
        precip_tune.promote("gaussian-elm", "m", run=run, force=True, workspace=workspace)
