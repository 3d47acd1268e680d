"""What all diagnostics have in common, and the monitor, the tracer content, the averages and the variances."""

import numpy as np
import pytest
import xarray as xr
from support.diagnosed_runs import DT, FULL, filled, north, read, rough, run, up, wet_centres
from support.models import Box, assert_close, generator, snapshot, stepped, volumes
from support.switches import DRAG, OPEN, SWITCHES

import pyom
from pyom.core.blowup import BlowUp
from pyom.diagnostics import (
    Averages,
    Diagnostic,
    Energy,
    Monitor,
    Overturning,
    Particles,
    Quantity,
    Snapshots,
    TracerContent,
    Variances,
    described,
)

MEANS = ("averages", "variances", "energy", "overturning")
KINDS = (*MEANS, "monitor", "tracer_content", "particles", "snapshots")
LAYOUTS = [(1, 1), (2, 2)]


class Warmest(Diagnostic):
    """A user's own diagnostic, with a field and a number of its own."""

    def start(self):
        self.saved["calls"] = 0
        self.saved_fields["warmest"] = np.zeros(self.model.state.temp.shape)

    def sample(self):
        self.saved["calls"] += 1
        np.maximum(self.saved_fields["warmest"], self.model.state.temp, out=self.saved_fields["warmest"])

    def write(self):
        warmest = Quantity("temp").variable(self.model, self.saved_fields["warmest"])
        self.record({"warmest": warmest, "calls": described((), self.saved["calls"], "1", "samples so far")})


def heat_flux(model):
    return model.state.v * model.grid.average(model.state.temp, "t", "v")


def everything(model, every=4 * DT):
    functions = Quantity("vT", heat_flux, at="v"), Quantity("step", lambda m: m.itt)
    return [
        Monitor(every),
        TracerContent(every),
        Snapshots(every=every),
        Averages(["u", "Hd", "psi", "congr_itts", *functions], every),
        Variances(every),
        Overturning(every, regions={"west": model.grid.x < model.grid.xt[4]}),
        Particles(wet_centres(model), every),
        *([Energy(every)] if model.settings.enable_conserve_energy else []),
        Warmest(every, sample_every=0),
    ]


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    run(folder, everything, 8, **FULL)
    return folder


def test_a_restart_within_a_window_leaves_the_same_files(tmp_path, unbroken):
    for steps in 3, 3, 2:
        run(tmp_path, everything, steps, **FULL)
    for kind in *KINDS, "warmest":
        assert [path.read_bytes() for path in tmp_path.glob(f"{kind}_*")] == [
            next(unbroken.glob(f"{kind}_*")).read_bytes()
        ]


def test_the_ranks_may_change_within_a_window(tmp_path, unbroken):
    for steps, layout in (3, (2, 2)), (3, (1, 3)), (2, (4, 1)):
        run(tmp_path, everything, steps, layout, **FULL)
    for kind in *KINDS, "warmest":
        xr.testing.assert_equal(read(tmp_path, kind), read(unbroken, kind))
    assert read(tmp_path, "warmest").calls.values.tolist() == [4, 8]


def assert_state_is_untouched(folder, options):
    got = snapshot(run(folder, lambda model: everything(model, 2 * DT), 3, **options))
    want = snapshot(stepped(rough(**options), 3))
    assert [name for name in want if got[name].tobytes() != want[name].tobytes()] == []


@pytest.mark.parametrize("options", [{}, DRAG, OPEN | {"enable_cyclic_x": False}])
def test_the_state_has_the_same_bits_with_diagnostics(tmp_path, options):
    assert_state_is_untouched(tmp_path, FULL | options)


@pytest.mark.validate(group="switches")
@pytest.mark.parametrize(("name", "value", "others"), SWITCHES)
def test_the_state_has_the_same_bits_with_any_switch(tmp_path, name, value, others):
    assert_state_is_untouched(tmp_path, others | {name: value})


def test_the_switches_write_described_files_on_time(tmp_path):
    switches = "ts_monitor tracer_content snapshots averages variances energy overturning particles".split()
    intervals = "ts_monint trac_cont_int snapint aveint varint energint overint particles_int".split()
    options = {f"enable_diag_{name}": True for name in switches} | dict.fromkeys(intervals, 4.5 * DT)
    model = rough(output=tmp_path, **FULL | options | {f"{n}freq": 2 * DT for n in ("ave", "var", "energ", "over")})
    model.set_particles = lambda: setattr(model, "particles", wet_centres(model))
    model.run(steps=14)
    for kind in KINDS:
        data = read(tmp_path, kind)
        assert data.itt.values.tolist() == [0] * (kind in ("monitor", "particles", "snapshots")) + [5, 9, 14]
        values = [data[name] for name in data.data_vars if name not in ("itt", "samples", "time_bnds")]
        assert all(v.units and v.long_name for v in values)
        assert {v.cell_methods for v in values} == {"time: mean" if kind in MEANS else "time: point"}
    for kind in MEANS:
        raw = xr.load_dataset(next(tmp_path.glob(f"{kind}*.nc")), decode_times=False)
        assert (raw[raw.time.bounds] / DT).values.tolist() == [[0, 5], [5, 9], [9, 14]]
        assert raw.samples.values.tolist() == [2, 2, 3]


@pytest.fixture(scope="module", params=LAYOUTS)
def sampled(request, tmp_path_factory):
    """A folder with one window of four steps, the snapshots of those steps, and a model for its grid."""

    def diagnostics(model):
        return [
            Snapshots(["u", "v", "w", "rho", "temp", "dye", "Hd", "psi", Quantity("vT", heat_flux, at="v")]),
            *others(model),
        ]

    def others(model):
        return [Monitor(), TracerContent(), *(d for d in everything(model) if d.name in ("averages", "variances"))]

    folder, model = tmp_path_factory.mktemp("sampled"), stepped(rough(**FULL), 0)
    run(folder, diagnostics, 4, request.param, **FULL)
    return folder, read(folder, "snapshots").isel(time=slice(1, None)), model


def test_an_average_is_the_mean_of_the_snapshots(sampled):
    folder, snapshots, _ = sampled
    means = read(folder, "averages").isel(time=0)
    for name in "u", "Hd", "psi", "vT":
        np.testing.assert_allclose(means[name], snapshots[name].values.mean(axis=0), rtol=1e-13, atol=0)
    assert means.step == 2.5
    assert means.vT.dims == snapshots.v.dims[1:]
    assert np.isnan(means.u).any()


def test_the_variances_follow_from_snapshots(sampled):
    folder, snapshots, model = sampled
    (u, v, w, rho), grid = filled(snapshots, "u", "v", "w", "rho"), model.grid

    def cov(a, b):
        return np.mean((a - a.mean(axis=0)) * (b - b.mean(axis=0)), axis=0)

    uu, vv = grid.area_u * cov(u, u), grid.area_v * cov(v, v)
    want = {
        "rhom": rho.mean(axis=0),
        "eke": (uu + np.roll(uu, 1, -1) + vv + np.roll(vv, 1, -2)) / (4 * grid.area_t),
        "urho": cov(u, (rho + np.roll(rho, -1, -1)) / 2),
        "vrho": cov(v, (rho + north(rho)) / 2),
        "wrho": cov(w, (rho + up(rho)) / 2) * (grid.z_w < 0),
    }
    for name, got in zip(want, filled(read(folder, "variances"), *want), strict=True):
        assert_close(got[0], want[name], 1e-11)


def test_the_monitor_and_the_tracer_content_follow_from_snapshots(sampled):
    folder, snapshots, model = sampled
    (u, v, w), grid, monitor = filled(snapshots, "u", "v", "w"), model.grid, read(folder, "monitor")
    horizontal = np.maximum(abs(u) / np.outer(grid.cost, grid.dxt), abs(v) / grid.dyt[:, None])
    assert_close(monitor.cfl.values[1:], DT * horizontal.max(axis=(1, 2, 3)), 1e-14)
    assert_close(monitor.wcfl.values[1:], DT * (abs(w).max(axis=(2, 3)) / grid.dzt).max(axis=1), 1e-14)
    content, weights = read(folder, "tracer_content"), volumes(model) / volumes(model).sum()
    for name, a in zip(("temp", "dye"), filled(snapshots, "temp", "dye"), strict=True):
        mean = np.sum(weights * a, axis=(1, 2, 3), keepdims=True)
        for moment, want in ("mean", mean.ravel()), ("variance", np.sum(weights * (a - mean) ** 2, axis=(1, 2, 3))):
            assert_close(content[f"{name}_{moment}"].values, want, 1e-14)
            assert_close(content[f"{name}_{moment}_change"].values[1:], np.diff(want), 1e-7)


class Prescribed(Box):
    """A channel whose uniform current takes the next of `speeds` in each step."""

    def __init__(self, speeds, **settings):
        fixed = {"enable_momentum_equation": False, "enable_thermodynamic_equation": False}
        super().__init__(nx=4, ny=4, nz=2, enable_cyclic_x=True, **fixed | settings)
        self.speeds = speeds

    def set_forcing(self):
        self.state.u = self.speeds[self.itt]


def variance_of(speeds, folder):
    Prescribed(speeds, output=folder, dt_tracer=1.0, enable_diag_variances=True, varint=len(speeds)).run(len(speeds))
    return 2 * read(folder, "variances").eke.values


def test_a_small_variance_about_a_large_mean_is_kept(tmp_path):
    speeds = 1000 + 1e-4 * generator("noise").standard_normal(1000)
    assert_close(variance_of(speeds, tmp_path), np.var(speeds - 1000), 1e-9)
    assert abs((np.mean(speeds**2) - np.mean(speeds) ** 2) / np.var(speeds - 1000) - 1) > 1e-4


def test_the_eddy_energy_of_an_oscillation(tmp_path):
    assert_close(variance_of(0.3 * np.sin(np.arange(20) * 2 * np.pi / 10), tmp_path) / 2, 0.3**2 / 4, 1e-14)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_monitor_ends_a_run_that_crosses_a_cell_in_one_step(tmp_path, layout):
    with pytest.raises(BlowUp, match=r"Courant number is 1.2 in step 3: u is 20 at index .*crash snapshot is"):
        run(tmp_path, lambda m: [Monitor()], 4, layout, Prescribed, speeds=[1, 16, 20, 1])
    assert read(tmp_path, "crash").u.max() == 20


@pytest.mark.parametrize("hydrostatic", [True, False])
def test_only_a_non_hydrostatic_run_ends_for_its_vertical_courant_number(tmp_path, hydrostatic):
    u = np.zeros((5, 8, 9))
    u[:2, 3, 3], u[2:4, 3, 3] = 15, -15
    options = {"enable_hydrostatic": hydrostatic, "enable_momentum_equation": False, "enable_diag_ts_monitor": True}
    model = Box({"u": u}, output=tmp_path, **options)
    if hydrostatic:
        model.run(steps=0)
    else:
        with pytest.raises(BlowUp, match=r"step 0: w is"):
            model.run(steps=0)
    assert read(tmp_path, "monitor").wcfl > 1 > read(tmp_path, "monitor").cfl


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_monitor_finds_a_deep_nan_on_any_rank(tmp_path, layout):
    class Spoiler(Diagnostic):
        def sample(self):
            if self.ocean.comm.rank == self.ocean.comm.size - 1:
                self.ocean.fields.own("salt")[0, -1, -1] = np.nan

    with pytest.raises(BlowUp, match=r"step 1: salt is nan at index \(0, 7, 8\)"):
        run(tmp_path, lambda m: [Spoiler(), Monitor()], 2, layout, Box)


def test_what_is_new_since_a_restart_is_missing_from_the_open_window_only(tmp_path):
    run(tmp_path, lambda m: [Averages(["u"], 2 * DT), Overturning(2 * DT)], 1)
    with pytest.warns(UserWarning, match="has changed since the restart"):
        run(tmp_path, lambda m: [Averages(["u", "temp"], 2 * DT), Overturning(2 * DT, p_ref=0)], 3)
    means, overturning = read(tmp_path, "averages"), read(tmp_path, "overturning")
    assert [[bool(a.count()) for a in v] for v in (means.u, means.temp, overturning.trans)] == [[1, 1], [0, 1], [0, 1]]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda m: Averages(["tmep"]), "no field tmep.*temp"),
        (lambda m: Averages(["tke"]), "needs enable_tke"),
        (lambda m: Overturning(regions={"a": np.ones((9, 8))}), r"region a has the shape \(9, 8\).*\(8, 9\)"),
        (lambda m: Overturning(regions={"a": np.full((8, 9), np.nan)}), "only True and False"),
        (lambda m: Overturning(regions={"a": m.grid.x < -1e9}), "no wet V point"),
        (lambda m: Overturning(regions={"a b": m.grid.x > 0}), "cannot be called"),
        (lambda m: Overturning(regions=np.ones((8, 9))), "need names"),
        (lambda m: Overturning(sigma=[2, 1]), "ascending"),
        (lambda m: Overturning(p_ref=-1), "p_ref"),
        (lambda m: Particles([(0, 0, -1), (25e3, 15e3, -1)]), "Particle 1 .* is on land"),
        (lambda m: Particles([(35e3, 15e3, -450)]), "below the sea floor"),
        (lambda m: Particles([(0, 0, 1)]), "outside the domain"),
        (lambda m: Particles([(np.nan, 0, 0)]), "outside the domain"),
        (lambda m: Particles([(0, 0)]), r"a row \(x, y, z\)"),
        (lambda m: Particles(), "assign such rows to self.particles"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, layout, make, message):
    kbot = np.ones((8, 9), int)
    kbot[2, 3:5] = 0, 2
    with pytest.raises(pyom.Error, match=message):
        run(tmp_path, lambda m: [make(m)], 1, layout, Box, inputs={"kbot": kbot})
    assert not list(tmp_path.iterdir())
