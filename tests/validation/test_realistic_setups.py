"""What the set-ups on real data must show, and their options. With -s the figures are printed."""

import numpy as np
import pytest
from support.figures import circulation
from support.models import assert_close, snapshot, stepped, volumes
from support.sample_files import dataset, saved
from support.threads import on_ranks

from pyom.constants import cp_0, rho_0
from pyom.setups.global_4deg import Global4Deg
from pyom.setups.global_4deg_45 import Global4Deg45
from pyom.setups.north_atlantic import NorthAtlantic

pytestmark = [
    pytest.mark.usefixtures("real_data"),
    pytest.mark.filterwarnings("error::UserWarning", "default:After step .* well below the freezing point"),
]

DRAKE_PASSAGE = np.s_[3:7, 72]


def wet(model):
    return np.count_nonzero(model.state.kbot), model.state.maskT.sum()


def test_global_4deg_45_has_pyom2s_drake_passage_transport():
    model = Global4Deg45()
    transports = [circulation(stepped(model, 30), DRAKE_PASSAGE)["transport"] for _ in range(2)]
    print(f"Drake Passage at days 30 and 60: {np.round(transports, 1)} Sv")
    assert wet(model) == (2315, 82076)
    assert transports == pytest.approx([82, 137], abs=1)


@pytest.mark.validate(group="world")
def test_north_atlantic_has_pyom2s_two_gyres():
    model = stepped(NorthAtlantic(), 120)
    found, speed = circulation(model, np.s_[:, 0]), np.hypot(model.state.u, model.state.v).max()
    print(f"Gyres of {found['psi_max']:.1f} and {found['psi_min']:.1f} Sv, speeds up to {speed:.2f} m/s")
    assert (found["psi_max"], found["psi_min"]) == pytest.approx((47, -29), abs=1)
    assert speed < 1


def test_north_atlantic_has_its_coasts_and_sponges():
    model = stepped(NorthAtlantic(), 0)
    assert wet(model) == (2938, 99643)
    model.state.salt = model.outer_salt(0.0) - 1
    model.set_forcing()
    rates = model.state.salt_source.max(axis=(0, 2)) * 3 * 86400
    assert rates == pytest.approx([*1 / np.arange(1, 6), *[0] * 56, *1 / np.arange(5, 0, -1)])


@pytest.fixture
def maps(tmp_path):
    """The settings for every optional map, each of which is uniform."""
    values = {"feedback": 20.0, "sunlight": 200.0, "tidal_energy": 2e-3, "wind_energy": 1e-3}
    uniform = dataset(lambda lat, lon: 1 + 0 * lat, "W m-2", lat=[-90, 90], lon=[0, 120, 240])
    return {f"{name}_file": str(saved(uniform * value, tmp_path / f"{name}.nc")) for name, value in values.items()}


def test_the_optional_maps_take_effect(maps):
    plain, model = stepped(Global4Deg(), 0), stepped(Global4Deg(**maps), 0)
    state, sea = model.state, model.state.maskT[-1]
    is_open = (state.temp[-1] > -1.8) * sea
    assert_close(state.forc_iw_bottom, 2e-3 / rho_0 * sea, within=1e-14)
    assert_close(state.forc_iw_surface, 0.2e-3 / rho_0 * sea, within=1e-14)
    lost = (plain.state.forc_temp_surface - state.forc_temp_surface) * rho_0 * cp_0
    assert_close(lost * is_open, 20 * (model.sst(0.0) - state.temp[-1]) * is_open, within=1e-12)
    below_50_m = np.tensordot(model.grid.dzt[:-1], state.temp_source[:-1], 1) * rho_0 * cp_0
    is_ice = (state.forc_temp_surface == 0) & (sea > 0)
    assert is_ice.any()
    assert_close(below_50_m, 200 * 0.42 * np.exp(-50 / 23) * state.maskT[-2] * ~is_ice, within=1e-12)
    assert np.average(stepped(model, 2).state.E_iw, weights=volumes(model, "w")) > 0


def test_the_deep_sea_ages_with_the_clock_and_the_surface_does_not():
    model = stepped(Global4Deg(enable_ideal_age=True), 18)
    top, deep = (np.average(model.state.age[k], weights=volumes(model)[k]) for k in (-1, 2))
    assert deep == pytest.approx(18 / 360, rel=0.01)
    assert top < deep / 10


def test_global_4deg_with_all_options_keeps_its_bits_across_a_restart(maps, tmp_path):
    def new():
        return Global4Deg(enable_ideal_age=True, start_date="0001-12-29", **maps)

    first, second = stepped(new(), 2), new()
    second.read_restart(first.write_restart(tmp_path / "new year.nc"))
    np.testing.assert_equal(snapshot(stepped(second, 2)), snapshot(stepped(first, 2)))


@pytest.mark.parametrize("setup", [Global4Deg, NorthAtlantic])
def test_the_bits_do_not_depend_on_the_ranks(setup):
    alone, together = (on_ranks(n, lambda comm: snapshot(stepped(setup(comm=comm), 2)))[0] for n in (1, 4))
    np.testing.assert_equal(together, alone)
