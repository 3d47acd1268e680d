"""With skip_land, a run has the bits of one without it, and its files have the same bytes on any number of ranks."""

import numpy as np
import pytest
import xarray as xr
from support.models import Rough, generator, rough_floor, snapshot, stepped
from support.processes import records
from support.switches import ADVECTED, COEFFICIENTS, FROZEN, ISO, SPHERE, SWITCHES, on
from support.threads import on_ranks

import pyom
from pyom import diagnostics as d

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

ROW, COLUMN = np.indices((14, 22))
# A sea that crosses the cyclic seam and touches the northern wall. The south-west and whole rows are land.
WATER = (ROW >= 9) | ((ROW >= 5) & (COLUMN >= 9) & (COLUMN < 6 + 1.2 * ROW))
SPLIT = on("free_surface", "split_explicit", nx=22, ny=14)
FULL = FROZEN | SPHERE | ISO | ADVECTED | on("cyclic_x", "sea_ice", "fresh_water_balance", tracers=("dye",))
DT = COEFFICIENTS["dt_tracer"]


def coastal(options, **more):
    options = COEFFICIENTS | options | SPLIT | more
    inputs = {"kbot": lambda m: rough_floor(m, 0.08, least_levels=2) * m.grid.local(WATER)} | options.pop("inputs", {})
    return Rough(inputs, **options)


def state(options, ranks, skip_land):
    def run(comm):
        model = stepped(coastal(options, comm=comm, skip_land=skip_land), 3)
        cut = model._ocean.decomposition
        assert not skip_land or cut.y.parts * cut.x.parts > ranks
        return snapshot(model)

    return on_ranks(ranks, run)[0]


def each_switch():
    """The entries that the split-explicit surface allows without open boundaries."""
    for name, value, others in SWITCHES:
        options = others | {name: value}
        if options.get("enable_hydrostatic", True) and not any(
            key.endswith(
                (
                    "_obc_south",
                    "_obc_north",
                    "_obc_west",
                    "_obc_east",
                    "streamfunction",
                    "pyom2_free_surface",
                    "slope_angle",
                )
            )
            for key in options
        ):
            yield pytest.param(options, id=f"{name}={value}", marks=pytest.mark.validate(group="switches"))


@pytest.mark.parametrize("options", [pytest.param(FULL, id="many"), *each_switch()])
def test_no_bit_changes_in_the_water(options):
    got, want = state(options, 11 if "enable_cyclic_y" in options else 5, True), state(options, 1, False)
    assert [name for name in want if got[name][..., WATER].tobytes() != want[name][..., WATER].tobytes()] == []


def diagnostics(model):
    grid, every = model.grid, 3 * DT
    public = [name for name, declared in model._ocean.fields.declared.items() if declared.public]
    j, i = np.argwhere(model._ocean.geometry.has_water)[::9].T
    yield d.Snapshots([*public, d.Quantity("twice", lambda m: 2 * m.state.coriolis_t, at="z")], every)
    yield d.Snapshots(["temp", "coriolis_t"], every, region={"y": (grid.yt[1], grid.yt[10])}, name="part")
    yield d.Averages(["u", "kappaH", d.Quantity("total", lambda m: m.grid.sum(m.state.coriolis_t))], every)
    yield d.Overturning(every, regions={"east": grid.x > grid.xt[3]})
    yield d.Transports({"across": [(grid.xt[12], grid.yt[0]), (grid.xt[12], grid.yt[-1])]}, every)
    yield d.Stations({"coast": (grid.xt[i[0]], grid.yt[j[0]])}, ["u", "temp"], every)
    yield from (d.TracerContent(every), d.Monitor(every), d.Energy(every), d.Variances(every))
    yield from [] if model.settings.coord_degree else [d.Plume("dye", every, slope_angle=1.0)]
    yield d.Harmonics("M2", ["ssh", "u"], every="15h")
    yield d.Particles(np.transpose([grid.xt[i], grid.yt[j], np.full(len(i), -20.0)]), every)


def run(folder, ranks, steps, **options):
    def task(comm):
        model = coastal(FULL, output=folder, comm=comm, **{"skip_land": True} | options)
        model.set_diagnostics = lambda: model.diagnostics.extend(diagnostics(model))
        model.run(steps=steps)

    on_ranks(ranks, task)
    return {path.name: path.read_bytes() for path in folder.glob("*.nc")}


@pytest.mark.parametrize(
    ("grid", "layouts"),
    [
        ("full", (7,)),
        pytest.param("full", (2, 3), marks=pytest.mark.wide),
        *(
            pytest.param(grid, (2, 3, 7), marks=pytest.mark.validate(group="switches"))
            for grid in ("partial", "terrain")
        ),
    ],
)
def test_every_file_has_the_same_bytes(grid, layouts, tmp_path):
    options = {"vertical_grid": grid, "coord_degree": grid != "terrain"}
    want = run(tmp_path / "1", 1, 4, **options)
    assert len(want) > 11
    for ranks in layouts:
        got = run(tmp_path / str(ranks), ranks, 4, **options)
        assert got.keys() == want.keys()
        assert [name for name in want if got[name] != want[name]] == []


@pytest.mark.wide
def test_a_run_goes_on_with_other_ranks_and_without_the_switch(tmp_path):
    run(tmp_path / "whole", 1, 6, skip_land=False)
    for ranks, skip_land in ((1, False), (5, True), (2, False)):
        run(tmp_path / "pieces", ranks, 2, skip_land=skip_land)
    for name in ("averages", "overturning", "transports", "energy"):
        want, got = (records(tmp_path / folder, name) for folder in ("whole", "pieces"))
        assert [key for key in want if key != "total" and not got[key].equals(want[key])] == []


def test_a_step_has_no_gather_and_at_most_four_reductions():
    def task(comm):
        model = coastal(FULL, comm=comm, skip_land=True)
        model.set_forcing = lambda: setattr(model.state, "wind_u", model.itt + 1.0)
        stepped(model, 1)
        before, comm.broadcast, comm.gather = comm.traffic.copy(), None, None
        model.step()
        return comm.traffic - before

    traffic = on_ranks(3, task)[0]
    assert traffic["gathers"] == 0 and traffic["reductions"] <= 4


@pytest.mark.parametrize("at", ["t", "u", "south"])
def test_data_are_read_as_without_the_switch(at):
    def read(comm, skip_land):
        model = stepped(coastal(SPHERE, comm=comm, skip_land=skip_land), 0)
        axes = {"depth": [0.0, 300.0, 900.0], "lat": np.arange(28.0, 40), "lon": np.arange(-2.0, 14)}
        values = generator("data").random([len(axis) for axis in axes.values()])
        field = model.read(xr.DataArray(np.where(values > 0.2, values, np.nan), axes, name="dye"), at=at)
        return field if at == "south" else model.gather(field * model.state.maskT)

    np.testing.assert_array_equal(on_ranks(5, lambda comm: read(comm, True))[0], read(None, False))


def test_the_survey_leaves_no_trace_in_the_model():
    class Counting(Rough):
        def set_grid(self):
            super().set_grid()
            self.settings.x_origin += 1
            self.drawn.append(self.random.random())

    model = Counting(**SPLIT, skip_land=True)
    model.drawn, model.random = [], generator("draws")
    model.setup()
    assert (model.settings.x_origin, model.drawn) == (1, [generator("draws").random()])


def test_a_sea_floor_that_differs_the_second_time_is_refused():
    floors = iter([1, 2])
    with pytest.raises(pyom.Error, match=r"run twice.* ht is"):
        Rough({"kbot": lambda model: next(floors)}, **SPLIT, skip_land=True).setup()


@pytest.mark.parametrize(
    ("options", "cause"), [({}, "needs enable_split_explicit"), (SPLIT | on("obc_north"), "enable_obc_north")]
)
def test_what_needs_every_block_is_refused(options, cause):
    with pytest.raises(pyom.Error, match=cause):
        on_ranks(2, lambda comm: Rough(comm=comm, skip_land=True, **options).setup())
