"""The energy of a layered model, and the power of each force, cell by cell."""

import numpy as np

from pyom.layers.flow import named
from pyom.layers.forcing import END
from pyom.layers.mixing import mix
from pyom.layers.results import Survey
from pyom.layers.rotation import SADOURNY_ENERGY
from pyom.layers.sea import Batch, Sea
from pyom.layers.vector_invariant import advance
from pyom.numerics.compile import Array

# The coefficients of each force. With those of the thickness, and no others, the model's own tendency is that force.
FORCES = {
    "wind": ("wind",),
    "air_pressure": ("air",),
    "drag": ("drag_linear", "drag_quadratic", "drag_interface"),
    "mixing": ("viscosity", "biharmonic_viscosity"),
}
_THICKNESS = ("rest", "depth_share", "heaves", "floats")


def kinetic(h_u: Array, h_v: Array, u: Array, v: Array) -> Array:
    """Per area and over rho_0, as are the others."""
    return (h_u * u**2 + h_v * v**2) / 2


def potential(eta: Array, table: Array) -> Array:
    return named(table)["gravity"][..., None, None] * eta**2 / 2


def power(force: str, survey: Survey, sea: Sea, batch: Batch) -> Array:
    """All ranks of a single run call this together."""
    table = np.zeros_like(batch.table)
    for name in (*_THICKNESS, *FORCES[force]):
        named(table)[name] = named(batch.table)[name]
    rate, mixed, *_, nothing = batch.spare
    mix(mixed, batch.flow, table, sea.rows, sea.coast)
    sea.fill(mixed.u, mixed.v)
    weather = sea.weather[END].of(batch.members)
    advance(rate, nothing, 1.0, batch.flow, mixed, weather, table, SADOURNY_ENERGY, sea.rows, sea.coast)
    return survey.transport_x * rate.u + survey.transport_y * rate.v
