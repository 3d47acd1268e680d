"""A sheet of dense water runs down a plane slope, in a grid that is tilted with it (Shapiro and Hill 1997).

Most of the water flows along the slope. Near the floor the velocity turns downhill in an Ekman spiral, which carries
the front down at about a third of that speed. `--set ny=1` gives a quick section.
"""

from typing import Any

import numpy as np

import pyom
from pyom.cascades import ReducedPlume, ekman_spiral, plain_levels
from pyom.diagnostics import Plume

f, DEPTH = 1e-4, 2000.0  # 1/s and m. A shallow ambient would soon be set in motion, which the theory leaves out.
G_BETA = 9.81 * 0.78e-3  # reduced gravity per salinity, m/s² per g/kg
SOURCE_WIDTH = 2e3  # m


class CascadeSlope(pyom.Setup):
    reduced_gravity = pyom.Setting(1e-3, "m s-2", "of the dense water", above=0)
    feeding = pyom.Setting(0.61, "1", "inflow per width, over the Nof speed times the Ekman depth", above=0)

    def set_parameter(self) -> None:
        s = self.settings
        s.nx, s.ny, s.nz = 128, 64, 40
        s.dt_mom = s.dt_tracer = 300.0
        s.runlen, s.snapint, s.enable_diag_snapshots = "12d", "2d", True
        s.slope_angle, s.ambient_temp, s.ambient_salt = 0.6, 0.0, 35.0
        s.enable_cyclic_y = s.enable_inflow = True
        s.tracers = ("dye",)
        s.enable_superbee_advection, s.enable_AB_time_stepping, s.enable_conserve_energy = True, False, False

        s.enable_implicit_vert_friction = s.enable_noslip_bottom = True
        s.kappaM_0, s.kappaH_0, s.kappaH_0_convect_adjust = 5e-3, 1e-6, 5e-3
        s.enable_hor_friction, s.A_h, s.smagorinsky_viscosity = True, 10.0, 2.0

    def theory(self) -> ReducedPlume:
        return ReducedPlume(self.reduced_gravity, f, self.settings.kappaM_0, self.settings.slope_angle)

    def inflow_per_width(self) -> float:
        return self.feeding * self.theory().nof_speed * self.theory().ekman_depth

    def set_grid(self) -> None:
        s = self.settings
        self.grid.dxt[:] = self.grid.dyt[:] = s.x_origin = s.y_origin = 500.0
        gaps = plain_levels(DEPTH, s.nz, 40.0, 16, growing=True)[:, 0, 0]
        self.grid.dzt[:] = (gaps + np.append(gaps[0], gaps[:-1])) / 2

    def set_coriolis(self) -> None:
        self.state.coriolis_t[...] = f

    def set_initial_conditions(self) -> None:
        """The water enters at the top of the slope, a little unevenly, and as much leaves the surface at its foot."""
        s, grid, state = self.settings, self.grid, self.state
        state.temp, state.salt = s.ambient_temp, s.ambient_salt
        source = np.zeros((s.nz, s.ny, s.nx))
        uneven = np.random.default_rng(0).uniform(0.95, 1.05, (s.ny, 1))
        source[: np.sum(grid.zt - grid.zt[0] < 17), :, grid.xt < SOURCE_WIDTH] = uneven
        source /= source.sum()
        source[-1, :, -4:] = -1 / (4 * s.ny)
        state.inflow = grid.local(source) * self.inflow_per_width() * grid.dyt.sum()
        state.inflow_temp, state.inflow_salt = s.ambient_temp, s.ambient_salt + self.reduced_gravity / G_BETA
        state.inflow_dye = 1.0

    def set_diagnostics(self) -> None:
        self.plume = Plume("dye", "12h", slope_angle=self.settings.slope_angle)
        self.diagnostics.append(self.plume)

    def make_plot(self, figure: Any) -> None:
        """The plume and its spiral, averaged along the slope, beside those of the theory."""
        found, fields = self.plume.measure(), [self.gather(name) for name in ("dye", "u", "v")]
        if fields[0] is None:
            return
        grid, theory, (dye, u, v) = self.grid, self.theory(), (field.mean(axis=1) for field in fields)
        z, faces = (grid.zt - grid.zw[0] + grid.dzt[0]) / theory.ekman_depth, np.append(0, grid.xu)
        section, spiral = figure.subplots(1, 2, sharey=True, width_ratios=(2, 1))
        drawn = section.contourf(grid.xt / 1e3, z, dye.clip(0, 1), np.linspace(0, 1, 11), cmap="Blues")
        figure.colorbar(drawn, label="dye")
        interface = theory.thickness(faces, self.time, self.inflow_per_width()) / theory.ekman_depth
        section.stairs(interface, faces / 1e3, baseline=None, color="C3", linewidth=2, label="reduced theory")
        section.set(ylim=(0, 6), xlabel="distance down the slope (km)", ylabel="height (Ekman depths)")
        section.set_title(f"The plume after {self.time / 86400:.1f} days")
        section.legend()
        if np.isfinite(found["front"]):
            i, fine = np.searchsorted(grid.xt, 0.75 * found["front"]), np.linspace(0, 6, 200)
            expected = ekman_spiral(fine, found["plume_thickness"] / theory.ekman_depth)
            for name, colour, run, line in (("along", "C0", -v, expected.real), ("down", "C1", u, expected.imag)):
                spiral.plot(run[:, i] / theory.nof_speed, z, "o", color=colour, markersize=4, label=f"{name} the slope")
                spiral.plot(line, fine, color=colour)
            spiral.set(xlabel="velocity (Nof speeds)", title=f"At {grid.xt[i] / 1e3:.0f} km; lines: theory")
            spiral.legend()
