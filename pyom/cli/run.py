"""The command `pyom run`, and the construction of a model from a command line on the requested number of ranks."""

import os
import shutil
import signal
import sys
import sysconfig
import warnings
from argparse import Namespace
from pathlib import Path
from time import monotonic
from typing import Any

from pyom.cli.catalogue import load
from pyom.cli.scripts import is_pyom2_script, model_of_pyom2_script, run_pyom2_script
from pyom.cli.terminal import say
from pyom.core.settings import is_overridden
from pyom.errors import Error
from pyom.io.folder import resolved
from pyom.models.base import Model
from pyom.models.setup_checks import PASS_KEYWORDS
from pyom.parallel.communicator import Communicator
from pyom.parallel.launch import connect
from pyom.run.stopping import RESUMABLE, StopConditions, Stopped, wall_seconds

_LAUNCHED = "PYOM_LAUNCHED"  # tells a rank that -n has already started mpirun


def run(arguments: Namespace) -> int:
    """Run a set-up, or continue it from the newest restart in its folder."""
    deadline = None if arguments.walltime is None else monotonic() + wall_seconds(arguments.walltime)
    comm = connect_ranks(arguments)
    early = StopConditions(comm, None)

    def run_model(model: Model, options: Namespace) -> bool:
        early.poll()
        if not early.signal:
            return _run(model, options, None if deadline is None else max(0.0, deadline - monotonic()))
        if comm.rank == 0:
            say(f"Stopped by {early.signal} before the run began. Give the same command again.")
        return False

    with early.catching_signals(but=[signal.SIGINT]):  # importing a set-up can take minutes
        if is_pyom2_script(arguments.setup):
            is_finished = run_pyom2_script(arguments, _keywords(arguments, arguments.output), run_model)
        else:
            is_finished = run_model(make_model(arguments, arguments.output), arguments)
    return 0 if is_finished else RESUMABLE


def _run(model: Model, a: Namespace, walltime: float | None) -> bool:
    options = {"walltime": walltime, "restart": a.restart, "overwrite": a.overwrite, "profile": a.profile}
    options |= {"live": a.live, "port": a.port, "paused": a.paused}
    try:
        return model.run(a.runlen, a.until, a.steps, a.snapint, **options)
    except Stopped as stop:
        return stop.is_finished


def _keywords(arguments: Namespace, output: str | None) -> dict[str, Any]:
    return {"output": output or Path(arguments.setup).stem, **dict(map(assignment, arguments.set))}


def make_model(arguments: Namespace, output: str | None = None) -> Model:
    """Construct the set-up that the command line names, with the settings that --set overrides."""
    comm = connect_ranks(arguments)
    keywords = _keywords(arguments, output)
    if is_pyom2_script(arguments.setup):
        return model_of_pyom2_script(arguments.setup, keywords)
    model = load(arguments.setup)(**keywords)
    # A keyword that is no setting is an argument of the set-up's own constructor.
    known = [name for name in keywords if name != "output" and hasattr(model.settings, name)]
    ignored = [f"--set {name}" for name in known if not is_overridden(model.settings, name)]
    if output and model.output != resolved(output):
        ignored.append("--output")
    if ignored and comm.rank == 0:
        warnings.warn(f"{type(model).__name__} did not pass on {' and '.join(ignored)}. {PASS_KEYWORDS}", stacklevel=1)
    return model


def requested_ranks(arguments: Namespace) -> int | None:
    """Return the number of ranks that -n asks for, or None without that option."""
    if arguments.ranks is not None and arguments.ranks < 1:
        raise Error(f"-n cannot be {arguments.ranks}. It must be at least 1.")
    return arguments.ranks


def connect_ranks(arguments: Namespace) -> Communicator:
    """Return the communicator, after relaunching under mpirun if -n asks for another number of ranks."""
    comm = connect()
    if requested_ranks(arguments) not in (None, comm.size):
        _launch(arguments, comm.size)
    return comm


def assignment(text: str, option: str = "--set") -> tuple[str, str]:
    """Split the NAME=VALUE of a command-line option."""
    name, equals, value = (part.strip() for part in text.partition("="))
    if not (name and equals) or name in ("output", "comm", "self"):
        raise Error(f"{option} takes the NAME=VALUE of a setting, such as dt_mom=600, not {text!r}.")
    return name, value


def _launch(arguments: Namespace, running: int) -> None:
    """Replace this process by mpirun, so that signals and the exit status pass straight through."""
    if running > 1 or _LAUNCHED in os.environ:
        raise Error(f"-n asks for {arguments.ranks} ranks, but MPI runs {running}. Use your own mpirun without -n.")
    mpirun = shutil.which("mpirun", path=sysconfig.get_path("scripts")) or shutil.which("mpirun")
    if not mpirun:
        raise Error("-n needs mpirun, and there is none. Load your site's MPI, or install pyom with its [mpi] extra.")
    environment = {**os.environ, _LAUNCHED: "1"}
    if sys.stdout.isatty():  # the ranks write to pipes, and cannot detect the terminal
        environment |= {"TTY_COMPATIBLE": "1", "COLUMNS": str(shutil.get_terminal_size().columns)}
    command = [mpirun, "-n", str(arguments.ranks), sys.executable, "-P", "-m", "pyom", *arguments.argv]
    os.execve(mpirun, command, environment)
