"""The cascades against the published experiments of Wobus et al. (2011, 2013). With -s the figures are printed."""

import runpy

import numpy as np
import pytest
from support.models import stepped
from support.paths import DOCS
from support.processes import call, records
from support.quoted import assert_quoted

from pyom.cascades import ekman_spiral
from pyom.diagnostics.plume import REGIMES
from pyom.setups.cascade_arctic import CascadeArctic
from pyom.setups.cascade_cone import CascadeCone
from pyom.setups.cascade_lab import CascadeLab
from pyom.setups.cascade_slope import CascadeSlope

pytestmark = pytest.mark.validate(group="cascades")

DAY = 86400
# The inflow of the published series of viscosity and diffusivity.
WEAKER = {"flow_rate": 2e-6, "reduced_gravity": 1.6e-2}


def plume_of(model, until=None):
    model.setup()
    model.run(until=until or model.settings.runlen)
    return records(model.output, "plume")


def test_laboratory_run_v(tmp_path):
    plume = plume_of(CascadeLab(tmp_path)).isel(time=[50, 145])
    assert 100 * plume.front.values == pytest.approx([13.1, 26.2], rel=0.15)
    assert_quoted("validation", "Run V: front after", 100 * plume.front, column=-1)
    assert_quoted("validation", "Run V: h_F/H_e", plume.plume_thickness / plume.ekman_depth, column=-1)
    assert_quoted("validation", "Run V: h_F/H_e … over V_N", plume.downslope_speed / plume.nof_speed, column=-1)


def test_diffusivity_slows_and_blurs_the_plume(tmp_path):
    kappas = 1e-9, 1e-8, 1e-7, 1e-6, 5e-6, 1e-5
    plumes = [plume_of(CascadeLab(tmp_path / str(kappa), kappaH_0=kappa, **WEAKER), 216.0) for kappa in kappas]
    fronts = [100 * plume.front[60] for plume in plumes]
    layers = 1e3 * np.array([(plume.interface_thickness[30], plume.core_thickness[30]) for plume in plumes])
    arrivals = [min(np.flatnonzero(plume.front > 0.18), default=np.inf) for plume in plumes]
    assert np.all(np.diff(fronts) < 0) and np.all(np.diff(layers[:, 0]) > 0)
    assert_quoted("validation", "Time to reach 18 cm (s), pyom", arrivals)
    assert_quoted("validation", "Front after 60 s", fronts)
    assert_quoted("validation", "h_t and h_c after 30 s", layers)


@pytest.mark.filterwarnings("ignore:The grid cannot resolve")  # the thinnest Ekman layer has three cells
def test_viscosity_thickens_the_plume_but_less_than_the_ekman_layer(tmp_path):
    thin, thick = (plume_of(CascadeLab(tmp_path / str(nu), kappaM_0=nu, **WEAKER), 30.0) for nu in (1e-6, 1e-4))
    thickness = np.array([plume.plume_thickness[-1] for plume in (thin, thick)])
    in_depths = thickness / [plume.ekman_depth[-1] for plume in (thin, thick)]
    assert thickness[1] > 2 * thickness[0] and in_depths[1] < 1 < in_depths[0]
    assert_quoted("validation", "h_F for ν from", 1e3 * thickness, column=-1)
    assert_quoted("validation", "h_F/H_e for the same viscosities", in_depths, column=-1)


def test_the_arctic_sweep(tmp_path):
    assert not call("sweep", "cascade_arctic", "--output", str(tmp_path))
    check_arctic_sweep(tmp_path)


def check_arctic_sweep(root):
    def regime(salinity, flow_rate):
        return REGIMES[int(records(root / f"flow_rate={flow_rate},salinity={salinity}", "plume").regime[-1])]

    regimes = [[regime(salinity, flow_rate) for salinity in (34.8, 35.3, 35.81)] for flow_rate in (1e4, 8e4)]
    assert regimes == [["shallow", "arrested", "shaving"], ["arrested", "piercing", "piercing"]]
    strongest = records(root / "flow_rate=80000.0,salinity=35.81", "plume")
    assert_quoted("validation", "It passes 1400 m on day", np.argmax(strongest.front_depth.values > 1400))

    figures = runpy.run_path(str(DOCS / "cascades.py"))["figures"]
    runs, energies = {name: [] for name in REGIMES}, {name: [] for name in REGIMES}
    for folder in root.glob("*=*"):
        name, found = figures(folder)
        runs[name].append(found)
        energies[name].append(records(folder, "plume").potential_energy[-1].item())

    def statistics(regime, name):
        """The mean and standard deviation, to the significant digits that docs/cascades.py prints."""
        values = [float(found[name]) for found in runs[regime]]
        return float(f"{np.mean(values):.3g}"), float(f"{np.std(values):.2g}")

    for name, column in ("arrested", 1), ("piercing", 3):
        assert_quoted("validation", "| Runs of 45", len(runs[name]), column)
        assert_quoted("validation", "| Runs of 45 … h_F (m)", statistics(name, "h_F"), column)
        assert_quoted("validation", "| Runs of 45 … | ν", statistics(name, "1000 ν"), column)
        assert_quoted("validation", "| Runs of 45 … | κ", statistics(name, "1000 κ"), column)
        assert_quoted("validation", "| Runs of 45 … h_F/H_e", statistics(name, "h_F/H_e"), column)
        assert_quoted("validation", "| Runs of 45 … Entrainment", statistics(name, "1000 E"), column)
    assert_quoted("validation", "| Runs of 45 … over V_N", statistics("piercing", "u_F/V_N"), column=3)
    assert_quoted("validation", "Plumes are arrested at up to", [max(energies["arrested"]), min(energies["piercing"])])
    warmest = [records(folder).temp[-1, 0].max().item() for folder in root.glob("flow_rate=[12]0000.0,*")]
    assert_quoted("validation", "Warmest bottom water on day 90", [min(warmest), max(warmest)], column=-1)


def test_without_inflow_the_arctic_moves_less_with_narrower_rings_or_less_mixing():
    def fastest(**options):
        model = stepped(CascadeArctic(flow_rate=0, **options), 0)
        state = stepped(model, round(30 * DAY / model.settings.dt)).state
        return 100 * max(abs(state.u).max(), abs(state.v).max())

    assert_quoted("validation", "pyom on s_h levels", fastest())
    assert_quoted("validation", "pyom on equal levels", fastest(levels="equal"))
    assert_quoted("validation", "pyom with four times as many rings", fastest(nx=200, dt=80.0))
    assert_quoted("validation", "pyom with `k_min`", fastest(k_min=1e-8))


def test_the_plume_on_a_plane_slope_follows_the_theory(tmp_path):
    model = CascadeSlope(tmp_path)
    plume, theory = plume_of(model), model.theory()
    speeds = plume.downslope_speed.values[[4, 12, 24]] / theory.nof_speed
    assert speeds[0] == pytest.approx(0.343, rel=0.05) and speeds[-1] == pytest.approx(0.343, rel=0.2)
    thicknesses = plume.plume_thickness.values[[4, 12, 24]] / theory.ekman_depth
    for column, (speed, thickness) in enumerate(zip(speeds, thicknesses, strict=True), start=1):
        assert_quoted("validation", "`cascade_slope`, fed with … over V_N", speed, column)
        assert_quoted("validation", "`cascade_slope`, fed with … h_F/H_e", thickness, column)
    i, z = np.searchsorted(model.grid.xt, 0.75 * plume.front[-1]), model.grid.zt + model.grid.dzt.sum()
    W, z = (1j * model.state.u - model.state.v)[..., i].mean(axis=1) / theory.nof_speed, z / theory.ekman_depth
    expected = ekman_spiral(z, thicknesses[-1]) + W[-1].real * (1 - np.exp(-(1 + 1j) * z))
    assert_quoted("validation", "the ambient water flows along the slope at", abs(W[-1].real))
    assert_quoted("validation", "the two spirals agree within", abs(W - expected).max())


def test_the_cone_on_z_levels_spreads_like_the_axisymmetric_one(tmp_path):
    stepped_floor = plume_of(CascadeCone(tmp_path / "steps")).isel(time=-1)
    smooth = plume_of(CascadeLab(tmp_path / "rings", kappaM_0=1e-4, A_h=5e-5, **WEAKER), 45.0).isel(time=-1)
    assert stepped_floor.plume_volume == pytest.approx(2e-6 * 45, rel=1e-6)  # it is stored in single precision
    assert_quoted("validation", "| Front (cm)", [100 * smooth.front, 100 * stepped_floor.front])
    assert_quoted("validation", "| h_F (mm)", [1e3 * smooth.plume_thickness, 1e3 * stepped_floor.plume_thickness])
