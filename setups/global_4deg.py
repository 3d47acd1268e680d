"""The world ocean on a 4° grid, under a monthly climatology of wind, heat flux and surface salinity.

The data are those of MITgcm's tutorial global_oce_latlon (MIT licence): temperature and salinity from Levitus and
Boyer (1994), fluxes from the NCEP reanalysis (Kalnay et al. 1996), wind stress from Trenberth, Large and Olson (1990).
"""

import math

import numpy as np
from numpy.typing import NDArray

import pyom
import pyom.data
from pyom.constants import degtom, omega, rho_0

Array = NDArray[np.float64]

MONTH = 30 * 86400.0
LAYERS = [690, 640, 590, 540, 490, 440, 390, 340, 290, 240, 190, 140, 100, 70, 50]  # m, deepest first
HEAT_CAPACITY = 3991.86795711963  # J/(kg K)
FEEDBACK = 40.0  # of the heat flux on the surface temperature, W/(m² K) (Haney 1971)
FREEZING = -1.8  # °C


def load(name: str) -> Array:
    """The maps in a file: by month, and within a month by level from the top."""
    return np.fromfile(pyom.data.locate(f"global_4deg/{name}.bin"), ">f4").reshape(-1, 40, 90).astype(float)


class Global4Deg(pyom.Setup):
    def set_parameter(self) -> None:
        s = self.settings
        s.nx, s.ny, s.nz = 90, 40, 15
        s.dt_mom, s.dt_tracer = 1800.0, 86400.0
        s.coord_degree = s.enable_cyclic_x = s.enable_streamfunction = True
        s.x_origin, s.y_origin = 4.0, -76.0
        s.congr_max_iterations = 5000
        s.eq_of_state_type = 5

        s.enable_hor_friction, s.A_h = True, 2e-11 * (4 * degtom) ** 3
        s.enable_hor_friction_cos_scaling, s.hor_friction_cosPower = True, 1
        s.enable_implicit_vert_friction = True

        s.enable_neutral_diffusion = s.enable_skew_diffusion = True
        s.K_iso_0 = s.K_iso_steep = 1000.0
        s.iso_slopec, s.iso_dslope = 0.001, 0.004

        s.enable_eke = s.enable_eke_superbee_advection = True
        s.eke_c_k, s.eke_c_eps, s.eke_cross = 0.4, 0.5, 2.0

        s.enable_tke = s.enable_tke_superbee_advection = True
        s.alpha_tke, s.mxl_min, s.tke_mxl_choice, s.kappaM_min = 30.0, 1e-8, 2, 2e-4

    def set_grid(self) -> None:
        self.grid.dxt[:] = self.grid.dyt[:] = 4.0
        self.grid.dzt[:] = LAYERS

    def set_coriolis(self) -> None:
        self.state.coriolis_t[...] = 2 * omega * np.sin(np.radians(self.grid.y))

    def set_topography(self) -> None:
        wet_levels = np.sum(self.grid.z > self.grid.local(load("bathymetry")), axis=0)
        self.state.kbot[...] = np.where(wet_levels > 0, self.settings.nz + 1 - wet_levels, 0)

    def set_initial_conditions(self) -> None:
        local, january = self.grid.local, np.s_[len(LAYERS) - 1 :: -1]
        self.state.temp[...] = local(load("lev_t")[january])
        self.state.salt[...] = local(load("lev_s")[january])

        # The data have their stresses on the western and southern faces, and the model on the opposite ones.
        taux = local(np.roll(load("trenberth_taux"), -1, axis=2)) * self.state.maskU[-1] / rho_0
        tauy = local(np.roll(load("trenberth_tauy"), -1, axis=1)) * self.state.maskV[-1] / rho_0
        self.monthly = np.stack([taux, tauy, *(local(load(name)) for name in ("ncep_qnet", "lev_sst", "lev_sss"))], 1)

    def set_forcing(self) -> None:
        state, average = self.state, self.grid.average
        taux, tauy, cooling, sst, sss = self.climatology()
        state.surface_taux[...], state.surface_tauy[...] = taux, tauy
        state.forc_tke_surface[...] = (average(taux, "u", "t") ** 2 + average(tauy, "v", "t") ** 2) ** 0.75

        warming = (FEEDBACK * (sst - state.temp[-1]) - cooling) / (rho_0 * HEAT_CAPACITY)
        salting = self.grid.dzt[-1] / MONTH * (sss - state.salt[-1])
        ice = (state.temp[-1] < FREEZING) & (warming < 0)
        state.forc_temp_surface[...] = np.where(ice, 0.0, warming)
        state.forc_salt_surface[...] = np.where(ice, 0.0, salting)

    def climatology(self) -> Array:
        """The monthly fields now. Each mean is valid in the middle of its month."""
        months = self.time / MONTH - 0.5
        last = math.floor(months)
        weight = months - last
        return (1 - weight) * self.monthly[last % 12] + weight * self.monthly[(last + 1) % 12]
