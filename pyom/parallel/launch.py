"""Detection of an MPI launcher. MPI is loaded only under a launcher, so a single process needs none."""

import atexit
import os
import socket
import sys
from contextlib import suppress
from typing import Any

from pyom.errors import Error
from pyom.parallel.communicator import Communicator

_TASK_COUNTS = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS", "PALS_LOCAL_SIZE")
_TASK_NUMBERS = ("PMIX_RANK", "PMI_RANK", "ALPS_APP_PE", "PALS_RANKID")  # from 0; some launchers give no count

_has_connected = False


def connect(comm: Any = None) -> Communicator:
    """Wrap an mpi4py communicator, which by default holds all the ranks that were started together."""
    global _has_connected
    _has_connected = True
    if isinstance(comm, Communicator):
        return comm
    if comm is not None:
        from pyom.parallel.mpi import MpiCommunicator

        return MpiCommunicator(comm) if comm.size > 1 else Communicator()
    if os.environ.get("PYOM_INDEPENDENT_RUNS") == "1":
        return Communicator()
    evidence, tasks = _tasks_started()
    if tasks == 1 and "mpi4py.MPI" not in sys.modules and not any(name in os.environ for name in _TASK_NUMBERS):
        return Communicator()
    world = _world()
    if world.size == 1 and tasks > 1:
        raise Error(
            f"The launcher started {evidence}, but MPI sees only one, so they would all write the same "
            "files. Use the mpirun of the MPI library that mpi4py loads. If you mean them to be separate runs, with "
            "a folder each, set PYOM_INDEPENDENT_RUNS=1."
        )
    return world if world.size > 1 else Communicator()


def _tasks_started() -> tuple[str, int]:
    """Return a description of the tasks that the launcher's variables show, and their number."""
    given = {name: int(value) for name in (*_TASK_COUNTS, *_TASK_NUMBERS) if (value := os.getenv(name, "")).isdecimal()}
    counts = [(f"{given[name]} tasks ({name})", given[name]) for name in _TASK_COUNTS if name in given]
    least = [(f"at least {given[name] + 1} tasks ({name})", given[name] + 1) for name in _TASK_NUMBERS if name in given]
    return max([*counts[:1], *least], key=lambda found: found[1], default=("", 1))


@atexit.register
def _leave() -> None:
    """Tell the other ranks that this one leaves, even if it does so before it has made a model."""
    if not _has_connected and "mpi4py.MPI" not in sys.modules and _is_awaited_by_launcher():
        with suppress(Error):
            _world()
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi and mpi.Is_initialized() and not mpi.Is_finalized() and mpi.COMM_WORLD.size > 1:
        from pyom.parallel import channel

        if not _has_connected:
            channel.channel_of(mpi.COMM_WORLD)
        channel.leave()


def _is_awaited_by_launcher() -> bool:
    """Return whether MPICH's mpirun started this very process, as one of several.

    That launcher overlooks a rank that leaves before it starts MPI, and the others then wait for it for ever.
    """
    is_one_of_several = "MPI_LOCALRANKID" in os.environ and _tasks_started()[1] > 1
    if not is_one_of_several or os.environ.get("PYOM_INDEPENDENT_RUNS") == "1":
        return False
    try:
        with socket.fromfd(int(os.environ["PMI_FD"]), socket.AF_UNIX, socket.SOCK_STREAM) as link:
            return link.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED) == os.getppid()
    except (AttributeError, KeyError, OSError, ValueError):
        return False


def _world() -> Communicator:
    try:
        if "OMPI_COMM_WORLD_SIZE" in os.environ and "mpi4py.MPI" not in sys.modules and not _start_for_open_mpi():
            return Communicator()
        from pyom.parallel.mpi import MpiCommunicator
    except (ImportError, RuntimeError, OSError) as error:
        raise Error(
            "This process was started by an MPI launcher, but mpi4py finds no MPI library. Load your site's MPI, "
            f"or install pyom with its [mpi] extra. ({str(error).splitlines()[0]})"
        ) from error
    return MpiCommunicator()


def _start_for_open_mpi() -> bool:
    """Start MPI, unless the library is MPICH, which would abort under this launcher without naming the cause."""
    import mpi4py

    mpi4py.rc(initialize=False, finalize=True)
    from mpi4py import MPI

    if MPI.get_vendor()[0] != "MPICH":
        MPI.Init_thread()
    return MPI.Is_initialized()
