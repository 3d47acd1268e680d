"""The command `pyom check --plan`, which describes a run on many ranks from one process."""

import json
import math
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import redirect_stdout

from pyom.cli.run import make_model, requested_ranks
from pyom.cli.scripts import is_pyom2_script
from pyom.cli.terminal import say
from pyom.core.component import Limit
from pyom.errors import Error
from pyom.log import table
from pyom.models.plan import Plan, make_plan
from pyom.parallel.decomposition import Decomposition
from pyom.parallel.launch import connect
from pyom.parallel.members import ByMember
from pyom.time.durations import DAY

STABILITY = ("Stability", "Chosen", "Limit", "")


def show_plan(arguments: Namespace) -> None:
    """Describe the model on the ranks that -n asks for, without starting them."""
    ranks = requested_ranks(arguments) or 1
    if connect().size > 1:
        raise Error("--plan runs in one process. Leave out mpirun, and give the number of ranks with -n.")
    if is_pyom2_script(arguments.setup):
        raise Error(f"--plan does not take a script for pyOM2, such as {arguments.setup}. Use pyom check without it.")
    with redirect_stdout(sys.stderr if arguments.json else sys.stdout):  # for what the set-up prints
        plan = make_plan(make_model(Namespace(**vars(arguments) | {"ranks": None})), ranks)
    if arguments.json:
        return say(json.dumps({"blocks": plan.blocks(), "substeps": plan.substeps, "memory": plan.field_memory}))
    say(table(_rows(plan)))
    if plan.limits:
        say("\n" + table([STABILITY, *(stability_row(limit, chosen) for limit, chosen in plan.limits)]))
    say("\nOnly pyom check without --plan finds the remaining limits, such as those of waves and advection.")


def _rows(plan: Plan) -> Iterator[tuple[str, str]]:
    yield (
        "Grid",
        f"{' × '.join(map(str, plan.shape))} cells; {100 * plan.has_water.mean():.0f} % of the columns are wet",
    )
    yield "Layout", layout(plan.decomposition)
    yield "Memory", f"about {_size(plan.memory)} on a rank, of which {_size(plan.field_memory)} are fields"
    if plan.substeps:
        yield "Free surface", f"{plan.substeps} substeps"
    yield "Restart", f"up to {_size(plan.restart_size)}, and the sums of unfinished means"
    if isinstance(plan.outputs, str):
        yield "Output", f"unknown, since {plan.outputs}"
        return
    for name, size, every in plan.outputs:
        yield "Output", f"{name}: up to {_size(size)} every {every / DAY:.4g} d"
    yield "Output in all", f"up to {_size(sum(size * 365 * DAY / every for _, size, every in plan.outputs))} in 365 d"


def layout(decomposition: Decomposition) -> str:
    """Describe the blocks and their ranks."""
    y, x, ranks = decomposition.y, decomposition.x, decomposition.comm.size
    if isinstance(decomposition, ByMember):
        return f"{ranks} ranks, each with at most {-(-decomposition.own_members.cells // ranks)} members"
    columns = f"at most {-(-x.cells // x.parts)} × {-(-y.cells // y.parts)} columns"
    if skipped := x.parts * y.parts - ranks:
        return f"{x.parts} × {y.parts} blocks of {columns}, on {ranks} ranks; {skipped} on land have none"
    return f"{x.parts} × {y.parts} ranks, each with {columns}"


def stability_row(limit: Limit, chosen: float, problem: str = "UNSTABLE:") -> tuple[str, str, str, str]:
    """Compare a limit with the chosen time step."""
    process, step, longest, coefficient = limit
    verdict = "stable" if chosen <= longest else f"{problem} lower {step} or {coefficient}"
    return process, f"{step} = {chosen:g} s", f"{longest:.4g} s" if math.isfinite(longest) else "none", verdict


def _size(count: float) -> str:
    power = min(4, int(math.log10(max(1, count))) // 3)
    return f"{count / 1000**power:.{int(count < 10 * 1000**power)}f} {('bytes', 'kB', 'MB', 'GB', 'TB')[power]}"
