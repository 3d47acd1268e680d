"""Times a step of pyom, and prints one line of JSON. It can run under mpirun.

    timing.py CASE STEPS [FLOW.npy] [NAME=VALUE]...

CASE is a size of the benchmark case, as in 30x42x15, or "convection", or the name of a built-in set-up.
A size with a vertical grid, as in 30x42x15:terrain, has an uneven floor.
"""

import sys

import numpy as np
from case import DEPTH, WARM_UP, Size, report, time_steps

import pyom
from pyom.cli.catalogue import load
from pyom.setups.acc import ACC

AT_SURFACE = {"Atmosphere", "BulkFormulae", "Freezing", "FreshWater", "IceDrift", "PrescribedIce", "SeaIce"}


class Benchmark(ACC):
    def set_grid(self):
        size = Size(self.settings.nx, self.settings.ny, self.settings.nz)
        self.grid.dxt, self.grid.dyt, self.grid.dzt = size.dx, size.dy, DEPTH / size.nz


class Uneven(Benchmark):
    """The benchmark case over a wavy floor, which every vertical grid can hold."""

    def set_topography(self):
        super().set_topography()
        depth = DEPTH * (0.95 + 0.05 * np.sin(np.radians(6 * self.grid.x)))
        self.set_depth(np.where(self.state.kbot > 0, depth, np.nan))

    def set_initial_conditions(self):
        state = self.state
        state.temp, state.salt, state.surface_taux = 15 * (1 + self.grid.z / DEPTH), 35.0, 1e-4
        state.forc_iw_bottom, state.forc_iw_surface = 1e-6, 1e-7

    def set_forcing(self):
        pass


class Convection(pyom.Setup):
    """Non-hydrostatic flow in three dimensions, over a seamount."""

    def set_parameter(self):
        s = self.settings
        s.nx, s.ny, s.nz, s.dt_mom, s.dt_tracer = 64, 64, 32, 1.0, 1.0
        s.enable_hydrostatic = s.enable_conserve_energy = False
        s.enable_cyclic_x = s.enable_cyclic_y = s.enable_superbee_advection = True
        s.enable_hor_friction = s.enable_explicit_vert_friction = True
        s.A_h = s.kappaM_0 = 1e-2
        s.congr_epsilon_non_hydro = 1e-9

    def set_grid(self):
        self.grid.dxt = self.grid.dyt = self.grid.dzt = 1.0

    def set_topography(self):
        self.state.kbot = 1 + np.floor(19 * np.exp(-((self.grid.x - 32) ** 2 + (self.grid.y - 32) ** 2) / 100))

    def set_initial_conditions(self):
        self.state.temp = 10 - self.grid.z / 32 + self.grid.local(np.random.default_rng(0).normal(0, 0.1, (32, 64, 64)))
        self.state.salt = 35.0


def make(case, settings):
    if ":" in case:
        size, vertical_grid = case.split(":")
        return Uneven(**Size.parse(size).settings | {"vertical_grid": vertical_grid} | settings)
    if case[0].isdigit():
        return Benchmark(**Size.parse(case).settings | settings)
    return (Convection if case == "convection" else load(case))(**settings)


def surface_share(model):
    """The share of the steps so far that went to the processes at the sea surface."""
    seconds = model._ocean.seconds
    return sum(seconds[name] for name in AT_SURFACE) / sum(seconds.values())


def main(case, steps, *others):
    model = make(case, dict(word.split("=") for word in others if "=" in word))
    model.setup()
    comm, steps = model._ocean.comm, int(steps)
    before = comm.traffic.copy()

    def step():
        if model.itt == WARM_UP:
            model._ocean.seconds.clear()  # the first steps include compilation
        model.step()

    seconds = time_steps(step, steps)
    traffic = {name: count / (WARM_UP + steps) for name, count in (comm.traffic - before).items()}
    wet_cells = sum(comm.allgather(int(model.state.maskT.sum())))
    if comm.rank == 0:
        cells = model.settings.nx * model.settings.ny * model.settings.nz
        report(seconds, wet_cells=wet_cells, cells=cells, surface_share=surface_share(model), **traffic)
    for flow_file in (word for word in others if word.endswith(".npy")):
        np.save(flow_file, model.gather("u"))


if __name__ == "__main__":
    main(*sys.argv[1:])
