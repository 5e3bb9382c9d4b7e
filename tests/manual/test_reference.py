"""The reference pages and the help are true to the code."""

import doctest
import inspect
import re
import shutil
import subprocess
import sys

import pytest

import precip_tune
from precip_tune.api.forecast import Model
from precip_tune.cli.app import COMMANDS
from precip_tune.data.read import EXAMPLE_PATH
from scripts.reference import FOLDER, PAGES, functions
from tests.manual.pages import ROOT, users_environment

PUBLIC = [getattr(precip_tune, name) for name in precip_tune.__all__ if name.islower()]


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_what_the_code_gives(name):
    assert (FOLDER / name).read_text(encoding="utf-8") == PAGES[name](), "run `make docs`"


@pytest.mark.parametrize("function", [*PUBLIC, Model.forecast], ids=lambda each: each.__name__)
def test_a_public_function_documents_its_parameters_its_result_and_an_example(function):
    sections = functions.sections(function)
    named = [n for names, _ in functions.entries(sections["Parameters"]) for n in names.split(", ")]
    expected = inspect.signature(function).parameters.keys() - {"self"}
    assert sorted(name.lstrip("*") for name in named) == sorted(expected)
    assert functions.entries(sections["Returns"])
    assert function.__name__ in sections["Examples"]
    assert sections["Examples"] in (FOLDER / "python.md").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_examples_give_what_they_show(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(EXAMPLE_PATH, "rain.csv")
    examples = "\n\n".join(re.findall(r"```pycon\n(.*?)```", functions.page(), re.DOTALL))
    test = doctest.DocTestParser().get_doctest(examples, {"precip_tune": precip_tune}, "", "", 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test)
    assert (outcome.failed, outcome.attempted > len(PUBLIC)) == (0, True)


@pytest.mark.parametrize("command", [name for each in COMMANDS.values() for name in each])
def test_help_gives_a_flag_no_type(command, run):
    code, text, _ = run(command, "--help")
    assert code == 0
    assert "--help" in text
    assert "bool" not in text


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("fore", "forecast"), ("tune --hor", "--horizon"), ("tune --space vm", "vmd-iowa")],
)
def test_the_shell_completes(typed, offered):
    asked = {"_PRECIP_TUNE_COMPLETE": "complete_bash", "COMP_WORDS": f"precip-tune {typed}"}
    env = users_environment() | asked | {"COMP_CWORD": str(len(typed.split()))}
    assert subprocess.check_output(["precip-tune"], env=env, text=True).split() == [offered]


@pytest.mark.parametrize("page", ["README.md", "CONTRIBUTING.md"])
def test_links_from_outside_the_site_lead_to_pages_and_headings_that_exist(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", (ROOT / page).read_text()):
        assert (ROOT / target).exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", (ROOT / target).read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_hosted_workflow_fits_its_schema():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "github-workflows"]
    subprocess.run([*check, ROOT / ".github/workflows/ci.yml"], check=True)
