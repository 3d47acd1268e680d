"""The no-slip floor, tilted gravity and the k-ε closure, against theory."""

import warnings

import numpy as np
import pytest
from support.models import Box, Rough, assert_close, assert_sums_to_zero, stepped, volumes
from support.switches import on

import pyom
from pyom.cascades import ReducedPlume, ekman_spiral

COLUMN = on("cyclic_x", "cyclic_y", "implicit_vert_friction", nx=1, ny=1)
G_ALPHA, G_BETA = 9.81 * 1.67e-4, 9.81 * 0.78e-3
LAYER = ReducedPlume(reduced_gravity=1e-3, f=1e-4, viscosity=5e-3, slope_angle=30.0)


def sloping_layer(cells, f_dt):
    """Two Ekman depths of dense water at rest under ten of ambient water, with so many cells in each."""
    z, dt = (np.arange(12 * cells) + 0.5) / cells, f_dt / (LAYER.f * np.cos(np.radians(30)))
    salt = 35 + LAYER.reduced_gravity / G_BETA * (z < 2)[:, None, None]
    inputs = {"dzt": LAYER.ekman_depth / cells, "coriolis_t": LAYER.f, "salt": salt}
    tilt = {"slope_angle": 30.0, "ambient_temp": 10.0, "kappaM_0": LAYER.viscosity}
    return z, Box(inputs, nz=len(z), dt_mom=dt, dt_tracer=dt, **COLUMN | on("noslip_bottom") | tilt)


@pytest.mark.parametrize(
    ("cells", "f_dt", "error"),
    [(4, 0.03, 0.04), pytest.param(8, 0.005, 0.008, marks=pytest.mark.validate(group="cascades"))],
)
def test_a_dense_layer_on_a_slope_makes_the_spiral(cells, f_dt, error):
    """The mean over the tenth inertial period, since the water far above the floor swings for a long time."""
    (z, model), period = sloping_layer(cells, f_dt), round(2 * np.pi / f_dt)
    state = stepped(model, 9 * period).state
    mean = np.mean([(stepped(model) and 1j * state.u - state.v)[:, 0, 0] for _ in range(period)], axis=0)
    misfit = abs(mean / LAYER.nof_speed - ekman_spiral(z, 2)).max()
    print(f"error of the spiral: {misfit:.4f}")
    assert float(f"{misfit:.1g}") <= error  # the figures have one digit


def test_a_tilted_grid_feels_the_normal_part_of_gravity_in_its_pressure():
    level, tilted = (stepped(Rough(slope_angle=angle)).state.p_hydro for angle in (0.0, 60.0))
    assert_close(tilted, level / 2, within=1e-14)


def test_the_floor_takes_the_energy_that_it_books():
    model = Rough(kappaM_0=50.0, keep_fields=("K_diss_v",), **on("implicit_vert_friction", "noslip_bottom"))
    state = stepped(model, 0).state
    u, v = state.u.copy(), state.v.copy()
    model.step()
    work = u * state.du_mix * volumes(model, "u"), v * state.dv_mix * volumes(model, "v")
    assert_sums_to_zero(*work, state.K_diss_v * volumes(model, "w"), within=1e-13)


def test_an_ekman_layer_of_fewer_than_four_cells_is_warned_of():
    with pytest.warns(UserWarning, match=r"cannot resolve the Ekman layer.*10\.7 m thick and holds 3 cells"):
        sloping_layer(3, 0.03)[1].setup()
    with pytest.warns(UserWarning, match=r"0\.1 m²/s it is 44\.7 m thick and holds 0 cells"):
        Box({"coriolis_t": 1e-4}, **COLUMN | on("noslip_bottom", "k_epsilon")).setup()
    with warnings.catch_warnings(action="error"):
        sloping_layer(4, 0.03)[1].setup()
        Box(kappaM_0=1e-4, **COLUMN | on("noslip_bottom")).setup()  # without rotation there is no such layer


def test_strong_vertical_friction_leaves_lateral_friction_less_room():
    """Alone, this viscosity is at three quarters of its limit."""

    def growth(kappaM_0):
        board = {"u": lambda m: 1e-9 * (-1.0) ** np.indices((6, 8, 8)).sum(axis=0), "dxt": 4e4, "dyt": 4e4}
        frictions = on("hor_friction", "implicit_vert_friction", "cyclic_x", "cyclic_y", A_h=5e5, kappaM_0=kappaM_0)
        return abs(stepped(Box(board, nx=8, nz=6, **frictions), 20).state.u).max() / 1e-9

    with warnings.catch_warnings(action="error"):
        assert growth(3.0) < 1
    with pytest.warns(UserWarning, match="Harmonic friction is unstable"):
        assert growth(10.0) > 1


def stratified(Nsqr, inputs, **settings):
    inputs = {"temp": lambda m: 10 + Nsqr / G_ALPHA * m.grid.z} | inputs
    return Box(inputs, **COLUMN | on("k_epsilon") | settings)


def test_wind_mixes_down_as_in_the_experiment_of_kato_and_phillips():
    """Price (1979) fitted the depth 1.05 u* √(t/N) to it."""
    model = stratified(1e-4, {"dzt": 0.5, "surface_taux": 1e-4}, nz=100, dt_mom=30.0, dt_tracer=30.0, roughness=0.02)
    depth = -stepped(model, 3600).grid.zw[model.state.Nsqr.argmax()]
    print(f"depth of the mixed layer: {depth} m")
    assert depth == pytest.approx(1.05 * 0.01 * np.sqrt(model.time / 0.01), abs=0.5)


def test_homogeneous_shear_is_steady_at_a_richardson_number_of_a_quarter():
    Ri = np.array([0.245, 0.255])
    inputs = {"dzt": 1e3, "u": lambda m: np.sqrt(1e-4 / Ri[:, None]) * m.grid.z, "k_turb": 1e-4}
    fixed = {"enable_momentum_equation": False, "enable_thermodynamic_equation": False}
    with warnings.catch_warnings(action="ignore"):
        model = stepped(stratified(1e-4, inputs, ny=2, nz=21, dt_mom=10.0, dt_tracer=10.0, **fixed), 500)
    before = model.state.k_turb[10, :, 0].copy()
    growth = stepped(model, 100).state.k_turb[10, :, 0] / before
    assert growth[0] > 1 > growth[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (on("noslip_bottom", "explicit_vert_friction"), "enable_noslip_bottom needs enable_implicit_vert_friction"),
        (on("k_epsilon"), "enable_k_epsilon needs enable_implicit_vert_friction"),
        (on("k_epsilon", "tke", "implicit_vert_friction"), "both set the vertical mixing"),
        (on("free_surface", slope_angle=1.0), "Switch enable_free_surface off"),
        ({"coord_degree": True, "slope_angle": 1.0}, "Switch coord_degree off"),
    ],
)
def test_what_cannot_work_is_refused(options, message):
    with pytest.raises(pyom.Error, match=message):
        Box(**options).setup()
