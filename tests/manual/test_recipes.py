"""The recipes' blocks, run in the order of the manual, on the files that they name."""

import json
import re
import shlex
import shutil
import subprocess
import tomllib
from contextlib import ExitStack
from importlib.metadata import entry_points
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely

from precip_tune.data.read import EXAMPLE_PATH
from tests.manual.pages import ROOT, blocks_of, users_environment
from tests.networks import network_of, shocks, wide_table
from tests.study.jobs import PLUGIN
from tests.tracking.studies import serving

# What each page's blocks must print.
RECIPES = {
    "data": ["water-years.csv", "catchment.csv"],
    "predictors": ["nino34", "temperature"],
    "networks": ["is now the champion of outlook"],
    "hindcasts": ["is now the champion of ond-outlook", "ross-validat"],
    "tuning": ["finished", "25/25 trials", "is now the champion of file-model"],
    "spaces": ["vmd-iowa", "climatology on the test period"],
    "own-models": ["The model ", "needs the future"],
    "compare": ["sigmoid", r"\toprule", "from-r", "mean rank &"],
    "report": ["gauge.html"],
    "mlflow": ["seasonal_naive", "/#/experiments/"],
    "promotion": ["challenger", "1 new month"],
    "forecasting": ["p_drought_12", "1 forecast", "ithdr"],
    "bulletin": ["bulletin.html"],
    "forecaster": ["2012-04-01", "ma.S.L12"],
    "serving": ['"date": "2012-05-01"'],
}
# Other tests run these pages' blocks.
ELSEWHERE = {
    "README.md": "tests/manual/test_tutorials.py",
    "docs/index.md": "tests/install/test_installs.py",
    "docs/recipes/cluster.md": "tests/docker/test_image.py",
    "docs/recipes/server.md": "tests/manual/test_tutorials.py",
    **{
        f"docs/tutorials/{name}.md": "tests/manual/test_tutorials.py"
        for name in ("first-forecast", "paper", "monthly-outlook", "team")
    },
}


def test_each_page_with_code_has_a_test():
    pages = {path.relative_to(ROOT).as_posix() for path in (ROOT / "docs").rglob("*.md")}
    generated = {f"docs/reference/{name}.md" for name in ("commands", "python", "parts")}
    with_code = set(filter(blocks_of, pages - generated | {"README.md"}))
    assert with_code == {f"docs/recipes/{name}.md" for name in RECIPES} | ELSEWHERE.keys()
    assert [p for p, test in ELSEWHERE.items() if p not in (ROOT / test).read_text()] == []


def write_files():
    shutil.copy(EXAMPLE_PATH, "rain.csv")
    rain = pd.read_csv(EXAMPLE_PATH, index_col=0, parse_dates=True).iloc[:, 0].rename("rain")
    noise = pd.Series(shocks(len(rain), 1)[:, 0], rain.index)
    noise.rename("nino34").to_csv("nino34.csv")
    pd.concat([rain, (15 + noise).rename("temperature")], axis=1).to_csv("station.csv")
    rain.shift(12).dropna().rename("forecast").rename_axis("date").to_csv("from-r.csv")
    Path("november.csv").write_text("date,precip_mm\n2011-11-01,84.3\n")

    anomalies = shocks(372, 6, memory=0.7)
    net = network_of(anomalies)
    wide_table(net).to_csv("network.csv")
    wide_table(net).iloc[:360].to_csv("observed.csv")
    places = pd.DataFrame(net.positions, pd.Index(net.names, name="id"), ["lat", "lon"])
    places.to_csv("gauges.csv")
    area = shapely.geometry.mapping(shapely.box(34.5, -6.5, 36.5, -4.5))
    feature = {"type": "Feature", "properties": {"name": "West"}, "geometry": area}
    for name in ("catchment", "districts"):
        collection = {"type": "FeatureCollection", "features": [feature]}
        Path(f"{name}.geojson").write_text(json.dumps(collection))
    autumns = 300 + 50 * anomalies.reshape(31, 12, 6)[:, 9:].mean(axis=1)
    hindcast = pd.DataFrame(
        (f"{1980 + year}-09", f"{1980 + year}-10/12", 1, net.names[station], value)
        for (year, station), value in np.ndenumerate(autumns)
    ).set_axis(["issue", "target", "member", "station", "value"], axis=1)
    for folder, rows in (("models", hindcast[:-6]), ("new", hindcast[-6:])):
        Path(folder).mkdir()
        rows.to_csv(f"{folder}/cfs.csv", index=False)


def run_shell(code, run, servers):
    """Run precip-tune in this process, which saves its start-up, and anything else in bash."""
    if not code.startswith("precip-tune"):
        script = ["bash", "-e", "-c", code]
        yield subprocess.check_output(script, env=users_environment(), text=True)
        return
    for line in code.replace("\\\n", "").splitlines():
        command, _, file = line.partition(" > ")
        _, *arguments = shlex.split(command)
        if arguments[0] in ("ui", "serve"):
            yield servers.enter_context(serving(*arguments))
            continue
        status, printed, notes = run(*arguments)
        assert status == 0, f"{line}\n{notes}"
        if file:
            assert Path(file).write_text(printed)
        yield file + printed + notes


def as_commands(text):
    """Give the commands that use a block of YAML, which is a config file or a space."""
    Path("block.yaml").write_text(text)
    if sections := re.findall(r"^(tune|promote):", text, re.MULTILINE):
        return "\n".join(f"precip-tune {name} --config block.yaml" for name in sections)
    return "precip-tune backtest rain.csv --model block.yaml"


@pytest.mark.slow
def test_the_recipes_run_one_after_another(tmp_path, monkeypatch, run, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(PLUGIN)
    write_files()
    missing = {}
    for page, texts in RECIPES.items():
        printed, names = "", {"__name__": "page"}
        with ExitStack() as servers:
            for language, code in blocks_of(f"docs/recipes/{page}.md"):
                if language == "python":
                    exec(code, names)
                    printed += capsys.readouterr().out
                elif language == "toml":  # the tests' own plug-in is installed in this way
                    [group] = tomllib.loads(code)["project"]["entry-points"]
                    assert "unruly" in entry_points(group=group).names
                else:
                    commands = code if language == "sh" else as_commands(code)
                    printed += "".join(run_shell(commands, run, servers))
        Path(f"{page}.log").write_text(printed)
        missing |= {text: page for text in texts if text not in printed}
    assert missing == {}
