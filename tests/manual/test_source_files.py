"""The source files and switches that the manual names exist, and physics.md leads to every process of a step."""

import re

import pytest
from support.manual import DOCS, PAGES, ROOT

import pyom
from pyom.primitive.step import STEP

PHYSICS = (DOCS / "physics.md").read_text(encoding="utf-8")
FOLDERS = "pyom", "diagnostics", "setups", "tests", "docs", "benchmarks"
SOURCES = [f"/{path.relative_to(ROOT)}" for folder in FOLDERS for path in (ROOT / folder).rglob("*.[pm][yd]")]
SOURCES += [f"/{path.name}" for path in ROOT.glob("*.md")]


def is_source(name):
    """A name may leave out its leading folders. One that ends in a slash is a folder."""
    return any(f"/{name}" in path if name.endswith("/") else path.endswith(f"/{name}") for path in SOURCES)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_source_files_that_a_page_names_exist(page):
    text = page.read_text(encoding="utf-8")
    users_own = re.findall(r"pyom run (\w+\.py)", text)
    names = re.findall(r"`([\w/]+(?:\.py|\.md|/))`", text)
    assert [name for name in names if name not in users_own and not is_source(name)] == []


def test_the_table_of_terms_names_the_file_of_every_process_of_a_step():
    files = {kind.__module__.removeprefix("pyom.").replace(".", "/") for calls in STEP.values() for kind, _ in calls}
    assert sorted(file for file in files if f"`{file}.py`" not in PHYSICS) == []


def test_the_switches_in_the_table_of_terms_exist():
    known = {name for kind in (pyom.Setup, pyom.LayeredSetup, pyom.AxisymmetricSetup) for name in dir(kind().settings)}
    cells = [line.split("|")[3] for line in PHYSICS.splitlines() if line.endswith(".py` |")]
    names = [name.replace("SIDE", "west") for cell in cells for name in re.findall(r"`(\w+)", cell)]
    assert names and [name for name in names if name not in known] == []
