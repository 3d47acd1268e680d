"""Each idealised set-up shows what it is there to show. With -s the figures are printed."""

import inspect
import shutil

import numpy as np
import pytest
import xarray
from support.models import assert_close, snapshot, stepped
from support.quoted import assert_quoted
from support.threads import on_ranks

from pyom.cli.catalogue import load
from pyom.setups import holmboe, internal_wave, rayleigh_benard
from pyom.setups.eady import Eady
from pyom.setups.eady_mode import EadyMode
from pyom.setups.jets import Jets
from pyom.setups.kelvin_helmholtz import KelvinHelmholtz

DAY = 86400.0
CHANNELS = ["acc_cartesian", "eady", "eady_mode", "jets"]
SLICES = ["kelvin_helmholtz", "holmboe", "internal_wave", "rayleigh_benard"]

pytestmark = pytest.mark.filterwarnings("error::UserWarning")  # no set-up is warned of an unstable step


def advanced(model, time):
    model.setup()
    return stepped(model, round((time - model.time) / model.settings.dt_tracer))


def series(model, start, end, measure):
    """The times after each step in between, and the measure of the state at each."""
    steps = round((end - advanced(model, start).time) / model.settings.dt_tracer)
    samples = [(stepped(model).time, measure(model.state)) for _ in range(steps)]
    return tuple(np.array(column) for column in zip(*samples, strict=True))


def rms(a):
    return np.sqrt(np.mean(a**2))


def growth_rate(model, name, start, end):
    before, start = rms(getattr(advanced(model, start).state, name)), model.time
    return np.log(rms(getattr(advanced(model, end).state, name)) / before) / (model.time - start)


def shown(label, value):
    print(f"{label}: {value:.4g}")
    return value


@pytest.mark.parametrize("name", CHANNELS + SLICES)
def test_two_ranks_give_the_same_flow(name):
    """To the bit if it is hydrostatic, and otherwise to what the solver of the pressure may leave."""
    options = {} if name in CHANNELS else {"congr_epsilon_non_hydro": 1e-13}
    alone = snapshot(stepped(load(name)(**options), 3), ["u", "w", "temp"])
    shared, _ = on_ranks(2, lambda comm: snapshot(stepped(load(name)(comm=comm, **options), 3), list(alone)))
    for field, values in alone.items():
        assert_close(shared[field], values, within=0 if name in CHANNELS else 1e-7)


@pytest.mark.parametrize("name", CHANNELS + SLICES)
def test_a_refined_grid_holds_the_same_experiment(name):
    coarse, fine = stepped(load(name)(), 2), stepped(load(name)(refine=2), 4)
    assert fine.time == pytest.approx(coarse.time)
    assert fine.grid.xu[1::2] == pytest.approx(coarse.grid.xu)
    assert fine.grid.zw[1::2] == pytest.approx(coarse.grid.zw)
    assert fine.state.maskT.mean() == coarse.state.maskT.mean()
    assert rms(fine.state.temp.mean(axis=0)) == pytest.approx(rms(coarse.state.temp.mean(axis=0)), rel=0.02)


@pytest.mark.validate(group="idealised")
@pytest.mark.parametrize(
    ("name", "time", "speed"),
    [
        ("internal_wave", 60, 0.01),
        ("kelvin_helmholtz", 40, 3.0),
        ("rayleigh_benard", 600, 1.5),
        ("holmboe", 900, 2.0),
        ("acc_cartesian", 120 * DAY, 1.0),
        ("eady_mode", 30 * DAY, 3.0),
        ("eady", 50 * DAY, 3.0),
        ("jets", 120 * DAY, 3.0),
    ],
)
def test_a_refined_run_is_stable(name, time, speed):
    assert 0 < shown(f"{name}, refined: largest u", abs(advanced(load(name)(refine=2), time).state.u).max()) < speed


@pytest.mark.parametrize("name", CHANNELS + SLICES)
def test_a_copy_runs_and_writes_snapshots(name, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)  # so that what load adds to the path is undone
    copy = shutil.copy(inspect.getfile(load(name)), tmp_path / "mine.py")
    model = load(str(copy))(output=tmp_path / "output")
    model.run(steps=1)
    assert model.settings.runlen >= 20 * model.settings.snapint > 0
    with xarray.open_dataset(min(model.output.glob("snapshots*.nc"))) as snapshots:
        assert snapshots.salt.mean() == 35


@pytest.mark.validate(group="idealised")
def test_eady_waves_grow_at_eadys_rate():
    model = Eady()
    assert_quoted("validation", "Growth rate of v, days 20 to 30", model.growth_rate() * DAY, column=0)
    rate = growth_rate(model, "v", 20 * DAY, 30 * DAY)
    assert_quoted("validation", "Growth rate of v, days 20 to 30", rate * DAY, column=-1)
    assert rate == pytest.approx(model.growth_rate(), rel=0.1)


def test_the_eady_mode_grows_from_the_start():
    model = EadyMode()
    assert_quoted("validation", "Growth rate of v, days 2 to 10", model.growth_rate() * DAY, column=0)
    rate = growth_rate(model, "v", 2 * DAY, 10 * DAY)
    assert_quoted("validation", "Growth rate of v, days 2 to 10", rate * DAY, column=-1)
    assert rate == pytest.approx(model.growth_rate(), rel=0.05)


@pytest.mark.validate(group="idealised")
def test_eddies_drive_jets():
    model = advanced(Jets(), 120 * DAY)
    assert shown("jets: r.m.s. of v at day 120", rms(model.state.v)) > 0.02
    u = series(model, 300 * DAY, 360 * DAY, lambda state: state.u.mean(axis=(0, 2)))[1].mean(axis=0)
    assert_quoted("validation", "Number of eastward jets", np.sum(np.diff(u > 0, prepend=False) & (u > 0)), column=-1)
    assert_quoted("validation", "Peak speed of the jets", u.max(), column=-1)


def test_billows_roll_up():
    model = KelvinHelmholtz()
    times, values = series(model, 0, 35, lambda state: (abs(state.w).max(), state.temp.min(), state.temp.max()))
    w, coldest, warmest = values.T
    assert_quoted("validation", "Maximum of w at 20 s and 30 s", np.interp([20, 30], times, w), column=-1)
    assert 20 < shown("kelvin_helmholtz: time when w passes 0.2 m/s", times[np.argmax(w > 0.2)]) < 35
    assert shown("kelvin_helmholtz: least temp", coldest.min()) > 3.33
    assert shown("kelvin_helmholtz: largest temp", warmest.max()) < 16.37


class OneBillow(KelvinHelmholtz):
    """A single faint wave on the interface, and no zone."""

    def set_initial_conditions(self):
        super().set_initial_conditions()
        k, z = 2 * np.pi / 8, np.append(-10, self.grid.zw)[:, None, None]
        psi = 1e-5 / k * np.sin(k * self.grid.x_u) * np.sinh(k * np.minimum(-z, z + 10)) / np.sinh(5 * k)
        self.state.u -= np.diff(psi, axis=0) / self.grid.dzt[0]
        self.state.temp, self.restoring_rate = self.inflow_temp, 0.0


def test_a_billow_grows_at_pyom2s_rate():
    model = OneBillow(kappaM_0=0, A_h=0, congr_epsilon_non_hydro=1e-9)
    assert_quoted("validation", "Growth rate of one inviscid wave", growth_rate(model, "w", 15, 25), column=-1)


def test_holmboe_waves_grow_and_travel():
    model = stepped(holmboe.Holmboe(), 0)
    c = model.fastest_mode()[0]
    assert c == pytest.approx(0.181 + 0.106j, abs=1e-3)
    times, values = series(model, 100, 500, lambda state: (rms(state.w), np.fft.rfft(state.w[19, 0])[2]))
    growth = np.log(values[-1, 0].real / values[0, 0].real) / np.ptp(times)
    speed = -np.polyfit(times, np.unwrap(np.angle(values[:, 1])), 1)[0] / holmboe.K
    assert (growth, speed) == pytest.approx((holmboe.K * c.imag, c.real), rel=0.2)
    for column, rate, phase_speed in (0, holmboe.K * c.imag, c.real), (-1, growth, speed):
        assert_quoted("validation", "Growth rate of w, 100 to 500 s", rate, column)
        assert_quoted("validation", "Phase speed (m/s)", phase_speed, column)


@pytest.mark.validate(group="idealised")
def test_holmboe_waves_level_off():
    _, w = series(holmboe.Holmboe(), 800, 1200, lambda state: abs(state.w).max())
    assert_quoted("validation", "Maximum of w at saturation", w.max(), column=-1)


@pytest.mark.parametrize("period", [15, 20])
def test_beams_rise_at_the_angle_of_their_frequency(period):
    model = internal_wave.InternalWave(period=period)

    def energy(state):
        return model.grid.average(state.u, "u", "t") ** 2 + model.grid.average(state.w, "w", "t") ** 2

    column = series(model, 3 * period, 4 * period, energy)[1].mean(axis=0)[32:, 0, 51]
    rise, run = model.grid.zt[32 + column.argmax()] - internal_wave.SOURCE_Z, model.grid.xt[51] - internal_wave.SOURCE_X
    angle, theory = np.degrees([np.arctan2(rise, run), np.arcsin(10 / period)])
    assert angle == pytest.approx(theory, abs=6)
    assert_quoted("validation", f"Angle of the beams at a period of {period} s", theory, column=0)
    assert_quoted("validation", f"Angle of the beams at a period of {period} s", angle, column=-1)


def test_convection_carries_the_heat():
    model = stepped(rayleigh_benard.RayleighBenard(), 0)
    mean_temp = model.state.temp.mean()
    _, values = series(model, 500, 1000, lambda state: (state.w[9].copy(), state.temp[9:11].mean(axis=0)))
    w, temp = values[:, 0], values[:, 1]
    assert_quoted("validation", "Mean of w·temp at mid-depth", np.mean(w * temp) / rayleigh_benard.FLUX, column=-1)
    assert_quoted("validation", "R.m.s. of w at mid-depth", rms(w), column=-1)
    assert abs(shown("rayleigh_benard: change of the mean temp", model.state.temp.mean() - mean_temp)) < 1e-12


@pytest.mark.validate(group="idealised")
def test_convection_beats_conduction():
    kappa = 2.5e-3
    model = rayleigh_benard.RayleighBenard(enable_hor_diffusion=True, K_h=kappa, kappaH_0=kappa)
    _, contrast = series(model, 1000, 1500, lambda state: np.mean(state.temp[0] - state.temp[-1]))
    nusselt_number = rayleigh_benard.FLUX * 9.5 / (kappa * contrast.mean())
    assert_quoted("validation", "Nusselt number with a diffusivity", nusselt_number, column=-1)
