"""The reference pages and the help are true to the code."""

import doctest
import inspect
import re
import shlex
import shutil
import subprocess
import sys
from functools import cached_property

import pytest
import typer

import precip_tune
from precip_tune.cli.app import make_app
from precip_tune.data.read import EXAMPLE_PATH
from scripts.reference import FOLDER, PAGES, functions
from tests.manual.pages import ROOT, users_environment

PUBLIC = [getattr(precip_tune, name) for name in precip_tune.__all__]
FUNCTIONS, CLASSES = list(filter(inspect.isfunction, PUBLIC)), list(filter(inspect.isclass, PUBLIC))
METHODS = [
    each for owner in CLASSES for each in functions.members(owner).values() if callable(each)
]
APP = typer.main.get_command(make_app())


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_what_the_code_gives(name):
    assert (FOLDER / name).read_text(encoding="utf-8") == PAGES[name](), "run `make docs`"


def documented(public, section):
    entries = functions.entries(functions.sections(public).get(section, ""))
    return [name.lstrip("*") for names, _ in entries for name in names.split(", ")]


def arguments_of(function):
    return sorted(inspect.signature(function).parameters.keys() - {"self"})


@pytest.mark.parametrize("function", [*FUNCTIONS, *METHODS], ids=lambda each: each.__qualname__)
def test_a_public_function_or_method_documents_its_parameters_and_its_result(function):
    assert sorted(documented(function, "Parameters")) == arguments_of(function)
    assert documented(function, "Returns") or not arguments_of(function)


@pytest.mark.parametrize("owner", CLASSES, ids=lambda each: each.__name__)
def test_a_public_class_documents_its_attributes(owner):
    named = {*documented(owner, "Parameters"), *documented(owner, "Attributes")}
    cached = [name for name, each in vars(owner).items() if isinstance(each, cached_property)]
    assert named
    assert named >= {name for name in (*inspect.get_annotations(owner), *cached) if name[0] != "_"}
    assert all(member.__doc__ for member in functions.members(owner).values())


@pytest.mark.parametrize("public", PUBLIC, ids=lambda each: each.__name__)
def test_a_public_name_has_an_example_on_the_page_whose_examples_are_run(public):
    example = functions.sections(public)["Examples"]
    assert example.startswith(">>> ")
    assert public in CLASSES or public.__name__ in example
    assert f"```pycon\n{example}\n```" in (FOLDER / "python.md").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_examples_give_what_they_show(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("RAY_ADDRESS", raising=False)
    shutil.copy(EXAMPLE_PATH, "rain.csv")
    examples = "\n\n".join(re.findall(r"```pycon\n(.*?)```", functions.page(), re.DOTALL))
    test = doctest.DocTestParser().get_doctest(examples, {"precip_tune": precip_tune}, "", "", 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test)
    assert (outcome.failed, outcome.attempted > len(PUBLIC)) == (0, True)


@pytest.mark.parametrize("command", [APP, *APP.commands.values()], ids=lambda each: each.name)
def test_the_examples_in_the_help_parse(command):
    examples = re.findall(r"^\s*precip-tune ([^>\n]*)", command.help, re.MULTILINE)
    assert examples
    for name, *arguments in map(shlex.split, examples):
        APP.commands[name].make_context(name, arguments)  # it parses them, and runs nothing


@pytest.mark.parametrize("command", APP.commands)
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
