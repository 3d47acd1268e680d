"""Long runs of the world ocean through `pyom run`, judged from their files alone. With -s the figures are printed."""

import resource
import subprocess
import time

import numpy as np
import pytest
from support.models import stepped
from support.processes import PYOM, needs_mpirun, records
from support.quoted import assert_quoted

from pyom.setups.global_4deg import Global4Deg

pytestmark = pytest.mark.usefixtures("real_data")

SVERDRUP = 1e6  # m³/s
YEAR = 360 * 86400.0
PATIENCE = 4 * 3600  # seconds


def run(setup, folder, *arguments):
    subprocess.run([*PYOM, "run", setup, "--output", str(folder), *arguments], check=True, timeout=PATIENCE)


def unexplained(folder, tracer):
    """The largest error of a year's budget, relative to the flux through the surface in either direction."""
    snapshots, means = records(folder), records(folder, "fluxes")
    change = (snapshots[tracer].diff("time") * snapshots.area_t * snapshots.dzt).sum(["zt", "yt", "xt"]).values
    inflow = means[f"forc_{tracer}_surface"] * means.area_t * YEAR
    assert abs(change).max() > 1e-3 * abs(inflow).sum(["yt", "xt"]).max()
    return float(np.max(abs(change - inflow.sum(["yt", "xt"])) / abs(inflow).sum(["yt", "xt"])))


@pytest.mark.wide
def test_a_year_of_heat_and_salt_is_explained_by_the_files(tmp_path):
    run("global_4deg", tmp_path, "--until", "1y")
    assert max(unexplained(tmp_path, tracer) for tracer in ("temp", "salt")) < 1e-9


@pytest.mark.validate(group="world")
def test_a_year_in_mixed_precision_conserves_heat_and_salt_and_keeps_uniform_salt(tmp_path):
    run("global_4deg", tmp_path, "--until", "1y", "--set", "precision=mixed")
    errors = []
    for tracer in "temp", "salt":
        snapshots, means = records(tmp_path), records(tmp_path, "fluxes")
        before, after = (snapshots[tracer] * snapshots.area_t * snapshots.dzt).sum(["zt", "yt", "xt"]).values
        errors.append(
            abs(after - before - (means[f"forc_{tracer}_surface"] * means.area_t).sum().item() * YEAR) / after
        )

    class UniformSalt(Global4Deg):
        def set_initial_conditions(self):
            super().set_initial_conditions()
            self.state.salt = 35.0

        def set_forcing(self):
            super().set_forcing()
            self.state.forc_salt_surface = 0.0

    model = stepped(UniformSalt(precision="mixed"), 360)
    departure = abs(model.state.salt - 35)[model.state.maskT > 0].max()
    print(f"Budgets of heat and salt: {errors[0]:.1e} and {errors[1]:.1e}; uniform salt: {departure:.1e} g/kg")
    assert max(errors) < 1e-10 and departure < 1e-6


def century(folder, precision):
    """Run it, and return Drake Passage's transport, the Atlantic overturning and the mean temperature of each year."""
    for until in ("10y", "33.3y", "70.5y", "100y"):  # two of the restarts lie within a window of the means
        run("global_4deg", folder, "--until", until, "--set", f"precision={precision}")
    snapshots, means, overturning = (records(folder, kind) for kind in ("snapshots", "averages", "overturning"))
    assert snapshots.itt.values.tolist() == list(range(0, 36001, 360))
    drake = (means.u * means.dyt * means.dzt).sel(xu=292, yt=slice(-68, -52)).sum(["zt", "yt"]).values / SVERDRUP
    cell = -(overturning.vsf_depth_atlantic + overturning.bolus_depth_atlantic).sel(zw=slice(None, -500)) / SVERDRUP
    temp = means.temp.weighted((means.area_t * means.dzt).fillna(0)).mean(["zt", "yt", "xt"]).values
    return drake, cell.interp(yu=26.5).max("zw").values, temp


@pytest.mark.validate(group="world")
def test_a_century_of_global_4deg_in_both_precisions(tmp_path):
    drake, atlantic, temp = double = century(tmp_path / "double", "double")
    differences = [got[-1] - want[-1] for got, want in zip(century(tmp_path / "mixed", "mixed"), double, strict=True)]
    print(
        f"Year 100: {drake[-1]:.3f} Sv, {atlantic[-1]:.4f} Sv and {temp[-1]:.5f} °C; mixed minus double: {differences}"
    )
    assert np.all(np.abs(differences) < [0.01 * drake[-1], 0.01 * atlantic[-1], 0.005])

    heat, salt = (unexplained(tmp_path / "double", tracer) for tracer in ("temp", "salt"))
    assert_quoted("validation", "| Drake Passage |", drake[[9, 49, 99]])
    assert_quoted("validation", "| Atlantic overturning at 26.5°N |", atlantic[[9, 49, 99]])
    assert_quoted("validation", "The round-off errors", [heat, salt])


# A latitude, the longitudes of the ocean's western 12° and of its interior, and the current's northward sign.
CURRENTS = {
    "Gulf Stream": (30, (278, 290), (295, 345), 1),
    "Kuroshio": (30, (125, 137), (150, 235), 1),
    "Agulhas Current": (-31, (29, 41), (55, 105), -1),
    "East Australian Current": (-30, (152, 164), (190, 280), -1),
    "Brazil Current": (-27, (311, 323), (330, 359), -1),
}


@pytest.mark.validate(group="one-degree")
@needs_mpirun
def test_a_month_of_global_1deg(tmp_path):
    """It has a group to itself, since the peak memory is that of the largest process that pytest has ever started."""
    began, before = time.monotonic(), resource.getrusage(resource.RUSAGE_CHILDREN)
    run("global_1deg", tmp_path, "--until", "30d", "--snapint", "30d", "-n", "2", "--profile")
    wall, usage = time.monotonic() - began, resource.getrusage(resource.RUSAGE_CHILDREN)
    gigabytes = 2 * usage.ru_maxrss * 1024 / 1e9  # twice the peak of the larger rank
    print(f"{wall:.0f} s in all: {86400 / wall / 12:.1f} years per day, at most {gigabytes:.2f} GB")
    seconds = usage.ru_utime + usage.ru_stime - before.ru_utime - before.ru_stime
    print(f"{seconds / 2 / 1440:.3f} s of CPU time per step and rank")
    assert gigabytes < 5

    last = records(tmp_path).isel(time=-1)
    assert last.itt == 1440
    assert np.isfinite(last.temp).sum() == last.maskT.sum() == 2852473
    assert (last.maskT > 0).any("zt").sum() == 37515
    upper = (last.v * last.dzt * last.dxt * last.cosu).sel(zt=slice(-1000, None)).sum("zt") / SVERDRUP
    transports, speeds = [], []
    for name, (latitude, west, interior, sign) in CURRENTS.items():
        row = sign * upper.sel(yu=latitude)
        current, elsewhere = row.sel(xt=slice(*west)), row.sel(xt=slice(*interior))
        transports.append(current.cumsum().max().item())
        speeds.append((sign * last.v.sel(yu=latitude, xt=slice(*west))).max().item())
        assert current.max() > 3 * np.sqrt((elsewhere**2).mean()), name
    assert_quoted("validation", "Transport above 1000 m", transports)
    assert_quoted("validation", "Maximum speed (m/s)", speeds)
