"""The weights of the relaxation zones of `relax_sides`, and the enhanced lateral mixing in those zones."""

import numpy as np

from pyom.core.ocean import Ocean
from pyom.core.settings import Settings
from pyom.core.sides import SIDES, relaxation_weights
from pyom.jit.compile import Array
from pyom.numerics.mesh import following

_ENHANCEMENT = 4.0  # ratio of the harmonic mixing coefficients inside and outside the zones


def exterior_weight(ocean: Ocean) -> Array:
    """Weight of the exterior value in each column of this rank, halo included.

    Where two zones overlap, their relaxations act one after the other.
    """
    s, decomposition = ocean.settings, ocean.decomposition
    interior_weight = np.ones((decomposition.y.length, decomposition.x.length))
    for side in (side for side in SIDES if side.name in s.relax_sides):
        split = decomposition.x if side.normal == "x" else decomposition.y
        weights = relaxation_weights(split.cells, s.relax_width, side).take(split.indices(), mode="clip")
        interior_weight *= 1 - (weights if side.normal == "x" else weights[:, None])
    return 1 - interior_weight


def mixing_factor(ocean: Ocean) -> Array:
    """Factor that multiplies the harmonic viscosity and diffusivity in each T column."""
    return np.where(exterior_weight(ocean) > 0, _ENHANCEMENT, 1.0)


def largest_mixing_factor(settings: Settings) -> float:
    """Maximum of `mixing_factor` over the domain, for the stability limits."""
    return _ENHANCEMENT if settings.relax_sides else 1.0


def with_zones(ocean: Ocean, east: Array, north: Array, point: str) -> tuple[Array, Array]:
    """Multiply coefficients on the east and north faces of the "t", "u", "v" or "w" cells by `mixing_factor` there."""
    factor = mixing_factor(ocean)
    in_x, in_y = ((factor + following(factor, axis)) / 2 for axis in (1, 0))
    at_corners = (in_x + following(in_x, 0)) / 2
    if point == "u":
        return east * following(factor, 1), north * at_corners
    return (east * at_corners, north * following(factor, 0)) if point == "v" else (east * in_x, north * in_y)
