"""Times Veros, through its documented interface, and prints one line of JSON. It runs in Veros's own environment.

    peer.py BACKEND SIZE STEPS [FLOW.npy]

SIZE is as in 30x42x15, or "stock" for Veros's own ACC set-up with IDEMIX switched on.
"""

import sys

import numpy as np
from case import DEPTH, Size, report, time_steps
from veros import runtime_settings

backend, size_name, steps, *flow_file = sys.argv[1:]
runtime_settings.update(backend=backend, diskless_mode=True, loglevel="error", linear_solver="best")

# Veros fixes its runtime settings when these are imported.
from veros import VerosSetup, veros_routine  # noqa: E402
from veros.core.operators import at, update  # noqa: E402
from veros.setups.acc import ACCSetup  # noqa: E402

SETTINGS = {
    "identifier": "benchmark",
    "coord_degree": True,
    "enable_cyclic_x": True,
    "eq_of_state_type": 3,
    "enable_hor_friction": True,
    "enable_hor_friction_cos_scaling": True,
    "hor_friction_cosPower": 1,
    "enable_bottom_friction": True,
    "r_bot": 1e-5,
    "enable_implicit_vert_friction": True,
    "enable_neutral_diffusion": True,
    "enable_skew_diffusion": True,
    "K_iso_steep": 500.0,
    "iso_slopec": 0.01,
    "iso_dslope": 0.005,
    "enable_eke": True,
    "enable_eke_isopycnal_diffusion": True,
    "enable_eke_superbee_advection": True,
    "eke_c_k": 0.4,
    "eke_c_eps": 0.5,
    "eke_cross": 2.0,
    "enable_idemix": True,
    "enable_idemix_hor_diffusion": True,
    "enable_idemix_superbee_advection": True,
    "enable_eke_diss_surfbot": True,
    "eke_diss_surfbot_frac": 0.2,
    "enable_tke": True,
    "alpha_tke": 30.0,
    "mxl_min": 1e-8,
    "tke_mxl_choice": 2,
}


def fill(variables, **fields):
    """Veros's arrays are (x, y, z, time level), with two halo cells."""
    for name, values in fields.items():
        setattr(variables, name, update(getattr(variables, name), at[...], values))


class Benchmark(VerosSetup):
    @veros_routine
    def set_parameter(self, state):
        for name, value in (SETTINGS | size.settings).items():
            setattr(state.settings, name, value)

    @veros_routine
    def set_grid(self, state):
        fill(state.variables, dxt=size.dx, dyt=size.dy, dzt=DEPTH / size.nz)

    @veros_routine
    def set_coriolis(self, state):
        fill(state.variables, coriolis_t=2 * state.settings.omega * np.sin(np.radians(state.variables.yt)))

    @veros_routine
    def set_topography(self, state):
        v = state.variables
        fill(v, kbot=np.where((np.asarray(v.xt)[:, None] < 2) & (np.asarray(v.yt) > -20), 0, 1))

    @veros_routine
    def set_initial_conditions(self, state):
        v = state.variables
        y, y_v, wet = np.asarray(v.yt), np.asarray(v.yu), np.asarray(v.maskT)
        fill(v, temp=(15 * (1 - np.asarray(v.zt) / float(v.zw[0])) * wet)[..., None], salt=35.0 * wet[..., None])
        winds = [np.sin(np.pi * (y_v + 40) / 19), 1 - np.cos(2 * np.pi * (y_v - 10) / 32)]
        stress = 1e-4 * np.select([y < -20, y > 10], winds) * np.asarray(v.maskU)[..., -1]
        stirring = np.abs(stress + np.roll(stress, 1, axis=0)) ** 1.5 / 2**1.5
        fill(v, surface_taux=state.settings.rho_0 * stress, forc_tke_surface=stirring)  # its stress is in N/m²
        fill(v, forc_iw_bottom=1e-6 * wet[..., -1], forc_iw_surface=1e-7 * wet[..., -1])
        self.air_temp = 15 * np.select([y < -20, y > 20], [(y + 39) / 19, (43 - y) / 23], 1.0)

    @veros_routine
    def set_forcing(self, state):
        v = state.variables
        v.forc_temp_surface = (
            DEPTH / size.nz / (30 * 86400) * (self.air_temp - v.temp[:, :, -1, v.tau]) * v.maskT[..., -1]
        )

    @veros_routine
    def set_diagnostics(self, state):
        state.diagnostics.clear()

    @veros_routine
    def after_timestep(self, state):
        pass


class Stock(ACCSetup):
    @veros_routine
    def set_diagnostics(self, state):
        state.diagnostics.clear()


def step():
    model.step(model.state)
    np.asarray(model.state.variables.tke[0, 0])  # JAX returns before it has finished


if size_name == "stock":
    model = Stock(override={"enable_idemix": True})
else:
    size = Size.parse(size_name)
    model = Benchmark()
model.setup()
seconds = time_steps(step, int(steps))
report(seconds)
if flow_file:
    variables = model.state.variables
    np.save(flow_file[0], np.asarray(variables.u)[2:-2, 2:-2, :, int(variables.tau)].T)
