"""The closures' energies at the open walls."""

from pyom.closures.eke import EddyEnergy
from pyom.closures.idemix.energy import WaveEnergy
from pyom.closures.tke import TurbulentEnergy
from pyom.closures.transport import is_advected
from pyom.component import Component
from pyom.domain import OPEN_WALLS
from pyom.dynamics.open_boundaries.declarations import memory
from pyom.dynamics.open_boundaries.scalars import RimScalar
from pyom.dynamics.open_boundaries.walls import OpenWalls
from pyom.fields import Field
from pyom.settings import Settings, holds

_CLOSURES = {"eke": (EddyEnergy, "eke"), "E_iw": (WaveEnergy, "idemix"), "tke": (TurbulentEnergy, "tke")}


def _advected_energies(settings: Settings) -> list[str]:
    return [
        name
        for name, (kind, closure) in _CLOSURES.items()
        if holds(kind.switch, settings) and holds(is_advected(closure), settings)
    ]


class RimEnergies(Component):
    """The closures' energies at the open walls. If one is not advected, its rim is an ordinary column."""

    switch = OPEN_WALLS

    @classmethod
    def declared_fields(cls, settings: Settings) -> dict[str, Field]:
        return {f"{name}_near_walls": memory(name, "m2 s-2", "zw") for name in _advected_energies(settings)}

    def start(self) -> None:
        walls, flow = self.part(OpenWalls), {"u": self.fields.u_wgrid, "v": self.fields.v_wgrid}
        self._energies = [
            RimScalar(walls, name, flow, least=0.0, targets={}) for name in _advected_energies(self.settings)
        ]

    def set_coefficients(self) -> None:
        for energy in self._energies:
            energy.prepare()

    def step_energies(self) -> None:
        for energy in self._energies:
            energy.finish()
