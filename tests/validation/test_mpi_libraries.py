"""Kills of MPI ranks, and the MPI tests under Debian's Open MPI."""

import os
import shutil
import subprocess
import sys

import pytest
from support.paths import ROOT
from support.processes import MPIRUN

pytestmark = pytest.mark.validate(group="mpi")

OPEN_MPIRUN = shutil.which("mpirun.openmpi")
SECONDS = 1800


def run(*command, **environment):
    done = subprocess.run(
        list(map(str, command)),
        cwd=ROOT,
        env=os.environ | environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=SECONDS + 60,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_100_kills_of_any_rank_leave_whole_records_and_the_files_of_an_unbroken_run(tmp_path):
    if not MPIRUN or "HYDRA" not in run(MPIRUN, "--version"):
        pytest.skip("needs MPICH's mpirun")
    report = run(sys.executable, "-m", "support.kills", tmp_path, 100, PYTHONPATH=str(ROOT / "tests"))
    print(*(line for line in report.splitlines() if line.startswith("Of 100 kills")))


@pytest.mark.skipif(not OPEN_MPIRUN, reason="needs Debian's Open MPI: apt-get install openmpi-bin")
@pytest.mark.parametrize("ranks", [2, 4])
def test_the_mpi_tests_pass_under_open_mpi(ranks):
    """The launcher and the library are named for these processes alone, so MPICH serves all other tests."""
    sharing = "--oversubscribe", "--bind-to", "none", "--mca", "mpi_yield_when_idle", 1  # the cores may be fewer
    launch = OPEN_MPIRUN, "--allow-run-as-root", *sharing, "--timeout", SECONDS, "-n", ranks, sys.executable
    library = {"MPI4PY_LIBMPI": "libmpi.so.40"}
    check = f"from mpi4py import MPI; assert (MPI.get_vendor()[0], MPI.COMM_WORLD.size) == ('Open MPI', {ranks})"
    run(*launch, "-c", check, **library)
    tests = "-m", "mpi4py", "-m", "pytest", "-q", "-x", "--with-mpi", "-p", "no:cacheprovider", "tests/mpi"
    print(run(*launch, *tests, **library))
