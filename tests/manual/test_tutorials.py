"""The README's and the tutorials' commands, run as they are written."""

import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

from precip_tune.data.read import EXAMPLE_PATH
from tests.manual.pages import ROOT, blocks_of, run_blocks, users_environment
from tests.networks import network, wide_table


@pytest.mark.slow
def test_the_readme_ends_in_a_forecast(tmp_path):
    tuned, in_python, printed = run_blocks("README.md", tmp_path)
    assert "climatology on the test period" in tuned
    assert "2012-04-01" in in_python and "climatology on the test period" in in_python
    assert printed.splitlines()[-1].startswith("2012-04-01,6,")
    assert (tmp_path / "wichita.html").stat().st_size > 10_000


@pytest.mark.slow
def test_a_researcher_makes_a_first_forecast_and_reproduces_a_paper(tmp_path):
    newer = run_blocks("docs/tutorials/first-forecast.md", tmp_path)[-1]
    assert newer.splitlines()[1].startswith("2011-12-01,1,") and "my-model" in newer
    assert (tmp_path / "outlook.png").read_bytes().startswith(b"\x89PNG")
    printed = "".join(run_blocks("docs/tutorials/paper.md", tmp_path))
    for row in ("MSEI + SMAPE", "sigmoid", "SARIMA + GMDH", "LOOK-AHEAD"):
        assert row in printed
    assert "configuration 2 &" in (tmp_path / "table.tex").read_text()


@pytest.mark.slow
def test_a_networks_outlook_is_issued_and_verified(tmp_path):
    net = network(steps=421)
    rain = wide_table(net)
    rain.iloc[:-1].to_csv(tmp_path / "rain.csv")
    rain.iloc[-1:].to_csv(tmp_path / "newest.csv")
    pd.DataFrame(net.positions, pd.Index(net.names, name="id"), ["lat", "lon"]).to_csv(
        tmp_path / "gauges.csv"
    )
    printed = run_blocks("docs/tutorials/monthly-outlook.md", tmp_path)
    assert "None of the 18 issued forecasts has an observation yet" in printed[-1]
    assert pd.read_csv(tmp_path / "outlook.csv")["issued"].unique().tolist() == ["2015-02-01"]
    with xr.open_dataset(tmp_path / "outlook.nc") as outlook:
        assert outlook["p_above"].shape == (3, 6)
    assert "Basin Weather Service" in (tmp_path / "bulletin.html").read_text(encoding="utf-8")
    assert pd.read_csv(tmp_path / "traces.csv")["member"].max() >= 100


@pytest.mark.services
def test_a_team_tunes_on_a_cluster():
    """One machine plays every part, in a network and a table of processes of its own."""
    secrets, server, head, worker, laptop = (c for _, c in blocks_of("docs/tutorials/team.md"))
    grants, upkeep = (code for _, code in blocks_of("docs/recipes/server.md"))
    answers = "until (: </dev/tcp/10.0.0.1/{}) 2>/dev/null; do sleep 1; done".format
    script = [
        "ip link set lo up && ip link add lan type bridge",
        "ip address add 10.0.0.1/24 dev lan && ip link set lan up",
        secrets,
        f"({server}) >&2 &",
        answers(5000),
        f"(until ({head}); do :; done) >&2 &",  # as the page says, if a node times out
        answers(10001),
        f"(until ({worker}); do :; done) >&2 &",
        laptop,
        f"python -c {shlex.quote(grants)}",
        upkeep,
        "MLFLOW_TRACKING_USERNAME=anna MLFLOW_TRACKING_PASSWORD='a long password of her own' "
        "precip-tune promote shared --as team-rain",
    ]
    apart = ["unshare", "--net", "--pid", "--fork", "--kill-child", "--mount-proc"]
    with tempfile.TemporaryDirectory(prefix="r") as name:
        folder = Path(name)
        folder.chmod(0o755)  # PostgreSQL runs as another user
        for link, target in {"rain.csv": EXAMPLE_PATH, "tracking": "", "docker": ""}.items():
            (folder / link).symlink_to(target or ROOT / link)
        env = {k: v for k, v in users_environment().items() if not k.lower().endswith("_proxy")}
        printed = subprocess.check_output(
            [*apart, "bash", "-e", "-c", "\n".join(script)],
            cwd=folder,
            env=env | {"RAY_TMPDIR": name, "PYTHON": sys.executable},
            text=True,
            timeout=1200,
        )
        assert not (folder / "precip-tune-workspace/mlflow.db").exists()
        assert any((folder / "new-server/artifacts").rglob("MLmodel"))
    assert "http://10.0.0.1:5000/#/experiments/" in printed
    assert "\n2011-11-01,1," in printed and "as version 2" in printed
