"""The base classes of the time-stepping schemes, and the stability limits of the time step."""

from collections.abc import Callable, Iterator
from typing import ClassVar

import numpy as np

from pyom.core.component import Limit
from pyom.core.settings import Condition, Setting, Settings, settle
from pyom.errors import Error
from pyom.jit.compile import Array
from pyom.shallow_water.component import LayerComponent
from pyom.shallow_water.coriolis import CORIOLIS_AVERAGES, VORTICITY_FLUXES
from pyom.shallow_water.domain import Domain, is_vector_invariant
from pyom.shallow_water.layers import Layers
from pyom.shallow_water.region import Batch, Region

_ROTATION_LIMIT = 0.5  # the largest f·dt
_MARGIN = 0.9  # the default step as a fraction of the limits from rotation and friction


def is_transport_form(settings: Settings) -> bool:
    """the scheme forward_backward or leapfrog"""
    return not is_vector_invariant(settings)


def chosen(scheme: str) -> Condition:
    """Return the condition that the setting `scheme` has this value."""

    def condition(settings: Settings) -> bool:
        return settings.scheme == scheme

    condition.__doc__ = f"the scheme {scheme}"
    return condition


class Scheme(LayerComponent):
    """The base class of the time-stepping schemes, of which exactly one is switched on."""

    scheme = Setting("rk4", "", "time-stepping scheme", choices=("rk4", "ab3", "forward_backward", "leapfrog"))
    dt = Setting(0.0, "s", "time step, or 0 to choose a stable one automatically", least=0, optional=True)
    vorticity_flux = Setting(
        "arakawa_lamb",
        "",
        "discretisation of the vorticity flux in the schemes rk4 and ab3",
        choices=(*VORTICITY_FLUXES,),
        needs=is_vector_invariant,
    )
    coriolis_average = Setting(
        "energy",
        "",
        "averaging of the Coriolis term in the schemes forward_backward and leapfrog",
        choices=CORIOLIS_AVERAGES,
        needs=is_transport_form,
    )

    history: ClassVar[tuple[tuple[str, str, str], ...]] = ()  # the names of the fields of each stored earlier level
    wave_limit: float  # the largest stable Courant number c·dt·√(1/dx² + 1/dy²) of gravity waves
    wave_default: float  # the Courant number of the default step
    times: Callable[[], tuple[float, ...]]  # the fractions of the next step at which the forcing is read
    step: Callable[[Region, Batch], None]  # advances a batch of members to level n+1, with its halos

    def count_step(self) -> None:
        """Update the scheme's own bookkeeping after all members have taken the step."""

    def friction_limit(self, inverse_area: float) -> float:
        """Return the longest step that is stable under lateral friction, given 1/dx² + 1/dy²."""
        return np.inf

    def choose_step(self) -> None:
        """Choose the default time step, and refuse a step that is unstable in every member."""
        s, speeds = self.settings, self.part(Layers).wave_speeds()
        self.is_dt_automatic = not self.dt
        if self.is_dt_automatic:
            by_waves = self.wave_default / (speeds.max() * np.hypot(1 / s.dx, 1 / s.dy))
            settle(s, "dt", min(by_waves, *(_MARGIN * limit.longest or np.inf for limit in self._other_limits())))
        longest = self._wave_limits()
        if self.dt > longest.max():
            raise Error(
                f"dt = {self.dt:g} s is unstable: with waves of {speeds.min():.4g} m/s, {self.scheme} needs a step "
                f"below {longest.max():.4g} s. Shorten dt, or leave it out to use a stable default."
            )

    def stability_limits(self) -> Iterator[Limit]:
        longest = self._wave_limits()
        whose = f" of member {longest.argmin()}" if np.ptp(np.nan_to_num(longest)) else ""
        yield Limit(f"The fastest wave{whose}", "dt", longest.min(), "gravity")
        yield from self._other_limits()

    def _wave_limits(self) -> Array:
        """Return each member's CFL limit for gravity waves, ignoring a direction that has a single cell."""
        s = self.settings
        with np.errstate(divide="ignore"):
            return self.wave_limit / (self.part(Layers).wave_speeds() * np.hypot((s.nx > 1) / s.dx, (s.ny > 1) / s.dy))

    def _other_limits(self) -> Iterator[Limit]:
        s = self.settings
        fastest = np.max(abs(s.f0) + abs(s.beta * self.part(Domain).southern_y))
        yield Limit.of_rate("Rotation", "dt", fastest / _ROTATION_LIMIT, "f0")
        yield Limit("Lateral friction", "dt", self.friction_limit(1 / s.dx**2 + 1 / s.dy**2), "the viscosity")


class MultistepScheme(Scheme):
    """A scheme that stores earlier time levels. It discards them when the time step changes."""

    counter: ClassVar[str]  # the name of the field that counts the stored levels

    @property
    def levels_stored(self) -> int:
        clock = self.ocean.clock
        return min(int(self.fields[self.counter]), clock.itt - clock.epoch_itt)

    def count_step(self) -> None:
        self.fields[self.counter][...] = min(self.levels_stored + 1, len(self.history))
