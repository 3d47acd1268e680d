"""The Storfjorden overflow with and without its tide, on a coarse grid. With -s the figures are printed."""

import numpy as np
import pytest
from support.processes import records
from support.quoted import assert_quoted

from pyom.setups.cascade_svalbard import EDGE, CascadeSvalbard

pytestmark = pytest.mark.validate(group="cascades")

COARSE = {"coarsen": 5, "interface_scale": 100.0, "enable_split_explicit": True}


def test_the_overflow_covers_most_of_the_trough_and_turns_towards_the_cape(real_data, tmp_path):
    CascadeSvalbard(tmp_path / "tide", dt_mom=450.0, **COARSE).run(until="60d")
    CascadeSvalbard(tmp_path / "control", dt_mom=540.0, tide=0.0, **COARSE).run(until="60d")
    check_overflow(*(figures(records(tmp_path / name, "averages")) for name in ("control", "tide")))


def figures(days):
    """From daily means. Those of the last 15 days span a cycle of spring and neap tides."""
    last, late = days.isel(time=-1), days.isel(time=slice(-15, None))
    plume = last.floor_dye >= EDGE
    trough = (days.xt > 16.3) & (days.xt < 20) & (days.yt > 75.8) & (days.yt < 76.7) & (days.ht > 200)
    cape = days.floor_K_smagorinsky.sel(xt=slice(15.56, 18.04), yt=slice(76.2, 76.6)).mean(("xt", "yt"))
    amounts = (last.dye_height * last.area_t).fillna(0)
    return {
        "filled": float(100 * (plume & trough).sum() / trough.sum()),
        "west": float(days.xt.where(plume.any("yt")).min()),
        "depths": [float(days.ht.where(days.floor_dye.isel(time=day - 1) >= EDGE).max()) for day in (30, 60)],
        "behind the sill": float(100 * amounts.where(days.yt > 77).sum() / amounts.sum()),
        "diffusivity": [float(cape[-15:].mean()), float(cape[-15:].min()), float(cape[-15:].max())],
        "viscosity": float(1e3 * late.floor_kappaM.sel(xt=slice(15.56, 18.04), yt=slice(76.2, 76.6)).mean()),
        "beat": float(len(cape[5:]) / (2 + abs(np.fft.rfft(cape.values[5:]))[2:].argmax())),
    }


def check_overflow(control, tide):
    for column, found in enumerate((control, tide), start=1):
        assert found["filled"] > 50 and found["west"] < 17.5  # the bay is at 19.6°E, and the cape at 16.6°E
        assert_quoted("validation", "| Floor of the trough", found["filled"], column)
        assert_quoted("validation", "| Western end of the plume", found["west"], column)
        assert_quoted("validation", "| Greatest depth of the plume", found["depths"], column)
        assert_quoted("validation", "| Dye north of the sill", found["behind the sill"], column)
        assert_quoted("validation", "| Lateral diffusivity round the cape", found["diffusivity"], column)
        assert_quoted("validation", "| Vertical viscosity there", found["viscosity"], column)
    assert_quoted("validation", "| Period of its beat", tide["beat"], column=-1)
