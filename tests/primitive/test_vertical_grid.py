"""The geometry of partial cells and terrain-following levels: the interface, the files, and all that is refused."""

import logging
import warnings

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from support.models import Box, Rough, assert_close, generator, stepped
from support.switches import on
from support.threads import on_ranks
from support.uneven_cells import GRIDS

import pyom
from pyom.diagnostics import Snapshots

ROW = {"ny": 1, "nz": 3}


def laid(grid, inputs, **options):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The largest slope factor")
        return stepped(Box(inputs, vertical_grid=grid, **options), 0)


def test_partial_cells_are_cut_to_the_depth_but_not_below_their_least_thickness():
    depths = np.array([[np.nan, -5, 9, 10, 55, 109, 111, 250, 300, 1e4]])
    state = laid("partial", {"floor_depth": depths}, nx=10, **ROW).state
    assert state.kbot.tolist() == [[0, 0, 0, 3, 3, 3, 2, 1, 1, 1]]
    np.testing.assert_allclose(state.ht[0], [0, 0, 0, 20, 55, 100, 120, 250, 300, 300])
    np.testing.assert_allclose(state.hu[0], [0, 0, 0, 20, 55, 100, 120, 250, 300, 0])
    np.testing.assert_allclose(state.thickness[:, 0, [2, 6, 7]].T, [[0, 0, 0], [0, 20, 100], [50, 100, 100]])
    assert state.height[:, 0, 7].tolist() == [-250, -150, -50]
    assert state.height_w[:, 0, 7].tolist() == [-200, -100, 0]


def test_a_least_share_of_one_gives_full_cells():
    state = laid("partial", {"floor_depth": np.array([[49, 149, 151]])}, nx=3, partial_cell_min=1.0, **ROW).state
    assert state.ht.tolist() == [[0, 100, 200]]


def test_a_column_whose_kbot_the_user_sets_has_full_cells():
    class Dredged(Box):
        def set_topography(self):
            self.set_depth(150.0)
            self.state.kbot[0, :2] = 1, 3

    assert stepped(Dredged(vertical_grid="partial", nx=3, **ROW), 0).state.ht.tolist() == [[300, 100, 150]]
    assert laid("partial", {"kbot": 2}, nx=1, **ROW).state.ht == 200


@pytest.mark.parametrize(("dzt", "shares"), [(0.0, [1, 1, 1]), ([50.0, 1.0, 9.0], [50, 1, 9])])
def test_sigma_levels_share_the_depth_as_dzt_does_however_rough_it_is(dzt, shares):
    model = laid("terrain", {"dzt": dzt, "floor_depth": np.array([[np.nan, 0, 60, 90]])}, nx=4, **ROW)
    state, grid, h = model.state, model.grid, np.multiply(shares, 60 / sum(shares))
    assert state.kbot.tolist() == [[0, 0, 1, 1]]
    np.testing.assert_allclose(state.thickness[:, 0], np.outer(h, [0, 0, 1, 1.5]))
    np.testing.assert_allclose(state.hu[0], [0, 0, 75, 0])
    np.testing.assert_allclose(grid.z_w[:, 0, 2], [h[0] - 60, -h[2], 0])
    np.testing.assert_allclose(grid.z, grid.z_w - state.thickness / 2)
    assert grid.z.shape == (3, 1, 4) and np.isfinite(grid.z).all() and np.array_equal(grid.z, state.height)
    assert grid.zt.tolist() == [1, 2, 3]
    for name in ("dzt", "dzw"):
        with pytest.raises(pyom.Error, match=f"no grid.{name} on terrain.*state.thickness"):
            getattr(grid, name)


def test_an_envelope_is_cut_off_in_steps_and_the_thickness_of_dry_cells_is_ignored():
    inputs = {"floor_depth": np.array([[np.nan, 40, 51, 249, 251]]), "thickness": np.array([[[np.nan, *[100.0] * 4]]])}
    state = laid("terrain", inputs, nx=5, **ROW).state
    assert state.kbot.tolist() == [[0, 0, 3, 2, 1]]
    assert state.ht.tolist() == state.thickness.sum(axis=0).tolist() == [[0, 0, 100, 200, 300]]


@pytest.mark.parametrize("grid", ["full", *GRIDS])
def test_set_ambient_fills_the_tracers_and_their_density(grid):
    class Layered(Box):
        def set_initial_conditions(self):
            self.set_ambient(lambda z: 10 + z / 100, 34.0)

    model = stepped(Layered({"floor_depth": 420.0}, vertical_grid=grid, eq_of_state_type=3), 0)
    assert np.array_equal(model.state.temp, (10 + model.grid.z / 100) * model.state.maskT)
    assert np.array_equal(model.state.salt, 34.0 * model.state.maskT)
    assert grid == "full" or np.array_equal(model.state.rho_ambient, model.state.rho)


def over_a_steep_slope(steps, **options):
    """A sharp thermocline, across which the levels drop by 50 m from cell to cell."""

    class Layered(Box):
        def set_initial_conditions(self):
            self.set_ambient(lambda z: 10 + np.tanh((z + 200) / 20), lambda z: 35 - 0.1 * np.tanh((z + 200) / 20))
            self.start = self.state.temp.copy()
            super().set_initial_conditions()

        def default_inputs(self, settings):
            return {
                "dxt": 1e4,
                "dyt": 1e4,
                "dzt": 1.0,
                "coriolis_t": 0.0,
                "floor_depth": np.arange(300.0, 900, 100)[None],
            }

    return stepped(Layered(vertical_grid="terrain", nx=6, ny=1, nz=10, **options), steps)


def test_diffusion_of_anomalies_leaves_the_ambient_water_at_rest():
    mixed, kept = (
        over_a_steep_slope(5, enable_anomaly_diffusion=a, **on("hor_diffusion", K_h=1e3)) for a in (False, True)
    )
    assert abs(mixed.state.temp - mixed.start).max() > 0.01 and abs(mixed.state.u).max() > 1e-5
    assert abs(kept.state.temp - kept.start).max() < 1e-12 and abs(kept.state.u).max() < 1e-12


def test_an_anomaly_diffuses_like_a_passive_tracer():
    patch = generator("patch", 0).uniform(0, 1, (10, 1, 6))
    options = on("hor_diffusion", "anomaly_diffusion", K_h=1e3, enable_momentum_equation=False, tracers=("dye",))
    model = over_a_steep_slope(0, kappaH_0=0.0, kappaH_0_convect_adjust=0.0, **options)
    model.state.temp, model.state.dye = model.start + patch, patch
    state = stepped(model, 5).state
    assert abs(state.dye - patch).max() > 0.01
    np.testing.assert_allclose(state.temp - model.start, state.dye, atol=1e-12)


def test_the_cap_of_the_smagorinsky_diffusivity_allows_for_faces_that_are_thicker_than_their_cells():
    model = over_a_steep_slope(0, smagorinsky_diffusivity=1e4)
    model.state.u = 0.1 * generator("flow", 0).uniform(-1, 1, (10, 1, 6))
    cap = stepped(model, 1).state.K_smagorinsky.max()
    assert cap == pytest.approx(1e8 / (8 * model.settings.dt_tracer) * 300 / 350)


def test_with_full_cells_a_tracer_may_have_the_name_of_a_field_of_the_other_grids():
    names = ("thickness", "height", "height_w", "rho_ambient", "w_upward", "du_levels")
    model = stepped(Box(dict.fromkeys(names, 2.0), tracers=names))
    assert all(np.all(model.to_xarray()[name] == 2) for name in names)


def smoothed(depth, *arguments, comm=None, **options):
    class Smoothing(Box):
        def set_topography(self):
            self.result = self._ocean.decomposition.allgather(self.smooth_depth(self.grid.local(depth), *arguments))

    return stepped(Smoothing(comm=comm, ny=depth.shape[0], nx=depth.shape[1], **options), 0).result


@given(st.integers(0, 1000), st.floats(0.02, 0.9), st.booleans(), st.booleans())
@settings(max_examples=20)
def test_smoothing_reaches_its_slope_factor_by_changing_as_little_as_it_can(seed, factor, envelope, cyclic):
    random = generator("depth", seed)
    depth = np.where(
        random.random((6, 7)) < 0.2, random.choice([0, -3, np.nan], (6, 7)), 10 ** random.uniform(1, 4, (6, 7))
    )
    smooth, sea = smoothed(depth, factor, envelope, enable_cyclic_x=cyclic), depth > 0
    assert np.array_equal(smooth[~sea], depth[~sea], equal_nan=True)
    assert np.all(smooth[sea] >= depth[sea] if envelope else smooth[sea] <= depth[sea])
    H = np.pad(np.where(sea, smooth, np.nan), ((1, 1), (0, 0 if cyclic else 1)), constant_values=np.nan)
    neighbours = [np.roll(H, shift, axis) for shift in (1, -1) for axis in (0, 1)]
    steepest = np.fmax.reduce([abs(H - other) / (H + other) for other in neighbours])[1:-1, :7]
    assert np.nanmax(steepest) <= factor * (1 + 1e-12)
    np.testing.assert_allclose(steepest[sea & (smooth != depth)], factor)
    mirrored = smoothed(depth[::-1, ::-1], factor, envelope, enable_cyclic_x=cyclic)
    assert np.array_equal(mirrored[::-1, ::-1], smooth, equal_nan=True)


def test_smoothing_keeps_a_sill_and_is_the_same_on_any_number_of_ranks():
    depth = np.full((6, 8), 900.0)
    depth[:, 3] = 100
    assert smoothed(depth, 1 / 3)[0].round(9).tolist() == [800, 400, 200, 100, 200, 400, 800, 900]
    assert np.array_equal(on_ranks(4, lambda comm: smoothed(depth, 0.2, comm=comm))[3], smoothed(depth, 0.2))


@pytest.mark.parametrize("factor", [0, 1, -0.1, np.nan, "0.2"])
def test_a_slope_factor_must_lie_between_zero_and_one(factor):
    with pytest.raises(pyom.Error, match="slope_factor between 0 and 1"):
        smoothed(np.ones((2, 2)), factor)


def with_hole(value):
    thickness = np.full((5, 8, 9), 100.0)
    thickness[1, 6, 7] = value
    return thickness


FLAT = {"floor_depth": 500.0}


@pytest.mark.parametrize(
    ("grid", "inputs", "options", "message"),
    [
        *((grid, FLAT, {"enable_hydrostatic": False}, "needs enable_hydrostatic") for grid in GRIDS),
        *((grid, FLAT, on("idemix", "idemix3"), "enable_idemix3 conserves energy only on full") for grid in GRIDS),
        *((grid, {"floor_depth": -500.0}, {}, "leaves no water") for grid in GRIDS),
        *((grid, {"floor_depth": lambda m: np.ones((3, 3))}, {}, r"this rank's \(\d, \d\) depths") for grid in GRIDS),
        ("terrain", FLAT, {"slope_angle": 1.0}, "slope_angle tilts gravity over a flat floor"),
        ("terrain", {}, {}, r"thickness is 0 at index \(0, 0, 0\).*call set_depth"),
        *(("terrain", {"thickness": with_hole(x)}, {}, r"at index \(1, 6, 7\)") for x in (0, -1, np.nan, np.inf)),
        *(("terrain", FLAT | {"thickness": with_hole(x)}, {}, r"at index \(1, 6, 7\)") for x in (0, np.nan, np.inf)),
        ("terrain", FLAT | {"thickness": lambda m: np.ones(4)}, {}, "this rank's .* thicknesses"),
        ("terrain", FLAT | {"dzt": [1.0, 0, 1, 1, 1]}, {}, r"dzt\[1\] is 0"),
        *(
            (grid, FLAT | {"thickness": 100.0}, {}, 'only with vertical_grid = "terrain"')
            for grid in ("full", "partial")
        ),
        ("partial", {"thickness": 100.0}, {}, 'only with vertical_grid = "terrain"'),
        ("full", {"thickness": 100.0}, {}, "no field thickness: it needs vertical_grid"),
        ("terrain", {"floor_depth": lambda m: -m.grid.z[0]}, {}, "no grid.z on terrain.* until set_topography"),
        ("partial", FLAT, {"partial_cell_min": 0.0}, "above 0"),
        ("partial", FLAT, {"partial_cell_min": 1.1}, "at most 1"),
        ("sigma", FLAT, {}, "one of 'full', 'partial', 'terrain'"),
    ],
)
@pytest.mark.parametrize("ranks", [1, 2])
def test_what_cannot_work_is_refused(grid, inputs, options, message, ranks):
    with pytest.raises(pyom.Error, match=message):
        on_ranks(ranks, lambda comm: Box(inputs, comm=comm, vertical_grid=grid, **options).setup())


def test_the_cells_cannot_change_once_they_are_laid():
    model = laid("terrain", FLAT)
    with pytest.raises(pyom.Error, match="only in set_topography"):
        model.state.thickness = 1.0
    with pytest.raises(pyom.Error, match="only in set_topography"):
        model.set_depth(400.0)


def test_the_slope_factor_is_reported_and_a_high_one_is_warned_of(caplog):
    def step_to(depth):
        Box({"floor_depth": np.array([[100.0, 100, depth]])}, vertical_grid="terrain", nx=3, **ROW).setup()

    logger = logging.getLogger("pyom")
    logger.addHandler(caplog.handler)
    try:
        with warnings.catch_warnings(action="error"):
            step_to(150)
    finally:
        logger.removeHandler(caplog.handler)
    assert "is 0.20, beside the cell at (j, i) = (0, 1)" in caplog.text
    with pytest.warns(UserWarning, match=r"slope factor .* is 0\.50.*smooth_depth"):
        step_to(300)


@pytest.mark.parametrize(
    ("grid", "options", "message"),
    [
        ("terrain", on("biharmonic_mixing"), "mixes even a level stratification"),
        ("partial", {"enable_cubic_pressure": False}, "enable_cubic_pressure has no effect"),
        ("terrain", {"partial_cell_min": 0.5}, "partial_cell_min has no effect"),
    ],
)
def test_what_is_doubtful_is_warned_of(grid, options, message):
    with pytest.warns(UserWarning, match=message):
        laid(grid, FLAT, **options)


def limits(grid, **options):
    """The longest stable steps over a floor that drops from 220 m to 300 m, in cells of 10 km."""
    with warnings.catch_warnings(action="ignore"):
        ocean = laid(grid, {"floor_depth": np.array([[220.0, 300]])}, nx=2, **ROW | options)._ocean
    return {limit.process: limit.longest for part in ocean.components for limit in part.stability_limits()}


def test_the_stability_limits_follow_the_cells():
    options = on("hor_friction", "hor_diffusion", "explicit_vert_friction", "neutral_diffusion", "bottom_friction")
    options |= {"A_h": 1e3, "K_h": 1e3, "kappaM_0": 0.1, "K_iso_0": 10.0, "r_bot": 1e-5}
    full, partial, terrain = (limits(grid, **options) for grid in ("full", *GRIDS))
    face_ratio = 260 / 220
    for process, on_partial, on_terrain in [
        ("Harmonic friction", 1, 1 / face_ratio),
        ("Harmonic diffusion", 1, 0.5 / face_ratio),
        ("Explicit vertical friction", 0.2**2, (2.2 / 3) ** 2),
        ("Isoneutral diffusion", 1, 2.2 / 3),
    ]:
        assert (partial[process], terrain[process]) == pytest.approx(full[process] * np.array([on_partial, on_terrain]))
    assert partial["Linear bottom drag in partial cells"] == pytest.approx(2 * 0.2 / 1e-5)


@pytest.mark.parametrize("grid", GRIDS)
def test_the_vertical_courant_number_is_that_of_each_cell(grid):
    model = stepped(Rough(vertical_grid=grid), 0)
    wet = model.state.maskT > 0
    want = np.max(abs(model.state.w[wet]) * model.settings.dt_tracer / model.state.thickness[wet])
    assert model._ocean.courant_numbers()["w"] == pytest.approx(want)


def test_flow_along_a_plane_slope_rises_with_it_although_it_crosses_no_level():
    """The levels are parallel, but for the top one. `w_upward` follows a change of the flow at once."""
    thickness = np.full((3, 1, 6), 100.0)
    thickness[-1] += 10 * np.arange(6)
    model = laid("terrain", {"thickness": thickness}, nx=6, **ROW)
    model.state.u[0] = 0.2
    assert_close(model.state.w_upward[0, 0, 1:-1], np.full(4, -0.2 * 1e-3), within=1e-12)
    assert not model.state.w[0, 0, 1:-1].any()


@pytest.mark.parametrize("grid", GRIDS)
def test_output_holds_the_cells_once(grid, tmp_path):
    model = Rough(output=tmp_path, vertical_grid=grid)
    model.diagnostics.append(Snapshots(["w", "w_upward"], every=600.0))
    model.run(steps=2)
    file = xr.load_dataset(max(tmp_path.glob("snapshots*.nc")))
    for name in ("thickness", "height", "height_w") if grid == "terrain" else ("thickness",):
        assert np.array_equal(file[name].fillna(0), getattr(model.state, name) * model.state.maskT)
    assert np.array_equal(file.w_upward[-1].fillna(0), model.state.w_upward)
    assert ("dzt" in file.variables, "through the" in file.w.long_name) == (grid == "partial", grid == "terrain")


def test_a_restart_holds_the_ambient_density(tmp_path):
    path = laid("terrain", FLAT | {"rho_ambient": 0.25}).write_restart(tmp_path / "restart.nc")
    model = laid("terrain", FLAT)
    model.read_restart(path)
    assert np.all(model.state.rho_ambient == 0.25)


@pytest.mark.parametrize(
    ("written", "read", "depth", "message"),
    [
        ("partial", "partial", 490.0, "thickness differs"),
        ("terrain", "terrain", 490.0, "thickness differs"),
        ("full", "partial", 500.0, "vertical_grid is full in the restart"),
        ("partial", "full", 500.0, "vertical_grid is partial in the restart"),
        ("terrain", "partial", 500.0, "vertical_grid is terrain in the restart"),
    ],
)
def test_a_restart_from_other_cells_is_refused(written, read, depth, message, tmp_path):
    path = laid(written, FLAT).write_restart(tmp_path / "restart.nc")
    with pytest.raises(pyom.Error, match=message):
        laid(read, {"floor_depth": depth}).read_restart(path)
