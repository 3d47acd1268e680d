"""The bulk formulae, sunlight and fresh water: reference tables, other codes, budgets, refusals and warnings."""

import json
import math
import warnings

import numpy as np
import pytest
import xarray
from support.models import Box, assert_close, stepped
from support.paths import DATA
from support.quoted import assert_quoted
from support.surfaces import DAY, GRIDS, WEATHER, heat_and_salt, integral, polar, sea
from support.threads import on_ranks

import pyom
from pyom import recipes
from pyom.constants import cp_0, grav, rho_0
from pyom.diagnostics import Averages
from pyom.extend import Component, kernel
from pyom.numerics.mesh import wet_thickness
from pyom.parallel.decomposition import OWN
from pyom.primitive.surface.bulk import COMPUTED_FLUXES
from pyom.primitive.surface.transfer import _atan

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

TABLES = DATA / "reference" / "surface"
TKE = {"enable_tke": True, "enable_implicit_vert_friction": True}


def columns(inputs, names, comm=None, **settings):
    """The results of one step, for inputs that are given one to a row of the grid."""
    rows = {name: np.reshape(values, (-1, 1)) for name, values in inputs.items()}
    size = {"nx": 3, "ny": len(rows["temp"]), "nz": 3, "enable_cyclic_x": True, "enable_momentum_equation": False}
    model = stepped(sea(rows, comm=comm, **size | settings))
    results = [model.gather(name) for name in names]
    return [None if result is None else result[:, 0] for result in results]


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("name", ["humidity_10m", "dew_point_2m"])
def test_the_reference_tables(name, ranks):
    path = TABLES / f"{name}.csv"
    settings = json.loads(path.read_text().splitlines()[0].lstrip("# "))
    table = np.genfromtxt(path, delimiter=",", names=True, skip_header=1)
    results = table.dtype.names[table.dtype.names.index("heat_sensible") :]
    inputs = {name: table[name] for name in table.dtype.names if name not in results}
    got = on_ranks(ranks, lambda comm: columns(inputs, results, comm, **settings))[0]
    for name, values in zip(results, got, strict=True):
        np.testing.assert_allclose(values, table[name], rtol=1e-8, atol=1e-28, err_msg=name)


def test_the_fluxes_agree_with_other_codes_of_the_same_scheme():
    with xarray.open_dataset(TABLES / "other_codes.cdf") as peers:
        inputs = {name: values.values.astype(float) for name, values in peers.items() if "code" not in values.dims}
        got = columns(inputs, ["surface_taux", "heat_sensible", "heat_latent"])
        ours = {"stress": rho_0 * got[0], "sensible": got[1], "latent": got[2]}
        rows = {"stress": "| Wind stress |", "sensible": "| Sensible heat |", "latent": "| Latent heat |"}
        for name, values in ours.items():
            errors = np.sqrt(((peers[name] - values) ** 2).mean("state") / (peers[name] ** 2).mean("state"))
            assert_quoted("surface", rows[name], 100 * errors)


def test_the_arctangent_is_good_to_round_off():
    atan = kernel(lambda x: _atan(x))
    assert max(abs(atan(x) - math.atan(x)) for x in np.linspace(1, 3.6, 200)) < 5e-16


def test_the_stress_follows_the_wind_relative_to_the_current():
    cyclic = {"enable_cyclic_x": True, "enable_cyclic_y": True}
    moving, resting = (stepped(sea({"u": u, "wind_u": 5.0 + u, "wind_v": -2.0}, **cyclic)).state for u in (1.0, 0.0))
    assert_close(moving.surface_taux, resting.surface_taux, 1e-14)
    assert_close(moving.surface_tauy, -0.4 * resting.surface_taux, 1e-14)


@pytest.mark.parametrize("balance", [False, True])
def test_heat_and_salt_change_by_their_net_fluxes(balance):
    model = stepped(polar(enable_fresh_water_balance=balance, salt_piston_velocity=1e-5), 0)
    state, dt = model.state, model.settings.dt_tracer
    heat, salt = heat_and_salt(model)
    virtual = -state.salt[-1] / rho_0
    new_heat, new_salt = heat_and_salt(stepped(model))
    area, adjustment = integral(model, 1.0), integral(model, state.salt_flux_adjustment)
    assert abs(integral(model, (new_heat - heat) / dt - state.heat_net)) < 1e-9 * area
    assert abs(integral(model, new_salt - salt - dt * state.salt_net)) < 1e-15 * integral(model, salt)
    assert abs(integral(model, state.salt_restoring)) < 1e-14 * integral(model, abs(state.salt_restoring))
    from_air = 0.0 if balance else integral(model, virtual * state.fresh_water)
    assert integral(model, state.salt_net) == pytest.approx(from_air + adjustment, rel=1e-12)


def test_sunlight_warms_the_depths_by_two_exponentials_and_leaves_the_source_to_the_user():
    settings = {"nz": 4, "enable_momentum_equation": False, "kappaH_0_convect_adjust": 0.0}
    model = stepped(sea({"dzt": 10.0, "temp_source": 1e-6}, enable_tempsalt_sources=True, **settings))
    absorbed = ((model.state.temp[:, 0, 0] - 10) / 600 - 1e-6) * rho_0 * cp_0 * 10
    reaching = np.array([0.934 * 100 * (0.58 * np.exp(-z / 0.35) + 0.42 * np.exp(-z / 23)) for z in (30, 20, 10)])
    assert_close(absorbed[:3], np.diff(reaching, prepend=0), 1e-8)
    assert (model.state.temp_source == 1e-6).all()


@pytest.mark.parametrize("grid", GRIDS)
def test_sunlight_reaches_the_true_depths_and_stays_in_the_column(grid):
    inputs = {"dzt": 10.0, "floor_depth": lambda m: 22.0 + m.grid.x / 5e3 + 0 * m.grid.y}
    model = stepped(sea(inputs, vertical_grid=grid), 0)
    h = wet_thickness(model._ocean.meshes.t)[OWN]
    absorbed = recipes.sunlight_profile(model) * rho_0 * cp_0 * h
    assert abs(absorbed.sum(axis=0)).max() < 1e-15
    assert_close(-absorbed[-1], 0.58 * np.exp(-h[-1] / 0.35) + 0.42 * np.exp(-h[-1] / 23), 1e-13)


def test_sunlight_and_frazil_count_as_sources_of_dynamic_enthalpy():
    """With a linear equation of state and no other process, the enthalpy changes by exactly these sources."""
    settings = {"enable_momentum_equation": False, "kappaH_0_convect_adjust": 0.0, "enable_sea_ice": True}
    model = stepped(sea({"temp": -2.5, "dzt": 10.0}, keep_fields=("P_diss_sources",), **settings), 0)
    state, z = model.state, model.grid.zt
    stepped(model)
    dtemp, dsalt = (state.temp[:, 0, 0] + 2.5) / 600, (state.salt[:, 0, 0] - 35) / 600
    dtemp[-1] -= state.forc_temp_surface[0, 0] / 10
    dsalt[-1] -= state.forc_salt_surface[0, 0] / 10
    gain = np.sum(10 * grav * z * (0.78e-3 * dsalt - 1.67e-4 * dtemp))
    assert state.P_diss_sources[:, 0, 0] @ [10, 10, 10, 10, 5] == pytest.approx(gain, rel=1e-9)


class Still(Component):
    feeds = ("kappaM", "kappaH")

    def set_coefficients(self):
        self.fields.kappaH.fill(0)


@pytest.mark.parametrize("closure", [{}, TKE, {"enable_k_epsilon": True, "enable_implicit_vert_friction": True}, Still])
def test_the_least_diffusivity_holds_with_any_closure(closure):
    kind, settings = (type("Own", (Box,), {"components": (Still,)}), {}) if closure is Still else (Box, closure)
    model = stepped(kind({"temp": lambda m: 20 + m.grid.z / 50}, kappaH_min=0.5, **settings))
    assert (model.state.kappaH[:-1] == 0.5).all()
    assert model.state.temp[0, 0, 0] - 11 == pytest.approx(600 * 0.5 / 50 / 100, rel=0.05)


def test_a_step_adds_one_reduction_and_no_gather():
    def traffic(comm, **settings):
        model = stepped(polar(comm=comm, solver="direct", **settings))
        before = comm.traffic.copy()
        model.step()
        return comm.traffic - before

    full = {"enable_sea_ice": True, "enable_fresh_water_balance": True, "salt_piston_velocity": 1e-5}
    with_surface = on_ranks(2, lambda comm: traffic(comm, **full))[0]
    without = on_ranks(2, lambda comm: traffic(comm, enable_bulk_formulae=False))[0]
    assert (with_surface["reductions"], with_surface["gathers"]) == (without["reductions"] + 1, without["gathers"])


def test_without_the_switch_the_fields_do_not_exist_and_their_names_are_free():
    with pytest.raises(pyom.Error, match="no field wind_u: it needs enable_bulk_formulae"):
        Box({"wind_u": 1.0}).setup()
    model = stepped(Box({"runoff": 2.0, "ice_volume": 3.0}, tracers=("runoff", "ice_volume", "ice_concentration")))
    assert (model.state.runoff == 2).all() and model.state.ice_volume.shape == model.state.temp.shape


@pytest.mark.parametrize(
    ("name", "value", "settings"),
    [
        ("air_temperature", 283.0, {}),
        ("air_temperature", -91.0, {}),
        ("dew_point", 280.0, {"enable_dew_point": True}),
        ("specific_humidity", 5.0, {}),
        ("sea_level_pressure", 1013.0, {}),
        ("sea_level_pressure", 1.3e5, {}),
        ("shortwave_down", 3.6e5, {}),
        ("longwave_down", 1.1e6, {}),
        ("ice_concentration", 80.0, {"enable_prescribed_ice": True}),
        ("ice_concentration", -0.1, {"enable_sea_ice": True}),
        ("ice_volume", -1.0, {"enable_sea_ice": True}),
    ],
)
def test_an_implausible_input_is_named_on_all_ranks_before_it_does_harm(name, value, settings):
    def run(comm):
        model = stepped(sea(comm=comm, **settings), 0)
        field = getattr(model.state, name)
        field[-1, -1] = value if comm.rank == 1 else field[-1, -1]
        with pytest.raises(pyom.Error, match=rf"{name} is .* at index .*, but must be at"):
            model.step()
        assert model.itt == 0 and (model.state.temp == 10).all()

    on_ranks(2, run)


def test_values_on_land_are_not_judged():
    is_land = np.arange(9) < np.ones((8, 1))
    model = stepped(sea({"kbot": 1 - is_land, "sea_level_pressure": np.where(is_land, np.nan, 1e5)}), 2)
    assert all(np.isfinite(model.gather(name)).all() for name in dir(model.state))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"wind_height": 25.0}, "wind_height .* at most 20"),
        ({"air_height": 1.0}, "air_height .* at least 2"),
        ({"wind_height": 5.0}, "air_height = 10 m must not be above wind_height = 5 m"),
        ({"enable_sea_ice": True, "enable_prescribed_ice": True}, "not both"),
        ({"enable_sea_ice": True, "enable_bulk_formulae": False}, "enable_sea_ice needs enable_bulk_formulae"),
        ({"enable_prescribed_ice": True, "enable_thermodynamic_equation": False}, "enable_prescribed_ice needs"),
    ],
)
def test_impossible_settings_are_refused(settings, message):
    with pytest.raises(pyom.Error, match=message):
        sea(**settings).setup()


@pytest.mark.parametrize("name", WEATHER)
def test_an_input_that_is_never_set_is_named_once(name):
    model = Box({key: value for key, value in WEATHER.items() if key != name}, enable_bulk_formulae=True)
    with pytest.warns(UserWarning, match=f"has not set: {name}\\.") as told:
        stepped(model, 2)
    assert len(told) == 1


@pytest.mark.parametrize(
    ("settings", "name"), [({"salt_piston_velocity": 1e-6}, "salt_target"), ({"enable_prescribed_ice": True}, "ice_c")]
)
def test_an_input_that_a_setting_calls_for_is_missed_too(settings, name):
    with pytest.warns(UserWarning, match=f"has not set: {name}"):
        stepped(sea(**settings))


@pytest.mark.parametrize("name", COMPUTED_FLUXES)
def test_a_write_to_a_computed_flux_is_warned_of_and_has_no_effect(name):
    with pytest.warns(UserWarning, match=f"computes {name} itself"):
        written = stepped(sea({name: 1e-5}, **TKE), 2)
    plain = stepped(sea(**TKE), 2)
    assert all(
        np.array_equal(written.gather(field), plain.gather(field)) for field in ("u", "v", "temp", "salt", "tke")
    )


def test_a_top_cell_that_is_too_thin_for_the_step_is_warned_of():
    sea({"dzt": 2.2}, dt_tracer=DAY).setup()
    with pytest.warns(UserWarning, match="only 2 m thick.*at least 2.16 m"):
        sea({"dzt": 2.0}, dt_tracer=DAY).setup()


def hosed(model):
    return recipes.hosing(model, 0.002, model.grid.y > model.grid.yt[4])


def test_hosing_adds_its_sverdrups_on_any_number_of_ranks_and_warns_of_a_restoring():
    fluxes = [on_ranks(n, lambda comm: stepped(sea({"runoff": hosed}, comm=comm)).gather("runoff"))[0] for n in (1, 3)]
    assert np.array_equal(*fluxes) and not fluxes[0][:5].any()
    assert fluxes[0].sum() * 1e8 == pytest.approx(2e6, rel=1e-14)
    with pytest.warns(UserWarning, match="restoring works against the hosing"):
        sea({"runoff": hosed}, salt_piston_velocity=1e-6).setup()
    with pytest.raises(pyom.Error, match="holds no sea"):
        sea({"runoff": lambda m: recipes.hosing(m, 1.0, m.grid.y < -1e9)}).setup()


def test_the_mean_restoring_holds_the_control_and_lets_the_hosing_act(tmp_path):
    settings = {"dt_tracer": DAY, "enable_momentum_equation": False, "kappaH_0_convect_adjust": 0.0}
    restoring = {"salt_piston_velocity": 1e-4}
    target = {"salt_target": lambda m: 35 + m.grid.x / 1e5}
    control = sea(target, output=tmp_path, **settings | restoring)
    control.diagnostics.append(Averages("salt_restoring", every="10d", name="fluxes"))
    control.run(until="40d")

    def frozen(inputs, until="40d", **more):
        mean = {"salt_flux_adjustment": lambda m: recipes.mean_restoring(m, tmp_path, until, over="40d")}
        return stepped(sea(mean | inputs, **settings | more), 40).state.salt[-1]

    assert_close(frozen({}) - 35, control.state.salt[-1] - 35, 1e-3)
    with warnings.catch_warnings(action="ignore"):
        damped = stepped(sea(target | {"runoff": hosed}, **settings | restoring), 40).state.salt[-1]
    contrasts = [np.ptp(salt - control.state.salt[-1]) for salt in (frozen({"runoff": hosed}), damped)]
    assert contrasts[0] > 3 * contrasts[1] > 0

    with pytest.raises(pyom.Error, match="no means of salt_restoring that cover the time from 10 d to 50 d"):
        frozen({}, until="50d")
    with pytest.raises(pyom.Error, match="from -10 d to 30 d"):
        frozen({}, until="30d")
    with pytest.raises(pyom.Error, match="another grid"):
        frozen({}, nx=7)


@pytest.mark.parametrize("until", ["3mo", "2000-04-01"])
def test_the_period_of_the_mean_restoring_follows_the_calendar(tmp_path, until):
    settings = {"dt_tracer": DAY, "enable_momentum_equation": False, "kappaH_0_convect_adjust": 0.0}
    settings |= {"calendar": "gregorian", "start_date": "2000-01-01", "salt_piston_velocity": 1e-5}
    control = sea({"salt_target": lambda m: 35 + m.grid.x / 1e5}, output=tmp_path, **settings)
    control.diagnostics.append(Averages("salt_restoring", every="1mo"))
    control.run(until=until)
    with xarray.open_dataset(next(tmp_path.glob("averages*.nc"))) as means:
        _, february, march = means.salt_restoring.fillna(0).values
    assert march.any()
    assert_close(recipes.mean_restoring(control, tmp_path, until, over="2mo"), (29 * february + 31 * march) / 60, 1e-12)
