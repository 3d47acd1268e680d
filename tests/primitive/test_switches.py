"""Every switch acts, has the same result on any layout of ranks and across a restart, and reaches the output."""

import tempfile
import warnings
from itertools import product
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import event, given, settings
from hypothesis import strategies as st
from support.models import Rough, assert_close, rough_floor, snapshot, stepped
from support.switches import AIR, COEFFICIENTS, FROZEN, SWITCHES, on
from support.threads import on_ranks

import pyom
from pyom.core.settings import declared_in
from pyom.diagnostics import Snapshots
from pyom.models.primitive import PrimitiveOcean

STEPS = 4
LAYOUTS = [(2, 2), (2, 1), (1, 2), (4, 1), (1, 3)]  # the last two cut 9 × 8 cells unevenly, down to blocks two wide
KINDS = PrimitiveOcean.built_in
DECLARED = {name: setting for kind in KINDS for name, setting in declared_in(kind, pyom.Setting).items()}
PHYSICS = sorted({name for name, _, _ in SWITCHES if isinstance(DECLARED[name].default, bool)})


def result(options, layout=(1, 1), rubbish=0.0, write=None, read=None, ranks=0):
    """The state after all steps. A restart can be written half-way, or read to begin there."""

    def run(comm):
        model = Rough(rubbish=rubbish, comm=comm, n_pes_i=layout[0], n_pes_j=layout[1], **COEFFICIENTS | options)
        if read:
            model.read_restart(read)
        if write:
            stepped(model, STEPS // 2).write_restart(write)
        state = snapshot(stepped(model, STEPS - model.itt))
        assert model._ocean.workspace.lent == 0
        return state

    return on_ranks(ranks or layout[0] * layout[1], run)[0]


def assert_same_bits(got, want):
    assert got.keys() == want.keys()
    assert [name for name in want if got[name].tobytes() != want[name].tobytes()] == []


def assert_nearly_the_same(got, want):
    """Allow for the round-off of an iterative solver, which in mixed precision can tip the rounding of a single."""
    tolerance = 1e-5 if want["du"].dtype == np.float32 else 1e-10
    for name in want:
        if want[name].any():
            assert_close(got[name], want[name], tolerance)


def assert_written(options, want, folder):
    model = Rough(output=folder, **COEFFICIENTS | options)
    model.setup()
    public = [name for name, declared in model._ocean.fields.declared.items() if declared.public]
    model.diagnostics.append(Snapshots(public, every=STEPS * model.settings.dt_tracer))
    model.run(steps=STEPS)
    record = xr.load_dataset(max(folder.glob("snapshots*.nc"))).isel(time=-1)
    assert set(public) <= set(record.variables)
    assert [name for name in want if not np.array_equal(record[name].fillna(0), want[name])] == []


def assert_alike_on(layouts, options, want, restart):
    compare = assert_same_bits if options.get("enable_hydrostatic", True) else assert_nearly_the_same
    for layout in layouts:
        compare(result(options, layout, rubbish=1e30, read=restart if layout == (1, 3) else None), want)


every_switch = pytest.mark.parametrize(("name", "value", "others"), SWITCHES, ids=[f"{n}={v}" for n, v, _ in SWITCHES])


@every_switch
def test_switch(name, value, others, tmp_path, spoil_work_arrays):
    options, restart = others | {name: value}, tmp_path / "half_way.nc"
    with warnings.catch_warnings(action="ignore"):
        without = result(others)
    want = result(options, write=restart)
    assert any(not np.array_equal(want[field], without.get(field)) for field in ("u", "v", "temp", *without))
    spoil_work_arrays()
    assert_same_bits(result(options, read=restart), want)
    assert_same_bits(result(options, rubbish=np.nan), want)
    assert_written(options, want, tmp_path / "output")
    assert_alike_on(LAYOUTS[:1], options, want, restart)


@pytest.mark.wide
@every_switch
def test_switch_on_other_layouts_and_with_the_other_solver(name, value, others, tmp_path, spoil_work_arrays):
    options, restart = others | {name: value}, tmp_path / "half_way.nc"
    want = result(options, write=restart)
    spoil_work_arrays()
    assert_alike_on(LAYOUTS[1:], options, want, restart)
    iterative = options | {"solver": "cg"}
    unbroken = result(iterative, (2, 2), write=restart)
    assert_nearly_the_same(unbroken, want)
    assert_same_bits(result(iterative, (2, 2), read=restart), unbroken)


# On the other vertical grids, these entries, which read thicknesses in halos, are wide. The rest is validation.
WIDE_ON_ALL_GRIDS = """enable_noslip_lateral enable_noslip_bottom enable_skew_diffusion enable_k_epsilon
enable_obc_east enable_flather_obc_west smagorinsky_viscosity smagorinsky_diffusivity relax_sides""".split()


def on_uneven_cells():
    for (name, value, others), grid in product(SWITCHES, ("partial", "terrain")):
        options = others | {name: value}
        is_refused = not options.get("enable_hydrostatic", True) or options.get("enable_idemix3")
        if not (is_refused or "vertical_grid" in options or (grid == "terrain" and "slope_angle" in options)):
            mark = pytest.mark.wide if name in WIDE_ON_ALL_GRIDS else pytest.mark.validate(group="switches")
            yield pytest.param(name, value, others | {"vertical_grid": grid}, id=f"{grid}-{name}={value}", marks=mark)


@pytest.mark.filterwarnings("ignore:.*level stratification")
@pytest.mark.parametrize(("name", "value", "others"), list(on_uneven_cells()))
def test_switch_on_uneven_cells(name, value, others, tmp_path, spoil_work_arrays):
    test_switch(name, value, others, tmp_path, spoil_work_arrays)
    test_switch_on_other_layouts_and_with_the_other_solver(name, value, others, tmp_path, spoil_work_arrays)


WIDE_IN_MIXED_PRECISION = "enable_skew_diffusion enable_tke enable_eke enable_idemix".split()


def in_mixed_precision():
    for name, value, others in SWITCHES:
        mark = pytest.mark.wide if name in WIDE_IN_MIXED_PRECISION else pytest.mark.validate(group="switches")
        if name != "precision":
            yield pytest.param(name, value, others | {"precision": "mixed"}, id=f"{name}={value}", marks=mark)


@pytest.mark.parametrize(("name", "value", "others"), list(in_mixed_precision()))
def test_switch_in_mixed_precision(name, value, others, tmp_path, spoil_work_arrays):
    test_switch_on_uneven_cells(name, value, others, tmp_path, spoil_work_arrays)


def test_no_switch_is_left_out():
    switches = {name for name, setting in DECLARED.items() if isinstance(setting.default, bool)}
    tested_elsewhere = {name for name in switches if name.startswith("enable_diag_") or not name.startswith("enable_")}
    assert switches - tested_elsewhere - {"enable_congrad_verbose"} <= set(PHYSICS)


# Entries of the table bring their switches in together, so that a fair share of the draws can run.
# The other vertical grids and mixed precision each compile every kernel anew, so they are left to the wider test below.
ON_FULL_CELLS = [entry for entry in SWITCHES if {"vertical_grid", "precision"}.isdisjoint((entry[0], *entry[2]))]
combinations = st.tuples(
    st.lists(st.sampled_from(ON_FULL_CELLS), max_size=5), st.sets(st.sampled_from(PHYSICS), max_size=4)
)


@given(combinations)
@settings(max_examples=120)
def test_any_combination_runs_or_is_refused_with_the_reason(drawn):
    entries, flipped = drawn
    options = {key: item for name, value, others in entries for key, item in (others | {name: value}).items()}
    options |= {name: not options.get(name, DECLARED[name].default) for name in flipped}
    model = Rough(rubbish=np.nan, **COEFFICIENTS | options)
    try:
        with warnings.catch_warnings(action="ignore"):
            model.setup()
    except pyom.Error as refusal:
        assert any(name in str(refusal) for name in DECLARED if "_" in name or name == "np")
    else:
        for name in (name for name in dir(model.state) if name.startswith("psi_wall")):
            setattr(model.state, name, 0.0)  # random transports would fill a sea that has no other way out
        assert all(np.isfinite(field).all() for field in snapshot(stepped(model, 3)).values())


crossings = st.fixed_dictionaries({
    "vertical_grid": st.sampled_from(["full", "partial", "terrain"]),
    "precision": st.sampled_from(["double", "mixed"]),
})  # fmt: skip
WATER = np.ones((8, 9), bool)
WATER[2:, 2:] = False
SPLIT = on("free_surface", "split_explicit")
surfaces = st.sampled_from([{}, on("streamfunction"), on("free_surface"), SPLIT, SPLIT | {"skip_land": True}])
atmospheres = st.sampled_from([{}, AIR, FROZEN | on("sea_ice"), FROZEN | on("prescribed_ice")])


@pytest.mark.validate(group="switches")
@pytest.mark.filterwarnings("ignore")
@given(st.lists(st.sampled_from(SWITCHES), max_size=3), crossings, surfaces, atmospheres)
@settings(max_examples=60)
def test_crossed_features_keep_their_bits_on_ranks_and_across_a_restart_or_are_refused(entries, grid, surface, air):
    options = {key: item for name, value, others in entries for key, item in (others | {name: value}).items()}
    options |= grid | surface | air
    if skips := options.get("skip_land"):  # the north-east is land, so that three ranks can do without a fourth
        options["inputs"] = options.get("inputs", {}) | {"kbot": lambda m: rough_floor(m) * m.grid.local(WATER)}
    try:
        Rough(**COEFFICIENTS | options).setup()
    except pyom.Error as refusal:
        event("refused")
        assert any(name in str(refusal) for name in DECLARED if "_" in name or name == "np")
        return
    with tempfile.TemporaryDirectory() as folder:
        restart = Path(folder, "half_way.nc")
        want = result(options, write=restart)
        assert all(np.isfinite(field).all() for field in want.values())
        assert_same_bits(result(options, read=restart), want)
        compare = assert_same_bits if options.get("enable_hydrostatic", True) else assert_nearly_the_same
        got = result(options, read=restart, **{"layout": (0, 0), "ranks": 3} if skips else {"layout": (2, 2)})
        water = WATER if skips else True
        compare(
            *(
                {name: np.where(water, a, 0) if a.ndim > 1 and "_wall_" not in name else a for name, a in state.items()}
                for state in (got, want)
            )
        )


def everything(options):
    model = stepped(Rough(**COEFFICIENTS | options), 2)
    return snapshot(model, dir(model.state))


@pytest.mark.parametrize("name", PHYSICS)
def test_a_switch_on_its_own_acts_or_the_user_is_told(name):
    options = {name: not DECLARED[name].default}
    coefficients = {key: item for _, _, others in SWITCHES for key, item in others.items() if "damping_" in key}
    coefficients |= {"kappaH_0": 1e-5} if name == "enable_kappaH_profile" else {}  # the profile is a lower bound
    with warnings.catch_warnings(record=True, action="always") as told:
        try:
            got = everything(coefficients | options)
        except pyom.Error as refusal:
            assert name in str(refusal)
            return
    plain = everything(coefficients)
    acts = got.keys() != plain.keys() or any(not np.array_equal(got[field], plain[field]) for field in plain)
    assert acts or any(name in str(warning.message) for warning in told)
