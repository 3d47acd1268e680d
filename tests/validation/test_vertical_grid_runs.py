"""The seamount, the topographic Rossby wave and the Ekman layer on a slope, as docs/validation.md quotes them."""

import numpy as np
import pytest
from support.models import stepped
from support.quoted import assert_quoted
from support.uneven_cells import F, ekman_transport, rossby_wave_frequency, seamount

pytestmark = pytest.mark.filterwarnings("ignore:The largest slope factor")
LONG = pytest.mark.validate(group="idealised")


def row(height, cells):
    return f"| {height} m, {cells}² × {cells * 5 // 12} |"


@pytest.mark.parametrize(("height", "cells"), [(4500, 24), (4500, 48), pytest.param(4500, 96, marks=LONG), (2500, 48)])
def test_the_error_of_the_pressure_force_over_a_seamount(height, cells):
    models = [stepped(seamount(height, cells, cubic)) for cubic in (False, True)]
    errors = [100 * abs(m.state.u).max() / (1.6 * F * m.time) for m in models]
    assert_quoted("validation", row(height, cells), errors, column=2)


@LONG
@pytest.mark.parametrize(("height", "cells"), [(4500, 24), (4500, 48), (2500, 48)])
def test_the_spurious_flow_over_a_seamount_after_five_days(height, cells):
    models = [stepped(seamount(height, cells, cubic), 1800 * cells // 48) for cubic in (False, True)]
    assert_quoted("validation", row(height, cells), [100 * abs(m.state.u).max() for m in models], column=4)


@pytest.mark.parametrize(
    ("grid", "shallowest"), [("full", 960), *((g, d) for g in ("partial", "terrain") for d in (960, 870))]
)
def test_a_topographic_rossby_wave_needs_a_true_sea_floor(grid, shallowest):
    ratio = rossby_wave_frequency(grid, shallowest)
    assert ratio == pytest.approx(float(grid != "full"), abs=0.005)
    assert_quoted("validation", f'| `"{grid}"`, {shallowest} m |', abs(ratio))


@pytest.mark.parametrize(("cells", "dt"), [(4, 300.0), pytest.param(8, 50.0, marks=LONG)])
def test_a_dense_layer_on_terrain_has_the_transport_of_its_ekman_spiral(cells, dt):
    transport = ekman_transport(cells, dt)
    assert abs(transport - (1.0701 + 0.6768j)) < 0.05
    assert_quoted("validation", f"| {cells} cells per H_e, {dt:g} s |", [np.real(transport), np.imag(transport)])
