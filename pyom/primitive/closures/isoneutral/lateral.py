"""The lateral Redi and Gent–McWilliams fluxes, band by band, and the off-diagonal part of the vertical fluxes.

Fluxes point up the gradient, so a tendency is plus their divergence. The skew form is that of Griffies (1998).
"""

from typing import NamedTuple

import numpy as np

from pyom.constants import grav, rho_0
from pyom.jit.compile import Array, kernel, routine, stencil
from pyom.jit.precision import like
from pyom.jit.prefetch import prefetch
from pyom.jit.ranges import faces, widened
from pyom.numerics.mesh import Mesh, aligned_rows
from pyom.numerics.operators import (
    Sides,
    above,
    net_outflow,
    on_t,
    side_differences,
)
from pyom.numerics.volumes import (
    at_w_level,
    east_weight,
    inv_level_dzt,
    inv_weight,
    lower_half,
    north_weight,
    upper_half,
    weighted,
)
from pyom.numerics.wet import BAND, RING, Band, ring_sides, slot, wet_band
from pyom.primitive.closures.isoneutral.tensor import (
    Diffusivities,
    FaceDiffusivities,
    Fluxes,
    TensorOutput,
    compute_face_diffusivities,
    store_tensor,
)
from pyom.primitive.closures.isoneutral.terrain import (
    SlopingLevels,
    accumulate_vertical_slope_terms,
    add_lateral_slope_terms,
)
from pyom.primitive.closures.isoneutral.triads import Taper, TriadPair, Triads, compute_triads, make_triads
from pyom.primitive.tracers.density import EquationOfState
from pyom.primitive.tracers.fluxes import MIXING, SKEW, add_face_fluxes
from pyom.primitive.tracers.tracers import ACTIVE


class EnergyTerms(NamedTuple):
    """The production of dynamic enthalpy, and the fields `int_drhodT` and `int_drhodS` that it is computed from."""

    tallied: bool
    P_diss_iso: Array
    P_diss_skew: Array
    int_drho: tuple[Array, Array]


class CrossTerms(NamedTuple):
    """The slope times the vertical difference of a tracer on each side of the cells of a band, or a stack for all."""

    east: Array
    west: Array
    north: Array
    south: Array


class Rings(NamedTuple):
    """The work arrays of the sweep, each of `RING` rows."""

    triads: Triads
    sides: CrossTerms
    east: FaceDiffusivities
    north: FaceDiffusivities
    redi_fluxes: Fluxes
    skew_fluxes: Fluxes


def make_rings(tracers: int, g: Mesh) -> Rings:
    east, north = (FaceDiffusivities(*np.split(aligned_rows(3 * RING, g), 3)) for _ in "xy")
    stacks = aligned_rows(8 * tracers * RING, g).reshape(8, tracers, RING, -1)
    return Rings(make_triads(g), CrossTerms(*stacks[:4]), east, north, Fluxes(*stacks[4:6]), Fluxes(*stacks[6:]))


@stencil
def _of_tracer(stack: Fluxes, n: int) -> Fluxes:
    return Fluxes(stack.east[n], stack.north[n])


@stencil
def _sides(flux: Fluxes, j: int, i: int) -> Sides:
    return ring_sides(flux.east, flux.north, j, i)


@stencil
def _slope_times_diff_z(side: TriadPair, top: float, bottom: float, g: Mesh, k: int, j: int, i: int) -> float:
    """Sum of slope times the vertical difference of a tracer, over the two triads on one side of a cell."""
    upper = side.top[slot(j, i)] * top * upper_half(g, k, j, i)
    return upper + side.bottom[slot(j, i)] * bottom * lower_half(g, k, j, i)


@stencil
def _mean_product(a: Sides, diff: Sides, g: Mesh, j: int, i: int) -> float:
    """Twice the mean of `a` times a gradient over the sides of a cell. The y components of `a` include `cosu`."""
    return net_outflow(a[0] * diff[0], -a[1] * diff[1], a[2] * diff[2], -a[3] * diff[3], g, j, i)


@routine
def _compute_cross_terms(vertical: Array, lateral: CrossTerms, q: Array, t: Triads, g: Mesh, band: Band) -> None:
    """Multiply the slopes in a band by the gradients of q, which gives the off-diagonal fluxes over their diffusivity.

    The `lateral` terms take the vertical gradient. The `vertical` one takes the lateral gradients, and is started on
    the top face of a cell and completed on its bottom face.
    """
    k = band.k
    for j, row in wet_band(g, band, widened):
        prefetch(row, k, j, vertical)
        for i in row:
            here, (east, west, north, south) = slot(j, i), side_differences(q, k, j, i)
            top, bottom = q[above(g, k), j, i] - q[k, j, i], q[k, j, i] - q[k - 1, j, i]
            lateral.east[here] = _slope_times_diff_z(t.east, top, bottom, g, k, j, i)
            lateral.west[here] = _slope_times_diff_z(t.west, top, bottom, g, k, j, i)
            lateral.north[here] = _slope_times_diff_z(t.north, top, bottom, g, k, j, i)
            lateral.south[here] = _slope_times_diff_z(t.south, top, bottom, g, k, j, i)
            diff = weighted((east, west, north * g.cosu[j], south * g.cosu[j - 1]), g, k, j, i)
            lower = t.east.bottom[here], t.west.bottom[here], t.north.bottom[here], t.south.bottom[here]
            upper = t.east.top[here], t.west.top[here], t.north.top[here], t.south.top[here]
            vertical[k - 1, j, i] += 0.25 * _mean_product(lower, diff, g, j, i) * lower_half(g, k, j, i)
            vertical[k, j, i] = 0.25 * _mean_product(upper, diff, g, j, i) * upper_half(g, k, j, i)


@stencil
def _redi_and_skew_flux(
    K: FaceDiffusivities, cross_term: float, gradient: float, pyom2_diagonal: float, face: tuple[int, int]
) -> tuple[float, float]:
    """Return the Redi flux and the skew flux on a face. `cross_term` is the slope times the vertical gradient."""
    diagonal_flux = K.diagonal[face] * gradient
    return K.K_iso[face] * cross_term + diagonal_flux, pyom2_diagonal * diagonal_flux - K.K_gm[face] * cross_term


@routine
def _compute_fluxes(
    iso: Fluxes, skew: Fluxes, q: Array, cross: CrossTerms, east: FaceDiffusivities, north: FaceDiffusivities,
    pyom2_diagonal: float, g: Mesh, band: Band,
) -> None:  # fmt: skip
    """Compute the Redi and skew fluxes of q through the east and north faces of a band."""
    k = band.k
    per_triad = 0.25 * inv_level_dzt(g, k)
    for j, row in wet_band(g, band, faces):
        for i in row:
            here, face = slot(j, i), east_weight(g, k, j, i)
            cross_term = (cross.east[here] + cross.west[slot(j, i + 1)]) * (per_triad * face)
            gradient = (q[k, j, i + 1] - q[k, j, i]) * g.inv_dxu[i] * g.inv_cost[j] * face
            iso.east[here], skew.east[here] = _redi_and_skew_flux(east, cross_term, gradient, pyom2_diagonal, here)
            face = g.cosu[j] * north_weight(g, k, j, i)
            cross_term = (cross.north[here] + cross.south[slot(j + 1, i)]) * (per_triad * face)
            gradient = (q[k, j + 1, i] - q[k, j, i]) * (g.inv_dyu[j] * face)
            iso.north[here], skew.north[here] = _redi_and_skew_flux(north, cross_term, gradient, pyom2_diagonal, here)


@stencil
def _convergence(flux: Fluxes, dt: float, g: Mesh, k: int, j: int, i: int) -> float:
    """The increment that fluxes cause in a cell. It is taken in double precision, and so conserves the tracer."""
    east, west, north, south = _sides(flux, j, i)
    net = net_outflow(np.float64(east), np.float64(west), np.float64(north), np.float64(south), g, j, i)
    return on_t(dt * net * inv_weight(g, k, j, i), g, k, j, i)


@routine
def _apply_fluxes(
    increment: Array, skew_increment: Array, iso: Fluxes, skew: Fluxes, dt: float, g: Mesh, band: Band
) -> None:
    """Apply the divergence of the lateral fluxes in a band."""
    k = band.k
    for j, row in wet_band(g, band):
        prefetch(row, k, j, increment, skew_increment)
        for i in row:
            increment[k, j, i] += _convergence(iso, dt, g, k, j, i)
            skew_increment[k, j, i] = _convergence(skew, dt, g, k, j, i)


@stencil
def _add_gain(term: Array, fluxes: Fluxes, diffs: tuple[Sides, Sides], g: Mesh, k: int, j: int, i: int) -> None:
    """Start an energy term at the W point above a cell, and complete it at the W point below."""
    thermal = _mean_product(_sides(_of_tracer(fluxes, 0), j, i), diffs[0], g, j, i)
    haline = _mean_product(_sides(_of_tracer(fluxes, 1), j, i), diffs[1], g, j, i)
    gain = grav / (2 * rho_0) * (thermal + haline)
    term[k - 1, j, i] += on_t(0.5 * gain * lower_half(g, k, j, i), g, k - 1, j, i)
    term[k, j, i] = at_w_level(gain * inv_weight(g, k, j, i), like(0.0, gain), g, k, j, i)


@routine
def _add_gains(energy: EnergyTerms, iso: Fluxes, skew: Fluxes, g: Mesh, band: Band) -> None:
    """Accumulate the dynamic enthalpy that the lateral fluxes of temperature and salinity produce in a band."""
    k = band.k
    for j, row in wet_band(g, band):
        prefetch(row, k, j, energy.P_diss_iso, energy.P_diss_skew, *energy.int_drho)
        for i in row:
            diffs = side_differences(energy.int_drho[0], k, j, i), side_differences(energy.int_drho[1], k, j, i)
            _add_gain(energy.P_diss_iso, iso, diffs, g, k, j, i)
            _add_gain(energy.P_diss_skew, skew, diffs, g, k, j, i)


@routine
def _add_transport(total: Array, flux: Fluxes, g: Mesh, band: Band) -> None:
    """Add the fluxes of a band to their depth integrals."""
    for j, row in wet_band(g, band):
        for i in row:
            add_face_fluxes(total, -flux.east[slot(j, i)], -flux.north[slot(j, i)], g, band.k, j, i)


@kernel
def add_lateral_fluxes(
    increments: Array, skew_increments: Array, cross_terms: Array, tracers: Array, m: Diffusivities,
    energy: EnergyTerms, output: TensorOutput, eos: EquationOfState, taper: Taper, dt: float,
    rings: Rings, sloping: SlopingLevels | None, transports: Array, exact: Mesh, g: Mesh,
) -> None:  # fmt: skip
    """Add the lateral Redi fluxes to the increments, and set the skew increments, the cross terms and `K_33`.

    The fluxes have the precision of the mesh g, and their divergence that of the mesh `exact`.
    """
    triads, sides, east, north, redi_fluxes, skew_fluxes = rings
    for k in range(g.nz):
        for first in range(0, g.ny, BAND):
            band = Band(k, first, first + BAND)
            ahead = Band(k, first + 1, first + BAND + 1)  # a north face needs the triads of the next row
            compute_triads(triads, m.K_33, tracers[0], tracers[1], m.K_iso, eos, taper, g, ahead)
            compute_face_diffusivities(east, north, triads, m, g, band)
            if output.wanted:
                store_tensor(output, east, north, triads, g, band)
            if sloping is not None:
                accumulate_vertical_slope_terms(
                    sloping.K_vertical, None, sloping.depth,
                    triads, east.K_iso, north.K_iso, sloping.K_iso_steep, g, band,
                )  # fmt: skip
            for n in range(len(tracers)):
                q, iso, skew = tracers[n], _of_tracer(redi_fluxes, n), _of_tracer(skew_fluxes, n)
                cross = CrossTerms(sides.east[n], sides.west[n], sides.north[n], sides.south[n])
                _compute_cross_terms(cross_terms[n], cross, q, triads, g, ahead)
                _compute_fluxes(iso, skew, q, cross, east, north, m.pyom2_diagonal if n < ACTIVE else 0.0, g, band)
                if sloping is not None:
                    add_lateral_slope_terms(iso, skew, q, triads, east, north, sloping.K_iso_steep, g, band)
                    accumulate_vertical_slope_terms(
                        sloping.steep_fluxes[n], sloping.skew_cross_terms[n], q,
                        triads, east.K_iso, north.K_iso, sloping.K_iso_steep, g, band,
                    )  # fmt: skip
                _apply_fluxes(increments[n], skew_increments[n], iso, skew, dt, exact, band)
                if len(transports):
                    _add_transport(transports[MIXING, n], iso, g, band)
                    _add_transport(transports[SKEW, n], skew, g, band)
            if energy.tallied:
                _add_gains(energy, redi_fluxes, skew_fluxes, g, band)
