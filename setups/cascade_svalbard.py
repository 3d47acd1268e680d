"""The Storfjorden overflow, on the real sea floor and with an idealised tide (after Wobus et al. 2013).

Brine leaves Storfjorden and follows the trough Storfjordrenna towards the cape Sørkapp and Fram Strait. `--set tide=0`
gives the control run. The relief is ETOPO1 (Amante and Eakins 2009).
"""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

import pyom
import pyom.data
from pyom import plot
from pyom.cascades import s_h_levels
from pyom.constants import degtom, omega
from pyom.diagnostics import Averages, Quantity, Snapshots
from pyom.recipes import keep_largest_sea, level_open_walls
from pyom.setups.cascade_arctic import ambient

DAY = 86400.0
WEST, SOUTH = 6.0, 75.0  # the corner of the domain, degrees
SIDES = "south", "north", "west", "east"
AIMS = [(10, 200.0, 4.0), (18, 500.0, 6.0), (25, 1000.0, 8.0)]  # level from the top, its depth and its sharpness
CONSTITUENTS = (0.5, 44712.0), (0.18, 43200.0)  # amplitude (m) and period (s) of M2 and S2
TIDAL_SPEED = 150.0  # northward, m/s
EDGE = 0.01  # the least concentration of dye in the plume
# Each section has its velocity, its ranges of longitude and latitude, and the range of its depths.
SECTIONS = {
    "trough": ("u", (16.32, 16.32), (75.78, 76.7), (0, 2500)),
    "shelf": ("v", (WEST, 13.5), (78.0, 78.0), (0, 300)),
    "slope": ("v", (WEST, 13.5), (78.0, 78.0), (300, 2000)),
}


class CascadeSvalbard(pyom.Setup):
    salinity = pyom.Setting(35.8, "g kg-1", "salinity of the inflowing brine", least=0)
    tide = pyom.Setting(1.0, "1", "factor on the amplitude of the tide; 0 gives the control run", least=0)
    coarsen = pyom.Setting(2, "", "factor on the width of the cells, 3 km, and on the time step", least=1)
    interface_scale = pyom.Setting(100.0, "m", "vertical scale of the interfaces between the ambient layers", above=0)
    relief = pyom.Setting("", "", "file of heights in metres, such as IBCAO or GEBCO; by default ETOPO1 at 0.1°")
    relief_variable = pyom.Setting("z", "", "name of the heights in the file `relief`")

    def set_parameter(self) -> None:
        s = self.settings
        s.nx, s.ny, s.nz, s.dt_mom = 160 // self.coarsen, 180 // self.coarsen, 50, 120.0 * self.coarsen
        s.dt_tracer, s.runlen, s.output_precision = s.dt_mom, "228d", "single"
        s.coord_degree, s.vertical_grid = True, "terrain"
        s.enable_inflow, s.tracers, s.eq_of_state_type = True, ("dye",), 5
        s.enable_superbee_advection, s.enable_conserve_energy = True, False

        s.enable_implicit_vert_friction = s.enable_noslip_bottom = s.enable_k_epsilon = s.enable_hor_friction = True
        # The mixing length C·dx stays that of the cells of 3 km, or coarse cells would mix the plume far more.
        s.A_h, s.smagorinsky_diffusivity = 20.0 * self.coarsen**2, 2.0 / self.coarsen
        s.enable_anomaly_diffusion = True  # the levels do not resolve the ambient interfaces over the slope

        s.enable_free_surface = s.enable_split_explicit = True
        s.relax_sides, s.relax_width = SIDES, -(-7 // self.coarsen)  # about 21 km
        for side in SIDES:
            setattr(s, f"enable_obc_{side}", True)
            setattr(s, f"enable_flather_obc_{side}", True)

    def set_grid(self) -> None:
        s, grid = self.settings, self.grid
        grid.dxt[:], grid.dyt[:] = 20.0 / s.nx, 4.86 / s.ny
        s.x_origin, s.y_origin = WEST + grid.dxt[0], SOUTH + grid.dyt[0]

    def set_coriolis(self) -> None:
        self.state.coriolis_t[...] = 2 * omega * np.sin(np.radians(self.grid.y))

    def set_topography(self) -> None:
        """The inner fjord is closed but for an inlet. The levels are those of 375 m, squeezed, in shallower water."""
        x, y = self.grid.x, self.grid.y
        depth = -self.read(self.relief or pyom.data.locate("etopo1/ETOPO1_0.1.grd"), self.relief_variable)
        inner_fjord = (x > 17.4) & (x < 22) & (77.2 + (x - 17.4) / 14 < y) & (y < 78.7) & ~self._inlet(-90, 77.6)
        is_sea = (depth >= 5) & ~inner_fjord
        depth = np.maximum(20, self.smooth_depth(np.where(is_sea, depth.clip(20, 2500), 0), 0.25))
        deep = np.maximum(depth, 375)
        self.state.thickness = s_h_levels(deep, self.settings.nz, 120.0, 16, AIMS, least=7.0) * depth / deep
        self.state.kbot = np.where(is_sea, 1, 0)
        level_open_walls(self)
        keep_largest_sea(self)

    def _inlet(self, south: float, north: float) -> NDArray:
        x, y = self.grid.x, self.grid.y
        return (x > 18.9) & (x < 20.3) & (south < y) & (y < north)

    def set_initial_conditions(self) -> None:
        """The brine enters the lowest 50 m of the bay, and as much water leaves the top 50 m to the south of it."""
        grid, state = self.grid, self.state
        self.set_ambient(**ambient(self.interface_scale))
        state.temp_exterior, state.salt_exterior = state.temp, state.salt
        state.inflow_temp, state.inflow_salt, state.inflow_dye = -1.92, self.salinity, 1.0
        self._bottom_layer = state.thickness * (grid.z + state.ht < 50)
        source = grid.local(grid.area_t) * self._bottom_layer * self._inlet(77.35, 77.6)
        sink = grid.local(grid.area_t) * state.thickness * (grid.z > -50) * self._inlet(77.1, 77.35)
        if not (grid.sum(source) and grid.sum(sink)):
            raise pyom.Error("The grid has no water in the bay of Storfjorden. Lower coarsen, or check the relief.")
        self._inflow_shares = source / grid.sum(source) - sink / grid.sum(sink)
        self._flow_rate: float | None = None

    def set_forcing(self) -> None:
        """The inflow follows the freezing season hour by hour. The tide runs north, and fades towards the east."""
        grid, state, t = self.grid, self.state, self.time
        flow_rate = float(np.interp((t // 3600 + 0.5) / 24, (0, 15, 75, 150), (0, 86e3, 86e3, 0)))
        if flow_rate != self._flow_rate:  # writing a 3-D field in every step would cost time
            state.inflow, self._flow_rate = flow_rate * self._inflow_shares, flow_rate
        x, y = grid.xt, grid.yt
        for side, (lon, lat) in zip(SIDES, ((x, y[0]), (x, y[-1]), (x[0], y), (x[-1], y)), strict=True):
            local_time = t - (lat - SOUTH) * degtom / TIDAL_SPEED
            level = sum(amplitude * np.cos(2 * np.pi * local_time / period) for amplitude, period in CONSTITUENTS)
            factor = self.tide * min(1, t / (2 * DAY)) * np.minimum(1, (26 - lon) / 10)
            setattr(state, f"eta_wall_{side}", factor * level)

    def set_diagnostics(self) -> None:
        cls: Any = type(self)
        daily = [
            Quantity("floor_dye", lambda model: model.state.dye[0], unit="1", meaning="dye on the sea floor"),
            Quantity("plume_thickness", cls._thickness, unit="m", meaning=f"thickness of the water with dye ≥ {EDGE}"),
            Quantity("dye_height", cls._dye_height, unit="m", meaning="vertical integral of the dye"),
        ]
        for name, what in ("K_smagorinsky", "lateral diffusivity"), ("kappaM", "vertical viscosity"):
            mean, meaning = partial(cls._near_floor, name=name), f"mean {what} of the lowest 50 m"
            daily.append(Quantity(f"floor_{name}", mean, unit="m2 s-1", meaning=meaning))
        for name in SECTIONS:
            flux, meaning = partial(cls._dye_transport, section=name), f"transport of the plume's dye in the {name}"
            daily.append(Quantity(f"Q_{name}", flux, unit="m3 s-1", meaning=meaning))
        self.diagnostics.append(Averages(daily, "1d", sample_every=7200.0))
        self.diagnostics.append(Snapshots(["u", "v", "temp", "salt", "dye", "ssh"], "30d"))

    def _thickness(self) -> NDArray:
        return (self.state.thickness * (self.state.dye >= EDGE)).sum(axis=0)

    def _dye_height(self) -> NDArray:
        return (self.state.thickness * self.state.dye).sum(axis=0)

    def _near_floor(self, name: str) -> NDArray:
        weights = self._bottom_layer
        return (weights * getattr(self.state, name)).sum(axis=0) / np.maximum(weights.sum(axis=0), 1.0)

    def _dye_transport(self, section: str) -> float:
        """Return ∫ c u dA, eastward or northward, over the faces of a section that lie in the plume."""
        (at, (west, east), (south, north), (shallow, deep)), grid, state = SECTIONS[section], self.grid, self.state
        dye, thickness = (grid.average(a, "t", at) for a in (state.dye, state.thickness))
        if at == "u":
            faces = np.outer((south <= grid.yt) & (grid.yt <= north), grid.xu == grid.xu[abs(grid.xu - west).argmin()])
            width, depth = grid.dyt[:, None] + 0.0 * faces, state.hu
        else:
            faces = np.outer(grid.yu == grid.yu[abs(grid.yu - south).argmin()], (west <= grid.xt) & (grid.xt <= east))
            width, depth = np.outer(grid.cosu, grid.dxt), state.hv
        flux = dye * getattr(state, at) * thickness * grid.local(width * faces)
        return grid.sum(flux, where=(dye >= EDGE) & (shallow < depth) & (depth <= deep))

    def make_plot(self, figure: Any) -> None:
        """Plot the dye on the sea floor over the isobaths, and in a section from the bay across the trough."""
        from matplotlib.colors import LogNorm

        above, section = figure.subplots(1, 2, width_ratios=(3, 2))
        for axes, where in (above, {"z": 1}), (section, {"x": 19.5}):
            plot.field(self, "dye", axes, cmap="Blues", norm=LogNorm(EDGE / 10, 1, clip=True), **where)
        if (depth := self.gather("ht")) is not None:
            isobaths = above.contour(self.grid.xt, self.grid.yt, depth, (100, 200, 300, 1000, 2000), colors="0.4")
            isobaths.set_linewidth(0.5)
            above.clabel(isobaths, fontsize=7)
            section.set(xlim=(SOUTH, 77.7), ylim=(-350, 0))
