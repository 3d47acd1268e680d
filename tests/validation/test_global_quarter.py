"""The plan of `global_quarter` for 1024 ranks, and a month of its Gulf Stream. With -s the figures are printed."""

import json
import shlex
import subprocess
import sys

import numpy as np
import pytest
from support.manual import DOCS, blocks
from support.quoted import assert_quoted
from support.threads import on_ranks

from pyom.cli.parser import parser
from pyom.cli.run import make_model
from pyom.setups.global_quarter import GlobalQuarter

pytestmark = [pytest.mark.usefixtures("real_data"), pytest.mark.validate(group="world")]

# On Linux, ru_maxrss starts from the peak of the parent, in which earlier tests have run large models.
PLAN = """import resource, sys, pyom.cli
pyom.cli.main("check global_quarter -n 1024 --plan --json".split())
if sys.platform == "linux":
    print(1024 * int(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0]))
else:
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"""


def test_the_plan_for_1024_ranks():
    said = subprocess.run([sys.executable, "-c", PLAN], capture_output=True, text=True, check=True, timeout=600).stdout
    plan, peak = map(json.loads, said.splitlines())
    owner = np.full((640, 1440), -1)
    for rank, (j0, j1, i0, i1) in enumerate(plan["blocks"]):
        owner[j0:j1, i0:i1] = rank
    padded, foreign = np.pad(np.pad(owner, [(0, 0), (2, 2)], "wrap"), [(2, 2), (0, 0)], constant_values=-1), [0] * 8
    for rank, (j0, j1, i0, i1) in enumerate(plan["blocks"]):
        seen = padded[j0 : j1 + 4, i0 : i1 + 4]
        foreign[rank // 128] += np.sum((seen >= 0) & (seen // 128 != rank // 128))
    columns = np.bincount(owner[owner >= 0])
    print(f"{columns.max()} columns, {max(foreign)} halo columns from other nodes, {peak / 1e6:.0f} MB for the plan")
    assert (len(columns), plan["substeps"]) == (1024, 60)
    assert columns.max() <= 770 and max(foreign) <= 2800 and peak < 1e9


def test_a_window_on_real_data_has_the_same_files_on_one_and_seven_ranks(tmp_path):
    window = {"spacing": 1.0, "nx": 36, "ny": 22, "nz": 8, "x_origin": 266, "y_origin": 26, "enable_cyclic_x": False}

    def run(comm):
        model = GlobalQuarter(tmp_path / str(comm.size), comm, **window)
        model.run(steps=3, snapint=0)
        cut = model._ocean.decomposition
        return cut.y.parts * cut.x.parts

    assert on_ranks(7, run)[0] > 7 and on_ranks(1, run)
    want, got = ({path.name: path.read_bytes() for path in (tmp_path / ranks).glob("*.nc")} for ranks in "17")
    assert len(want) > 1 and got == want


def test_a_month_of_the_gulf_stream(tmp_path):
    (command,) = (text for _, text in blocks(DOCS / "gallery.md") if "global_quarter" in text)
    arguments = parser().parse_args(shlex.split(command)[1:])
    model = make_model(arguments, tmp_path)
    assert model.run(until=arguments.until)
    state, grid = model.state, model.grid
    j, is_west = abs(grid.yu - 30).argmin(), grid.xt < 283
    transport = np.sum((state.v[:, j] * grid.dzt[:, None] * grid.dxt * grid.cosu[j])[:, is_west]) / 1e6
    speed, temp = np.hypot(state.u, state.v).max(), state.temp[state.maskT > 0]
    assert_quoted("clusters", "Its western boundary current carries", transport)
    assert_quoted("clusters", "Its western boundary current carries … the greatest speed is", speed)
    assert transport > 10 and speed < 2.5 and -2 < temp.min() < temp.max() < 32
