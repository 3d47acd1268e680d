"""The time step of a shallow-water model."""

from collections.abc import Callable, Sequence

from pyom.shallow_water.component import LayerComponent
from pyom.shallow_water.domain import Domain
from pyom.shallow_water.forcing import END, Forcing
from pyom.shallow_water.layers import Layers
from pyom.shallow_water.local_exterior import LocalExterior
from pyom.shallow_water.open_sides import GIVEN, OpenSides, exteriors
from pyom.shallow_water.region import Batch, Region
from pyom.shallow_water.scheme import Scheme
from pyom.shallow_water.variables import Variables


class Stepper(LayerComponent):
    """Applies the time-stepping scheme to the model domain and to the local exteriors of its open boundaries."""

    region: Region

    def allocate(self) -> None:
        self._scheme, self._exteriors = self.part(Scheme), exteriors(self.settings)
        self._local_exteriors = {
            side: LocalExterior(self, side) for side, kind in self._exteriors.items() if kind == "local"
        }

    def start(self) -> None:
        levels = [self.variables_of(*names) for names in (Variables._fields, *self._scheme.history)]
        decomposition, mesh = self.ocean.decomposition, self.part(Domain).plane_mesh
        coefficients = self.part(Layers).coefficients[decomposition.own_members.own]
        self.region = Region(decomposition, mesh, coefficients, levels, self.part(Forcing).atmosphere)
        for side, kind in self._exteriors.items():
            exterior = self.variables_of(*GIVEN) if kind == "given" else None
            if kind == "local":
                self._local_exteriors[side].start()
                exterior = self._local_exteriors[side].exterior()
            self.region.zones.append(self.part(OpenSides).make_zone(self.region, side, exterior))

    def times(self) -> list[float]:
        """Return the fractions of the next step at which the forcing is needed."""
        return sorted({*self._scheme.times(), *([END] if self._exteriors else [])})

    def advance(self, after_step: Sequence[Callable[[Batch], None]]) -> None:
        """Take one step, and apply the processes `after_step` to each batch while it is in the CPU cache.

        The local exteriors go first, since the domain is relaxed towards their new level.
        """
        for local in self._local_exteriors.values():
            local.take_inputs()
            for batch in local.region.batches:
                self._scheme.step(local.region, batch)
        for batch in self.region.batches:
            self._scheme.step(self.region, batch)
            for process in after_step:
                process(batch)
        self._scheme.count_step()

    def adopt(self, changed: set[str]) -> None:
        if changed & {*Variables._fields} and self.ocean.clock.itt == 0:
            self.region.fill_halos(*self.region.state)
            for local in self._local_exteriors.values():
                local.copy_boundary_cells(local.region.state, self.region.state)

    def derive(self, changed: set[str]) -> None:
        if changed & {*Variables._fields}:
            self.region.fill_halos(*self.region.state)
            for region in (local.region for local in self._local_exteriors.values()):
                for state in (region.state, *region.history):
                    region.fill_halos(*state)

    def share_state(self) -> None:
        for local in self._local_exteriors.values():
            local.share_members()
