"""Mixed precision: which operations stay single, what is conserved, and restarts between the two precisions."""

import numpy as np
import pytest
import xarray as xr
from support.models import Box, Rough, assert_close, snapshot, stepped, volumes
from support.switches import ADVECTED, COEFFICIENTS, ISO, on

import pyom
from pyom.core.blowup import locate_runaway
from pyom.diagnostics import Averages, Snapshots
from pyom.extend import Component, Field, W
from pyom.jit.compile import kernel, stencil
from pyom.jit.ranges import span
from pyom.numerics.elementary import acosh, exp, inverse_cbrt, log, small_asin, smooth_step
from pyom.parallel.sums import exact_sums

THIRD = 1 / 3
CLOSURES = COEFFICIENTS | ADVECTED | ISO | on("streamfunction", "cyclic_x", tracers=("dye",))
MIXED = CLOSURES | {"precision": "mixed"}

pytestmark = pytest.mark.filterwarnings("ignore:.*has no effect")


@stencil
def scaled(x, factor):
    return x * factor


@kernel
def operate(out, single, double, number):
    x, y = single[0], double[0]
    out[0], out[1], out[2], out[3] = x * y, x / 3, scaled(x, number), x + THIRD / 2
    out[4], out[5], out[6] = x + y, x - number, y * THIRD
    y += x * number
    out[7] = y


def test_products_and_constants_stay_single_and_sums_with_a_double_do_not():
    x, y, number, out = np.float32(0.7), 0.1, 1.1, np.empty(8)
    operate(out, np.array([x]), np.array([y]), number)
    narrow = [x * np.float32(y), x / np.float32(3), x * np.float32(number), x + np.float32(THIRD / 2)]
    assert out.tolist() == [*narrow, float(x) + y, float(x) - number, y * THIRD, y + float(narrow[2])]


@kernel
def evaluate(out, x, positive):
    for n in span(0, len(x)):
        out[0, n], out[1, n], out[2, n] = log(positive[n]), inverse_cbrt(positive[n]), acosh(3 + positive[n])
        out[3, n], out[4, n], out[5, n] = small_asin(x[n] / 90), exp(x[n]), smooth_step(x[n])
        out[6, n] = smooth_step(x[n] * 1e30)


def test_elementary_functions_are_good_to_the_round_off_of_single_precision():
    x = np.random.default_rng(0).uniform(-30, 30, 10000).astype(np.float32)
    positive, out = np.exp(x), np.empty((7, x.size))
    evaluate(out, x, positive)
    assert np.array_equal(out, out.astype(np.float32))
    x, positive, unit = x.astype(float), positive.astype(float), np.finfo(np.float32).eps
    want = [np.log(positive), 1 / np.cbrt(positive), np.arccosh(3 + positive), np.arcsin(x / 90)]
    np.testing.assert_allclose(out[:4], want, rtol=4 * unit)
    assert np.all(abs(out[4] / np.exp(x) - 1) < unit * (2 + abs(x)))
    np.testing.assert_allclose(out[5], (1 + np.tanh(x)) / 2, rtol=0, atol=2 * unit)
    assert np.array_equal(out[6], x > 0)


@pytest.mark.wide
def test_the_closures_are_single_the_water_is_double_and_both_follow_double_precision():
    got, want = (snapshot(stepped(Rough(**options), 10)) for options in (MIXED, CLOSURES))
    assert {got[name].dtype for name in ("tke", "eke", "E_iw", "du")} == {np.dtype(np.float32)}
    assert {got[name].dtype for name in ("temp", "salt", "dye", "u", "w", "psi")} == {np.dtype(float)}
    for name in want:
        assert_close(got[name], want[name], 1e-4)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_single_fields_are_summed_exactly_and_searched_for_runaways():
    ocean = stepped(Box(precision="mixed"), 0)._ocean
    plane = ocean.fields.du[-1]
    plane[...] = 0.25
    assert exact_sums(ocean.comm, plane, np.zeros(plane.shape, int), 1) == [9 * 8 / 4]
    assert locate_runaway(ocean, ["du"]) is None
    plane[3, 3] = np.inf
    assert locate_runaway(ocean, ["du"]).startswith("du is inf at index (4, 1, 1)")


def test_a_double_source_of_a_single_energy_is_refused():
    class Breaking(Component):
        feeds = ("iw_diss",)
        iw_diss = Field(W, "m2 s-3", "dissipation of internal waves")

    with pytest.raises(pyom.Error, match=r"iw_diss .* reduced=True"):
        type("Mine", (Box,), {"components": (Breaking,)})(
            **on("tke", "implicit_vert_friction", precision="mixed")
        ).setup()


def closed_box(grid, **inputs):
    """Random water and flow under random wind, without any source of a tracer."""
    calm = dict.fromkeys(["forc_temp_surface", "forc_salt_surface", "forc_dye_surface", "dye_source"], 0.0)
    return Rough(calm | inputs, **MIXED | on("hor_diffusion", vertical_grid=grid))


GRIDS = [
    pytest.param("full", marks=pytest.mark.wide),
    *(pytest.param(grid, marks=pytest.mark.validate(group="switches")) for grid in ("partial", "terrain")),
]


@pytest.mark.parametrize("grid", GRIDS)
def test_tracers_are_conserved_to_the_round_off_of_double_precision(grid):
    model = stepped(closed_box(grid), 0)
    before, volume = snapshot(model, ["temp", "salt", "dye"]), volumes(model)
    for name, after in snapshot(stepped(model, 20), list(before)).items():
        change = (after - before[name]) * volume
        assert abs(change.sum()) < 1e-14 * (after * volume).sum() < 1e-6 * abs(change).sum()


@pytest.mark.parametrize("grid", GRIDS)
def test_uniform_salt_stays_uniform(grid):
    model = stepped(closed_box(grid, salt=35.0, u=0.0, v=0.0), 20)
    assert abs(model.state.salt - 35)[model.state.maskT > 0].max() < 1e-11


@pytest.mark.wide
@pytest.mark.filterwarnings("ignore:.*precision")
@pytest.mark.parametrize(("first", "second"), [(CLOSURES, MIXED), (MIXED, CLOSURES)], ids=["to mixed", "to double"])
def test_either_precision_continues_the_run_of_the_other(first, second, tmp_path):
    def run(options, folder, steps):
        model = Rough(output=tmp_path / folder, **options)
        model.setup()
        model.diagnostics += [Snapshots(["temp", "tke"], every=1800.0), Averages(["kappaH"], every=3600.0)]
        model.run(steps=steps)
        return model

    run(first, "changed", 3)
    got, want = snapshot(run(second, "changed", 5)), snapshot(run(first, "unbroken", 8))
    for name in want:
        assert_close(got[name], want[name], 1e-4)
    for series, name in ("snapshots", "tke"), ("averages", "kappaH"):
        changed, unbroken = (
            xr.concat(
                [xr.load_dataset(path)[name] for path in sorted((tmp_path / folder).glob(f"{series}*.nc"))], "time"
            )
            for folder in ("changed", "unbroken")
        )
        assert changed.shape == unbroken.shape
        assert_close(changed.fillna(0).values, unbroken.fillna(0).values, 1e-4)
