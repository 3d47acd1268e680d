"""`world_ocean` against its bounds and the figures of the manual, judged from its files alone."""

import subprocess

import numpy as np
import pytest
from support.models import snapshot, stepped
from support.processes import PYOM
from support.quoted import assert_quoted
from support.threads import on_ranks
from support.world_figures import Run

from pyom.setups.inputs.cubed_sphere import records
from pyom.setups.world_ocean import WorldOcean

pytestmark = pytest.mark.usefixtures("real_data")

PATIENCE = 4 * 3600  # seconds
BOUNDS = {  # for year 20 at 4°
    "sst error": (0, 0.9),
    "sss error": (0, 0.25),
    "ice area north March": (10, 12),
    "ice area north September": (4.5, 6),
    "ice area south March": (2, 4),
    "ice area south September": (14, 18),
    "thickest ice north": (0, 6),
    "thickest ice south": (0, 6),
    "drake passage": (160, 190),
    "overturning": (13, 17),
    "heat transport": (0.75, 1.0),
    "heat_net": (-1.5, 1.5),
    "peru": (14, 19),
    "age excess": (-1, 0.01),
    "supercooling": (-np.inf, 0),
}
ROWS = {  # of the manual's table
    "| RMS error of monthly sea surface temperature, K |": ["sst error"],
    "| RMS error of annual sea surface salinity, g/kg |": ["sss error"],
    "| Arctic ice extent in March and September, 10⁶ km² |": ["ice extent north March", "ice extent north September"],
    "| Antarctic ice extent in the same months |": ["ice extent south March", "ice extent south September"],
    "| Thickest ice in the north and the south, m |": ["thickest ice north", "thickest ice south"],
    "| Transport through Drake Passage, Sv |": ["drake passage"],
    "| Atlantic overturning at 24°N, Sv |": ["overturning"],
    "| Atlantic heat transport at 24°N, PW |": ["heat transport"],
    "| Mean heat flux into the sea, W/m² |": ["heat_net"],
    "| Mean temperature of the sea, °C |": ["mean temp"],
}


def run(folder, *arguments, **settings):
    assignments = [word for name, value in settings.items() for word in ("--set", f"{name}={value}")]
    command = [*PYOM, "run", "world_ocean", "--output", str(folder), *arguments, *assignments]
    subprocess.run(command, check=True, timeout=PATIENCE)
    return Run(folder)


def assert_bounds(figures):
    assert {name: figures[name] for name, (low, high) in BOUNDS.items() if not low <= figures[name] <= high} == {}


def assert_budgets_close(files, years):
    heat, salt = np.abs([files.unexplained(year) for year in years]).max(axis=0)
    print(f"Unexplained in a year: {heat:.0e} W/m², and {salt:.0e} of the salt")
    assert heat < 1e-11 and salt < 1e-15


def assert_table(files, year, column):
    figures = files.figures(year)
    for row, names in ROWS.items():
        assert_quoted("world-ocean", row, [figures[name] for name in names], column)


def assert_hosing_weakens(control, hosed):
    strengths = [files.figures(44)["overturning"] for files in (control, hosed)]
    assert strengths[1] < strengths[0] / 2
    assert_quoted("hosing", "After 24 years the overturning at 24°N is", strengths[::-1])


def test_the_cubed_sphere_is_read_in_the_right_order():
    assert records("core_t_Air_cs32")[[0, 6], 1249] == pytest.approx([282.28, 296.09], abs=0.005)


@pytest.mark.wide
def test_the_start_is_plausible_and_three_ranks_change_no_bit():
    model = stepped(WorldOcean(), 3)
    state, area = model.state, model.grid.area_t
    assert np.count_nonzero(state.kbot) == 2462
    assert 1.0e9 < (state.runoff * area).sum() < 1.4e9
    assert -2.1 < state.temp.min() < state.temp.max() < 31
    want, got = snapshot(model), on_ranks(3, lambda comm: snapshot(stepped(WorldOcean(comm=comm), 3)))[0]
    assert all(np.array_equal(got[name], want[name]) for name in want)


@pytest.mark.validate(group="world")
def test_a_century_and_a_hosing_experiment(tmp_path):
    control = tmp_path / "control"
    files = run(control, "--until", "20y", enable_ideal_age=True)
    assert_bounds(files.figures(20))
    assert_table(files, 20, column=0)

    branch = "--restart", str(control), "--until", "44y"
    hosed = run(tmp_path / "hosed", *branch, control_run=control, control_year=20, hosing=1)
    files = run(control, "--until", "100y")
    assert_hosing_weakens(files, hosed)
    assert_table(files, 100, column=1)
    assert_budgets_close(files, range(1, 101))
    assert_budgets_close(hosed, range(22, 45))


@pytest.mark.validate(group="world")
def test_a_year_at_two_degrees(tmp_path):
    files = run(tmp_path, "--until", "1y", refine=2)
    figures = files.figures(1)
    assert_quoted(
        "world-ocean", "The first year at 2° has an error of", [figures["sst error"], figures["drake passage"]]
    )
    assert_budgets_close(files, [1])
    assert figures["supercooling"] <= 0


@pytest.mark.validate(group="world")
def test_a_month_at_one_degree():
    state = stepped(WorldOcean(refine=4), 720).state
    assert (state.temp >= -0.054 * state.salt).all() and state.temp.max() < 34
    assert max(abs(state.u).max(), abs(state.v).max()) < 2
