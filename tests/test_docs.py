"""The manual is true: its examples run, its links lead somewhere, and its tables are current."""

import re
import runpy
from pathlib import Path

import pytest
from jobs import PYOM, finish, records, start

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def example(page):
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)
    return code


def test_the_readmes_gyre_turns_clockwise(tmp_path):
    (tmp_path / "gyre.py").write_text(example("README.md"))
    done = finish(start(*PYOM, "run", "gyre.py", "--until", "10d", cwd=tmp_path))
    assert done.returncode == 0, done.stderr
    psi = records(tmp_path / "gyre").psi[-1]
    assert psi.max() > 1e6 > -psi.min()


@pytest.mark.parametrize("page", ["docs/writing-a-setup.md", "docs/architecture.md"])
def test_an_example_runs_and_its_assertions_hold(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("example.py").write_text(example(page))
    assert runpy.run_path("example.py")["model"].itt > 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_is_current():
    generator = runpy.run_path(str(ROOT / "docs" / "generate.py"))
    assert generator["PAGE"].read_text(encoding="utf-8") == generator["reference"](), "run python docs/generate.py"
