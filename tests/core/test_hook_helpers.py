"""What a hook can ask of the whole domain: sums, extremes, the nearest wet column, arrays, dates and tracer units."""

import datetime
import math
import pickle

import numpy as np
import pytest
from support.models import Box, Rough, stepped
from support.threads import on_ranks

import pyom


def test_sums_and_extremes_have_the_same_bits_on_every_rank_and_layout():
    def reductions(comm, **layout):
        model = stepped(Rough(comm=comm, **layout), 0)
        grid, temp, wet = model.grid, model.state.temp, model.state.maskT
        sums = [grid.sum(a) for a in (temp, temp[temp > 12], grid.area_t, grid.y, np.ma.masked_less(temp, 12))]
        return *sums, grid.min(temp), grid.min(temp, where=wet), grid.max(-temp, wet), grid.max(temp[temp > 99])

    model = stepped(Rough(), 0)
    temp, want = model.gather("temp"), reductions(None)
    least, warm = temp[temp > 0].min(), math.fsum(temp[temp > 12])
    sums = math.fsum(temp.ravel()), warm, model.grid.area_t.sum(), 9 * model.grid.yt.sum(), warm
    assert want == pytest.approx((*sums, 0, least, -least, -np.inf), rel=1e-15)
    assert set(on_ranks(4, reductions)) == set(on_ranks(3, lambda comm: reductions(comm, n_pes_i=3))) == {want}


def test_the_nearest_wet_column_is_found_across_the_seam_and_gathered():
    kbot = np.ones((8, 9), int)
    kbot[3, -1] = 0

    def cells(comm):
        inputs = {"kbot": kbot, "dxt": 40.0, "dyt": 2.0, "coriolis_t": 1e-5}
        model = stepped(Box(inputs, comm=comm, coord_degree=True, enable_cyclic_x=True, x_origin=40.0), 0)
        masks = [model.gather(model.grid.nearest_wet(x, y)) for x, y in ((-19, 5.1), (381, -1))]
        return [np.argwhere(mask).tolist() for mask in masks if mask is not None]

    assert on_ranks(4, cells)[0] == [[[4, 8]], [[0, 0]]]


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda model: model.grid.nearest_wet(5e6, 0), "outside the domain"),
        (lambda model: model.grid.nearest_wet("a", 0), "two numbers"),
        (lambda model: model.grid.sum(model.state.temp, where=np.ones(4)), "a mask that fits"),
        (lambda model: model.gather(np.ones(3)), "shape ends in"),
        (lambda model: model.run(until="1992-12-01"), "before start_date"),
        (lambda model: model.run(until="1993-02-31"), "no such day"),
        (lambda model: Box({"kbot": lambda m: m.grid.nearest_wet(0, 0)}).setup(), "after set_topography"),
    ],
)
def test_bad_arguments_are_refused(use, message, tmp_path):
    with pytest.raises(pyom.Error, match=message):
        use(stepped(Box(output=tmp_path, start_date="1993-01-01"), 0))


def test_a_run_ends_at_a_date(tmp_path):
    model = Box(output=tmp_path, calendar="gregorian", start_date="1996-02-28", dt_tracer=43200.0)
    assert model.date.day == 28
    model.run(until="1996-03-01 12:00")
    assert (model.itt, str(model.date)) == (5, "1996-03-01 12:00:00")
    model.run(until=datetime.date(1996, 3, 2))
    assert model.itt == 6
    model.date = "my own"
    assert model.date == "my own"


def test_a_tracer_has_its_unit_and_long_name(tmp_path):
    age = pickle.loads(pickle.dumps(pyom.Tracer("age", unit="yr", meaning="ideal age")))
    model = Box(output=tmp_path, tracers=(age, "dye"), enable_diag_tracer_content=True)
    model.run(steps=1, snapint=600)
    state = model.to_xarray()
    assert [state[name].units for name in ("age", "age_source", "dye", "ddye")] == ["yr", "yr s-1", "1", "s-1"]
    assert state.age.long_name == "ideal age"
    assert pyom.plot.load(tmp_path, "tracer_content").age_variance.units == "(yr)2"
