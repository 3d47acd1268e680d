"""Temperature, salinity and passive tracers: their fields, their advection and their sources.

Advection starts the increment of each tracer in a step. Other components add to it, and vertical mixing applies it.
"""

import keyword
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from pyom.core.component import Component
from pyom.core.fields import INPUT, OPTIONAL, STATE, T2, Field, T
from pyom.core.settings import Setting, Settings, Switch
from pyom.errors import Error
from pyom.jit.compile import Array, stencil
from pyom.numerics.arrays import add_scaled
from pyom.parallel.decomposition import OWN
from pyom.primitive.time_stepping import TRACERS_MOVE, adams_bashforth
from pyom.primitive.tracers.advection import Advection
from pyom.primitive.tracers.schemes import Centred, Dst3, Scheme, Superbee, Upwind3

ACTIVE = 2  # the number of active tracers: temp and salt come first in every stack of tracers

_COORDINATES = ("time", "xt", "xu", "yt", "yu", "zt", "zw")


class Tracer(str):
    """The name of a passive tracer for `settings.tracers`, with the unit and the long name that its output gets."""

    unit: str
    meaning: str

    def __new__(cls, name: str, unit: str = "1", meaning: str = "") -> "Tracer":
        if not all(isinstance(text, str) for text in (name, unit, meaning)):
            raise Error("A Tracer takes three texts, as in Tracer('age', unit='yr', meaning='ideal age').")
        tracer = super().__new__(cls, name)
        tracer.unit, tracer.meaning = unit or "1", meaning
        return tracer


def tracer_unit(name: str, factor: str = "") -> str:
    """Return the unit of a passive tracer, or of its product with a quantity whose unit is `factor`."""
    unit = getattr(name, "unit", "1")
    return f"{unit} {factor}".strip() if unit != "1" else factor or unit


class Tracers(Component):
    """Temperature, salinity and passive tracers, with their advection and their interior sources."""

    tracers: Setting[tuple[str, ...]] = Setting((), "", "names of the passive tracers")
    enable_superbee_advection = Switch(
        "advect tracers with the superbee flux limiter instead of centred differences", needs=TRACERS_MOVE
    )
    enable_upwind3_advection = Switch(
        "advect tracers with the third-order upwind scheme instead of centred differences",
        needs=TRACERS_MOVE,
        yields_to=("enable_superbee_advection",),
    )
    enable_dst3_advection = Switch(
        "advect tracers with the flux-limited third-order direct space-time scheme instead of centred differences",
        needs=TRACERS_MOVE,
        yields_to=("enable_superbee_advection", "enable_upwind3_advection"),
    )
    enable_AB_time_stepping = Switch(
        "step tracer advection with the Adams-Bashforth scheme instead of forward Euler", True, needs=TRACERS_MOVE
    )
    enable_tempsalt_sources = Switch(
        "add the interior sources temp_source and salt_source to temperature and salinity", needs=TRACERS_MOVE
    )

    temp = Field(T, "degC", "conservative temperature", STATE, standard_name="sea_water_conservative_temperature")
    salt = Field(T, "g kg-1", "absolute salinity", STATE, standard_name="sea_water_absolute_salinity")
    forc_temp_surface = Field(T2, "K m s-1", "surface flux of temperature into the ocean", INPUT)
    forc_salt_surface = Field(T2, "g kg-1 m s-1", "surface flux of salinity into the ocean", INPUT)
    temp_source = Field(T, "K s-1", "interior source of temperature", INPUT, when="enable_tempsalt_sources")
    salt_source = Field(T, "g kg-1 s-1", "interior source of salinity", INPUT, when="enable_tempsalt_sources")
    dtemp = Field(T, "K s-1", "temperature tendency due to advection", STATE)
    dsalt = Field(T, "g kg-1 s-1", "salinity tendency due to advection", STATE)
    dtemp_hmix = Field(T, "K s-1", "temperature tendency due to lateral diffusion", OPTIONAL)
    dsalt_hmix = Field(T, "g kg-1 s-1", "salinity tendency due to lateral diffusion", OPTIONAL)
    dtemp_iso = Field(T, "K s-1", "temperature tendency due to Redi and Gent-McWilliams fluxes", OPTIONAL)
    dsalt_iso = Field(T, "g kg-1 s-1", "salinity tendency due to Redi and Gent-McWilliams fluxes", OPTIONAL)
    dtemp_vmix = Field(T, "K s-1", "temperature tendency due to vertical diffusion and the surface flux", OPTIONAL)
    dsalt_vmix = Field(T, "g kg-1 s-1", "salinity tendency due to vertical diffusion and the surface flux", OPTIONAL)

    increments: Array  # the change of each tracer in this step so far, from `advect` until vertical mixing applies it

    @classmethod
    def declared_fields(cls, settings: Settings) -> dict[str, Field]:
        declared = super().declared_fields(settings)
        for name in settings.tracers:
            added = {
                str(name): Field(T, tracer_unit(name), getattr(name, "meaning", "") or f"passive tracer {name}", STATE),
                f"d{name}": Field(T, tracer_unit(name, "s-1"), f"tendency of {name} due to advection", STATE),
                f"{name}_source": Field(T, tracer_unit(name, "s-1"), f"interior source of {name}", INPUT),
                f"forc_{name}_surface": Field(
                    T2, tracer_unit(name, "m s-1"), f"surface flux of {name} into the ocean", INPUT
                ),
            }
            check_tracer_name(name, taken=not declared.keys().isdisjoint(added))
            declared |= added
        return declared

    def allocate(self) -> None:
        self.names = ("temp", "salt", *self.tracers)
        self.values = self.fields.allocate_stack(len(self.names))
        self.increments = self.fields.allocate_stack(len(self.names))
        self.surface_fluxes = np.zeros((len(self.names), *self.values.shape[-2:]))
        for name, values, flux in zip(self.names, self.values, self.surface_fluxes, strict=True):
            self.fields.bind(name, values)
            self.fields.bind(f"forc_{name}_surface", flux)

    def start(self) -> None:
        dt, flow = self.settings.dt_tracer, (self.fields.u, self.fields.v, self.fields.w)
        self.weights = adams_bashforth(dt, self.settings.AB_eps, self.enable_AB_time_stepping)
        self.advection = Advection(self._scheme(), flow, dt, self.weights, self.mesh.t)

    def _scheme(self) -> Scheme:
        if self.enable_superbee_advection:
            return Superbee()
        if self.enable_upwind3_advection:
            return Upwind3()
        return Dst3() if self.enable_dst3_advection else Centred()

    def advect(self) -> None:
        """Start the increments with advection and the interior sources. The halo of an increment is undefined."""
        for name, q, increment in zip(self.names, self.values, self.increments, strict=True):
            self.advection(increment, self.fields[f"d{name}"], q)
            if f"{name}_source" in self.fields.declared:
                add_scaled(increment, self.settings.dt_tracer, self.fields[f"{name}_source"], self.mesh.t)

    @contextmanager
    def record_tendencies(self, process: str) -> Iterator[None]:
        """Store what a `with` block adds to the increments as `dtemp_<process>` and `dsalt_<process>`, if wanted."""
        names = f"dtemp_{process}", f"dsalt_{process}"
        records: list[tuple[Array, Array]] = [
            (self.fields[name][OWN], self.increments[n][OWN]) for n, name in enumerate(names) if self.wanted(name)
        ]
        for tendency, increment in records:
            tendency[...] = increment
        yield
        for tendency, increment in records:
            np.subtract(increment, tendency, out=tendency)
            tendency /= self.settings.dt_tracer


class InflowFields(Component):
    """The inputs of an inflow, for every kind of model: the volume flux into each cell and the tracers that it carries.

    `inflow` is not masked, so that an inflow on land can be refused.
    """

    inflow = Field(T, "m3 s-1", "volume flux into each cell, negative for a sink", INPUT, masked=False)
    inflow_temp = Field(T, "degC", "temperature of the inflowing water", INPUT)
    inflow_salt = Field(T, "g kg-1", "salinity of the inflowing water", INPUT)

    @classmethod
    def declared_fields(cls, settings: Settings) -> dict[str, Field]:
        passive = {
            f"inflow_{n}": Field(T, tracer_unit(n), f"value of {n} in the inflowing water", INPUT)
            for n in settings.tracers
        }
        return super().declared_fields(settings) | passive


@stencil
def inflow_flux(inflow: float, source_value: float, cell_value: float) -> float:
    """Tracer flux into a cell. A source carries its prescribed value, and a sink removes the value of the cell."""
    return inflow * (source_value if inflow > 0 else cell_value)


def check_tracer_name(name: str, taken: bool) -> None:
    """Refuse a tracer name that is not a public Python identifier, or that a field or a coordinate already has."""
    if not (name.isidentifier() and name.isascii()) or keyword.iskeyword(name) or name.startswith("_"):
        raise Error(f"A tracer cannot be called {name!r}. In settings.tracers, use letters, digits and underscores.")
    if taken or name in _COORDINATES:
        raise Error(f"A tracer cannot be called {name!r}: that name is taken. Choose another in settings.tracers.")
