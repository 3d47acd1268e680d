"""The split-explicit free surface. Its reference cases run with the others, in validation/test_reference.py."""

import logging

import numpy as np
import pytest
from support.models import Box, Rough, assert_close, snapshot, stepped, volumes
from support.quoted import assert_quoted
from support.switches import OPEN, on
from support.threads import on_ranks

import pyom
from pyom.constants import grav, rho_0
from pyom.parallel import wide_halos
from pyom.primitive.barotropic.split_explicit import SplitExplicit
from pyom.primitive.barotropic.substeps import Substeps
from pyom.setups.global_4deg import Global4Deg

IMPLICIT = on("free_surface")
SPLIT = IMPLICIT | on("split_explicit")
GRIDS = ["full", *(pytest.param(grid, marks=pytest.mark.wide) for grid in ("partial", "terrain"))]
M2 = 44712.0  # s


def steps(dt):
    return {"dt_mom": dt, "dt_tracer": dt}


def tidal(*sides):
    return on(*(f"{kind}_{side}" for kind in ("obc", "flather_obc") for side in sides))


class Tide(Box):
    """A channel of 500 km, which an M2 wave enters in the west and leaves in the east."""

    def __init__(self, amplitude, depth, nz, dt):
        self.amplitude, self.depth = amplitude, depth
        super().__init__({"dzt": depth / nz}, nx=52, ny=1, nz=nz, **SPLIT | steps(dt) | tidal("west", "east"))

    def set_forcing(self):
        eta = self.amplitude * np.sin(2 * np.pi * self.time / M2)
        self.state.eta_wall_west, self.state.tide_wall_west = eta, -np.sqrt(grav / self.depth) * eta


def seiche():
    inputs = {"dzt": 5.0, "psi": lambda m: 0.5 * grav * np.cos(np.pi * m.grid.x / 2e5)}
    return Box(inputs, nx=20, ny=2, nz=10, **SPLIT | steps(100.0))


@pytest.mark.parametrize(("make", "speed"), [(seiche, 0.2), (lambda: Tide(0.9, 50.0, 10, 300.0), 0.35)])
def test_uniform_water_gains_no_shear_and_keeps_its_salinity(make, speed):
    state = stepped(make(), 50).state
    assert abs(state.u).max() > speed
    assert np.ptp(state.u, axis=0).max() < 1e-14
    assert np.ptp(state.salt) < 1e-13


def assert_conserves(model, count):
    area, cells = model.grid.area_t, volumes(model)
    volume, content = np.sum(model.state.psi * area), np.sum(model.state.dye * cells)
    state = stepped(model, count).state
    assert abs(np.sum(state.psi * area) - volume) < 1e-14 * np.sum(abs(state.psi) * area)
    assert np.sum(state.dye * cells) == pytest.approx(content, rel=1e-14)
    assert abs(state.uniform - state.maskT).max() < 1e-13


@pytest.mark.parametrize("grid", GRIDS)
def test_volume_content_and_a_uniform_tracer_are_kept(grid):
    inputs = {"uniform": 1.0, "dye_source": 0.0, "forc_dye_surface": 0.0}
    options = SPLIT | on("cyclic_x", coord_degree=True, y_origin=30.0, tracers=("dye", "uniform"), vertical_grid=grid)
    assert_conserves(stepped(Rough(inputs, **options), 0), 10)


def test_the_sea_level_gains_exactly_the_inflow():
    inputs = {"inflow_temp": 10.0, "inflow_salt": 35.0}
    inputs["inflow"] = lambda m: 1e4 * (1.0 * (m.grid.x == m.grid.xt[1]) - (m.grid.x == m.grid.xt[-2]))
    model = stepped(Box(inputs, nx=200, ny=1, nz=1, **SPLIT | on("inflow")))
    west = model.state.psi[:, :100].sum() * 1e8
    assert west == pytest.approx(grav * 600 * 1e4, rel=1e-13)
    assert model.state.psi.sum() * 1e8 == pytest.approx(0, abs=1e-13 * west)


def wave_after_a_period(f=0.0, **settings):
    """The complex amplitude of a wave that has gone once round a channel, over its initial one."""
    c, length = np.sqrt(grav * 1000), 5e6

    def sea_level(x, y):
        return 0.01 * np.cos(2 * np.pi * x / length) * np.exp(-f * y / c)

    inputs = {"dxt": 5e4, "dyt": 5e4, "dzt": 1000.0, "coriolis_t": f}
    inputs |= {"psi": lambda m: sea_level(m.grid.x, m.grid.y), "u": lambda m: sea_level(m.grid.x_u, m.grid.y) / c}
    model = Box(inputs, nx=100, ny=10 if f else 1, nz=1, **on("cyclic_x") | steps(length / c / 50) | settings)
    before = np.fft.rfft(stepped(model, 0).state.psi.mean(axis=0))[1]
    return np.fft.rfft(stepped(model, 50).state.psi.mean(axis=0))[1] / before


@pytest.mark.parametrize(("column", "form"), list(enumerate([SPLIT, SPLIT | {"split_filter": "smooth"}, IMPLICIT])))
def test_gravity_and_kelvin_waves_keep_their_speed_and_this_share_of_their_amplitude(column, form):
    plane, kelvin = wave_after_a_period(**form), wave_after_a_period(1e-4, **form)
    assert_quoted("solvers", "| Amplitude left after a period |", abs(plane), column)
    assert abs(kelvin) == pytest.approx(abs(plane), abs=4e-3)
    assert form is not SPLIT or abs(np.angle(plane)) < 2 * np.pi * 5e-4


def test_a_tide_crosses_a_channel_with_its_amplitude():
    model = stepped(Tide(0.1, 100.0, 2, 900.0), 100)
    amplitudes = np.ptp([stepped(model).gather("psi") / grav for _ in range(50)], axis=0) / 0.2
    assert_quoted("open-boundaries", "the same tide stays within", 100 * abs(amplitudes - 1).max())


def test_the_sea_is_an_inverse_barometer():
    inputs = {"dzt": 1000.0, "air_pressure": lambda m: 1000 * np.exp(-((m.grid.x - 1e5) ** 2 + m.grid.y**2) / 1e10)}
    state = stepped(Box(inputs, nx=40, ny=40, nz=1, **SPLIT | steps(900.0)), 200).state
    assert np.ptp(state.psi + state.air_pressure / rho_0) < 0.006 * np.ptp(state.air_pressure / rho_0)


@pytest.mark.parametrize("shape", ["sharp", "smooth"])
def test_the_weights_are_centred_on_the_new_time(shape):
    weights, length = Substeps.of(30, shape, 900.0)
    assert weights.sum() == pytest.approx(1) and weights @ np.arange(1, 31) * length == pytest.approx(900)
    assert 30 * length / 900 == pytest.approx({"sharp": 1.5, "smooth": 2.9}[shape], abs=0.11)
    assert (weights[0] < 0) == (shape == "sharp")


@pytest.mark.parametrize(
    ("inputs", "settings", "shape"),
    [
        ({"coriolis_t": 4.3e-4}, {}, "sharp"),
        ({"coriolis_t": -4.4e-4}, {}, "smooth"),
        ({}, {"dt_tracer": 601.0}, "smooth"),
        ({}, {"AB_eps": 0.05}, "smooth"),
    ],
)
def test_the_choice_is_reported_and_sharp_against_it_draws_a_warning(inputs, settings, shape, caplog):
    with caplog.at_level(logging.INFO, "pyom"):
        Box(inputs, **SPLIT | settings).setup()
    assert f"substeps with the {shape} filter" in caplog.text and "Solving" not in caplog.text
    if shape == "smooth":
        with pytest.warns(UserWarning, match='split_filter = "sharp" may be unstable'):
            Box(inputs, **SPLIT | settings, split_filter="sharp").setup()


def test_the_fewest_stable_substeps_are_chosen_from_16_upward():
    def count(dt, **settings):
        return len(stepped(Box(**SPLIT | steps(dt) | settings), 0)._ocean.part(SplitExplicit).substeps.weights)

    chosen, rate = count(6000.0), np.sqrt(2 * grav * 500) / 1e4
    assert (
        Substeps.of(chosen, "sharp", 6000.0).length * rate
        <= 0.9
        < Substeps.of(chosen - 1, "sharp", 6000.0).length * rate
    )
    assert (count(10.0), count(10.0, split_substeps=4), count(6000.0, split_substeps=chosen)) == (16, 4, chosen)
    with pytest.raises(pyom.Error, match=f"split_substeps = {chosen - 1} is too few.* at least {chosen}"):
        count(6000.0, split_substeps=chosen - 1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"enable_free_surface": False}, "enable_split_explicit needs enable_free_surface"),
        (on("streamfunction", enable_free_surface=False), "with enable_streamfunction off"),
        (on("pyom2_free_surface"), "excludes enable_pyom2_free_surface"),
        ({"enable_hydrostatic": False}, "enable_split_explicit needs enable_hydrostatic"),
        *((steps(1.0) | {"split_substeps": count}, "split_substeps.* at least 4") for count in (1, 2, 3)),
    ],
)
def test_what_cannot_work_is_refused(settings, message):
    with pytest.raises(pyom.Error, match=message):
        Box(**SPLIT | settings).setup()


def test_a_long_tracer_step_draws_a_warning(recwarn):
    Box(**SPLIT, dt_tracer=16 * 600.0).setup()
    assert not recwarn
    with pytest.warns(UserWarning, match="dt_tracer above 9.6e.*rigid lid"):
        Box(**SPLIT, dt_tracer=17 * 600.0).setup()


def test_air_pressure_exists_only_with_the_switch():
    assert stepped(Box({"air_pressure": 2.0}, tracers=("air_pressure",), **IMPLICIT)).state.air_pressure.ndim == 3
    with pytest.raises(pyom.Error, match="air_pressure: it needs enable_split_explicit"):
        Box({"air_pressure": 1.0}, **IMPLICIT).setup()


@pytest.mark.parametrize(
    "walls", [on("cyclic_x", "cyclic_y"), OPEN | tidal("west") | on("inflow")], ids=["torus", "open"]
)
def test_neither_the_width_of_the_halo_nor_the_layout_changes_a_bit(walls, monkeypatch):
    def result(comm=None, **layout):
        return snapshot(stepped(Rough(nx=21, ny=18, nz=2, comm=comm, **SPLIT | walls | layout), 3))

    want = result()
    for width, (px, py) in (8, (2, 2)), (8, (3, 3)), (9, (1, 2)), (16, (1, 1)), (1, (2, 1)):
        monkeypatch.setattr(wide_halos, "WIDTH", width)
        got = on_ranks(px * py, lambda comm, px=px, py=py: result(comm, n_pes_i=px, n_pes_j=py))[0]
        assert [name for name in want if got[name].tobytes() != want[name].tobytes()] == []


@pytest.mark.parametrize(("first", "second"), [(SPLIT, IMPLICIT), (IMPLICIT, SPLIT)])
def test_either_free_surface_continues_the_restart_of_the_other(first, second, tmp_path):
    before, after = stepped(Rough(**first), 3), Rough(**second)
    after.read_restart(before.write_restart(tmp_path / "restart.nc"))
    np.testing.assert_equal(snapshot(after), snapshot(before))
    assert_close(stepped(after).state.temp, stepped(before).state.temp, within=1e-14)


@pytest.mark.parametrize(
    ("walls", "reductions"), [(on("cyclic_x"), 3), (OPEN, 3), (tidal("west", "north") | on("inflow"), 2)]
)
def test_a_step_has_no_gather_and_few_reductions(walls, reductions):
    """They tell of a user's writes, of a blow-up, and of the fluxes through the surface or the open sides."""

    def traffic(comm):
        model = stepped(Rough(comm=comm, tracers=("dye",), **SPLIT | walls), 2)
        comm.traffic.clear()
        stepped(model)
        return comm.traffic

    counts = on_ranks(2, traffic)[0]
    assert (counts["gathers"], counts["reductions"]) == (0, reductions)


@pytest.mark.validate(group="world")
def test_the_world_ocean_conserves_and_its_slow_flow_is_that_of_the_rigid_lid(real_data, tmp_path):
    options = {"dt_tracer": 1800.0, "enable_streamfunction": False}
    split = stepped(Global4Deg(tmp_path, tracers=("dye", "uniform"), **SPLIT | options), 0)
    split.state.uniform, split.state.dye = 1.0, split.state.temp
    assert_conserves(split, 1440)
    lid = stepped(Global4Deg(tmp_path, **options), 1440)
    drake = [(m.state.u * volumes(m, "u"))[:, 3:7, 72].sum() / m.grid.dxu[0] for m in (split, lid)]
    difference = np.sqrt(np.sum((split.state.u - lid.state.u) ** 2) / np.sum(lid.state.u**2))
    print(f"Drake Passage differs by {drake[0] / drake[1] - 1:.2%}, and u by {difference:.2%}")
    assert drake[0] == pytest.approx(drake[1], rel=0.002)
    assert difference < 0.015
