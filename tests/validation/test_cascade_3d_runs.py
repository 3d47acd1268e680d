"""The cones on terrain-following levels, against Wobus et al. (2011, 2013) and an independent implementation."""

import numpy as np
import pytest
from support.models import Box, stepped
from support.processes import records
from support.quoted import assert_quoted
from support.switches import on

from pyom.setups.cascade_arctic import CascadeArctic, ambient, cone_levels
from pyom.setups.cascade_arctic_3d import CascadeArctic3D
from pyom.setups.cascade_lab import CascadeLab
from pyom.setups.cascade_lab_3d import CascadeLab3D

pytestmark = pytest.mark.validate(group="cascades")

# The inflow of the published series of viscosity and diffusivity.
WEAKER = {"flow_rate": 2e-6, "reduced_gravity": 1.6e-2}
LABORATORY = {"axisymmetric": (CascadeLab, {"edge": 0.2}), "3-D": (CascadeLab3D, {"nz": 20, "dt_mom": 0.05})}


def test_laboratory_run_v_in_three_dimensions(tmp_path):
    CascadeLab3D(tmp_path, edge=0.5, dt_mom=0.05, snapint=145.0).run()
    plume = records(tmp_path, "plume").isel(time=[50, 145])
    fronts, thicknesses = 100 * plume.front.values, (plume.plume_thickness / plume.ekman_depth).values
    assert fronts == pytest.approx([11.6, 26.9], rel=0.08)
    assert thicknesses == pytest.approx([1.65, 0.98], rel=0.15)
    assert_quoted("validation", "Run V: front after", fronts, column=1)
    assert_quoted("validation", "Run V: h_F/H_e", thicknesses, column=1)


def fronts_in_the_laboratory(folder, name, until=None, **options):
    """The front in cm after each second, until that time or until it has passed 18 cm."""
    setup, choices = LABORATORY[name]
    model = setup(folder, snapint=300.0, **WEAKER | choices | options)
    model.run(until=until or 60.0)
    while not until and model.time < 270 and records(folder, "plume").front[-1] < 0.18:
        model.run(runlen=10.0)
    return 100 * records(folder, "plume").front.values


@pytest.mark.filterwarnings("ignore:The grid cannot resolve")  # the thinnest Ekman layer has two or three cells
@pytest.mark.parametrize("name", LABORATORY)
def test_with_a_low_edge_diffusivity_slows_the_front_as_published_and_viscosity_speeds_it(tmp_path, name):
    fronts = [fronts_in_the_laboratory(tmp_path / str(kappa), name, kappaH_0=kappa) for kappa in (1e-8, 1e-7, 1e-6)]
    arrivals = [np.argmax(front > 18) for front in fronts]
    thin, thick = (
        fronts_in_the_laboratory(tmp_path / f"nu{nu}", name, 144.0, kappaH_0=1e-6, kappaM_0=nu)[144]
        for nu in (1e-6, 1e-5)
    )
    assert arrivals == pytest.approx([73, 81, 216], rel=0.2)
    assert thick > thin
    column = 1 + list(LABORATORY).index(name)
    assert_quoted("validation", "| Seconds to reach 18 cm, for", arrivals, column)
    assert_quoted("validation", "| Front after 144 s (cm), for", [thin, thick], column)


def warmest_floor(model):
    return model.state.temp[0][model.state.dye[0] >= 0.05].max()


@pytest.mark.parametrize(
    ("inflow", "grid", "fronts", "shares"),
    [
        ((35.3, 3e4), {"levels": "s_h", "width": 80e3, "dt_mom": 160.0}, {6: 511, 10: 563, 20: 687}, (0.77, 0.23, 0)),
        ((35.81, 8e4), {"width": 88e3}, {6: 776, 10: 1052}, (0.47, 0.53, 0.01)),
    ],
    ids=["moderate", "strongest"],
)
def test_the_arctic_plume_is_warmer_in_three_dimensions(tmp_path, inflow, grid, fronts, shares):
    """The fronts on these days, and the shares on the last, are those of the independent implementation."""
    options = {"salinity": inflow[0], "flow_rate": inflow[1]}
    model, twin = CascadeArctic3D(tmp_path, ripple=0.0, **options | grid), CascadeArctic(tmp_path / "twin", **options)
    for each in (model, twin):
        each.run(until="10d")
    floors = warmest_floor(model), warmest_floor(twin)
    if max(fronts) > 10:
        model.run(until=f"{max(fronts)}d")
    plume = records(tmp_path, "plume")
    depths = plume.front_depth.values[list(fronts)]
    found = [plume[f"share_{layer}"].values[-1] for layer in ("upper", "middle", "lower")]
    assert depths == pytest.approx(list(fronts.values()), rel=0.2)
    assert found == pytest.approx(shares, abs=0.15)
    assert floors[0] > floors[1]
    if max(fronts) == 10:
        assert_quoted("validation", "| 35.81, 0.08 Sv, pyom |", [*depths, *found, *floors])


def test_thicker_interfaces_halve_the_flow_without_inflow_over_a_plane_slope():
    def fastest(scale):
        inputs = {"dxt": 1e3, "coriolis_t": 1.415e-4, "thickness": lambda m: cone_levels(m.grid.x + 4e3, 42, "s_h")}
        mixing = on("k_epsilon", "hor_friction", "hor_diffusion", k_min=7.6e-6, A_h=3.0, K_h=3.0)
        numerics = on("cyclic_y", "superbee_advection", "implicit_vert_friction", "noslip_bottom", eq_of_state_type=5)
        size = {"nx": 50, "ny": 1, "nz": 42, "dt_mom": 160.0, "dt_tracer": 160.0, "vertical_grid": "terrain"}
        model = Box(inputs, enable_conserve_energy=False, **size | mixing | numerics)
        model.set_initial_conditions = lambda: model.set_ambient(**ambient(scale))
        state = stepped(model, 30 * 540).state
        return 100 * max(abs(state.u).max(), abs(state.v).max())

    sharp, smooth = fastest(20.0), fastest(60.0)
    assert smooth <= sharp / 2
    assert_quoted("validation", "Terrain-following levels over a plane slope", [sharp, smooth], column=-1)
