"""The axisymmetric model: its budgets and balances, and that it is a model like the others."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from support.models import assert_close, stepped
from support.processes import assert_same_run, call, records
from support.threads import on_ranks

import pyom
from pyom.cascades import plain_levels, s_h_levels
from pyom.diagnostics import Averages, Monitor
from pyom.setups.cascade_arctic import AIMS, CascadeArctic
from pyom.setups.cascade_lab import CascadeLab

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


class Tank(pyom.AxisymmetricSetup):
    """A flat annulus, 10 m deep, of uniform water."""

    def __init__(self, f=0.0, depth=10.0, **settings):
        self.f, self.depth = f, depth
        super().__init__(**{"nx": 20, "nz": 4, "dx": 50.0, "inner_radius": 1e3, "dt": 10.0} | settings)

    def set_coriolis(self):
        self.state.coriolis_t = self.f

    def set_topography(self):
        self.set_depth(self.depth)


def test_a_tracer_has_its_unit_and_long_name():
    age = stepped(Tank(tracers=[pyom.Tracer("age", unit="yr", meaning="ideal age")])).to_xarray().age
    assert (age.units, age.long_name) == ("yr", "ideal age")


def content(model, values):
    return np.sum(values * model.state.thickness * model.grid.area_t)


@pytest.mark.parametrize("make", [CascadeLab, lambda: CascadeArctic(flow_rate=3e5)], ids=["lab", "arctic"])
def test_the_dye_is_what_has_flowed_in_and_stays_within_its_bounds(make):
    model = stepped(make(), 500)
    dye, state = model.state.dye, model.state
    assert content(model, dye) == pytest.approx(model.flow_rate * model.time, rel=1e-13)
    assert dye.min() > -1e-14 and 0.9 < dye.max() < 1 + 1e-14
    faces = (state.thickness[..., 1:] + state.thickness[..., :-1]) / 2
    passing = 2 * np.pi * model.grid.xu[:-1] * np.sum(state.u[..., :-1] * faces, axis=0)
    assert_close(passing, np.cumsum(state.inflow.sum(axis=0))[:-1], within=1e-11)


def test_a_map_is_read_along_the_radius_and_levels_at_each_cells_height():
    model, x = stepped(Tank(), 0), np.array([0.0, 3e3])
    data = xr.DataArray(np.broadcast_to(x, (2, 2, 2)), {"depth": [0.0, 20.0], "y": [-1.0, 1.0], "x": x})
    assert_close(model.read(data[0]), model.grid.x, within=1e-14)
    depth = xr.DataArray([0.0, 5e3], dims="depth")
    assert_close(model.read(data.assign_coords(depth=depth) + depth), model.grid.x - model.grid.z, within=1e-3)


def test_a_uniform_tracer_that_is_fed_with_its_own_value_stays_uniform():
    model = stepped(CascadeArctic(), 0)
    model.state.dye = model.state.inflow_dye = 0.7
    stepped(model, 100).state.inflow *= 2
    assert_close(stepped(model, 100).state.dye, 0.7, within=1e-13)


def test_level_layers_stay_at_rest_over_a_slope_unless_they_mix():
    model = stepped(CascadeArctic(flow_rate=0, enable_k_epsilon=False, kappaM_0=0.1, kappaH_0_convect_adjust=0), 50)
    assert not (model.state.u.any() or model.state.v.any())


def test_a_uniform_excess_of_density_exerts_no_force_on_steep_levels():
    model = stepped(CascadeLab(flow_rate=0), 0)
    model.state.salt += 1
    assert abs(stepped(model).state.u).max() < 1e-12 * model.state.buoyancy_loss.max() * model.settings.dt


def test_advection_and_lateral_friction_keep_the_angular_momentum():
    model = stepped(Tank(A_h=20.0), 0)
    random, r = np.random.default_rng(0), model.grid.x
    model.state.u, model.state.v = random.uniform(-0.2, 0.3, (2, 4, 1, 20))
    before = content(model, r * model.state.v)
    assert content(model, r * stepped(model, 50).state.v) == pytest.approx(before, rel=1e-13)


def test_water_that_turns_like_a_solid_keeps_turning():
    model = stepped(Tank(A_h=20.0), 0)
    model.state.v = 1e-3 * model.grid.x
    assert_close(stepped(model, 50).state.v, 1e-3 * model.grid.x, within=1e-13)


def test_a_current_spins_down_through_its_ekman_layer():
    """The rate is f H_e/(2H) (Greenspan and Howard 1963)."""
    f, nu, H = 1e-2, 2e-4, 10.0
    model = stepped(Tank(f, H, nz=200, kappaM_0=nu), 0)
    model.state.v = 1e-3 * np.sin(np.pi * (model.grid.x - 1e3) / 1e3)
    early, late = (stepped(model, steps).state.v[100, 0, 10] for steps in (314, 628))
    assert np.log(early / late) / 6280 == pytest.approx(f * np.sqrt(2 * nu / f) / (2 * H), rel=0.05)


class Averaged(CascadeArctic):
    def set_forcing(self):
        self.state.inflow_salt = 35.3 + self.time / 1e5

    def set_diagnostics(self):
        super().set_diagnostics()
        self.diagnostics[0].every = "1h"
        self.diagnostics.append(Averages(every="2h"))


@pytest.mark.parametrize("options", [{}, {"enable_k_epsilon": False, "kappaM_0": 0.1}], ids=["k-ε", "constant"])
def test_the_files_have_the_same_bytes_on_other_ranks_and_across_a_restart(tmp_path, options):
    options = options | {"nx": 13, "snapint": "1h"}
    Averaged(tmp_path / "one", **options).run(until="3h")
    on_ranks(3, lambda comm: Averaged(tmp_path / "many", comm, **options).run(steps=33))
    on_ranks(6, lambda comm: Averaged(tmp_path / "many", comm, **options).run(until="3h"))
    assert_same_run(tmp_path / "one", tmp_path / "many")
    last = records(tmp_path / "one").isel(time=-1)
    assert last.dye.max() > 0.01 and last.height.dims == last.dye.dims
    assert last.height[0].values == pytest.approx(60 / 32 - last.ht.values)


def test_a_restart_of_other_levels_is_refused(tmp_path):
    CascadeArctic(tmp_path).run(steps=1)
    with pytest.raises(pyom.Error, match="another topography: thickness differs"):
        CascadeArctic(tmp_path, levels="equal").run(steps=1)


def test_too_long_a_step_ends_the_run_with_a_crash_snapshot(tmp_path):
    with pytest.raises(pyom.Error, match=r"blew up in step \d+: the Courant number of w is .*crash snapshot is"):
        CascadeLab(tmp_path, flow_rate=1e-4).run(steps=100)


def test_an_ekman_layer_that_the_levels_cannot_hold_is_warned_of():
    with pytest.warns(UserWarning, match=r"cannot resolve the Ekman layer.*0\.000791 m thick and holds 2 cells"):
        CascadeLab(kappaM_0=5e-7).setup()


def test_check_describes_it(caplog):
    call("check", "cascade_lab")
    assert "120 × 1 × 38 cells" in caplog.text and "UNSTABLE" not in caplog.text


def test_mistakes_are_explained():
    with pytest.raises(pyom.Error, match=r"thickness is -0.25 at index \(0, 0, 0\).*must be positive"):
        Tank(depth=-1.0).setup()
    with pytest.raises(pyom.Error, match="a depth for each of this rank's rings"):
        Tank(depth=np.ones(3)).setup()
    model = stepped(Tank(), 0)
    with pytest.raises(pyom.Error, match="numbers or functions of the height"):
        model.set_ambient(model.grid.z, 35.0)
    with pytest.raises(pyom.Error, match=r"This kind of model has no grid\.dzt"):
        model.grid.dzt  # noqa: B018
    model.diagnostics.append(Monitor())
    with pytest.raises(pyom.Error, match=r"Monitor is for a pyom\.Setup"):
        model.run(steps=1)


@given(st.floats(100, 6000))
def test_levels_fill_the_column_above_the_same_bottom_layer(depth):
    column = depth, 42, 60.0, 16
    equal, growing, s_h = plain_levels(*column), plain_levels(*column, growing=True), s_h_levels(*column, AIMS, 1.5)
    for thickness in (equal, growing, s_h):
        assert thickness.sum() == pytest.approx(depth) and np.all(thickness[:16] == 3.75)
    assert np.ptp(equal[16:]) == 0 and np.ptp(growing[16:] / growing[15:-1]) < 1e-12
    assert s_h.min() > 1.5 - 1e-9


def test_s_h_levels_lie_flat_where_the_floor_is_far_below():
    thickness = s_h_levels(np.linspace(1200, 1500, 7), 42, 60.0, 16, AIMS, 1.5)
    for (level, aim, _), within in zip(AIMS, (0.1, 0.2, 1), strict=True):
        assert thickness[-level:].sum(axis=0) == pytest.approx(aim, abs=within)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: plain_levels(50.0, 42, 60.0, 16), "does not fit"),
        (lambda: plain_levels(500.0, 16, 60.0, 16), "does not fit"),
        (lambda: s_h_levels(70.0, 42, 60.0, 16, AIMS, 1.5), "room above the bottom layer"),
        (lambda: s_h_levels(900.0, 42, 60.0, 16, AIMS[::-1], 1.5), "levels increase"),
        (lambda: s_h_levels(900.0, 42, 60.0, 16, [(5, 500, 4), (9, 200, 4)], 1.5), "cross each other"),
    ],
)
def test_impossible_levels_are_refused(make, message):
    with pytest.raises(pyom.Error, match=message):
        make()
