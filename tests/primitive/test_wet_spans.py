"""The loops that skip the rock visit all water and its neighbours, and change no bit."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.ndimage import binary_dilation
from support.models import Box, Rough, rough_floor, snapshot, stepped
from support.switches import ADVECTED, COEFFICIENTS, ISO, SWITCHES, on

from pyom.jit.compile import kernel
from pyom.jit.ranges import faces, interior, widened
from pyom.numerics import mesh, span_table
from pyom.numerics.wet import wet_levels, wet_levels_downward, wet_rows

NX, NY, NZ = 21, 4, 3


@kernel
def visit(visits, order, g):
    for k in range(g.nz):
        for j, row in wet_rows(g, k):
            for i in row:
                visits[0, k, j, i] += 1
        for j, row in wet_rows(g, k, widened):
            for i in row:
                visits[1, k, j, i] += 1
    for j in interior(g.ny):
        for k, row in wet_levels(g, j, faces):
            for i in row:
                visits[2, k, j, i] += 1
                order[0, j, i] = k
        for k, row in wet_levels_downward(g, j, faces):
            for i in row:
                visits[3, k, j, i] += 1
                order[1, j, i] = k


@pytest.fixture(scope="module")
def box():
    return stepped(Box(nx=NX, ny=NY, nz=NZ), 0)._ocean.meshes.t


@given(floor=arrays(int, (NY + 4, NX + 4), elements=st.integers(0, NZ), fill=st.just(NZ)))
def test_every_cell_beside_or_beneath_water_is_visited_once_and_no_run_far_from_it(box, floor):
    spans, first_span = mesh.find_spans(floor, NZ)
    visits, order = np.zeros((4, NZ, *floor.shape), int), np.full((2, *floor.shape), -1)
    visit(visits, order, box._replace(spans=spans, first_span=first_span))
    near = binary_dilation(np.arange(NZ)[:, None, None] >= floor, np.ones((3, 3, 3)))
    regions = np.s_[:, 2:-2, 2:-2], np.s_[:, 1:-1, 1:-1], np.s_[:, 2:-2, 1:-2], np.s_[:, 2:-2, 1:-2]
    for visited, region in zip(visits, regions, strict=True):
        assert visited.max() <= 1 and visited.sum() == visited[region].sum()
        assert (visited >= near)[region].all()
        assert (visited <= binary_dilation(near, np.ones((1, 1, 19)))).all()
    columns = visits[2].any(axis=0)
    assert (order[0][columns] == NZ - 1).all() and (order[1][columns] == visits[3].argmax(axis=0)[columns]).all()


def rocky_floor(model):
    """A rough floor with a continent and a plateau, which leave the sides as they are."""
    least = np.zeros((model.settings.ny, model.settings.nx), int)
    least[3:-3, 8:13] = model.settings.nz
    kbot = rough_floor(model, 0.05)
    kbot = np.where(kbot > 0, np.maximum(kbot, model.grid.local(least)), 0)
    least[3:-3, 3:8] = -1
    return np.where(model.grid.local(least) < 0, 0, kbot)


def all_fields(options):
    options = COEFFICIENTS | options | {"nx": 16, "ny": 18, "inputs": {"kbot": rocky_floor} | options.get("inputs", {})}
    declared = stepped(Rough(**options), 0)._ocean.fields.declared
    model = stepped(Rough(keep_fields=[n for n, f in declared.items() if f.public and f.on_request], **options), 3)
    return snapshot(model, dir(model.state)), model._ocean.meshes.t


def each_switch():
    for name, value, others in SWITCHES:
        yield pytest.param(others | {name: value}, id=f"{name}={value}", marks=pytest.mark.validate(group="switches"))


MANY = ADVECTED | ISO | on("idemix_hor_diffusion", "bottom_friction", tracers=("dye",), tke_mxl_choice=2)
ON_EACH_GRID = [
    pytest.param(MANY, id="full"),
    pytest.param(MANY | on("hor_diffusion", vertical_grid="partial"), id="partial", marks=pytest.mark.wide),
    pytest.param(MANY | on("hor_diffusion", vertical_grid="terrain"), id="terrain", marks=pytest.mark.wide),
]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("options", [*ON_EACH_GRID, *each_switch()])
def test_skipping_the_rock_changes_no_bit(options, monkeypatch, spoil_work_arrays):
    find_spans = mesh.find_spans
    spoil_work_arrays()
    monkeypatch.setattr(span_table, "RUN", 1)
    got, skipping = all_fields(options)
    monkeypatch.setattr(mesh, "find_spans", lambda floor, nz: find_spans(0 * floor, nz))
    want, plain = all_fields(options)
    assert np.diff(skipping.spans[:, 1:]).sum() < 0.95 * np.diff(plain.spans[:, 1:]).sum()
    assert [name for name in want if got[name].tobytes() != want[name].tobytes()] == []
