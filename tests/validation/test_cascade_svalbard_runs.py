"""The Storfjorden overflow on cells of 15 km, against Wobus et al. (2013). With -s the figures are printed."""

import numpy as np
import pytest
from support.quoted import assert_quoted
from support.svalbard_figures import Run

from pyom.setups.cascade_svalbard import CascadeSvalbard

pytestmark = pytest.mark.validate(group="cascades")

UNSCALED = {"smagorinsky_diffusivity": 2.0, "A_h": 20.0, "k_min": 7.6e-6, "interface_scale": 20.0}
PLAIN = UNSCALED | {"enable_anomaly_diffusion": False}
SPRING_NEAP = 1 / (1 / 43200 - 1 / 44712) / 86400  # days


class Unforced(CascadeSvalbard):
    def set_forcing(self):
        pass

    def set_diagnostics(self):
        pass


def test_without_inflow_and_tide_the_water_stays_at_rest_if_only_its_anomalies_are_diffused(real_data, tmp_path):
    def fastest(name, options):
        model = Unforced(tmp_path / name, coarsen=5, dt_mom=360.0, **options)
        model.run(until="2d")
        return 100 * np.hypot(model.state.u, model.state.v).max()

    rows = {
        "| Diffusion of the whole temperature and salinity |": PLAIN,
        "| No lateral diffusion |": PLAIN | {"smagorinsky_diffusivity": 0.0},
        "| Diffusion of their anomalies |": UNSCALED,
        "| The defaults of the set-up |": {},
    }
    speeds = [fastest(str(n), options) for n, options in enumerate(rows.values())]
    assert speeds[2] < speeds[0] / 10
    for row, speed in zip(rows, speeds, strict=True):
        assert_quoted("validation", row, speed)


def test_the_overflow_fills_the_trough_and_passes_the_cape_where_the_tide_stirs_it(real_data, tmp_path):
    """The published plume fills the trough, leans on its northern side, and is 50 to 100 m thick on the shelf."""
    for name, factor in ("control", 0.0), ("tide", 1.0):
        CascadeSvalbard(tmp_path / name, coarsen=5, tide=factor).run(until="90d")
    control, tide = (Run(tmp_path / name).figures() for name in ("control", "tide"))
    for name in control:
        print(f"{name}: {control[name].round(2)} without the tide, {tide[name].round(2)} with it")
    for found in control, tide:
        assert found["Axis of the trough under the plume (%)"] == 100
        assert found["Centre of the dye north of the axis (km)"] > 0
        assert found["Westward transport of dye past the cape (mSv)"] > 0
        assert 50 / 2 <= found["Thickness of the plume in the trough (m)"] <= 100 * 2
    assert tide["Lateral diffusivity round the cape (m²/s)"] > control["Lateral diffusivity round the cape (m²/s)"]
    assert tide["Period of its strongest beat (days)"] == pytest.approx(SPRING_NEAP, rel=0.1)
