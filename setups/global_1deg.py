"""The world ocean on a 1° grid with 100 levels.

This set-up refines `global_4deg_45`, over NOAA's ETOPO relief. Its settings follow pyOM2's set-up of this name.
"""

from typing import Any

import pyom
from pyom import plot
from pyom.recipes import keep_largest_sea
from pyom.setups.global_4deg_45 import Global4Deg45
from pyom.setups.inputs.geography import etopo_depth


def lay_relief(model: pyom.Setup) -> None:
    """Set the topography from ETOPO. Columns with fewer than three levels become land."""
    depth, is_ocean = etopo_depth(model)
    model.set_depth(depth * (is_ocean & (depth > -model.grid.zt[-3])))
    keep_largest_sea(model)


class Global1Deg(Global4Deg45):
    def set_parameter(self) -> None:
        super().set_parameter()
        s = self.settings
        s.nx, s.ny, s.nz = 360, 160, 100
        s.x_origin, s.y_origin = 360 / s.nx, -80 + 360 / s.nx
        s.dt_mom = s.dt_tracer = 1800.0
        s.A_h = 5e4
        s.K_iso_steep, s.iso_slopec, s.iso_dslope = 50.0, 0.005, 0.005
        s.enable_eke_isopycnal_diffusion, s.tke_mxl_choice = True, 1

    def set_topography(self) -> None:
        lay_relief(self)

    def make_plot(self, figure: Any) -> None:
        top, bottom = figure.subplots(2)
        plot.field(self, "u", top, vmin=-0.5, vmax=0.5)
        plot.field(self, "v", bottom, vmin=-0.3, vmax=0.3)
