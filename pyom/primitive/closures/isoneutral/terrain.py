"""The terms that terrain-following levels add to isoneutral mixing.

The triads measure the neutral slope s against the level, whose own slope is σ. Redi diffusion needs only s, but the
skew flux needs the true slope s + σ. The diffusion that takes over at steep slopes acts along true horizontals.
"""

from typing import NamedTuple

from pyom.jit.compile import Array, routine, stencil
from pyom.jit.intrinsics import fmax
from pyom.jit.precision import like
from pyom.jit.prefetch import prefetch
from pyom.jit.ranges import faces
from pyom.numerics.mesh import Mesh
from pyom.numerics.operators import Sides, ddx_at_u, ddy_at_v, ddz_at_w, inv_dzw_at
from pyom.numerics.volumes import east_weight, north_weight, slope_east, slope_north
from pyom.numerics.wet import Band, ring_sides, slot, wet_band
from pyom.primitive.closures.isoneutral.tensor import FaceDiffusivities, Fluxes
from pyom.primitive.closures.isoneutral.triads import TriadPair, Triads
from pyom.primitive.tracers.horizontal_diffusion import (
    accumulate_cross_flux,
    cell_flux,
    slope_times_gradient,
    triad_sum,
)


class SlopingLevels(NamedTuple):
    """What only terrain-following levels need. The first two members are stacks for the tracers, at W points."""

    skew_cross_terms: Array  # the part of the vertical skew flux that is due to σ, divided by its diffusivity
    steep_fluxes: Array  # the off-diagonal vertical flux of the horizontal diffusion at steep slopes
    K_vertical: Array  # its diagonal element
    depth: Array  # of the T points
    K_iso_steep: float


@stencil
def _steep(K_iso_steep: float, K_iso: float, taper: float) -> float:
    """The horizontal diffusivity that tops up the tapered Redi diffusivity of a triad to `K_iso_steep`."""
    return fmax(0.0, like(K_iso_steep, K_iso) - K_iso * taper)


@stencil
def _side_fluxes(
    q: Array, along: float, slope: float, side: TriadPair, K_iso_steep: float, K_iso: float,
    g: Mesh, k: int, j: int, i: int,
) -> tuple[float, float]:  # fmt: skip
    """The share of one cell's two triads in the horizontal diffusion through a side, and in the tapered ∂z q there."""
    top, bottom = side.top_taper[slot(j, i)], side.bottom_taper[slot(j, i)]
    K_top, K_bottom = _steep(K_iso_steep, K_iso, top), _steep(K_iso_steep, K_iso, bottom)
    gradient = 0.25 * (top * ddz_at_w(q, g, k, j, i) + bottom * ddz_at_w(q, g, k - 1, j, i))
    return cell_flux(q, along, slope, K_top, K_bottom, g, k, j, i), gradient


@routine
def add_lateral_slope_terms(
    iso: Fluxes, skew: Fluxes, q: Array, t: Triads, east: FaceDiffusivities, north: FaceDiffusivities,
    K_iso_steep: float, g: Mesh, band: Band,
) -> None:  # fmt: skip
    """Add the horizontal diffusion to the Redi fluxes of a band, and the part that is due to σ to its skew fluxes."""
    k = band.k
    for j, row in wet_band(g, band, faces):
        for i in row:
            face, along, slope = slot(j, i), ddx_at_u(q, g, k, j, i), slope_east(g, k, j, i)
            here = _side_fluxes(q, along, slope, t.east, K_iso_steep, east.K_iso[face], g, k, j, i)
            there = _side_fluxes(q, along, slope, t.west, K_iso_steep, east.K_iso[face], g, k, j, i + 1)
            width = east_weight(g, k, j, i)
            iso.east[face] += (here[0] + there[0]) * width
            skew.east[face] -= east.K_gm[face] * slope * (here[1] + there[1]) * width

            along, slope = ddy_at_v(q, g, k, j, i), slope_north(g, k, j, i)
            here = _side_fluxes(q, along, slope, t.north, K_iso_steep, north.K_iso[face], g, k, j, i)
            there = _side_fluxes(q, along, slope, t.south, K_iso_steep, north.K_iso[face], g, k, j + 1, i)
            width = g.cosu[j] * north_weight(g, k, j, i)
            iso.north[face] += (here[0] + there[0]) * width
            skew.north[face] -= north.K_gm[face] * slope * (here[1] + there[1]) * width


@stencil
def _tapers(t: Triads, j: int, i: int) -> tuple[Sides, Sides]:
    """The tapers of the four top triads of a cell, and those of its bottom triads."""
    here = slot(j, i)
    top = t.east.top_taper[here], t.west.top_taper[here], t.north.top_taper[here], t.south.top_taper[here]
    return top, (
        t.east.bottom_taper[here],
        t.west.bottom_taper[here],
        t.north.bottom_taper[here],
        t.south.bottom_taper[here],
    )


@stencil
def _steep_sum(products: Sides, tapers: Sides, K_iso_steep: float, K_iso: Sides, g: Mesh, j: int, i: int) -> float:
    in_x = _steep(K_iso_steep, K_iso[0], tapers[0]), _steep(K_iso_steep, K_iso[1], tapers[1])
    in_y = _steep(K_iso_steep, K_iso[2], tapers[2]), _steep(K_iso_steep, K_iso[3], tapers[3])
    return triad_sum(products, (*in_x, *in_y), g, j, i)


@routine
def accumulate_vertical_slope_terms(
    steep_flux: Array, skew_cross_term: Array | None, q: Array, t: Triads, K_east: Array, K_north: Array,
    K_iso_steep: float, g: Mesh, band: Band,
) -> None:  # fmt: skip
    """Accumulate the terms in σ times the lateral gradient of q on the top and bottom faces of a band.

    If q is the depth, whose gradient along a level is −σ, then `steep_flux` becomes the diagonal element K σ².
    """
    k = band.k
    for j, row in wet_band(g, band):
        prefetch(row, k, j, steep_flux, skew_cross_term)
        for i in row:
            products, (upper, lower) = slope_times_gradient(q, g, k, j, i), _tapers(t, j, i)
            K_iso = ring_sides(K_east, K_north, j, i)
            top = _steep_sum(products, upper, K_iso_steep, K_iso, g, j, i)
            bottom = _steep_sum(products, lower, K_iso_steep, K_iso, g, j, i)
            accumulate_cross_flux(steep_flux, top, bottom, g, k, j, i)
            if skew_cross_term is not None:
                skew_cross_term[k - 1, j, i] += triad_sum(products, lower, g, j, i) * inv_dzw_at(g, k - 1, j, i)
                skew_cross_term[k, j, i] = triad_sum(products, upper, g, j, i) * inv_dzw_at(g, k, j, i)
