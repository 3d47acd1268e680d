"""The energy of a layered model, and the power of each force, cell by cell."""

import numpy as np

from pyom.layers.coast import Coast
from pyom.layers.flow import Coefficients, Flow, Weather
from pyom.layers.forcing import END
from pyom.layers.mixing import mix
from pyom.layers.results import Survey
from pyom.layers.rotation import sadourny_energy
from pyom.layers.sea import Batch, Sea
from pyom.layers.terms import Pair
from pyom.layers.vector_invariant import tendency
from pyom.numerics.compile import Array
from pyom.numerics.sweeps import sweep

# The coefficients of each force. With those of the thickness, and no others, the model's own tendency is that force.
FORCES = {
    "wind": ("wind",),
    "air_pressure": ("air",),
    "drag": ("drag_linear", "drag_quadratic", "drag_interface"),
    "mixing": ("viscosity", "biharmonic_viscosity"),
}
_THICKNESS = ("rest", "depth_share", "heaves")


def kinetic(h_u: Array, h_v: Array, u: Array, v: Array) -> Array:
    """Per area and over rho_0, as are the others."""
    return (h_u * u**2 + h_v * v**2) / 2


def potential(eta: Array, table: Coefficients) -> Array:
    return table["gravity"][..., None, None] * eta**2 / 2


def power(force: str, survey: Survey, sea: Sea, batch: Batch) -> Array:
    """All ranks of a single run call this together."""
    table = np.zeros_like(batch.table)
    for name in (*_THICKNESS, *FORCES[force]):
        table[name] = batch.table[name]
    (du, dv), mixed = (spare[:2] for spare in batch.spare)
    mix(batch.flow, table, sea.coast, out=mixed)
    sea.fill(*mixed)
    _accelerate(batch.flow, mixed, sea.weather[END].of(batch.members), table, sea.coast, out=(du, dv))
    return survey.transport_x * du + survey.transport_y * dv


@sweep
def _accelerate(flow: Flow, mixed: Pair, air: Weather, c: Coefficients, g: Coast) -> Pair:
    return tendency(flow, mixed, air, c, g, sadourny_energy, deep=False)[:2]
