import doctest
import inspect
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
import typer

import pypsa_nm100 as nm100
from pypsa_nm100 import limits
from pypsa_nm100.api import reference as api_reference
from pypsa_nm100.cli.main import app
from pypsa_nm100.scenario.schema.reference import reference

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}


def text(page):
    return PAGES[page].read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", text(page), re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")])
def test_python_examples_run(page):
    names = {}
    exec("\n".join(blocks(page, "python")), names)
    if "study" in names:
        assert set(names["study"].table.status) == {"optimal"}
    else:
        assert names["result"].status == "optimal"


@pytest.mark.parametrize("page", PAGES)
def test_commands_and_links_exist(page):
    commands = typer.main.get_command(app).commands
    for line in re.findall(
        r"(?m)(?:^|`|\$ )nm100 ([a-z]+(?:`| [-A-Za-z][^`\n#]*`| --[^`\n#]*$))", text(page)
    ):
        name, *words = shlex.split(line.rstrip("`"))
        flags = {flag for parameter in commands[name].params for flag in parameter.opts}
        assert {word for word in words if word.startswith("--")} <= flags | {"--help"}
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text(page)):
        path = PAGES[page].parent / (target or page)
        assert path.is_file()
        if anchor:
            assert anchor in [
                h.lower().replace(" ", "-") for h in re.findall(r"(?m)^#+ (.*)", text(path.name))
            ]


def test_the_reference_is_the_schemas():
    assert text("scenario.md") == reference()


def test_the_manual_lists_the_api_and_the_limits():
    assert [name for name in nm100.__all__ if f"`{name}`" not in text("python.md")] == []
    stated = re.findall(r"\| ([\d,]+) \|", text("limits.md"))
    assert stated == [f"{value:,.0f}" for name, value in vars(limits).items() if name.isupper()]


@pytest.mark.parametrize(
    "documented",
    [nm100.load_case, nm100.Scenario.solve, nm100.solve_network, nm100.optimize, nm100.sweep],
)
def test_each_main_entry_point_has_an_example_that_runs(documented):
    (example,) = doctest.DocTestFinder().find(documented, globs={})
    failed, attempted = doctest.DocTestRunner().run(example)
    assert (failed, attempted > 0) == (0, True)


def test_the_python_reference_is_the_docstrings():
    assert text("python.md").endswith(api_reference.reference())


def public_functions():
    for item in (getattr(nm100, name) for name in nm100.__all__):
        members = vars(item).values() if inspect.isclass(item) else [item]
        yield from (
            each for each in members if inspect.isfunction(each) and each.__name__[0] != "_"
        )


@pytest.mark.parametrize("function", list(public_functions()), ids=lambda each: each.__qualname__)
def test_each_public_function_explains_its_parameters_and_result(function):
    docstring, signature = inspect.getdoc(function), inspect.signature(function)
    headings = re.findall(r"(?m)^\**([\w, ]+?)(?: : .*)?\n {4}", docstring)
    explained = {name for heading in headings for name in heading.split(", ")}
    assert set(signature.parameters) - explained - {"self"} == set()
    assert ("Returns\n---" in docstring) == (signature.return_annotation != "None")


def test_the_worked_example_prints_what_the_manual_shows(cli):
    year = nm100.load_case("utility", dataset="sample")._problem.system
    output = pd.DataFrame({site.kind: site.profile for site in year.sites}, year.time)[:240]
    output.to_csv("output.csv", index_label="time")
    pd.Series(year.demand_mw, year.time, name="Load (MW)")[:240].to_csv(
        "load.csv", index_label="time"
    )
    Path("fleet.csv").write_text(blocks("start.md", "text")[0])
    command, printed = blocks("start.md", "console")[0].removeprefix("$ nm100 ").split("\n", 1)
    assert cli(*command.split()).stdout.startswith(printed)
    assert set(blocks("start.md", "yaml")[0].splitlines()) < set(
        Path("scenario.yaml").read_text().splitlines()
    )
    assert cli(*blocks("start.md", "sh")[-1].split()[1:]).exit_code == 0
    assert "TYPICAL" in Path("results/scenario/report.html").read_text(encoding="utf-8")
