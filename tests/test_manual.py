"""The README's and the tutorial's commands, run as they are written."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def run_blocks(page, folder):
    shutil.copytree(ROOT / "precip_tune/data/example", folder / "precip_tune/data/example")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    programs = {"sh": ["bash", "-e", "-c"], "python": [sys.executable, "-P", "-c"]}
    blocks = re.findall(r"```(sh|python)\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    return [
        subprocess.check_output(
            [*programs[language], code], cwd=folder, env=os.environ | {"PATH": path}, text=True
        )
        for language, code in blocks
    ]


@pytest.mark.slow
def test_the_readme_ends_in_a_forecast(tmp_path):
    [printed] = run_blocks("README.md", tmp_path)
    assert "climatology on the test period" in printed
    assert printed.splitlines()[-1].startswith("2012-04-01,6,")
    assert (tmp_path / "wichita.html").stat().st_size > 10_000


@pytest.mark.slow
def test_the_tutorial_ends_in_a_forecast_from_newer_data(tmp_path):
    *_, newer, in_python = run_blocks("docs/tutorial.md", tmp_path)
    assert newer.splitlines()[1].startswith("2011-12-01,1,")
    assert "2012-05-01" in in_python
    assert (tmp_path / "outlook.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_pages_and_headings_that_exist(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
