"""A component of the model: its settings, its fields, and what it does in each phase of a step."""

import math
from collections.abc import Iterable
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, ClassVar, NamedTuple, TypeVar

from pyom.core.fields import Field
from pyom.core.settings import Condition, Settings, declared_in
from pyom.jit.compile import Array
from pyom.numerics.mesh import Meshes

if TYPE_CHECKING:
    from pyom.core.ocean import Ocean

Part = TypeVar("Part", bound="Component")


class Limit(NamedTuple):
    """The longest stable value of the setting `step`, in seconds, and what to lower if it is too short."""

    process: str
    step: str
    longest: float
    coefficient: str

    @classmethod
    def of_rate(cls, process: str, step: str, rate: float, coefficient: str) -> "Limit":
        """Build the limit step·rate < 1."""
        return cls(process, step, 1 / rate if rate > 0 else math.inf, coefficient)


class Component:
    """One process of a model, with its `Setting`s and `Field`s declared as class attributes.

    A component exists only if its `switch` holds. A user's component overrides the phases that concern it, and runs
    last in each of them; the built-in processes of the 3-D model are listed in `primitive/step.py`. A component that
    changes a field whose neighbours are read later passes it to `self.halos.later`.
    """

    switch: ClassVar[Condition] = True
    feeds: ClassVar[tuple[str, ...]] = ()  # the fields of others that it fills, such as energy terms or kappaH

    def __init__(self, ocean: "Ocean") -> None:
        self.ocean = ocean
        self.settings = ocean.settings_for(type(self))
        self.fields, self.halos, self.comm = ocean.fields, ocean.halos, ocean.comm

    @classmethod
    def declared_fields(cls, settings: Settings) -> dict[str, Field]:
        return declared_in(cls, Field)

    @property
    def mesh(self) -> Meshes:
        return self.ocean.meshes

    @property
    def reduced_mesh(self) -> Meshes:
        """The meshes for kernels that compute in single precision if the model's precision is "mixed"."""
        return self.ocean.reduced_meshes

    def part(self, kind: type[Part]) -> Part:
        """Return another component, which must be on."""
        return self.ocean.part(kind)

    def workspace(self, count: int) -> AbstractContextManager[Array]:
        """Borrow 3-D work arrays with arbitrary contents, as in `with self.workspace(2) as (a, b)`."""
        return self.ocean.workspace(count)

    def reduced_workspace(self, count: int) -> AbstractContextManager[Array]:
        """Borrow work arrays that are single if the model's precision is "mixed"."""
        return self.ocean.reduced_workspace(count)

    def need(self, *names: str) -> None:
        """Have these optional fields computed in every step."""
        self.fields.need(names)

    def wanted(self, *names: str) -> bool:
        """Whether any of these optional fields is to be computed in this step."""
        if self.fields.displaced and type(self) in self.ocean.built_in:
            return not (self.fields.wanted - self.fields.displaced).isdisjoint(names)
        return not self.fields.wanted.isdisjoint(names)

    def tallies(self, *terms: str) -> bool:
        """Whether any of these terms of the energy cycle is to be computed in this step."""
        return self.settings.enable_conserve_energy and self.wanted(*terms)

    # Outside the step

    def check(self) -> None:
        """Refuse impossible settings. The grid does not exist yet."""

    def allocate(self) -> None:
        """Bind fields to arrays that the component makes itself, before the user's hooks write to them."""

    def start(self) -> None:
        """Prepare what never changes. The grid, the topography and all settings are final."""

    def stability_limits(self) -> Iterable[Limit]:
        """Yield this component's limits on the time steps, alike on all ranks. The user is warned of a breach."""
        return ()

    def adopt(self, changed: set[str]) -> None:
        """Make the state consistent with these fields, which the user has written. They are masked and have halos."""

    def derive(self, changed: set[str]) -> None:
        """Recompute what follows from these fields, which the user or a restart has changed."""

    def share_state(self) -> None:
        """Complete rank 0's copy of each field that is not distributed, before a restart stores it."""

    # The phases of a step, in order; see primitive/step.py. The flow is that of level n until `step_flow`.

    def set_surface_fluxes(self) -> None:
        """Set or change the wind stress and the surface fluxes of tracers, after the user's `set_forcing`."""

    def set_coefficients(self) -> None:
        """Compute the diffusivities, and all else that follows from level n."""

    def add_friction(self) -> None:
        """Add to `du_mix` and `dv_mix`, and to the `K_diss_*` terms."""

    def advect_tracers(self) -> None:
        """Start the increment of each tracer with its advection."""

    def mix_tracers(self) -> None:
        """Add mixing to the tracer increments, from the tracers at level n."""

    def step_tracers(self) -> None:
        """Take the tracers to level n+1."""

    def update_density(self) -> None:
        """Take density and N² to level n+1."""

    def step_energies(self) -> None:
        """Take the closures' energies to level n+1, with the dissipation of this step."""

    def add_tendencies(self) -> None:
        """Add to the accelerations that get Adams-Bashforth weights."""

    def step_flow(self) -> None:
        """Step the flow, without the pressure that keeps it free of divergence."""

    def constrain_flow(self) -> None:
        """Apply the pressure that keeps the flow free of divergence."""

    def finish_step(self) -> None:
        """Derive what needs the halos of level n+1."""
