"""The axisymmetric model: `AxisymmetricSetup`, and the ocean that assembles its components."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from pyom.axisymmetric.domain import RadialDomain
from pyom.axisymmetric.momentum import RadialMomentum
from pyom.axisymmetric.tracers import RadialDensity, RadialTracers, RadialTurbulence
from pyom.core.blowup import BlowUp, locate_runaway
from pyom.core.fields import Point
from pyom.core.grid import Geometry
from pyom.core.ocean import Ocean
from pyom.diagnostics.averages import AverageShorthand
from pyom.diagnostics.snapshots import SnapshotShorthand
from pyom.errors import Error
from pyom.models.base import Model
from pyom.parallel.communicator import Communicator
from pyom.parallel.decomposition import Decomposition, divide
from pyom.primitive.tracers.density import Profile
from pyom.run.control import RunControl


class AxisymmetricOcean(Ocean):
    """The components, decomposition and time step of an `AxisymmetricSetup`."""

    kind = "AxisymmetricSetup"
    built_in = (
        RadialDomain,
        RadialMomentum,
        RadialTracers,
        RadialDensity,
        RadialTurbulence,
        RunControl,
        SnapshotShorthand,
        AverageShorthand,
    )
    step_setting = "dt"
    grid_settings = ("nx", "nz", "dx", "inner_radius")
    topography = "thickness"
    fixed_fields = ("height", "height_w", "ht")
    levels_follow_floor = True

    def lay_out(self, comm: Communicator, has_water: Any) -> tuple[Decomposition, dict[str, int]]:
        s = self.settings
        decomposition = divide(comm, (1, s.nx), cyclic=(False, False), open_sides=())
        return decomposition, {"xt": s.nx, "xu": s.nx, "yt": 1, "zt": s.nz, "zw": s.nz}

    def finish_grid(self) -> None:
        s, grid = self.settings, self.grid
        if grid.dxt.any() or grid.dzt.any():
            raise Error("An axisymmetric model takes settings.dx and state.thickness. Do not set grid.dxt or grid.dzt.")
        grid.dxt[:], grid.dyt[:], grid.dzt[:] = s.dx, 1.0, 1.0
        self.geometry = Geometry(grid, self.decomposition, s.inner_radius + s.dx, 0.5, on_sphere=False)

    def set_depth(self, depth: Any) -> None:
        self.part(RadialDomain).set_depth(depth)

    def _lay_sea_floor(self) -> None:
        self.part(RadialDomain).build_levels()

    def _primary_fields(self) -> Iterable[str]:
        return "temp", "salt"

    def _advance(self) -> None:
        """Step the flow first, so that the tracers are advected by transports that balance this step's inflow."""
        self.do("set_coefficients")
        self.exchange_halos()
        self.do("step_flow")
        self.do("step_tracers")
        self.exchange_halos()
        self.do("update_density")
        self.do("finish_step")

    def _check_step(self) -> None:
        failures = np.array([int(max(self.part(RadialMomentum).courant_numbers()) > 1)])
        self.comm.add_up(failures)
        if failures[0]:
            self.refuse_blown_up()

    def courant_numbers(self) -> dict[str, float]:
        along, across = np.max(self.comm.allgather(self.part(RadialMomentum).courant_numbers()), axis=0)
        return {"u": along, "w": across}

    def refuse_blown_up(self) -> None:
        cause = locate_runaway(self, self.fields.for_restart())
        name, number = max(self.courant_numbers().items(), key=lambda item: item[1])
        if cause or number > 1:
            cause = cause or f"the Courant number of {name} is {number:.3g}"
            raise BlowUp(
                f"The model blew up in step {self.clock.itt}: {cause}. Try a shorter dt or more friction, and check "
                "the size of the inflow."
            )

    def usual_fields(self) -> list[str]:
        turbulence = ["k_turb", "eps_turb", "kappaM", "kappaH"] if self.settings.enable_k_epsilon else []
        return [*self.settings.tracers, "u", "v", "temp", "salt", "w_across", "buoyancy_loss", *turbulence]

    def leading_axes(self, at: str) -> Point:
        return ("zw",) if at == "w" else ("zt",)


class AxisymmetricSetup(Model):
    """An axisymmetric, hydrostatic ocean on terrain-following levels, with a rigid lid and a no-slip bottom.

    - `set_parameter` sets at least nx, nz, dx and dt in `self.settings`.
    - `set_coriolis` fills `self.state.coriolis_t`.
    - `set_topography` calls `set_depth` for equal levels, or fills `self.state.thickness`: see `pyom.cascades`.
    - `set_initial_conditions` calls `set_ambient`, and fills `self.state.inflow`.

    Fields are (z, 1, x), `self.grid.x` is the radius, and `self.grid.z` the height of each cell. The constructor is
    that of `Setup`.
    """

    _ocean_class = AxisymmetricOcean

    def set_ambient(self, temp: Profile, salt: Profile) -> None:
        """Set a horizontally uniform stratification, which exerts no force. Give numbers or functions of height."""
        self._ocean.part(RadialDensity).set_ambient(temp, salt)
