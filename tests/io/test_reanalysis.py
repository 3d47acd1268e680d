"""`attach_atmosphere`, on small files in the forms of ERA5 and JRA55-do."""

import numpy as np
import pytest
import xarray
from support.models import Box, snapshot, stepped
from support.threads import on_ranks

import pyom
from pyom.recipes import attach_atmosphere

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

HOURS = np.arange(7.0)
ERA5 = {  # the unit, and the value at the start
    "u10": ("m s**-1", 5.0),
    "v10": ("m s**-1", -2.0),
    "t2m": ("K", 283.15),
    "d2m": ("K", 280.15),
    "msl": ("Pa", 99000.0),
    "ssrd": ("J m**-2", 200 * 3600.0),
    "strd": ("J m**-2", 300 * 3600.0),
    "tp": ("m", 4e-5 * 3.6),
    "sf": ("m of water equivalent", 1e-5 * 3.6),
}
JRA = {
    "uas": ("m s-1", 5.0),
    "vas": ("m s-1", -2.0),
    "tas": ("K", 283.15),
    "huss": ("1", 0.006),
    "psl": ("hPa", 990.0),
    "rsds": ("W m-2", 200.0),
    "rlds": ("W m-2", 300.0),
    "prra": ("kg m-2 s-1", 3e-5),
    "prsn": ("kg m-2 s-1", 1e-5),
    "friver": ("kg m-2 s-1", 0.0),
    "licalvf": ("kg m-2 s-1", 0.0),
}
EXPECTED = {"wind_u": 5, "wind_v": -2, "sea_level_pressure": 99000, "air_temperature": 10}
EXPECTED |= {"shortwave_down": 200, "longwave_down": 300, "precipitation": 4e-5, "snowfall": 1e-5}


def dataset(table, hours=HOURS, since="hours since 2000-01-01", step_types=None):
    axes = {"time": ("time", hours, {"units": since}), "latitude": np.arange(60, 35, -0.5) - 0.25}
    axes["longitude"] = np.arange(0.25, 20, 0.5)
    data = xarray.Dataset(coords=axes)
    for name, (unit, value) in table.items():
        attrs = {"units": unit} | (
            {"GRIB_stepType": step_types[unit[0] == "J" or name in ("tp", "sf")]} if step_types else {}
        )
        data[name] = tuple(axes), np.full([data.sizes[axis] for axis in axes], value), attrs
    return data


class Attached(Box):
    def __init__(self, files, **settings):
        self.files = files
        settings = {"coord_degree": True, "x_origin": 4.0, "y_origin": 42.0, "start_date": "2000-01-01"} | settings
        inputs = {"dxt": 1.0, "dyt": 1.0, "coriolis_t": 1e-4, "kbot": lambda m: (m.grid.x > 5) + 0 * m.grid.y}
        super().__init__(inputs, calendar="gregorian", **settings)

    def set_parameter(self):
        attach_atmosphere(self, self.files)


def assert_inputs(model, **more):
    for name, value in (EXPECTED | more).items():
        assert getattr(model.state, name)[:, -1] == pytest.approx(value, rel=1e-6), name


@pytest.mark.parametrize("form", ["since 2024", "before 2024", "bare"])
def test_the_hourly_sums_of_era5_become_rates_in_the_middle_of_their_hour(form, tmp_path):
    old = {"hours": HOURS + 876576, "since": "hours since 1900-01-01 00:00:00.0"}
    data = dataset(ERA5, **{"since 2024": {"step_types": ("instant", "accum")}, "before 2024": old, "bare": {}}[form])
    data["ssrd"].values += 3600 * 20 * (HOURS - 0.5)[:, None, None]  # the integral of 200 + 20 W/m² an hour
    data["u10"].values += HOURS[:, None, None]
    data[["ssrd", "strd", "tp", "sf"]].to_netcdf(tmp_path / "accum.nc")
    for n, hours in enumerate((slice(0, 2), slice(2, None))):
        data[["u10", "v10", "t2m", "d2m", "msl"]].isel(time=hours).to_netcdf(tmp_path / f"instant_{n}.nc")
    model = stepped(Attached(tmp_path / "*.nc"), 16)  # the last step began after 2.5 hours
    assert (model.settings.air_height, model.settings.wind_height) == (2, 10)
    assert_inputs(model, dew_point=7, shortwave_down=250, wind_u=7.5)
    assert model.state.heat_shortwave[0, -1] == pytest.approx(0.934 * 250)


def test_the_monthly_means_of_era5_are_daily_sums():
    sums = {name: (unit, 24 * value) for name, (unit, value) in ERA5.items() if name in ("ssrd", "strd", "tp", "sf")}
    data = dataset(ERA5 | sums, 24.0 * np.array([0, 31, 60, 91]), step_types=("avgua", "avgad"))
    assert_inputs(stepped(Attached(data)))


def jra():
    data = dataset(JRA, 3 * HOURS)
    data["friver"].loc[{"latitude": 45.25, "longitude": 3.75}] = 0.02  # on the model's land
    data["licalvf"].loc[{"latitude": 43.75, "longitude": 8.25}] = 0.01
    return data


def test_jra55_do_adds_rain_to_snow_and_keeps_the_total_of_rivers_and_calving():
    model = stepped(Attached(jra()))
    assert (model.settings.air_height, model.settings.enable_dew_point) == (10, False)
    assert_inputs(model, specific_humidity=0.006)
    total = (6370e3 * np.radians(0.5)) ** 2 * (0.02 * np.cos(np.radians(45.25)) + 0.01 * np.cos(np.radians(43.75)))
    assert (model.state.runoff * model.grid.area_t).sum() == pytest.approx(total, rel=1e-4)


def test_ranks_and_a_restart_change_no_bit(tmp_path):
    data = jra()
    data["uas"].values += np.random.default_rng(0).normal(size=data.uas.shape)
    model = stepped(Attached(data), 2)
    model.write_restart(tmp_path / "restart.nc")
    want = snapshot(stepped(model, 2))

    def resume(comm):
        model = Attached(data, comm=comm)
        model.read_restart(tmp_path / "restart.nc")
        return snapshot(stepped(model, 2))

    got = on_ranks(3, resume)[0]
    assert all(np.array_equal(got[name], want[name]) for name in want)


def test_a_continued_run_needs_only_the_files_of_its_own_time(tmp_path):
    data = dataset(JRA, np.arange(13.0))
    Attached(data.isel(time=slice(0, 7)), output=tmp_path).run(until="6h")
    later = Attached(data.isel(time=slice(6, None)), output=tmp_path)
    assert later.run(until="7h")
    assert_inputs(later)


def test_the_set_up_can_change_what_was_attached():
    class Warmer(Attached):
        def set_forcing(self):
            self.state.air_temperature[...] += 2.0

    assert_inputs(stepped(Warmer(jra()), 3), air_temperature=12)


def test_a_setting_of_the_users_is_not_taken_for_the_height_of_the_air():
    class Ballooning(Attached):
        air_height = pyom.Setting(15.0, "m", "height of a balloon")

    assert stepped(Ballooning(jra())).settings.air_height == 15
    with pytest.raises(pyom.Error, match=r"must set air_height to 2\.0, but the set-up has a setting of its own"):
        Ballooning(dataset(ERA5)).setup()


def test_a_missing_variable_is_named():
    with pytest.raises(pyom.Error, match=r"ERA5 files lack d2m \(dew_point\), strd \(longwave_down\)"):
        Attached(dataset(ERA5).drop_vars(["d2m", "strd"])).setup()
    with pytest.raises(pyom.Error, match="hold sst, which are no variables of ERA5"):
        Attached(dataset({"sst": ("K", 280.0)})).setup()
    with pytest.warns(UserWarning, match=r"JRA55-do files lack licalvf \(runoff\)"):
        Attached(jra().drop_vars("licalvf")).setup()


def test_a_sum_over_an_unknown_time_and_a_strange_unit_are_refused():
    with pytest.raises(pyom.Error, match=r"ssrd.*neither hourly nor monthly"):
        Attached(dataset(ERA5, 24 * HOURS)).setup()
    with pytest.raises(pyom.Error, match="u10 has the unit 'knots'"):
        Attached(dataset(ERA5 | {"u10": ("knots", 10.0)})).setup()
