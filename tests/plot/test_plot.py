"""A picture holds the right numbers in the right places, from any source."""

import shutil
import sys

import numpy as np
import pytest
import xarray as xr
from matplotlib import rc_context
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.image import imread
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from support.layered_models import Pond, stirred
from support.models import Rough, stepped, volumes
from support.processes import finish, records, start
from support.threads import on_ranks
from support.tiny import Tiny

import pyom
from pyom import plot
from pyom.cli.parser import parser
from pyom.diagnostics import Energy, EnsembleStatistics, Overturning, Particles, Quantity, Snapshots
from pyom.plot import planes
from pyom.setups.cascade_arctic import CascadeArctic

needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffmpeg"), reason="there is no ffmpeg")


class Diagnosed(Tiny):
    def set_diagnostics(self):
        odd = Quantity("odd", lambda model: model.state.temp[-1], unit="$_^$", meaning="costs $5 or $^_")
        self.diagnostics += [Snapshots(every="2h"), Snapshots([odd], every="6h", name="prices"), Energy("3h")]
        self.diagnostics += [Overturning("3h"), Particles([(1.0, 32.0, -100.0), (7.9, 35.0, -400.0)], every="1h")]


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    model = Diagnosed(tmp_path_factory.mktemp("run"), output_file_size=0.1)
    model.run(steps=6)
    return model


def axes():
    return Figure().add_subplot()


def shown(ax):
    return ax.collections[0].get_array().filled(np.nan)


def pyom_plot(*words):
    arguments = parser().parse_args(["plot", *map(str, words)])
    arguments.command(arguments)


def test_importing_it_costs_nothing_until_something_is_drawn():
    code = "import sys; from pyom import plot; print({'xarray', 'matplotlib', 'aiohttp'} & set(sys.modules))"
    assert finish(start(sys.executable, "-c", code)).stdout == "set()\n"


def test_load_joins_the_files(model):
    assert len(list(model.output.glob("snapshots*"))) > 1
    xr.testing.assert_equal(plot.load(model.output).temp, records(model.output).temp)


def test_a_field_that_was_added_later_is_missing_before(tmp_path):
    for fields in ["u"], ["u", "temp"]:
        model = Tiny(tmp_path)
        model.set_diagnostics = lambda model=model, fields=fields: model.diagnostics.append(Snapshots(fields))
        model.run(steps=1)
    assert plot.load(tmp_path).temp.notnull().any(["zt", "yt", "xt"]).values.tolist() == [False, False, True]


def test_every_source_gives_the_top_level_with_land_masked(model):
    expected = np.where(model.gather("maskT"), model.gather("temp"), np.nan)[-1]
    last_file = sorted(model.output.glob("snapshots*"))[-1]
    for source in (model.output, str(last_file), model, model.to_xarray(), records(model.output).temp):
        ax = plot.field(source, "temp", axes())
        assert_array_equal(shown(ax), expected)
        assert (ax.get_xlabel(), ax.child_axes[0].get_ylabel()) == ("longitude (°E)", "°C")
    assert np.isnan(expected).sum() == 1 and ax.collections[0].cmap.name == "thermal"


def test_cuts_and_means_lie_where_they_are_asked_for(model):
    temp, grid = records(model.output).temp, model.grid
    section = plot.field(model.output, "temp", axes(), x=grid.xt[6] - 360.2, time="2.2h")
    assert_array_equal(shown(section), temp[1, :, :, 6])
    assert section.get_title().endswith("2 h, x = 5.5°E") and section.get_ylim() == pytest.approx((-750, 0))
    profile = plot.field(model, "temp", axes(), y="mean", x=grid.xt[3]).lines[0]
    widths = temp[-1, :, :, 3].notnull().values * grid.dyt * grid.cost
    assert_allclose(profile.get_xdata(), np.nansum(temp[-1, :, :, 3].values * widths, 1) / widths.sum(1))
    history = plot.series(model.output, "temp", axes(), x=grid.xt[1], y=grid.yt[2], z=0).lines[0]
    assert_array_equal(history.get_xydata(), np.transpose([[0, 2, 4, 6], temp[:, -1, 2, 1]]))


def test_series_of_different_lengths_share_one_unit_of_time(model):
    ax, snapshots = axes(), plot.load(model.output)
    for hours in (2, 1000):
        source = snapshots.assign_coords(time=3600.0 * hours * np.arange(4))
        plot.series(source, "temp", ax, x="mean", y="mean", z=0)
    assert ax.get_xlabel() == "time (h)"
    assert_allclose(ax.lines[1].get_xdata(), 500 * ax.lines[0].get_xdata())


def test_ranks_draw_the_same_and_send_only_the_plane():
    def section(comm):
        model, sent = Tiny(comm=comm), []
        model.step()
        allgather, comm.allgather = comm.allgather, lambda value: sent.append(value[1].size) or allgather(value)
        return shown(plot.field(model, "u", axes(), y=33)), sum(sent)

    ((alone, _),), parts = on_ranks(1, section), on_ranks(4, section)
    assert all(np.array_equal(values, alone, equal_nan=True) for values, _ in parts)
    assert sum(size for _, size in parts) == alone.size


def test_scales_fit_the_values(model):
    flow = plot.field(model, "u", axes()).collections[0]
    assert (flow.cmap.name, flow.norm.vmin) == ("balance", -flow.norm.vmax)
    assert plot.field(model, "u", axes(), vmin=-1, vmax=2, cmap="gray").collections[0].get_clim() == (-1, 2)
    energy = plot.load(model).dye.compute()
    energy = energy.copy(data=10.0**-energy.values).assign_attrs(units="m2 s-2")
    assert isinstance(plot.field(energy, ax=axes()).collections[0].norm, LogNorm)


def test_the_streamfunction_is_in_sverdrups_also_where_psi_is_a_pressure(model):
    ax, psi = plot.streamfunction(model, axes()), model.gather("psi") / 1e6
    assert_allclose(shown(ax), psi)
    assert ax.collections[1].get_array().count() == 1  # the island covers it
    state = plot.load(model.output)
    state.psi.attrs["units"] = "m2 s-2"
    assert np.ptp(shown(plot.streamfunction(state, axes())) - psi) < 1e-9 * np.ptp(psi)


def test_the_overturning_has_its_eddies_and_its_floor(model):
    stored = records(model.output, "overturning")
    stored["bolus_depth"] = 2 * stored.vsf_depth
    for eddies, factor in (True, 3e-6), (False, 1e-6):
        values = shown(plot.overturning(stored, ax=axes(), eddies=eddies))
        assert_allclose(values[:-1, :-1], factor * stored.vsf_depth[-1, :-1, :-1])
        assert np.isnan(values[:, -1]).all()  # the northern wall


def test_an_arrow_of_the_energy_cycle_turns_with_its_flow(model):
    cycle = records(model.output, "energy").isel(time=[-1])
    for watts in 3e9, -3e9:
        cycle["KE_Hd"][:] = watts
        ax = plot.energy_cycle(cycle, axes())
        arrow = next(text for text in ax.texts if text.get_gid() == "KE_Hd")
        assert (arrow.xy[1] < arrow.xyann[1]) == (watts > 0) and "3.0 GW" in [text.get_text() for text in ax.texts]


def test_tracks_end_at_the_particles_and_skip_the_seam(model):
    stored = records(model.output, "particles")
    stored.x_pos[-1, 1] -= 8.5
    stored.u[:] = 0.1
    legs, dots = plot.tracks(stored, axes()).collections
    assert_array_equal(dots.get_offsets(), np.transpose([stored.x_pos[-1], stored.y_pos[-1]]))
    assert [np.isnan(path.vertices).any() for path in legs.get_paths()] == [False] * 11 + [True]


def test_odds_are_the_same_from_members_and_from_their_statistics(tmp_path):
    def run(comm):
        model = Pond(stirred(), members=5, output=tmp_path, comm=comm)
        model.diagnostics.append(EnsembleStatistics(levels={"eta": [0.0, 0.1]}))
        model.run(steps=1)
        return shown(plot.odds(model, "eta", axes(), level=0.1)), model.gather("eta"), model.gather("depth")

    counted, eta, depth = on_ranks(2, run)[0]
    assert_allclose(counted, np.where(depth > 0, 100 * (eta > 0.1).mean(0), np.nan))
    assert_allclose(shown(plot.odds(tmp_path, "eta", axes(), level=0.1)), counted)
    with pytest.raises(pyom.Error, match=r"0\.05 lies outside"):
        plot.odds(tmp_path, "eta", axes(), level=0.05)
    pyom_plot(tmp_path)
    assert (tmp_path / "overview.png").exists()


def test_odds_for_a_level_that_was_not_written_are_counted_from_the_snapshots(tmp_path):
    model = Pond(stirred(), members=5, output=tmp_path)
    model.diagnostics += [EnsembleStatistics(levels={"eta": 0.1}), Snapshots("eta")]
    model.run(steps=2)
    first = records(tmp_path).eta[0]
    expected = 100 * (first > 0.05).where(first.notnull()).mean("member")
    assert_allclose(shown(plot.odds(tmp_path, "eta", axes(), level=0.05, time=0)), expected)


def test_levels_that_follow_the_floor_are_drawn_at_their_heights():
    model = CascadeArctic()
    heights = plot.field(model, "temp", axes()).collections[0].get_coordinates()[..., 1]
    assert_allclose(heights[-1], 0, atol=1e-9)
    assert_allclose(heights[0, [0, -1]], -model.gather("ht")[0, [0, -1]])


@pytest.mark.parametrize("grid", ["partial", "terrain", "rings"])
def test_a_mean_over_z_is_weighted_by_the_thickness_of_each_cell(grid):
    model = stepped(CascadeArctic() if grid == "rings" else Rough(vertical_grid=grid), 0)
    thickness, wet = model.gather("thickness"), model.gather("ht") > 0
    ax = plot.field(model, "temp", axes(), z="mean")
    drawn = ax.lines[0].get_ydata()[None] if grid == "rings" else shown(ax)
    assert_allclose(drawn[wet], (model.gather("temp") * thickness).sum(0)[wet] / thickness.sum(0)[wet])


@pytest.mark.parametrize(
    ("grid", "name", "point"), [("partial", "u", "u"), ("terrain", "v", "v"), ("terrain", "Nsqr", "w")]
)
def test_a_mean_over_z_on_faces_has_the_weights_of_the_model(tmp_path, grid, name, point):
    model = Rough(output=tmp_path, vertical_grid=grid, enable_cyclic_x=True)
    model.diagnostics.append(Snapshots(["temp", name]))
    model.run(steps=1)
    weights = volumes(model, point)
    wet = weights.sum(0) > 0
    want = (model.gather(name) * weights).sum(0) / np.where(wet, weights.sum(0), np.nan)
    assert_allclose(shown(plot.field(tmp_path, name, axes(), z="mean")), want, atol=1e-15)
    (j, i), grid = np.argwhere(wet)[-1], model.grid
    place = {"x": (grid.xu if point == "u" else grid.xt)[i], "y": (grid.yu if point == "v" else grid.yt)[j]}
    assert plot.series(tmp_path, name, axes(), z="mean", **place).lines[0].get_ydata()[-1] == pytest.approx(want[j, i])


def test_the_command_draws_every_kind_and_a_movie_on_one_scale(model):
    pyom_plot(model.output, "--movie", "u", "--at", "x=mean")
    assert {path.stem for path in model.output.glob("*.png")} == {
        "overview",
        "energy",
        "overturning",
        "particles",
        "prices",
    }
    with Image.open(model.output / "u.gif") as gif:
        frames = [np.asarray(gif.seek(n) or gif.convert("L"), float) for n in range(gif.n_frames)]
    assert len(frames) == 4
    change = abs(frames[-1] - frames[0])
    assert change[:, -70:].mean() < 0.2 < 2 < change.mean()  # the colour bar stays


def test_a_movie_keeps_the_limits_that_it_is_given(model, tmp_path, monkeypatch):
    limits = set()
    monkeypatch.setattr(planes, "colour_bar", lambda mesh, unit: limits.add(mesh.get_clim()))
    plot.movie(model.output, "temp", tmp_path / "temp.gif", vmin=-5)
    assert limits == {(-5, records(model.output).temp[:, -1].max().item())}


def test_a_movie_that_fails_leaves_the_earlier_one(model, tmp_path):
    (earlier := tmp_path / "u.gif").write_text("earlier")
    with pytest.raises(ValueError, match="nonesuch"):
        plot.movie(model.output, "u", earlier, cmap="nonesuch")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"u.gif": "earlier"}


@needs_ffmpeg
@pytest.mark.parametrize("kind", ["mp4", "webm"])
def test_ffmpeg_makes_a_movie_of_another_kind(model, tmp_path, kind):
    for path in model.output.glob("prices*.nc"):
        shutil.copy(path, tmp_path)
    with rc_context({"savefig.bbox": "tight"}):  # as in a notebook
        pyom_plot(tmp_path, "--movie", f".{kind}")
    finish(start("ffmpeg", "-i", f"odd.{kind}", "frame%d.png", cwd=tmp_path))
    assert [imread(path).shape[:2] for path in tmp_path.glob("frame*.png")] == [(480, 700)] * 2


@needs_ffmpeg
def test_a_kind_of_movie_that_ffmpeg_does_not_know_is_explained(model, tmp_path):
    with pytest.raises(pyom.Error, match=r"ffmpeg cannot write u\.mp5: .*format"):
        plot.movie(model.output, "u", tmp_path / "u.mp5")
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda folder: plot.field(folder, "tmep"), "Did you mean temp"),
        (lambda folder: plot.field(folder, "temp", z=500), "z = 500 lies outside"),
        (lambda folder: plot.field(folder, "temp", time="10d"), "time = 10d lies outside .* from 0 s to 6 h"),
        (lambda folder: plot.field(folder, "psi", z=0), "cannot be cut at z"),
        (lambda folder: plot.field(folder, "temp", z="top"), "Give a position"),
        (lambda folder: plot.field(folder, "temp", x=1, y=33, z=0), "single value"),
        (lambda folder: plot.field(folder, "temp", Figure()), "must be Matplotlib axes"),
        (lambda folder: plot.field(np.ones((2, 2))), "Cannot draw a ndarray"),
        (lambda folder: plot.field(folder / "none"), "no such folder"),
        (lambda folder: plot.load(folder, "variances"), "has no variances"),
        (lambda folder: plot.series(folder, "temp", axes()), "Say where"),
        (lambda folder: plot.series(folder, ["KE", "Wind"]), "same unit"),
        (lambda folder: plot.odds(folder, "temp", level=1), "need an ensemble"),
        (lambda folder: plot.movie(plot.load(folder).isel(time=[0])), "two or more records"),
        (lambda folder: plot.movie(folder, "u", folder / "none" / "u.gif"), "Cannot write"),
        (lambda folder: pyom_plot(folder, "--movie", "--at", "z"), "AXIS=VALUE"),
        (lambda folder: pyom_plot(folder, "--movie", "--at", "q=1"), "cannot slice"),
    ],
)
def test_a_bad_wish_is_explained(model, draw, message):
    with pytest.raises(pyom.Error, match=message):
        draw(model.output)
