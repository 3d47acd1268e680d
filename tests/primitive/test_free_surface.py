"""Advection through the top of the surface cells, under the linear free surface."""

import numpy as np
import pytest
from support.models import Box, Rough, assert_close, assert_sums_to_zero, stepped, volumes
from support.switches import on

from pyom.setups.global_4deg import Global4Deg

FREE = on("free_surface")
FORMS = [FREE, FREE | {"enable_hydrostatic": False, "congr_epsilon_non_hydro": 1e-16}]
UNFORCED = {"forc_salt_surface": 0.0, "forc_dye_surface": 0.0, "dye_source": 0.0}


def seiche(**settings):
    """A standing wave of 0.5 m in uniform water, 50 m deep."""
    inputs = {"dzt": 5.0, "psi": lambda m: 4.9 * np.cos(np.pi * m.grid.x / 2e5) * np.cos(np.pi * m.grid.y / 4e4)}
    return stepped(Box(inputs, nx=20, ny=4, nz=10, dt_mom=100.0, dt_tracer=100.0, **FREE | settings), 40).state


def test_a_seiche_leaves_the_salinity_uniform_and_gains_no_shear():
    state = seiche()
    assert abs(state.u).max() > 0.01
    assert np.ptp(state.salt) < 1e-9
    assert max(np.ptp(state.u, axis=0).max(), np.ptp(state.v, axis=0).max()) < 1e-12


def test_pyom2s_surface_piles_up_salt():
    assert np.ptp(seiche(enable_pyom2_free_surface=True).salt) > 1


@pytest.mark.parametrize("form", [*FORMS, FREE | on("inflow")])
def test_each_basin_keeps_its_content_and_a_uniform_tracer_stays_uniform(form):
    kbot = np.ones((8, 9), int)
    kbot[:, 2], kbot[5, 6] = 0, 3
    inputs = UNFORCED | {"kbot": kbot, "salt": 35.0} | ({"inflow_salt": 35.0} if "enable_inflow" in form else {})
    model = stepped(Rough(inputs, **form, tracers=("dye",)), 0)
    basins = [np.s_[..., :2]] if "enable_inflow" in form else [np.s_[..., :2], np.s_[..., 3:]]
    before = model.gather("dye") * volumes(model)
    after = stepped(model, 10).gather("dye") * volumes(model)
    for basin in basins:
        assert after[basin].sum() == pytest.approx(before[basin].sum(), rel=1e-12)
    assert abs(model.state.salt - 35 * model.state.maskT).max() < 1e-9


@pytest.mark.parametrize(("form", "within"), [(FORMS[0], 1e-14), (FORMS[1], 1e-11)])
def test_the_work_of_advection_is_the_kinetic_energy_that_crosses_the_top(form, within):
    """A non-hydrostatic flow obeys continuity only as well as its pressure was solved for."""
    model = stepped(Rough(**form, coord_degree=True, y_origin=30.0, keep_fields=("du_adv", "dv_adv")), 2)
    u, v, upward = model.gather("u"), model.gather("v"), model.state.w[-1] * model.grid.area_t
    crossing = model.grid.average(upward, "t", "u") * u[-1] ** 2 + model.grid.average(upward, "t", "v") * v[-1] ** 2
    state = stepped(model).state
    work = u * state.du_adv * volumes(model, "u"), v * state.dv_adv * volumes(model, "v")
    assert_sums_to_zero(*work, crossing / 2, within=within)


def test_dynamic_enthalpy_crosses_the_top_like_a_tracer():
    model = stepped(Rough(UNFORCED, **FREE, tracers=("dye",), keep_fields=("Hd", "dHd")))
    model.state.dye = model.gather("Hd")
    state = stepped(model).state
    assert_close(state.dHd, state.ddye, within=1e-13)


def test_pyom2s_surface_warns_of_a_long_tracer_step():
    with pytest.warns(UserWarning, match="free surface of pyOM2 is unstable for dt_tracer above 4.8e"):
        Box(**FREE, enable_pyom2_free_surface=True, dt_tracer=48 * 600.0).setup()


@pytest.mark.validate(group="world")
def test_the_world_ocean_keeps_its_long_tracer_step_under_a_free_surface(real_data, tmp_path):
    model = stepped(Global4Deg(tmp_path, **FREE, enable_streamfunction=False), 400)
    assert model.settings.dt_tracer == 48 * model.settings.dt_mom
    assert abs(model.state.u).max() < 0.3
