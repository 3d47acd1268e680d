"""The budgets of the energy cycle close, and its terms are what the snapshots say."""

import numpy as np
import pytest
from support.diagnosed_runs import DT, FULL, filled, read, rough, run, up
from support.models import Box, assert_close, volumes
from support.switches import DRAG, EKE, ISO, TKE, WAVES, on, zone

import pyom
from pyom.constants import grav, rho_0
from pyom.diagnostics import Energy, Snapshots
from pyom.setups.acc import ACC

# The change of each reservoir, its gains and its losses.
BUDGETS = {
    "KE": ("Wind dKE_w_adv", "KE_Hd KE_EKE KE_TKE KE_IW KE_heat"),
    "Hd": ("dHd_sources KE_Hd", "Hd_EKE Hd_TKE Hd_heat"),
    "EKE": ("KE_EKE Hd_EKE", "EKE_IW EKE_TKE EKE_lost"),
    "E_iw": ("E_iw_forc EKE_IW KE_IW dE_iw_lag", "E_iw_diss"),
    "TKE": ("TKE_forc KE_TKE Hd_TKE EKE_TKE E_iw_diss", "TKE_diss"),
    "E_tot": ("Wind dHd_sources E_iw_forc TKE_forc dKE_w_adv dE_iw_lag", "TKE_diss KE_heat Hd_heat EKE_lost"),
}
MIXED = on("hor_diffusion", "biharmonic_mixing", "biharmonic_friction", "tempsalt_sources", "momentum_sources")
STORED = on("store_cabbeling_heat", "store_bottom_friction_tke", "take_P_diss_adv_from_tke", "superbee_advection")
CASES = {
    "all closures": FULL,
    "linear water and a surface pressure": FULL | MIXED | {"eq_of_state_type": 1, "enable_streamfunction": False},
    "TEOS-10": FULL | MIXED | {"eq_of_state_type": 5},
    "diverted": FULL | MIXED | STORED | on("store_lateral_friction_heat"),
    "advected": FULL | on("tke_superbee_advection", "eke_superbee_advection", "idemix_superbee_advection"),
    "lee waves and residual friction": FULL | on("eke_leewave_dissipation", "TEM_friction", eke_r_bot=2e-3),
    "no closure": MIXED | ISO | on("hor_friction", "bottom_friction", "explicit_vert_friction"),
    "only TKE": TKE | ISO | on("hor_friction", "quadratic_bottom_friction", "obc_south_damping") | zone("south"),
    "only EKE": EKE | ISO | on("ray_friction"),
    "lost on the way": WAVES | TKE | ISO | {"enable_store_gm_diss_in_idemix": False},
    "wave drag": FULL | DRAG | {"Noverf_min0": 3.0},
    "low modes": FULL | on("idemix_M2", "idemix_niw", np=10),
    "abrupt levels": FULL | MIXED | {"nz": 7, "inputs": {"dzt": [200.0, 200, 200, 60, 60, 25, 25]}},
    "implicit wind": FULL | on("implicit_wind"),
    "bulk formulae": FULL | on("bulk_formulae"),
    "non-hydrostatic": TKE
    | on("hor_friction", "cyclic_x")
    | {"enable_hydrostatic": False, "congr_epsilon_non_hydro": 1e-17},
}
SPECIAL = {"lost on the way": "EKE_lost", "wave drag": "dE_iw_lag", "non-hydrostatic": "dKE_w_adv"}


def misfits(cycle):
    """Of each budget, relative to its largest term."""
    for name, (gains, losses) in BUDGETS.items():
        terms = [cycle[f"d{name}"], *(-cycle[n] for n in gains.split()), *(cycle[n] for n in losses.split())]
        largest = np.abs(terms).max(axis=0) + 1e-300
        assert (abs(sum(terms) - cycle[f"{name}_residual"]) <= 1e-14 * largest).all()
        yield name, float((abs(sum(terms)) / largest).max())


def assert_closed(cycle):
    assert {n: x for n, x in misfits(cycle) if not x < (1e-9 if n in ("Hd", "E_tot") else 1e-12)} == {}


@pytest.mark.parametrize("case", CASES)
def test_every_budget_closes_in_every_step(tmp_path, case):
    run(tmp_path, lambda m: [Energy()], 4, **CASES[case])
    cycle = read(tmp_path, "energy")
    assert_closed(cycle.isel(time=slice(1, None)))  # the random initial flow is not free of divergence
    assert all(cycle[name][1:].all() for name in ("Wind", "KE_Hd", "Hd_TKE", "TKE_diss", SPECIAL.get(case, "KE")))


@pytest.mark.parametrize("layout", [(1, 1), (2, 2)])
def test_the_terms_follow_from_snapshots(tmp_path, layout):
    names = "u v w rho Hd eke tke E_iw du dv du_mix dv_mix K_diss_h K_diss_bot P_diss_skew P_diss_iso tke_diss".split()
    run(tmp_path, lambda m: [Energy(3 * DT), Snapshots([*names, "surface_taux", "surface_tauy"])], 3, layout, **FULL)
    cycle, snapshots, model = read(tmp_path, "energy"), read(tmp_path, "snapshots"), rough(**FULL)
    model.setup()
    old, new = (dict(zip(names, filled(snapshots.isel(time=t), *names), strict=True)) for t in ([0, 1, 2], [1, 2, 3]))
    taux, tauy = filled(snapshots.isel(time=0), "surface_taux", "surface_tauy")

    def total(a, point):
        return rho_0 * np.sum(a * volumes(model, point)) / 3

    def work(on_u, on_v):
        return total(old["u"] * on_u, "u") + total(old["v"] * on_v, "v")

    surface = (model.grid.z == model.grid.zt[-1]) / model.grid.dzt[-1]
    want = {
        "KE": work(old["u"], old["v"]) / 2,
        "dKE": work(new["du"] + new["du_mix"], new["dv"] + new["dv_mix"]),
        "Wind": work(taux * surface, tauy * surface),
        "Hd": total(old["Hd"], "t"),
        "KE_Hd": grav / rho_0 * total(old["w"] * (old["rho"] + up(old["rho"])) / 2 * (surface == 0), "w"),
        "KE_EKE": total(new["K_diss_h"], "w"),
        "KE_IW": total(new["K_diss_bot"], "w"),
        "Hd_EKE": -total(new["P_diss_skew"] + new["P_diss_iso"], "w"),
        "TKE_diss": total(new["tke_diss"], "w"),
    }
    for name, field, dt in ("EKE", "eke", DT), ("E_iw", "E_iw", DT), ("TKE", "tke", model.settings.dt_mom):
        want |= {name: total(old[field], "w"), f"d{name}": total(new[field] - old[field], "w") / dt}
    for name, value in want.items():
        assert_close(cycle[name].item(), value, 1e-11)


def changes_in_acc(folder, spin_up):
    """The cycle in three steps after a spin-up, and how far dKE and dHd are from the changes of KE and Hd."""
    model = ACC(folder)
    model.set_diagnostics = lambda: None
    model.run(spin_up)
    model.diagnostics.append(Energy())
    model.run(steps=3)
    cycle, s = read(folder, "energy"), model.settings
    pairs = ("KE", s.dt_mom), ("Hd", s.dt_tracer)
    return cycle, [abs(np.diff(cycle[n]) / dt / cycle[f"d{n}"].values[:-1] - 1).max() for n, dt in pairs]


def test_in_acc_the_tendencies_are_the_changes_of_the_reservoirs(tmp_path):
    cycle, (of_KE, of_Hd) = changes_in_acc(tmp_path, "100d")
    assert_closed(cycle)
    assert of_KE < 0.02
    assert of_Hd < 1e-3


def test_it_is_refused_without_conserve_energy():
    with pytest.raises(pyom.Error, match="needs enable_conserve_energy"):
        Box(enable_diag_energy=True, enable_conserve_energy=False).setup()
