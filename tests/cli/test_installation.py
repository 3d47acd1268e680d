"""Installing outside the checkout, with and without MPI. These tests fetch the dependencies with pip."""

import subprocess
import sys

import pytest
from support.paths import ROOT
from support.processes import restarts, steps

pytestmark = pytest.mark.validate(group="manual")


def run(*command, cwd):
    subprocess.run(list(map(str, command)), cwd=cwd, check=True, timeout=1800)


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    """A wheel and a git URL of the last commit."""
    folder = tmp_path_factory.mktemp("sources")
    url = "git+" + ROOT.as_uri().replace("://", "://localhost")  # older pip wants a host
    run(sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", url, cwd=folder)
    return {"wheel": next(folder.glob("pyom_ocean-*.whl")).as_uri(), "git": url}


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_acc_runs_without_mpi_and_then_with_it(tmp_path, sources, source):
    scripts = tmp_path / "venv/bin"
    run(sys.executable, "-m", "venv", "venv", cwd=tmp_path)
    for extra, ranks in (("", 1), ("[mpi]", 2)):
        run(scripts / "pip", "install", "-q", f"pyom-ocean{extra} @ {sources[source]}", cwd=tmp_path)
        assert (scripts / "mpirun").exists() == bool(extra)
        run(scripts / "pyom", "run", "acc", "--steps", 2, "--snapint", 0, "-n", ranks, cwd=tmp_path)
    assert (restarts(tmp_path / "acc"), steps(tmp_path / "acc")) == ([2, 4], [0, 1, 2, 3, 4])
