"""Times the layered model, and prints one line of JSON. It can run under mpirun.

layers.py gyre | MEMBERS
"""

import sys

from case import report, time_steps
from plain_gyre import PlainGyre

from pyom.setups.double_gyre import DoubleGyre
from pyom.setups.storm_surge import StormSurge

STEPS = 12


def gyre():
    """Both take the same steps from the same state."""
    model = DoubleGyre(refine=4)
    model.setup()
    plain = PlainGyre(model)
    seconds, plain_seconds = time_steps(model.step, STEPS), time_steps(plain.step, STEPS)
    u = model.gather("u")[:, :-1]
    report(seconds, cells=512**2, plain=plain_seconds, difference=abs(u - plain.state[0]).max() / abs(u).max())


def ensemble(members):
    """Each member has a drag and a wind of its own."""
    drags = [2e-3 + 1e-6 * member for member in range(members)]
    model = StormSurge(nx=100, ny=100, members=members, drag_linear=drags, open_sides=(), exterior="rest")
    model.setup()
    model.state.surface_tauy = 1e-7 * model.grid.member
    seconds = time_steps(model.step, max(STEPS, 5000 // members))
    if model._ocean.comm.rank == 0:
        report(seconds, cells=members * 100**2, member_days=members * model.settings.dt / 86400 / seconds)


if __name__ == "__main__":
    gyre() if sys.argv[1] == "gyre" else ensemble(int(sys.argv[1]))
