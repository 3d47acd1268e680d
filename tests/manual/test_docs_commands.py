"""The manual's commands other than `pyom`: each is run, or is listed with the reason why it can only be checked.

The long ones are run in a copy of the tree. Those that make an environment there fetch the dependencies with pip.
"""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support.manual import DOCS, NEED_DATA, OF_PYOM, PAGES, ROOT, SLOW, blocks, lines, quoted, shortened
from support.processes import TINY, call, restarts
from support.quoted import assert_quoted

from pyom.setups.cascade_arctic import CascadeArctic

SUITES = "make test", "make test-wide", "make validate", "make validate-world"
LONG_TESTS = (
    "pytest -s -m validate tests/validation/test_cascade_runs.py",
    "pytest -s -m validate tests/validation/test_cascade_3d_runs.py tests/validation/test_cascade_svalbard_runs.py",
    "pytest -s -m validate tests/validation/test_double_gyre.py",
    "pytest -s -m validate tests/validation/test_long_runs.py",
    "pytest -s -m validate tests/validation/test_north_sea.py",
    "pytest -s tests/validation/test_teaching_setups.py",
    "pytest -s tests/validation/test_veros_port.py",
    "pytest -s tests/primitive/test_split_explicit.py",
    "pytest -s -m validate tests/validation/test_world_ocean_runs.py",
    "pytest tests/primitive/test_open_boundaries.py -m validate",
    'pytest -s -m "" tests/primitive/test_nesting.py tests/primitive/test_constituents.py',
    'pytest -s -m "" tests/validation/test_setups.py -k "not refined"',
    'pytest -s -m "" tests/validation/test_vertical_grid_runs.py',
)
TUNNEL = "ssh -N -L 8765:127.0.0.1:8765 -J LOGIN_NODE MACHINE"
BATCH_JOB = 'srun pyom run my_setup.py --until 500y --walltime 07:50:00 "$@"'
PBS_JOB = 'cd "$PBS_O_WORKDIR" || exit'
ONLY_CHECKED = {
    **dict.fromkeys(SUITES, "it would run this test; so it installs, and only collects its tests"),
    **dict.fromkeys(LONG_TESTS, "make validate would run these long tests twice; so they are only collected"),
    TUNNEL: "it needs a cluster; so ssh only reads it, and test_live_browser.py has a tunnel of its own",
    BATCH_JOB: "it needs Slurm; so pyom is run without it, and test_schedulers.py runs the script with stand-ins",
    PBS_JOB: "it begins a script for PBS, which test_schedulers.py runs with stand-ins",
}
RUN = set()


def runs(*commands):
    """Give a test each of these as its `line`, and note that something runs them."""
    RUN.update(commands)
    return pytest.mark.parametrize("line", commands)


def checkout(folder):
    """Yield a new checkout, with any changes that have not been committed."""
    unwanted = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "dist", "output")
    yield shutil.copytree(ROOT, folder / "tree", ignore=unwanted)
    shutil.rmtree(folder / "tree")  # an environment takes hundreds of megabytes


@pytest.fixture
def tree(tmp_path):
    yield from checkout(tmp_path)


@pytest.fixture(scope="module")
def contributors_tree(tmp_path_factory):
    """One checkout for all targets that install the extra [dev], which takes a minute."""
    yield from checkout(tmp_path_factory.mktemp("contributor"))


def shell(script, folder, **variables):
    """What it prints. It must not inherit the VENV of a `make` that runs this test, and install into that."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "VENV": ".venv", "MAKEFLAGS": ""} | variables
    done = subprocess.run(
        ["sh", "-ec", script], cwd=folder, env=environment, capture_output=True, text=True, timeout=1800
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def commands():
    in_blocks = [line for page in PAGES for kind, text in blocks(page) if kind == "sh" for line in lines(text)]
    in_prose = [line for page in PAGES for line in quoted(page)]
    return {line for line in in_blocks + in_prose if not OF_PYOM.match(line)}


def test_every_command_is_run_or_has_its_reason():
    assert commands() == RUN | ONLY_CHECKED.keys()


def test_the_targets_and_files_that_they_name_exist():
    shell("\n".join(f"{line} --dry-run" for line in commands() if line.startswith("make ")), ROOT)
    paths = [path for line in commands() for path in re.findall(r"[\w/]+/\w+\.py", line)]
    assert paths and [path for path in paths if not (ROOT / path).exists()] == []


@pytest.mark.parametrize("line", [*SUITES, "make lint"])
def test_a_contributors_target_installs_what_it_needs(line, tmp_path):
    assert 'pip install -q -e ".[mpi,dev]"' in shell(f"{line} --dry-run", ROOT, VENV=str(tmp_path))


def test_every_long_test_is_in_one_group_of_make_validate():
    groups = " ".join(re.findall(r"(?m)^\w+_GROUPS := (.*)", (ROOT / "Makefile").read_text())).split()
    used = set()
    for path in (ROOT / "tests").rglob("*.py"):
        source = path.read_text(encoding="utf-8")
        marks = re.findall(r'mark\.validate(?:\(group="([\w-]+)"\))?', source)
        assert set(marks) <= set(groups), f"each mark `validate` in {path} must name a group of {groups}"
        if re.search(r"(?m)^pytestmark = (\[[^\]]*|.*)mark\.validate", source):
            assert len(marks) == 1, f"{path} is marked as a whole, and again in part"
        used.update(marks)
    assert sorted(used) == sorted(groups)
    assert re.findall(r"(?m)^\| `([\w-]+)` \|", (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")) == groups


# Installing

ENVIRONMENT = "python3 -m venv .venv", ". .venv/bin/activate"
RUN.update(ENVIRONMENT)


@pytest.mark.validate(group="manual")
@runs('pip install ".[mpi,live]"', 'pip install ".[live]"')
def test_pip_installs_a_pyom_that_serves_its_page(line, tree, tmp_path):
    use = "cd ..", "command -v pyom", "pyom run eady --steps 2 --live"
    said = shell("\n".join([*ENVIRONMENT, line, *use]), tree)
    assert f"{tree.resolve()}/.venv/bin/pyom\n" in said and "The live page is at" in said
    assert restarts(tmp_path / "eady")[-1] == 2
    assert (tree / ".venv/bin/mpirun").exists() == ("mpi" in line)


# Make


@pytest.mark.validate(group="mpi")
@runs("make run")
def test_make_runs_a_year_and_draws_it(line, tree):
    shell(line, tree)
    assert restarts(tree / "output/acc")[-1] == 720 and (tree / "output/acc/overview.png").exists()


@pytest.mark.validate(group="manual")
@runs("make docs")
def test_make_builds_every_page(line, tree):
    shell(line, tree)
    assert {path.stem for path in (tree / "build/site").glob("*.html")} >= {path.stem for path in DOCS.glob("*.md")}


@pytest.mark.validate(group="manual")
@runs("make lint")
def test_make_finds_no_lint(line, contributors_tree):
    assert "Success: no issues found" in shell(line, contributors_tree)


@pytest.mark.validate(group="manual")
@runs("make bench")
def test_make_compares_pyom_with_its_peer(line, tree):
    assert "times as fast" in shell(
        line, tree, BENCH_SECTIONS="numpy_peer", VEROS_PYTHON=f"{tree}/.venv-veros/bin/python"
    )


# Scripts


@runs("python docs/generate.py")
def test_the_reference_is_current(line, tmp_path):
    (tmp_path / "docs").mkdir()
    shutil.copy(DOCS / "generate.py", tmp_path / "docs")
    shell(line, tmp_path)
    assert (tmp_path / "docs/reference.md").read_bytes() == (DOCS / "reference.md").read_bytes(), f"run {line}"


@pytest.mark.validate(group="manual")
@runs("python docs/gallery.py RUNS", "python docs/gallery.py RUNS cascade_lab cascade_slope")
def test_the_gallery_is_drawn_anew(line, tree):
    """From runs of two steps, of the set-ups that are quick and need no data."""
    kept = [
        text.split()[1:] for _, text in blocks(DOCS / "gallery.md") if not (SLOW.search(text) or NEED_DATA.search(text))
    ]
    (tree / "docs/gallery.md").write_text("".join(f"pyom {' '.join(shortened(words))}\n" for words in kept))
    for picture in (tree / "docs/pictures").iterdir():
        picture.unlink()
    shell(line, tree)
    names = line.split()[3:] or [words[1] for words in kept]
    assert {picture.stem for picture in (tree / "docs/pictures").iterdir()} == set(names)
    assert all(restarts(tree / "RUNS" / name)[-1] == 2 for name in names)


@pytest.mark.validate(group="manual")
@runs("python docs/cascades.py RUNS")
def test_the_sweep_gives_a_table_and_a_diagram(line, tree, monkeypatch, capsys):
    """Of two runs in place of 45: one is arrested, and one pierces."""
    monkeypatch.setattr(CascadeArctic, "sweep", {"salinity": (35.1, 35.81), "flow_rate": (2e4,)})
    monkeypatch.setattr(sys, "argv", line.split()[1:])
    monkeypatch.chdir(tree)
    (diagram := tree / "docs/pictures/cascade_regimes.png").unlink()
    runpy.run_path(sys.argv[0], run_name="__main__")
    said = capsys.readouterr().out
    assert diagram.exists() and "arrested, 1: h_F" in said and "piercing, 1: h_F" in said


@pytest.mark.validate(group="manual")
@runs("python benchmarks/solvers.py")
def test_the_solvers_have_the_counts_that_the_manual_states(line, tree):
    said = shell(line, tree)

    def printed(pattern):
        return np.array(re.findall(pattern, said, re.MULTILINE), dtype=float)

    for name in ("Streamfunction", "Rigid lid"):
        counts = printed(rf"{name.lower()}, \d+ ranks +(\d+) +(\d+) +(\d+)") / [1, 1, 1e3]
        assert_quoted("solvers", f"{name}: iterations", counts[:, 0])
        assert_quoted("solvers", f"{name}: iterations … Messages (kB)", [counts[0, 1], *counts[1:, 1:].ravel()])
    for aspect in (1, 10, 100):
        assert_quoted("solvers", f"| dx/dz = {aspect} |", printed(rf"dx/dz = {aspect}, 4 ranks +(\d+)"))


@pytest.mark.validate(group="manual")
@runs("python benchmarks/scale.py")
def test_a_played_rank_has_the_traffic_that_the_manual_states(line, tree, real_data):
    """The times and the efficiencies depend on the machine, and are not compared."""
    rows = [row.split("|")[1:-1] for row in shell(line, tree).splitlines() if re.match(r"\| \d", row)]
    for ranks, block, _, _, megabytes, rounds, *_ in rows:
        assert_quoted("solvers", f"|{ranks}|{block}|", float(megabytes), column=2)
        assert_quoted("solvers", f"|{ranks}|{block}|", int(rounds), column=3)
    assert int(ranks) == 1024 and float(megabytes) <= 2.1 and int(rounds) <= 70


@pytest.mark.validate(group="manual")
@runs("pytest tests/validation/test_reference.py", "pytest -s tests/primitive/test_tides.py")
def test_the_short_tests_pass(line, tree):
    assert re.search(r"\d+ passed", shell(line, tree))


# Those that can only be checked


@pytest.mark.validate(group="manual")
@pytest.mark.parametrize("line", SUITES + LONG_TESTS)
def test_the_long_tests_are_found(line, contributors_tree):
    assert re.search(r"\d+ tests? collected", shell(line, contributors_tree, PYTEST_ADDOPTS="--collect-only"))


@pytest.mark.skipif(not shutil.which("ssh"), reason="there is no ssh")
def test_ssh_understands_the_tunnel(tmp_path):
    """With -G it prints what it would do, and connects to nothing."""
    said = shell(TUNNEL.replace("ssh", f"ssh -G -F {os.devnull}"), tmp_path).lower().splitlines()
    assert {"hostname machine", "proxyjump login_node", "localforward 8765 [127.0.0.1]:8765"} <= set(said)


def test_pyom_understands_the_batch_job(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(TINY, "my_setup.py")
    assert not call(*shortened(shlex.split(BATCH_JOB)[2:-1]))
    assert restarts("my_setup")[-1] == 2
