"""The plume diagnostic on plumes of known shape, the cascades' set-ups, and the sweep."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from support.models import stepped
from support.processes import call, records
from support.threads import on_ranks

import pyom
from pyom.cli.catalogue import load
from pyom.diagnostics import Plume
from pyom.setups.cascade_arctic import CascadeArctic
from pyom.setups.cascade_cone import CascadeCone
from pyom.setups.cascade_lab import G_BETA, CascadeLab
from pyom.setups.cascade_slope import CascadeSlope

COS, TAN = np.cos(np.radians(39)), np.tan(np.radians(39))
SMALL = {"cascade_lab": {}, "cascade_arctic": {}, "cascade_slope": {"nx": 12, "ny": 4}}
SMALL |= {"cascade_cone": {"nx": 25, "nz": 24, "kappaM_0": 2e-3}}


def ramp(x):
    return np.clip(0.5 - x, 0, 1)


def test_the_measures_of_a_plume_with_linear_edges():
    """Its tracer falls from 1 to 0 over 2 mm round a height of 4 mm, and over 2 cm round a distance of 20 cm."""
    model = stepped(CascadeLab(), 0)
    state = model.state
    state.dye = ramp((state.height + state.ht - 4e-3) / 2e-3) * ramp((model.grid.x / COS - 0.2) / 0.02)
    state.salt += state.dye * 0.01 / G_BETA
    state.kappaM = 2e-6
    with pytest.warns(UserWarning, match="computes kappaM itself"):
        model.gather("dye")
    found = model.diagnostics[0].measure()
    expected = {"front": 0.2, "front_depth": 0.12 + 0.2 * COS * TAN, "reduced_gravity": 0.01, "viscosity": 2e-6}
    expected |= {"plume_thickness": 4e-3, "core_thickness": 3.4e-3, "interface_thickness": 1.2e-3}
    expected |= {"nof_speed": 0.01 * TAN / 1.6, "ekman_depth": np.sqrt(4e-6 / (1.6 * COS))}
    assert {name: found[name] for name in expected} == pytest.approx(expected)


def test_the_front_on_a_cone_or_a_plane_is_the_mean_of_a_wavy_one():
    cone = stepped(CascadeCone(nx=101, nz=8, kappaM_0=1.0), 0)
    place = cone.grid.x + 1j * cone.grid.y
    cone.state.dye = ramp((abs(place) / COS - 0.15 - 0.05 * np.cos(3 * np.angle(place))) / 0.02)
    assert cone.diagnostics[0].measure()["front"] == pytest.approx(0.15, abs=1e-3)
    plane = stepped(CascadeSlope(nx=40, ny=8), 0)
    plane.state.dye = ramp((plane.grid.x - 1e4 - 3e3 * np.cos(2 * np.pi * plane.grid.y / 4e3)) / 2e3)
    assert plane.plume.measure()["front"] == pytest.approx(1e4)


@pytest.mark.parametrize(
    ("shares", "regime"),
    [([6, 3, 1], "shallow"), ([2, 6, 2], "arrested"), ([2, 4, 4], "shaving"), ([1, 1, 8], "piercing")],
)
def test_the_regime_follows_the_layer_that_holds_most(tmp_path, shares, regime):
    model = stepped(CascadeArctic(tmp_path), 0)
    volume = model.state.thickness * model.grid.area_t
    for share, depth in zip(shares, (250, 750, 1250), strict=True):
        cells = (abs(model.grid.z + depth) < 45) & (model.state.thickness < 4)
        model.state.dye[cells] = 1e7 * share / volume[cells].sum()
    model.run(steps=0)
    record = records(tmp_path, "plume").isel(time=0)
    assert record.regime.flag_meanings.split()[int(record.regime)] == regime
    assert [record.share_upper, record.share_middle, record.share_lower] == pytest.approx(np.divide(shares, 10))
    assert record.share.sel(depth=[250, 750, 1250]).values == pytest.approx(np.divide(shares, 10))
    assert record.fullest_depth == (250, 750, 1250)[np.argmax(record.share.values[[2, 7, 12]])]


def test_the_tip_and_the_interfaces_may_be_arrays(tmp_path):
    model = stepped(CascadeCone(tmp_path, **SMALL["cascade_cone"]), 0)
    model.diagnostics[:] = [Plume("dye", slope_angle=39, tip=np.zeros(2), interfaces=np.array([0.2, 0.3]))]
    model.run(steps=1)
    assert records(tmp_path, "plume").share_upper[-1] == pytest.approx(1)


def test_the_potential_energy_of_a_uniform_excess_lies_at_the_centre_of_the_water():
    model = stepped(CascadeLab(), 0)
    model.state.salt += 1
    model.gather("rho")
    depth, area = model.state.ht, model.grid.area_t
    centre = depth.max() - np.sum(area * depth**2 / 2) / np.sum(area * depth)
    assert model.diagnostics[0].measure()["potential_energy"] == pytest.approx(1024 * G_BETA * centre)


def test_the_rates_are_those_between_the_records_also_across_a_restart(tmp_path):
    for _ in range(2):
        CascadeLab(tmp_path).run(runlen=3.0)
    plume = records(tmp_path, "plume").isel(time=slice(3, None))
    assert plume.downslope_speed[1:].values == pytest.approx(np.diff(plume.front))
    assert plume.entrainment[1:].values == pytest.approx(np.diff(plume.plume_thickness) / np.diff(plume.front))


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", SMALL)
def test_a_set_up_is_measured_alike_and_draws_on_any_ranks(name):
    def run(comm):
        model, figure = load(name)(comm=comm, **SMALL[name]), Figure()
        stepped(model, 0).make_plot(Figure())
        model.state.dye = ramp(np.arange(model.settings.nz)[:, None, None] / 50) * (
            abs(model.grid.x) < model.grid.xt[-3]
        )
        stepped(model, 5).state.dye *= 1.9
        model.make_plot(figure)
        return model.diagnostics[0].measure(), len(figure.axes)

    (alone, _), (shared, axes) = run(None), on_ranks(2, run)[0]
    assert alone == shared and axes >= 2


def test_a_bad_plume_is_refused():
    with pytest.raises(pyom.Error, match="0 < edge < 1"):
        Plume("dye", slope_angle=1.0, edge=2)
    with pytest.raises(pyom.Error, match="the upper first"):
        Plume("dye", slope_angle=1.0, interfaces=(1000, 500))
    for plume, message in (
        (Plume("ink", slope_angle=1), "'ink' is not"),
        (Plume("dye", slope_angle=1, tip=(-9, 0)), "tip"),
    ):
        model = stepped(CascadeSlope(nx=12, ny=4), 0)
        model.diagnostics.append(plume)
        with pytest.raises(pyom.Error, match=message):
            model.run(steps=0)


SWEEP = ["sweep", "cascade_arctic", "--vary", "salinity=35,35.8", "--vary", "flow_rate=1e4,8e4", "--until", "1d"]


def test_a_sweep_reports_its_runs_and_does_not_repeat_them(tmp_path, capsys):
    call(*SWEEP, "--output", tmp_path)
    first, written = capsys.readouterr().out, {path: path.stat().st_mtime_ns for path in tmp_path.glob("*/*.nc")}
    last = records(tmp_path / "flow_rate=80000.0,salinity=35.8", "plume").isel(time=-1)
    assert last.plume_volume == pytest.approx(8e4 * 86400)
    assert f"35.8      80000.0    1.00   0.00    0.00   {last.potential_energy:.1f}" in first
    call(*SWEEP, "--until", "0001-01-02", "--output", tmp_path)  # the same end, as a date
    assert capsys.readouterr().out == first
    assert written == {path: path.stat().st_mtime_ns for path in tmp_path.glob("*/*.nc")}
    assert len(list(tmp_path.iterdir())) == 5 and (tmp_path / "regimes.png").stat().st_size > 1e4


def test_a_run_that_blows_up_does_not_cost_the_others(tmp_path, capsys):
    with pytest.raises(pyom.Error, match="1 of the runs blew up"):
        call(*SWEEP, "--vary", "salinity=35", "--vary", "flow_rate=1e9,1e4", "--output", tmp_path)
    assert "salinity=35.0: shallow" in capsys.readouterr().out and (tmp_path / "regimes.png").exists()


@pytest.mark.parametrize(
    ("argv", "message"),
    [
        (["cascade_lab"], "needs settings to vary, but has none"),
        (["cascade_arctic", "--vary", "salinity=35,much"], "cannot be 'much'"),
        (["cascade_arctic", "--vary", "salinity"], "--vary takes"),
        (["cascade_arctic", "--set", "salinity=35"], "--set cannot fix it"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_run(tmp_path, argv, message):
    with pytest.raises(pyom.Error, match=message):
        call("sweep", *argv, "--output", tmp_path)
    assert not any(tmp_path.iterdir())
