"""Months and years of the exactly defined set-ups against pyOM2. With -s the figures are printed."""

import json

import numpy as np
import pytest
from support.figures import figures
from support.models import stepped
from support.paths import DATA
from support.quoted import assert_quoted

from pyom.cli.catalogue import load

RUNS = json.loads((DATA / "reference" / "long_runs.json").read_text())["setups"]
DRAKE_PASSAGE = np.s_[3:7, 72]


def compared(entry, days, **changes):
    """The last day's figures, and each error divided by its tolerance. An entry names a set-up and its switches."""
    name, *switches = entry.split()
    model, errors = load(name)(**dict.fromkeys(switches, True), **changes), {}
    model.setup()
    for day in days:
        stepped(model, round((int(day) * 86400 - model.time) / model.settings.dt_tracer))
        ours = figures(model, DRAKE_PASSAGE) if name == "global_4deg" else figures(model)
        for figure, (value, tolerance) in RUNS[entry][day].items():
            error = errors[day, figure] = abs(ours[figure] - value) / tolerance
            print(f"{entry}, day {day}, {figure}: {ours[figure]:.8g} (pyOM2 {value:.8g}), {error:.2g} of the tolerance")
    return ours, errors


def misses(errors):
    return {figure: error for figure, error in errors.items() if not error <= 1}


@pytest.fixture(params=RUNS)
def entry(request):
    if request.param.startswith("global"):
        request.getfixturevalue("real_data")
    return request.param


def test_a_month_gives_pyom2s_figures(entry):
    assert not misses(compared(entry, ["30"])[1])


@pytest.mark.validate(group="world")
def test_years_give_pyom2s_figures(entry):
    ours, errors = compared(entry, RUNS[entry])
    assert not misses(errors)
    row, (*_, day) = f"| `{entry.replace(' ', '` with `')}` |", RUNS[entry]
    results = int(day), RUNS[entry][day]["transport"][0], ours["transport"], max(errors.values())
    assert_quoted("validation", row, results)


def test_the_figures_notice_a_thousandth_more_drag():
    assert ("30", "transport") in misses(compared("acc_simple", ["30"], r_bot=1.001e-5)[1])
