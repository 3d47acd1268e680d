"""The manual is true: its examples run, its links lead somewhere, and its tables and pictures are complete."""

import re
import shlex
import shutil
import sys

import pytest
from support.manual import DOCS, NEED_DATA, PAGES, ROOT, SLOW, Reader, blocks, drawn, quoted, shortened
from support.processes import PYOM, finish, records, start

import pyom
from pyom.cli.parser import parser
from pyom.cli.run import make_model

# test_tutorial.py follows the first two, and test_output.py the third.
FOLLOWED = [page for page in PAGES if blocks(page) and page.stem not in ("own-data", "hosing", "output", "gallery")]
HOSTS = {"layers": "storm_surge", "cascades": "cascade_slope"}
GALLERY = {line.split()[2]: line for _, line in blocks(DOCS / "gallery.md")}
WHOLE = re.compile(r"pyom (list|\w+ (?!.*\b[A-Z]{3,}\b).+)")  # neither a command's bare name nor one with a PLACEHOLDER
QUOTED = sorted({line for page in PAGES for line in quoted(page) if WHOLE.fullmatch(line)})


@pytest.mark.parametrize(
    "thorough", [False, pytest.param(True, marks=pytest.mark.validate(group="manual"))], ids=["quick", "thorough"]
)
@pytest.mark.parametrize("page", FOLLOWED, ids=lambda page: page.name)
def test_the_examples_run(page, thorough, request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    Reader(request, thorough, HOSTS.get(page.stem, "acc")).follow(page)


@pytest.mark.parametrize("line", QUOTED)
def test_a_command_within_a_sentence_runs(line, request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Reader(request, thorough=False).shell(line)


def test_the_pages_with_tests_of_their_own_hold_no_example_that_those_pass_over():
    assert {kind for kind, _ in blocks(DOCS / "output.md")} == {"python"}
    assert len(blocks(DOCS / "gallery.md")) == len(GALLERY)


def test_the_readmes_gyre_turns_clockwise(tmp_path):
    (tmp_path / "gyre.py").write_text(next(text for kind, text in blocks(ROOT / "README.md") if kind == "python"))
    done = finish(start(*PYOM, "run", "gyre.py", "--until", "10d", cwd=tmp_path))
    assert done.returncode == 0, done.stderr
    psi = records(tmp_path / "gyre").psi[-1]
    assert psi.max() > 1e6 > -psi.min()


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.validate(group="manual")] * bool(SLOW.search(n))) for n in GALLERY]
)
def test_a_command_of_the_gallery_runs_and_draws(name, request, tmp_path):
    if NEED_DATA.search(name):
        request.getfixturevalue("real_data")
    arguments = parser().parse_args(shortened(shlex.split(GALLERY[name])[1:]))
    model = make_model(arguments, tmp_path)
    assert model.run(steps=arguments.steps)
    assert any(ax.has_data() for ax in drawn(model))


def test_the_gallery_has_every_setup_and_stays_small():
    assert set(GALLERY) == {path.stem for path in (ROOT / "setups").glob("[!_]*.py")}
    assert all(f"(pictures/{name}.png)" in (DOCS / "gallery.md").read_text(encoding="utf-8") for name in GALLERY)
    assert sum(path.stat().st_size for path in DOCS.rglob("*") if path.suffix in (".png", ".gif", ".svg")) < 5e6


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_headings(page):
    def anchors(target):
        headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    links = re.findall(r"\]\((?!http)([^)#]*)#([^)]+)", page.read_text(encoding="utf-8"))
    assert [(file, name) for file, name in links if name not in anchors(page.parent / (file or page.name))] == []


def test_the_site_builds_without_a_warning(tmp_path):
    pytest.importorskip("zensical", reason="needs the extra [docs]")
    shutil.copytree(DOCS, tmp_path / "docs")
    shutil.copy(ROOT / "mkdocs.yml", tmp_path)
    done = finish(start(sys.executable, "-m", "zensical", "build", "--strict", cwd=tmp_path))
    assert done.returncode == 0, done.stdout + done.stderr
    assert (tmp_path / "build" / "site" / "gallery.html").exists()


def test_the_site_leads_to_every_page():
    assert set(re.findall(r"[\w-]+\.md", (ROOT / "mkdocs.yml").read_text())) == {
        path.name for path in DOCS.glob("*.md")
    }


def test_a_public_module_needs_no_import_of_its_own(monkeypatch):
    names = re.findall(
        r"`pyom\.(\w+)`", (DOCS / "architecture.md").read_text("utf-8").split("The public names")[1][:250]
    )
    assert len(names) == 8
    for name in names:
        monkeypatch.delitem(vars(pyom), name, raising=False)
        assert getattr(pyom, name).__name__ == f"pyom.{name}"
    assert not hasattr(pyom, "recipe")


def test_the_citation_names_this_version():
    assert f"\nversion: {pyom.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
