"""`pyom run`."""

from argparse import Namespace
from time import monotonic

from pyom.cli.models import make_model
from pyom.run.stopping import RESUMABLE, Stopped, wall_seconds


def run(arguments: Namespace) -> int:
    """Run a set-up, or continue it from the newest restart in its folder."""
    began, a = monotonic(), arguments
    model = make_model(a, a.output)
    walltime = None if a.walltime is None else max(0.0, wall_seconds(a.walltime) - (monotonic() - began))
    options = {"walltime": walltime, "restart": a.restart, "overwrite": a.overwrite, "profile": a.profile}
    options |= {"live": a.live, "port": a.port, "paused": a.paused}
    try:
        is_finished = model.run(a.runlen, a.until, a.steps, a.snapint, **options)
    except Stopped as stop:
        is_finished = stop.is_finished
    return 0 if is_finished else RESUMABLE
