"""Reading fields: the values, the forms in which files come, and what is refused."""

import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from support.models import Box
from support.sample_files import clean, dataset, region, saved, temperature
from support.threads import on_ranks

import pyom
import pyom.data
from pyom.io.contents import is_truncated
from pyom.io.reading import windows


@pytest.fixture(scope="module")
def model():
    return region()


@pytest.fixture(scope="module")
def wanted(model):
    return model.read(clean())


def plane(lon, lat, depth=0.0):
    return 3 + 0.1 * lon - 0.2 * lat + 0.01 * depth


@pytest.mark.parametrize("spacing", [7.0, 4.0, 1.1, 0.3])
@pytest.mark.parametrize("at", "tuv")
def test_a_linear_field_is_exact_at_each_kind_of_point(model, at, spacing):
    axes = {"lat": np.arange(10.3, 65, spacing), "lon": np.arange(-30.1, 35, spacing)}
    grid, field = model.grid, model.read(dataset(plane, depth=[0, 30, 170, 520], **axes), at=at)
    np.testing.assert_allclose(
        field,
        plane(*{"t": (grid.x, grid.y), "u": (grid.x_u, grid.y), "v": (grid.x, grid.y_v)}[at], -grid.z),
        atol=1e-11,
    )


def test_interpolation_across_the_seam_is_of_second_order(model):
    def error(h):
        data = dataset(temperature, lat=[-90, 90], lon=np.arange(h / 2, 360, h))
        return np.abs(model.read(data) - temperature(model.grid.x, model.grid.y)).max()

    assert error(18) / error(9) == pytest.approx(4, rel=0.25)


def test_a_much_finer_source_is_averaged_over_its_values(model):
    noise = np.random.default_rng(0).uniform(0, 9, (32, 36))
    noise[::3, ::5] = np.nan
    data = dataset(lambda lat, lon: 0 * lat, lat=np.arange(20.5, 52), lon=np.arange(-17.5, 18))
    data.temp[...] = noise
    np.testing.assert_allclose(model.read(data), np.nanmean(noise.reshape(8, 4, 9, 4), axis=(1, 3)), rtol=1e-14)


def test_gaps_take_the_mean_of_their_neighbours_ring_by_ring(model):
    data = dataset(lambda lat, lon: np.nan * lat, lat=model.grid.yt, lon=model.grid.xt)
    data.temp[0, 0], data.temp[0, 2], data.temp[7, 8] = 1.0, 3.0, 9.0
    field = model.read(data)
    assert field[:2, :4].tolist() == [[1, 2, 3, 3], [1, 2, 3, 3]]
    assert field[6, 7] == 9
    assert np.isfinite(field).all()


def test_the_last_level_with_values_is_held(model):
    data = dataset(
        lambda depth, lat, lon: depth.where(depth < 300), "1", depth=[0, 200, 400], lat=[0, 60], lon=[-30, 30]
    )
    assert model.read(data)[:, 0, 0] == pytest.approx([200, 200, 200, 150, 50])


@pytest.mark.parametrize(
    ("wall", "rim"),
    {"south": np.s_[:, 0], "north": np.s_[:, -1], "west": np.s_[..., 0], "east": np.s_[..., -1]}.items(),
)
def test_a_wall_is_whole_on_every_rank(wanted, wall, rim):
    for field in on_ranks(4, lambda comm: region(comm=comm).read(clean(), at=wall)):
        np.testing.assert_array_equal(field, wanted[rim])


def test_data_for_a_wall_need_cover_only_that(model):
    strip = dataset(plane, lat=[20, 23], lon=[-20, 20])
    assert model.read(strip, at="south") == pytest.approx(plane(model.grid.xt, 22))
    with pytest.raises(pyom.Error, match="a point at 50"):
        model.read(strip, at="north")


@settings(max_examples=8)
@given(
    st.sampled_from([(3, 1), (1, 4), (2, 2)]),
    st.sampled_from([1.0, 3.0, 10.0]),
    st.sampled_from([0.5, 0.98]),
    st.sampled_from("tuv"),
)
def test_the_bits_do_not_depend_on_the_ranks(layout, spacing, land, at):
    data = dataset(temperature, depth=[0, 500], lat=np.arange(0, 71, spacing), lon=np.arange(0, 360, spacing))
    is_sea = np.random.default_rng(1).random(data.temp.shape) > land
    data["temp"] = data.temp.where(data.temp.copy(data=is_sea) | (data.lon == 0) & (data.lat == 30))
    whole = region().read(data, at=at)

    def is_same(comm):
        part = region(comm=comm, n_pes_j=layout[0], n_pes_i=layout[1])
        return np.array_equal(part.read(data, at=at), part.grid.local(whole))

    assert all(on_ranks(np.prod(layout), is_same))


def test_only_the_needed_part_is_read(model, monkeypatch, tmp_path):
    path = saved(dataset(temperature, lat=np.arange(-89.5, 90), lon=np.arange(0.5, 360)), tmp_path / "globe.nc")
    shapes, unpacked = set(), windows.unpacked
    monkeypatch.setattr(windows, "unpacked", lambda block, **more: shapes.add(block.shape) or unpacked(block, **more))
    model.read(path)
    assert shapes == {(36, 20)}  # on either side of the seam, with a rim of two cells


def test_a_plane_is_read_in_metres_or_kilometres():
    box, axis = Box(), np.arange(-20.0, 101, 20)
    box.setup()
    data = xr.DataArray(axis[:, None] + 2 * axis, {"y": ("y", axis, {"units": "km"}), "x": 1e3 * axis})
    np.testing.assert_allclose(box.read(data), (box.grid.y + 2 * box.grid.x) / 1e3, atol=1e-12)
    with pytest.raises(pyom.Error, match="coord_degree"):
        box.read(clean())


def recast(data, name, change=lambda values: values, **attrs):
    """With other values and attributes for one variable."""
    old = data[name].variable
    return data.assign({name: (old.dims, change(old.values), old.attrs | attrs)})


def bare(data, *names):
    return data.assign({name: (data[name].dims, data[name].values) for name in names})


def from_longitude(data, west):
    return recast(data, "lon", lambda lon: (lon - west) % 360 + west).sortby("lon")


def with_seam(data):
    return xr.concat([data, recast(data.isel(lon=[0]), "lon", lambda lon: lon + 360)], "lon")


def marked(data, mark, dtype=float, **attrs):
    data = recast(data, "temp", lambda temp: np.nan_to_num(temp, nan=mark).astype(dtype), **attrs)
    data.temp.encoding["_FillValue"] = None
    return data


def encoded(data, **encoding):
    data.temp.encoding = encoding
    return data


FORMS = {
    "netCDF-4": lambda d: d,
    "compressed": lambda d: encoded(d, zlib=True),
    "north first": lambda d: d.sortby("lat", ascending=False),
    "east first": lambda d: d.sortby("lon", ascending=False),
    "-180 to 180": lambda d: from_longitude(d, -180),
    "20 to 380": lambda d: from_longitude(d, 20),
    "seam repeated": with_seam,
    "-180 to 180, seam repeated": lambda d: with_seam(from_longitude(d, -180)),
    "20 to 380, seam repeated": lambda d: with_seam(from_longitude(d, 20)),
    "a region cut from 0 to 360": lambda d: d.sel(lon=(d.lon < 70) | (d.lon > 300)),
    "a region that jumps at 360": lambda d: d.isel(lon=np.arange(-12, 14)),
    "bottom first": lambda d: d.sortby("depth", ascending=False),
    "height": lambda d: recast(d, "depth", np.negative, positive="up").rename(depth="z"),
    "cm": lambda d: recast(d, "depth", lambda z: 100 * z, units="centimeters"),
    "km": lambda d: recast(d, "depth", lambda z: z / 1000, units="KM"),
    "dimensions reversed": lambda d: d.transpose("lon", "lat", "depth"),
    "dimensions mixed": lambda d: d.transpose("lat", "depth", "lon"),
    "upper case": lambda d: bare(d, "lon", "lat").rename(lon="LONGITUDE", lat="Lat", depth="DEPTH", temp="TEMP"),
    "odd names": lambda d: recast(d, "depth", POSITIVE="Down").rename(lon="a", lat="b", depth="c"),
    "counted dimensions": lambda d: d.rename_dims(lon="x", lat="y").assign_coords(x=range(72), y=range(36)),
    "one time": lambda d: d.expand_dims(time=1).assign(time=("time", [6.0], {"units": "months since 0000-01-01"})),
    "one member": lambda d: d.expand_dims("member", axis=2),
    "bounds": lambda d: recast(d, "lat", bounds="edges").assign(
        edges=(("lat", "two"), d.lat.values[:, None] + [-2.5, 2.5])
    ),
    "_FillValue": lambda d: encoded(d, _FillValue=-999.0),
    "missing_value": lambda d: marked(d, -99.9, missing_value=-99.9),
    "missing_value as text": lambda d: marked(d, -99.0, missing_value="-99."),
    "an undeclared 1e20": lambda d: marked(d, 1e20),
    "valid_range": lambda d: marked(d, 99.0, valid_range=[-5.0, 40.0]),
    "kelvin": lambda d: recast(d, "temp", lambda temp: temp + 273.15, units="K"),
    "degrees kelvin": lambda d: recast(d, "temp", lambda temp: temp + 273.15, units="Degrees_Kelvin"),
    "fahrenheit": lambda d: recast(d, "temp", lambda temp: 1.8 * temp + 32, units="degF"),
}
ROUNDED_FORMS = {
    "packed": lambda d: encoded(d, dtype="i2", scale_factor=1e-3, add_offset=10.0, _FillValue=-32768),
    "packed kelvin": lambda d: encoded(
        FORMS["kelvin"](d), dtype="i2", scale_factor=1e-3, add_offset=283.0, _FillValue=32767
    ),
    "single, with a double mark": lambda d: marked(d, -99.9, "f4", missing_value=-99.9),
}


@pytest.mark.parametrize("form", FORMS | ROUNDED_FORMS)
def test_each_form_of_a_file_gives_the_same_field(model, wanted, tmp_path, form):
    path = saved((FORMS | ROUNDED_FORMS)[form](clean()), tmp_path / "my data [1].nc")
    for variable in ("temp", None):
        np.testing.assert_allclose(model.read(path, variable), wanted, rtol=0, atol=1e-12 if form in FORMS else 5e-4)


@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF4_CLASSIC"])
def test_each_format_gives_the_same_bits(model, wanted, tmp_path, format):
    np.testing.assert_array_equal(model.read(str(saved(clean(), tmp_path / "t.cdf", format=format))), wanted)


@pytest.mark.parametrize("options", [{}, {"decode_cf": False}])
def test_an_opened_file_gives_the_same_field(model, wanted, tmp_path, options):
    with xr.open_dataset(saved(ROUNDED_FORMS["packed kelvin"](clean()), tmp_path / "t.nc"), **options) as data:
        np.testing.assert_allclose(model.read(data.temp), wanted, rtol=0, atol=5e-4)


def curvilinear(data):
    lat, lon = xr.broadcast(data.lat, data.lon)
    return xr.Dataset(
        {"temp": (("j", "i"), data.temp[0].values)}, {"lat": (("j", "i"), lat.values), "lon": (("j", "i"), lon.values)}
    )


FAULTS = {
    "runs from 32.5 to 87.5, and the model has a point at 22": lambda d: d.sel(lat=slice(30, None)),
    "lon runs from 2.5 to 97.5, and the model has a point at -16": lambda d: d.sel(lon=slice(0, 100)),
    "levels lie from 0 to 100 m": lambda d: d.isel(depth=[0, 1]),
    "all its values there are missing": lambda d: d.where(d.lat < 0),
    "what its dimension member is": lambda d: d.expand_dims(member=2),
    "what its dimension j is": lambda d: curvilinear(d).drop_vars("lat"),
    "no coordinate of longitude": lambda d: d.drop_vars("lon"),
    "lon must have the units degrees_east": lambda d: recast(d, "lon", np.radians, units="radians"),
    "x must have the units degrees_east": lambda d: bare(d, "lon").rename(lon="x"),
    "from -90 to 90": lambda d: recast(d, "lat", lambda lat: lat + 90),
    "rotated": lambda d: d.rename(lon="rlon", lat="rlat"),
    "same value twice": lambda d: d.isel(lat=[*range(36), 35]),
    "not a depth in hpa": lambda d: recast(d, "depth", units="hPa"),
    "not a depth in known units": lambda d: bare(d, "depth").rename(depth="level"),
    "above the sea": lambda d: recast(d, "depth", positive="up"),
    "needs a coordinate": lambda d: d.drop_vars("depth"),
    "2 records": lambda d: d.expand_dims(time=2),
    "too cold for kelvin": lambda d: recast(d, "temp", units="K"),
    "not a plausible temperature in °C": lambda d: bare(recast(d, "temp", lambda temp: temp + 273.15), "temp"),
    "-50, which is not a plausible salinity": lambda d: marked(d, -50.0, units="psu"),
    "-9999, which is a common code": lambda d: marked(d, -9999.0, units="1"),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_fault_is_refused_with_file_variable_and_cause(model, tmp_path, cause):
    with pytest.raises(pyom.Error, match=f"temp in .*faulty.nc: .*{cause}"):
        model.read(saved(FAULTS[cause](clean()), tmp_path / "faulty.nc"), "temp")


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"])
@pytest.mark.parametrize("record_variables", [0, 1, 2])
def test_a_classic_file_is_truncated_exactly_if_it_lacks_a_value(tmp_path, form, record_variables):
    path = tmp_path / "classic.nc"
    with netCDF4.Dataset(path, "w", format=form) as file:
        file.createDimension("time", None), file.createDimension("x", 3)
        file.createVariable("fixed", "i2", "x")[:] = 1
        for n in range(record_variables):
            file.createVariable(f"v{n}", "i2", ("time", "x"))[:5] = np.ones((5, 3))
    content = path.read_bytes()
    end = content.rindex(b"\0\1") + 2  # only padding follows the last value
    for length in (len(content), end, end - 1, 20):
        path.write_bytes(content[:length])
        assert is_truncated(path) == (length < end)


def test_what_cannot_be_found_is_named(model, tmp_path):
    two = saved(clean().assign(salt=clean().temp), tmp_path / "two.nc", format="NETCDF3_CLASSIC")
    (tmp_path / "short.nc").write_bytes(two.read_bytes()[:-8])
    (tmp_path / "page.nc").write_text("<html>Not found</html>")
    for arguments, cause in [
        ((two,), "Name the variable .*two.nc. It has temp, salt"),
        ((two, "tmp"), "no variable tmp in .*two.nc.*Did you mean temp"),
        ((two, "temp", "w"), "not at 'w'"),
        ((tmp_path / "none.nc", "temp"), "temp from .*none.nc: there is no such file"),
        ((tmp_path / "short.nc", "temp"), "short.nc: the file is truncated"),
        ((tmp_path / "page.nc",), "page.nc: it is an HTML or XML page"),
        ((np.zeros((8, 9)),), "grid.local"),
    ]:
        with pytest.raises(pyom.Error, match=cause):
            model.read(*arguments)


def test_land_need_not_be_covered():
    kbot = np.ones((8, 9), int)
    kbot[:3] = 0
    assert np.isfinite(region({"kbot": kbot}).read(clean().sel(lat=slice(30, None)))).all()


def test_a_fault_in_one_ranks_part_is_raised_on_all():
    data = dataset(lambda lat, lon: 10 - 1009 * (lat == 50), "1", lat=np.arange(0, 60, 2), lon=[-20, 20])

    def attempt(comm):
        with pytest.raises(pyom.Error, match="-999"):
            region(comm=comm, n_pes_j=2).read(data)

    on_ranks(2, attempt)


def basin(depth):
    """A model whose hook calls set_depth with an array, or with what a function of the model gives."""

    def kbot(model):
        model.set_depth(depth(model) if callable(depth) else depth)
        return model.state.kbot

    return region({"kbot": kbot})


def test_a_level_is_wet_where_its_centre_is_above_the_floor():
    depths = [-30, 0, 50, 51, 149, 151, 451, 9000, np.nan]
    assert basin(np.array(depths)).state.kbot[0].tolist() == [0, 0, 0, 5, 5, 4, 1, 1, 0]


def test_gaps_in_a_sea_floor_are_land():
    floor = dataset(lambda lat, lon: (0.3 + 0 * lon).where(lon < 2), "km", lat=[0, 60], lon=np.arange(-19.5, 20))
    assert basin(lambda m: m.read(floor)).state.kbot[0].tolist() == [3] * 5 + [0] * 4


@pytest.mark.parametrize(
    ("depth", "cause"), [(-300.0, "check the unit and the sign"), (np.ones((3, 3)), r"\(8, 9\) depths")]
)
def test_a_wrong_depth_is_refused(depth, cause):
    with pytest.raises(pyom.Error, match=cause):
        basin(depth)


def test_etopo20_reads_as_it_is(real_data):
    path = pyom.data.locate("topography/etopo20.cdf")
    globe = region(nx=90, ny=40, nz=1, x_origin=4.0, y_origin=-76.0, enable_cyclic_x=True)
    cells = np.roll(xr.load_dataset(path).ROSE.values[30:-30, :-1].astype(float), 60, axis=1)
    np.testing.assert_allclose(globe.read(path), cells.reshape(40, 12, 90, 12).mean(axis=(1, 3)), rtol=0, atol=1e-8)
