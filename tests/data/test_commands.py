"""`convert` and `areal` as a user runs them, and the safety of what they write."""

import csv
import io
import json
import subprocess
import sys

import pandas as pd
import pytest

from precip_tune.data.export import csv_text, safe_filename
from precip_tune.data.read import EXAMPLE_PATH


def run(*arguments, python=(), **keywords):
    command = [sys.executable, *python, "-c", "from precip_tune.cli.app import main; main()"]
    return subprocess.run([*command, *arguments], capture_output=True, text=True, **keywords)


def test_convert_prints_the_series_and_one_line_without_heavy_imports():
    done = run("convert", EXAMPLE_PATH, python=["-X", "importtime"])
    assert done.stdout == EXAMPLE_PATH.read_text()
    imports = [line for line in done.stderr.splitlines() if line.startswith("import time")]
    (summary,) = set(done.stderr.splitlines()) - set(imports)
    assert "382 months, no gaps" in summary
    loaded = {line.split("|")[-1].strip() for line in imports}
    assert "pandas" in loaded
    assert not loaded & {"ray", "mlflow", "xarray", "openpyxl", "scipy", "numba", "shapely"}


def test_bad_input_from_a_pipe_exits_with_two_and_one_line():
    done = run("convert", "/dev/stdin", input="date,rain\n2001-01,5\n2001-02,-3\n")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert "negative precipitation in row 3" in done.stderr


def test_convert_every_station(tmp_path):
    path = tmp_path / "network.csv"
    path.write_text("date,=cmd(),B,C\n2001-01,1,x,5\n2001-02,2,4,6")
    done = run("convert", path, "--station", "all")
    assert done.stdout.splitlines()[:2] == ["station,date,precip_mm", "'=cmd(),2001-01-01,1.0"]
    assert done.stdout.splitlines()[-1] == "C,2001-02-01,6.0"
    assert "Skipped B" in done.stderr


def test_areal_prints_the_series_or_the_weights(tmp_path):
    ring = [[0, -0.1], [1, -0.1], [1, 0.1], [0, 0.1], [0, -0.1]]
    (tmp_path / "outline").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    (tmp_path / "gauges").write_text("id,lat,lon\nA,0,0.25\nB,0,0.75")
    (tmp_path / "data").write_text("date,A,B\n2001-01,10,30\n2001-02,4,")
    arguments = ["areal", "data", "--gauges", "gauges", "--boundary", "outline"]
    series = pd.read_csv(io.StringIO(run(*arguments, cwd=tmp_path).stdout), index_col="date")
    assert series["precip_mm"].to_dict() == pytest.approx({"2001-01-01": 20, "2001-02-01": 4}, 1e-3)
    weights = pd.read_csv(io.StringIO(run(*arguments, "--weights", cwd=tmp_path).stdout))
    assert dict(weights.values) == pytest.approx({"A": 0.5, "B": 0.5}, 1e-3)


def test_text_cells_stay_text_and_numbers_stay_numbers():
    texts = ["=1+1", " @x", "-a", 'a,"b"\r=c', "plain"]
    frame = pd.DataFrame({"+name": texts, "value": -1.5, "date": pd.Timestamp("2001-01-01")})
    header, *rows = csv.reader(io.StringIO(csv_text(frame)))
    assert header[0] == "'+name"
    assert [row[0] for row in rows] == ["'=1+1", "' @x", "'-a", 'a,"b" =c', "plain"]
    assert rows[0][1:] == ["-1.5", "2001-01-01"]


def test_file_names_are_harmless_and_distinct(tmp_path):
    texts = ["../../etc", "a/b", "a b", "a_b", "..", "", "NUL", "-rf", "雨" * 300, "x\0y", "Rasht"]
    names = [safe_filename(text) for text in texts]
    for name in names:
        (tmp_path / name).touch()
    assert len(list(tmp_path.iterdir())) == len(texts)
    assert names[-1] == "Rasht" and not any(name[0] in ".-" or name == "NUL" for name in names)
