"""Open walls and damping zones. The reference cases obc_* hold what pyOM2 has of them."""

import numpy as np
import pytest
import xarray as xr
from support.models import Box, Rough, assert_close, assert_sums_to_zero, snapshot, stepped, stretched, volumes
from support.paths import DATA
from support.quoted import assert_quoted
from support.reference_cases import read_case, relative_error
from support.switches import ADVECTED, COEFFICIENTS, DRAG, OPEN, SPHERE, SWITCHES, on, zone
from support.threads import on_ranks

import pyom
from pyom.constants import grav
from pyom.diagnostics import Snapshots

pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning", r"ignore:(?!enable_)\w+ has no effect (without .*enable_|beside)"
)

SIDES = ("south", "north", "west", "east")
INSIDE = np.s_[..., 1:-1, 1:-1]
NON_HYDROSTATIC = {"enable_hydrostatic": False, "congr_epsilon_non_hydro": 1e-15}
MODES = {
    "rigid lid": {},
    "streamfunction": on("streamfunction"),
    "free surface": on("free_surface"),
    "cg": {"solver": "cg", "congr_epsilon": 1e-15},
    "non-hydrostatic": NON_HYDROSTATIC,
    "non-hydrostatic streamfunction": NON_HYDROSTATIC | on("streamfunction"),
    "non-hydrostatic free surface": NON_HYDROSTATIC | on("free_surface"),
}
each_mode = pytest.mark.parametrize("mode", MODES.values(), ids=list(MODES))
KELVIN_PER_BUOYANCY = 1 / (grav * 1.67e-4)  # of the linear equation of state


def transports(model):
    """Eastward and northward, through each face, in m³/s."""
    grid = model.grid
    east, north = (np.tensordot(grid.dzt, model.gather(name), 1) for name in "uv")
    return east * grid.dyt[:, None], north * np.outer(grid.cosu, grid.dxt)


def deep_box(inputs, nx, ny, nz, dt, **settings):
    return Box({"dzt": 2000 / nz} | inputs, nx=nx, ny=ny, nz=nz, dt_mom=dt, dt_tracer=dt, **settings)


def stratified(N, anomaly=lambda grid: 0.0):
    return lambda m: 10 + KELVIN_PER_BUOYANCY * N**2 * m.grid.z + anomaly(m.grid)


# Symmetry


def transposed(fields):
    names = {"u": "v", "v": "u"}
    return {names.get(name, name): np.swapaxes(a, -1, -2) for name, a in fields.items()}


def mirrored(fields):
    """In y. The last row of v is the outer face, which repeats the wall face."""
    images = {name: a[..., ::-1, :] for name, a in fields.items()}
    return images | {"v": -np.concatenate([images["v"][:, 1:], images["v"][:, -1:]], axis=1)}


def island_in_open_sea():
    random, kbot = np.random.default_rng(1), np.ones((10, 10), int)
    kbot[4:6, 3], kbot[0, 6], kbot[1, 0], kbot[7:, 7:] = 0, 0, 2, 3
    noise = {name: random.uniform(-0.05, 0.05, (5, 10, 10)) for name in ("u", "v", "temp", "dye")}
    return noise | {"kbot": kbot, "temp": noise["temp"] + np.arange(5.0)[:, None, None]}


def run_island(inputs, f, damped, **settings):
    settings |= OPEN | zone(damped) | on(f"obc_{damped}_damping", "hor_friction", "biharmonic_friction")
    settings["congr_epsilon_non_hydro"] = 0  # iterate to round-off: the solver itself is not symmetric
    model = Box(inputs | {"coriolis_t": f}, nx=10, ny=10, A_h=500.0, A_hbi=1e10, tracers=("dye",), **settings)
    return snapshot(stepped(model, 20), ["u", "v", "w", "temp", "dye"])


@pytest.mark.parametrize("mode", ["rigid lid", "free surface", "non-hydrostatic"])
@pytest.mark.parametrize(("image", "damped"), [(transposed, "west"), (mirrored, "north")])
def test_the_four_walls_are_images_of_each_other(image, damped, mode):
    inputs = island_in_open_sea()
    want, got = (
        image(run_island(inputs, 1e-4, "south", **MODES[mode])),
        run_island(image(inputs), -1e-4, damped, **MODES[mode]),
    )
    for name in want:
        assert_close(got[name], want[name], 1e-12 if mode == "non-hydrostatic" else 1e-13)


def test_the_western_wall_gives_pyom2s_southern_wave():
    settings, inputs, steps, results, tolerance = read_case(DATA / "reference/cases/obc_south_wave.nc")
    turned = transposed({name: a for name, a in inputs.items() if a.ndim > 1})
    turned |= {"dxt": inputs["dyt"], "dyt": inputs["dxt"], "dzt": inputs["dzt"], "coriolis_t": -turned["coriolis_t"]}
    settings |= on("obc_west", "cyclic_y", nx=settings["ny"], ny=settings["nx"])
    model = stepped(Box(turned, **settings | {"enable_obc_south": False, "enable_cyclic_x": False}), steps)
    for name, want in transposed({name: results[name] for name in ("u", "v", "w", "temp")}).items():
        assert relative_error(model.gather(name), want) <= tolerance


# The depth-mean flow


@each_mode
def test_the_walls_keep_the_volume_and_the_rim_follows_the_interior(mode):
    model = stepped(Rough(**OPEN | SPHERE | mode | on("prescribe_psi_obc_west"), y_origin=30.0), 3)
    (east, north), state = transports(model), model.state
    assert_sums_to_zero(east[1:-1, -2], -east[1:-1, 0], north[-2, 1:-1], -north[0, 1:-1], within=1e-14)
    assert np.array_equal(state.v[:, -1], state.v[:, -2])
    assert np.array_equal(state.u[..., -1], state.u[..., -2])
    mean_u = east / model.grid.dyt[:, None] * state.hur
    assert_close(mean_u[0, :-1], mean_u[1, :-1] * state.maskU[-1, 0, :-1], 1e-14)
    if "enable_streamfunction" not in mode:
        assert_close(state.psi[0, 1:-1], state.psi[1, 1:-1] * state.maskT[-1, 0, 1:-1], 0)
    if "enable_hydrostatic" in mode:
        assert_close(state.w[:, 1:-1, -1], state.w[:, 1:-1, -2] * state.maskW[:, 1:-1, -1], 0)
    if "enable_free_surface" not in mode:
        outflow = np.diff(east, axis=1)[1:-1, :-1] + np.diff(north, axis=0)[:-1, 1:-1]
        assert abs(outflow).max() < 1e-12 * abs(east).max()
        assert abs(state.w[-1][INSIDE]).max() < 1e-12 * abs(state.w).max()


def test_each_sea_keeps_its_own_volume():
    kbot = np.ones((8, 9), int)
    kbot[:, 4] = 0
    north = transports(stepped(Rough({"kbot": kbot}, **on("obc_south", "obc_north")), 3))[1]
    for sea in (np.s_[:4], np.s_[5:]):
        assert_sums_to_zero(north[-2, sea], -north[0, sea], within=1e-14)


@pytest.mark.parametrize("sides", [SIDES, ("south", "west"), ("north",), ("east",)])
def test_psi_sums_the_transports_of_the_rigid_lid(sides):
    walls = on(*(f"obc_{side}" for side in sides))
    model, lid = stepped(Rough(**walls, enable_streamfunction=True), 3), stepped(Rough(**walls), 3)
    psi, (east, north) = model.gather("psi"), transports(model)
    assert_close(model.gather("u"), lid.gather("u"), 0)
    assert_close(-np.diff(psi, axis=0)[:, :-1], east[1:, :-1], 1e-12)
    assert_close(np.diff(psi, axis=1)[:-1], north[:-1, 1:], 1e-12)
    assert psi[-1, -1] == 0


@pytest.mark.parametrize("shear", [0.0, 1e-4], ids=["uniform", "thermal wind"])
@pytest.mark.parametrize("mode", ["rigid lid", "streamfunction"])
def test_a_balanced_flow_along_open_walls_is_steady(shear, mode):
    """pyOM2 loses the second along its northern wall."""
    tilt = stratified(0.005, lambda grid: -KELVIN_PER_BUOYANCY * 1e-4 * shear * grid.y)
    inputs = {"coriolis_t": 1e-4, "temp": tilt, "u": lambda m: 0.1 + shear * m.grid.z}
    model = stepped(deep_box(inputs, 6, 10, 5, 600.0, **on("obc_south", "obc_north", "cyclic_x") | MODES[mode]), 60)
    assert abs(model.state.u - (0.1 + shear * model.grid.z)).max() < 1e-12
    assert abs(model.state.v).max() < 1e-12


def test_a_prescribed_transport_is_felt_everywhere_at_once():
    """In pyOM2 the row next to the wall does not move."""
    psi = 1e6 * np.sin(np.pi * np.arange(1, 21) / 20) ** 2
    walls = on("obc_south", "obc_north", "prescribe_psi_obc_south", "prescribe_psi_obc_north")
    v = stepped(deep_box({"psi_wall_south": psi, "psi_wall_north": psi}, 20, 20, 2, 600.0, **walls)).state.v
    assert 1e3 * v[0, [0, 18, 1, 17, 9], 4] == pytest.approx([7.73, 7.73, 6.04, 6.04, 2.40], abs=0.005)


@each_mode
@pytest.mark.parametrize("side", SIDES)
def test_a_net_flow_passes_through_a_strait(side, mode):
    """pyOM2 holds the streamfunction at 0 on both coasts. The wall's input may change from step to step."""
    is_meridional = side in SIDES[:2]
    walls = on(*(f"obc_{s}" for s in (SIDES[:2] if is_meridional else SIDES[2:])), f"prescribe_psi_obc_{side}")
    model = stepped(Box(nx=8, ny=8, **walls | mode), 0)
    for total in (1e5, -2e5):
        setattr(model.state, f"psi_wall_{side}", total * np.arange(1, 9) / 8)
        east, north = transports(stepped(model))
        through = north.sum(axis=1) if is_meridional else -east.sum(axis=0)
        assert_close(through[[0, -1] if "enable_free_surface" in mode else slice(None)], total, 1e-12)


def test_the_prescribed_streamfunction_wraps_round_a_cyclic_wall():
    psi = 1e5 * (3 + np.cos(np.arange(9.0)))
    model = stepped(Box({"psi_wall_north": psi}, **on("cyclic_x", "obc_north", "prescribe_psi_obc_north")))
    assert_close(transports(model)[1][-2], psi - np.roll(psi, 1), 1e-14)


def test_the_depth_mean_radiates_with_the_speed_of_the_last_step():
    model = stepped(Rough({"kbot": 1}, **on("obc_north", "cyclic_x")), 0)
    means = [np.average(stepped(model, steps).state.v, 0, model.grid.dzt)[[-2, -3, -4]] for steps in (1, 1, 1)]
    before, now, new = means
    share = np.clip((before[1] - now[1]) / (before[1] - before[2]), 0, 1)
    outflow = now[0] - np.minimum(1, share + now[0].clip(0) * 600 / model.grid.dyt[-2]) * (now[0] - now[1])
    assert ((share > 0) & (share < 1)).any()
    assert_close(new[0], outflow - np.average(outflow, weights=model.grid.dxt), 1e-13)


def test_momentum_is_not_advected_at_points_that_touch_a_rim():
    state = stepped(Rough({"kbot": 1}, **OPEN, keep_fields=("du_adv", "dv_adv"))).state
    for tendency, advected in ((state.du_adv, np.s_[:, 1:-1, 1:-2]), (state.dv_adv, np.s_[:, 1:-2, 1:-1])):
        assert tendency[advected].all()
        assert np.count_nonzero(tendency) == tendency[advected].size


# Tracers and energies


def next_northern_rim(model, name, flow, least=-np.inf):
    """What the second step makes of the rim of a flat channel, and what it should."""
    before, now = (stepped(model, steps).gather(name)[:, :-4:-1].swapaxes(0, 1) for steps in (0, 1))
    velocity = model.gather("v")[:, -2]
    new, grid = stepped(model).gather(name)[:, -1], model.grid
    velocity = velocity if flow == "v" else model.gather(flow)[:, -2]  # that of the W cells is of the step just taken
    share = np.clip((before[1] - now[1]) / (before[1] - before[2]), 0, 1)
    carried = now[0] - (share * grid.dyu[-3] + 600 * velocity.clip(0)) * (now[0] - now[1]) / grid.dyu[-2]
    slope = (np.roll(now[0], -1, 1) - now[0]) / grid.dxu
    curvature = (slope - np.roll(slope, 1, 1)) / grid.dxt + (now[1] - now[0]) / grid.dyu[-2] / grid.dyt[-1]
    assert least == -np.inf or (carried < least).any()
    return new, carried.clip(least) + 600 * 500 * curvature


def test_the_northern_rim_of_a_stretched_grid_radiates_over_the_right_distance():
    """pyOM2 takes the distance between cells 0 and 1 for that between 1 and 2."""
    model = Rough({"kbot": 1}, **on("obc_north", "cyclic_x"), obc_K_h=500.0, tracers=("dye",))
    assert_close(*next_northern_rim(model, "dye", "v"), 1e-14)


@pytest.mark.parametrize("name", ["tke", "eke", "E_iw"])
def test_advected_energies_radiate_and_stay_positive(name):
    energy = np.random.default_rng(2).uniform(-1e-5, 1e-4, (5, 8, 9))
    energy[:, -1, 3:6], energy[:, -2, 3:6] = -1e-2, 1e-4  # diffusion takes the rim below 0 in the first step
    energy[:, -1, 4] = 0
    model = Rough({"kbot": 1, name: energy}, **ADVECTED | on("obc_north", "cyclic_x"), obc_K_h=500.0, dt_mom=300.0)
    assert_close(*next_northern_rim(model, name, "v_wgrid", least=0), 1e-14)


def test_the_rim_of_an_energy_that_is_not_advected_is_an_ordinary_column():
    inputs = {"tke": 1e-4, "forc_tke_surface": 1e-6}
    opened, closed = (stepped(Box(inputs, **on("tke", "implicit_vert_friction") | walls), 2) for walls in (OPEN, {}))
    assert_close(opened.state.tke, closed.state.tke, 1e-14)


def test_a_floor_that_rises_beside_the_rim_radiates_no_zeros():
    kbot = np.ones((8, 9), int)
    kbot[1, 2:4], kbot[2, 5], kbot[-2, 4], kbot[4, 1] = 3, 4, 0, 2
    state = stepped(Box({"kbot": kbot}, **OPEN), 3).state
    assert_close(state.salt, 35 * state.maskT, 1e-15)


def test_the_rim_feels_restoring_but_no_surface_flux_and_a_corner_takes_the_mean():
    kbot, target = np.ones((8, 9), int), np.full((5, 9), 12.0)
    kbot[0, 4], target[:, 4] = 0, np.nan
    inputs = {"kbot": kbot, "forc_temp_surface": 1e-3, "temp_wall_south": target, "salt_wall_south": 35.0}
    temp = stepped(Box(inputs, **OPEN | on("restore_TS_obc_south", obc_K_h=0.0))).state.temp
    assert temp[-1, 0] == pytest.approx(10 * (kbot[0] > 0) + 600 * 1e-5 * np.array([1, 2, 2, 2, 0, 2, 2, 2, 1]), 1e-15)
    assert (temp[:, -1] == 10).all()
    assert (temp[-1][INSIDE] > 10).all()


# Damping zones


def test_a_zone_has_its_gaussian_viscosity_south_of_the_equator_on_any_rank():
    """On several processes pyOM2 moves the northern zone to y = 0."""

    def friction(comm):
        inputs = {"dyt": stretched(8, 1e4), "u": lambda m: 1e-6 * m.grid.y + 0 * m.grid.z}
        settings = zone("north") | on("obc_north_damping", "cyclic_x", y_origin=-1e6, n_pes_j=2, comm=comm)
        model = stepped(Box(inputs, **settings))
        return model.grid, model.gather("du_mix")

    grid, du_mix = on_ranks(2, friction)[0]
    viscosity = 2e4 * np.exp(-(((grid.yu[-1] - grid.yt) / 1e5) ** 2))
    stress = np.pad(1e-6 * (viscosity[1:] + viscosity[:-1]) / 2, 1)
    assert_close(du_mix[0, :, 0], np.diff(stress) / grid.dyt, 1e-12)


@pytest.mark.parametrize("no_slip", [False, True])
def test_what_the_zones_take_from_the_flow_goes_to_K_diss_h(no_slip):
    settings = {"enable_noslip_lateral": no_slip, "keep_fields": ("K_diss_h",)}
    for side in SIDES:
        settings |= zone(side) | on(f"obc_{side}_damping")
    model = stepped(Rough({"kbot": lambda m: np.where(m.grid.x + m.grid.y < 1e5, 0, 1)}, **settings), 0)
    u, v = model.gather("u"), model.gather("v")
    state = stepped(model).state
    work = volumes(model, "u") * u * state.du_mix, volumes(model, "v") * v * state.dv_mix
    assert_sums_to_zero(*work, volumes(model, "w") * state.K_diss_h, within=1e-14)


# Ranks, restarts and files


def assert_same_bits(tmp_path, settings, first, second):
    """Four steps on one rank, and two on each of two layouts with a restart between them."""

    def half(comm, layout, is_second):
        model = Rough(**settings, comm=comm, n_pes_j=layout[0], n_pes_i=layout[1])
        if is_second:
            model.read_restart(tmp_path / "half.nc")
        stepped(model, 2).write_restart(tmp_path / ("end.nc" if is_second else "half.nc"))
        return model.gather("psi")

    for layout, is_second in ((first, False), (second, True)):
        psi = on_ranks(layout[0] * layout[1], lambda comm, at=(layout, is_second): half(comm, *at))[0]
    whole = stepped(Rough(**settings), 4)
    assert np.array_equal(psi, whole.gather("psi"))
    with (
        xr.open_dataset(whole.write_restart(tmp_path / "whole.nc")) as want,
        xr.open_dataset(tmp_path / "end.nc") as got,
    ):
        assert [name for name in want.data_vars if name != "crc32" and not got[name].equals(want[name])] == []


EVERYTHING = COEFFICIENTS | OPEN | ADVECTED | on("streamfunction", "prescribe_psi_obc_south", "restore_TS_obc_east")


@pytest.mark.parametrize("layouts", [((2, 1), (1, 2)), ((4, 1), (1, 4)), ((2, 2), (3, 1))], ids=str)
def test_layouts_and_a_restart_change_no_bit(tmp_path, layouts):
    """The second pair has blocks that are two cells wide."""
    assert_same_bits(tmp_path, EVERYTHING | {"tracers": ("dye",), "eq_of_state_type": 1}, *layouts)


@pytest.mark.validate(group="switches")
@pytest.mark.parametrize("layouts", [((2, 1), (1, 2)), ((2, 2), (4, 1)), ((1, 4), (3, 2))], ids=str)
@pytest.mark.parametrize("switch", [s for s in SWITCHES if "obc" in s[0] and "idemix" not in s[0]], ids=lambda s: s[0])
def test_nor_do_they_with_any_switch(tmp_path, switch, layouts):
    assert_same_bits(tmp_path, COEFFICIENTS | switch[2] | {switch[0]: switch[1]}, *layouts)


@pytest.mark.parametrize("mode", ["cg", "non-hydrostatic streamfunction", "non-hydrostatic free surface"])
def test_iterative_solvers_agree_on_narrow_blocks(mode):
    def flow(comm=None, **layout):
        return snapshot(stepped(Rough(**OPEN | MODES[mode] | layout, comm=comm), 2), ["u", "v", "w", "psi"])

    want, got = flow(), on_ranks(4, lambda comm: flow(comm, n_pes_j=4))[0]
    for name in want:
        assert_close(got[name], want[name], 1e-10)  # with a free surface, closed walls leave 2e-11 too


def test_wave_drag_in_uniform_water_does_not_notice_open_walls():
    inputs = {"temp": stratified(0.003), "coriolis_t": 1e-4} | dict.fromkeys(("F_s", "G_s", "O_s", "P_s"), 1e-3)
    opened, cyclic = (stepped(Box(inputs, **DRAG | walls), 3) for walls in (OPEN, on("cyclic_x", "cyclic_y")))
    for name in ("F_s", "G_s", "O_s", "P_s", "iw_diss"):
        assert_close(opened.gather(name), cyclic.gather(name), 1e-13)


def test_the_outer_face_and_the_inputs_reach_the_output(tmp_path):
    model = stepped(Rough({"kbot": 1}, **OPEN | on("restore_TS_obc_west", "streamfunction"), output=tmp_path), 0)
    model.diagnostics.append(Snapshots(["v", "psi", "temp_wall_west", "psi_wall_north"], every=600))
    model.run(steps=1)
    with xr.open_dataset(next(tmp_path.glob("snapshots*.nc"))) as file:
        last = file.isel(time=-1)
        assert_close(last.v.values[:, -1], model.state.v[:, -2], 1e-6)
        assert_close(last.psi.values, model.state.psi, 1e-6)
        assert (last.temp_wall_west.dims, last.psi_wall_north.dims) == (("zt", "yt"), ("xu",))


# Refusals and warnings


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        (on("obc_south", "cyclic_y"), "enable_obc_south.*enable_cyclic_y"),
        (on("obc_east", "cyclic_x"), "enable_obc_east.*enable_cyclic_x"),
        (on("obc_north", ny=5), "at least 6 cells.*ny is 5"),
        (on("obc_west", nx=5), "at least 6 cells.*nx is 5"),
        (on("obc_west", "idemix", "idemix_M2"), "open boundaries"),
        (on("obc_west", "streamfunction", "free_surface"), "rigid lid"),
        ({"obc_east_damping_len": 0.0}, "obc_east_damping_len.*above 0"),
    ],
)
def test_impossible_settings_are_refused(settings, reason):
    with pytest.raises(pyom.Error, match=reason):
        Box(**settings).setup()


def test_a_transport_with_no_way_out_is_refused_on_all_ranks_and_loses_nothing():
    def attempt(comm):
        walls = on("obc_south", "obc_north", "prescribe_psi_obc_south", "prescribe_psi_obc_north")
        models = [
            stepped(Rough({"kbot": 1, "psi_wall_south": 1e5, "psi_wall_north": 1e5}, **walls, comm=comm)) for _ in "ab"
        ]
        models[0].state.psi_wall_north = 0.9e5
        with pytest.raises(pyom.Error, match=r"psi_wall_south, psi_wall_north would fill a basin by 1e\+04"):
            models[0].step()
        models[0].state.psi_wall_north = 1e5
        return [stepped(model).gather("v") for model in models]

    assert np.array_equal(*on_ranks(2, attempt)[0])


def test_a_restart_with_other_walls_is_refused(tmp_path):
    restart = stepped(Box(enable_obc_north=True)).write_restart(tmp_path / "open.nc")
    with pytest.raises(pyom.Error, match="enable_obc_north is True in the restart"):
        Box().read_restart(restart)


@pytest.mark.parametrize(
    ("inputs", "settings", "warning"),
    [
        ({}, on("prescribe_psi_obc_west"), "no effect without enable_obc_west"),
        ({}, OPEN | on("prescribe_psi_obc_west", enable_momentum_equation=False), "enable_momentum_equation"),
        ({}, on("obc_south", "restore_TS_obc_north"), "no effect without enable_obc_north"),
        ({}, on("obc_south", "restore_TS_obc_south"), "obc_tscl is 0"),
        ({"psi_wall_east": 1.0}, OPEN, "psi_wall_east has no effect without enable_prescribe_psi_obc_east"),
        ({"salt_wall_east": 1.0}, OPEN, "salt_wall_east has no effect without enable_restore_TS_obc_east"),
        ({"psi": 1.0}, OPEN | on("streamfunction"), "computes psi itself"),
        ({}, OPEN | on("restore_TS_obc_south", obc_tscl=86400.0), "Restoring in the boundary cells is unstable"),
        ({}, OPEN | {"obc_K_h": 1e5}, "Diffusion in the boundary cells is unstable"),
        ({}, zone("west") | on("obc_west_damping", "hor_friction", A_h=3e4), "damping zones is unstable"),
    ],
)
def test_what_has_no_effect_or_is_unstable_is_warned_of(inputs, settings, warning):
    with pytest.warns(UserWarning, match=warning):
        Box(inputs, **settings).setup()


# How much leaves


def energy(model, N, reference=None, window=INSIDE):
    """Kinetic plus available potential energy of the departure from a reference, or else from rest."""
    fields = snapshot(model, ["u", "v", "temp"])
    reference = reference or {"u": 0, "v": 0, "temp": stratified(N)(model)}
    u, v, temp = ((fields[name] - reference[name])[window] for name in fields)
    return np.sum(u**2 + v**2 + (temp / (KELVIN_PER_BUOYANCY * N)) ** 2)


def bump(y):
    return np.exp(-((y / 5) ** 2))


def packet(y):
    return np.exp(-((y / 10) ** 2)) * np.cos(2 * np.pi * y / 16)


def share_left(shape, mode, steps, dy=1e4, dt=500.0, **settings):
    """Of the amplitude of an internal wave that runs south from the middle of 60 cells."""
    m, is_hydrostatic = mode * np.pi / 2000, settings.get("enable_hydrostatic", True)
    buoyancy = 0.005 * 0.01 * (1 if is_hydrostatic else np.hypot(m, 2 * np.pi / (16 * dy)) / m)

    def anomaly(grid):
        return -KELVIN_PER_BUOYANCY * buoyancy * shape((grid.y - grid.yu[29]) / dy) * np.sin(m * grid.z)

    def v(model):
        return -0.01 * shape((model.grid.y_v - model.grid.yu[29]) / dy) * np.cos(m * model.grid.z)

    def total(model):
        return energy(model, 0.005, window=np.s_[:, 1:]) + (not is_hydrostatic) * np.sum(model.state.w[:, 1:] ** 2)

    inputs = {"dyt": dy, "temp": stratified(0.005, anomaly), "v": v}
    model = deep_box(inputs, 1, 60, 8, dt, enable_cyclic_x=True, **settings)
    initial = total(stepped(model, 0))
    return np.sqrt(total(stepped(model, steps)) / initial)


@pytest.mark.validate(group="idealised")
@pytest.mark.parametrize(
    ("wave", "row"),
    [
        ((bump, 1, 345), "Pulse of the first baroclinic mode"),
        ((bump, 2, 691), "Pulse of the second baroclinic mode"),
        ((packet, 1, 345), "Wave packet of the first mode"),
    ],
)
def test_internal_waves_leave(wave, row):
    assert_quoted("open-boundaries", row, [share_left(*wave, enable_obc_south=True), share_left(*wave)])


@pytest.mark.validate(group="idealised")
def test_a_non_hydrostatic_packet_leaves_and_a_shorter_one_reflects_more():
    def left(depths, is_open=True):
        """The packet has a wavelength of so many depths, and travels 55 cells at its group velocity."""
        dy, group_velocity = depths * 2000 / 16, 0.005 * 2000 / np.pi / (1 + (2 / depths) ** 2) ** 1.5
        dt = dy / 25
        steps = round(55 * dy / group_velocity / dt)
        return share_left(packet, 1, steps, dy, dt, enable_obc_south=is_open, **NON_HYDROSTATIC)

    assert_quoted("open-boundaries", "Non-hydrostatic wave packet", [left(8), left(8, is_open=False)])
    assert_quoted("open-boundaries", "Shorter non-hydrostatic waves reflect more", left(4))
    assert_quoted("open-boundaries", "Shorter non-hydrostatic waves reflect more … 4 depths", left(2))


def test_a_strong_zone_reflects_long_waves():
    damped = on("obc_south", "obc_south_damping", obc_south_damping_amp=2e4, obc_south_damping_len=8e4)
    assert_quoted("open-boundaries", "The same pulse, with a damping zone", share_left(bump, 1, 345, **damped))


def adjusting(cells, **walls):
    def anomaly(grid):
        r_squared = ((grid.x - grid.xt.mean()) ** 2 + (grid.y - grid.yt.mean()) ** 2) / 1e8
        return np.exp(-r_squared / 9) * np.sin(np.pi * grid.z / 2000)

    inputs = {"coriolis_t": 1e-4, "temp": stratified(0.005, anomaly)}
    return stepped(deep_box(inputs, cells, cells, 6, 600.0, **on("hor_friction", A_h=200.0) | walls), 0)


@pytest.mark.validate(group="idealised")
def test_an_anomaly_adjusts_as_in_a_wider_sea():
    wide = snapshot(stepped(adjusting(120, **OPEN), 300), ["u", "v", "temp"])
    wide = {name: a[:, 40:80, 40:80] for name, a in wide.items()}
    initial = energy(adjusting(40), 0.005)
    opened, closed = (np.sqrt(energy(stepped(adjusting(40, **w), 300), 0.005, wide) / initial) for w in (OPEN, {}))
    assert_quoted("open-boundaries", "Adjustment of a warm anomaly", [opened, closed])


@pytest.mark.validate(group="idealised")
def test_an_eddy_leaves():
    x, y = np.arange(25) - 12, np.arange(33)[:, None] - 16
    psi = 0.2 * 3 * np.exp(0.5) * np.exp(-(x**2 + y**2) / 18) * (abs(x) < 12)  # no flow into the coasts
    inputs = {"u": -np.diff(psi, axis=0)[:, 1:], "v": 0.3 + np.diff(psi, axis=1)[1:], "temp": stratified(0.001)}
    inputs |= {"coriolis_t": 1e-4, "psi_wall_south": 0.3 * 2000 * 1e4 * np.arange(1, 25)}
    settings = on("obc_south", "obc_north", "prescribe_psi_obc_south", "hor_friction", A_h=200.0, obc_K_h=100.0)
    model = stepped(deep_box(inputs, 24, 32, 4, 2000.0, **settings), 0)
    stream = {"u": 0, "v": 0.3, "temp": stratified(0.001)(model)}
    initial, soon, late = (energy(stepped(model, steps), 0.001, stream) for steps in (0, 533, 3000 - 533))
    assert_quoted("open-boundaries", "Vortex in a stream", np.sqrt(soon / initial))
    assert np.sqrt(late / initial) < 0.00015
