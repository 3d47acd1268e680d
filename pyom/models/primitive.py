"""The three-dimensional primitive-equation model: `Setup`, and the `Ocean` behind it."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from pyom.core.fields import Point
from pyom.core.grid import Geometry
from pyom.core.ocean import Ocean
from pyom.core.settings import Condition, Settings, built_in_view, holds
from pyom.diagnostics import SHORTHANDS
from pyom.jit.compile import Array, Indices
from pyom.models.attachments import attach
from pyom.models.base import Centre, Model
from pyom.models.input_checks import warn_of_heights
from pyom.parallel.communicator import Communicator
from pyom.parallel.decomposition import Decomposition, divide
from pyom.parallel.land import WithoutLand
from pyom.primitive.blowup import BlowUpCheck, courant, refuse_blown_up
from pyom.primitive.domain import OPEN_WALLS, Domain, open_sides
from pyom.primitive.smoothing import smooth_depth
from pyom.primitive.step import COMPONENTS, STEP, advance
from pyom.primitive.tracers.density import Density, Profile
from pyom.primitive.vertical_grid.cells import VerticalGrid, follows_terrain, has_uneven_cells
from pyom.run.control import RunControl
from pyom.time.durations import Duration

_USUAL_FIELDS: list[tuple[Condition, str]] = [
    (True, "u v w temp salt psi surface_taux surface_tauy forc_temp_surface forc_salt_surface"),
    (lambda s: not s.enable_hydrostatic, "p_hydro p_non_hydro"),
    ("enable_bulk_formulae", "heat_net fresh_water"),
    (("enable_sea_ice", "enable_prescribed_ice"), "ice_concentration"),
    ("enable_sea_ice", "ice_volume"),
    ("enable_skew_diffusion", "K_gm B1_gm B2_gm"),
    ("enable_tke", "tke kappaH mxl Prandtlnumber tke_diss tke_surf_corr"),
    ("enable_k_epsilon", "k_turb eps_turb kappaM kappaH"),
    ("enable_eke", "eke K_gm L_rossby L_rhines eke_diss_iw eke_diss_tke"),
    ("enable_idemix", "E_iw iw_diss c0 v0"),
]


class PrimitiveOcean(Ocean):
    """The components and fields behind a `Setup`, which take the step that `primitive/step.py` lists."""

    kind = "Setup"
    built_in = (*COMPONENTS, RunControl, *SHORTHANDS)
    step_table = STEP
    step_setting = "dt_tracer"
    grid_settings = (
        "nx",
        "ny",
        "nz",
        "coord_degree",
        "enable_cyclic_x",
        "enable_cyclic_y",
        *OPEN_WALLS,
        "vertical_grid",
    )
    topography = "kbot"

    @classmethod
    def skips_land(cls, settings: Settings) -> bool:
        return built_in_view(settings).skip_land

    def lay_out(self, comm: Communicator, has_water: Any) -> tuple[Decomposition, dict[str, int]]:
        s = self.settings
        cyclic, wishes = (s.enable_cyclic_y, s.enable_cyclic_x), self._wished_blocks(comm)
        if has_water is not None:
            cut: Decomposition = WithoutLand(comm, has_water, cyclic, wishes)
        else:
            cut = divide(comm, (s.ny, s.nx), cyclic, [side.name for side in open_sides(s)], wishes)
        return cut, {"xt": s.nx, "xu": s.nx, "yt": s.ny, "yu": s.ny, "zt": s.nz, "zw": s.nz}

    @property
    def reduced_dtype(self) -> type:
        return np.float32 if self.settings.precision == "mixed" else float

    def _allocate(self) -> None:
        if has_uneven_cells(self.settings):
            self.watch.topography_fields += ("thickness",)

    @property
    def levels_follow_floor(self) -> bool:
        return follows_terrain(self.settings)

    @property
    def fixed_fields(self) -> tuple[str, ...]:
        cells = {"full": (), "partial": ("thickness",), "terrain": ("thickness", "height", "height_w")}
        return "ht", "maskT", "maskU", "maskV", "maskW", *cells[self.settings.vertical_grid]

    def finish_grid(self) -> None:
        s = self.settings
        with self.part(VerticalGrid).spacings_for_geometry():
            self.geometry = Geometry(self.grid, self.decomposition, s.x_origin, s.y_origin, s.coord_degree)

    def set_depth(self, depth: Any) -> None:
        self.part(VerticalGrid).set_depth(depth, None)

    def gather_kbot(self) -> Indices:
        return self.decomposition.allgather(self.fields.own("kbot"))

    def _lay_sea_floor(self) -> None:
        self.part(Domain).lay_sea_floor()

    def start(self) -> None:
        super().start()
        self._blow_up_check = BlowUpCheck(self)

    def _primary_fields(self) -> Iterable[str]:
        return "temp", "salt"

    def _advance(self) -> None:
        advance(self)

    def _check_step(self) -> None:
        self._blow_up_check()

    def refuse_blown_up(self) -> None:
        refuse_blown_up(self)

    def courant_numbers(self) -> dict[str, float]:
        return {name: courant(self, name).number for name in "uvw"}

    def usual_fields(self) -> list[str]:
        """The fields of pyOM2's standard output that this model has."""
        settings, declared = self.settings, self.fields.declared
        names = [name for when, group in _USUAL_FIELDS if holds(when, settings) for name in group.split()]
        if settings.enable_conserve_energy:
            names += [name for name in declared if name.startswith(("K_diss_", "P_diss_"))]
        return [name for name in (*names, *settings.tracers) if name in declared and declared[name].public]

    def leading_axes(self, at: str) -> Point:
        return ("zw",) if at == "w" else ("zt",)


class Setup(Model):
    """An ocean model. Override the `set_` hooks, of which only the first two are required.

    - `set_parameter` sets at least nx, ny, nz, dt_mom and dt_tracer in `self.settings`.
    - `set_grid` fills `self.grid.dxt`, `dyt` and `dzt`.
    - `set_coriolis` fills `self.state.coriolis_t`.
    - `set_topography` fills `self.state.kbot`: the deepest wet level, from 1, or 0 for land. Or it calls
      `set_depth`, which also shapes the cells if `settings.vertical_grid` is "partial" or "terrain".

    `output` is the folder for files, by default the name of the class in lower case, and `comm` an mpi4py
    communicator. Other keywords are settings, which win over what the hooks assign. What the hooks must remember
    across a restart goes into the dictionaries `saved` and `saved_fields`.
    """

    _ocean_class = PrimitiveOcean

    def set_depth(self, depth: Any, thickness: Any = None) -> None:
        """Set the topography from this rank's depths in metres, positive down, in `set_topography`. NaN is land.

        On terrain the levels divide each column in the shares `grid.dzt`. With `thickness`, they have those (z, y, x)
        thicknesses instead, and the cells whose centres lie under the sea floor are dry.
        """
        self._ocean.part(VerticalGrid).set_depth(depth, thickness)
        warn_of_heights(self._ocean, depth)

    def nest(
        self, source: Any, variables: Mapping[str, str] | None = None, *, repeat: bool | None = None,
        centre: Centre = None,
    ) -> None:  # fmt: skip
        """Take the initial state, the open boundaries and the relaxation zones from a parent. Call it in set_parameter.

        `source` is an output folder of pyom, or files or datasets as in `forcing`, such as those of GLORYS. It drives
        the sides that are open, or else opens all that are not cyclic. `variables` gives the source's names for fields
        that it has under unusual ones, as in {"temp": "T"}. The hooks run afterwards, and may change what it has set.
        """
        from pyom.models.nesting import Nest  # xarray takes a second to import

        attach(self, Nest(self, source, variables or {}, repeat, centre))

    def add_tides(self, source: Any, constituents: Iterable[str] | None = None, *, ramp: Duration = "1d") -> None:
        """Let tides enter through the open sides, by the Flather condition. Call this in `set_parameter`.

        `source` is a table of amplitudes in m and Greenwich phase lags in degrees, as in {"M2": (1.0, 320.0)}, or one
        such table for each side by its name, or files like those of TPXO or FES. `constituents` chooses among those of
        the source. The tides grow from 0 during the time `ramp`.
        """
        from pyom.models.tides import Tides  # xarray takes a second to import

        attach(self, Tides(self, source, constituents, ramp))

    def smooth_depth(self, depth: Any, slope_factor: float, envelope: bool = False) -> Array:
        """Return this rank's depths, smoothed until |ΔH|/(2H) is at most `slope_factor` between wet neighbours.

        The sea floor is only raised, which keeps sills. With `envelope` it is only lowered. Land, where the depth is
        NaN or not positive, stays as it is. All ranks must call this together.
        """
        return smooth_depth(self._ocean, depth, slope_factor, envelope)

    def set_ambient(self, temp: Profile, salt: Profile) -> None:
        """Fill `temp` and `salt` with a level stratification, from numbers or functions of the height.

        Its density becomes `rho_ambient`, which exerts no pressure force on terrain-following levels.
        """
        self._ocean.part(Density).set_ambient(temp, salt)
