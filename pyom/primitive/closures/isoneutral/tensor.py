"""The lateral elements of the isoneutral mixing tensor on the cell faces of a band of rows, which all tracers share."""

from typing import NamedTuple

from pyom.jit.compile import Array, routine, stencil
from pyom.jit.intrinsics import fmax
from pyom.jit.ranges import faces
from pyom.numerics.mesh import Mesh
from pyom.numerics.operators import below, dzw_at, on_u, on_v, store_optional
from pyom.numerics.volumes import inv_level_dzt, lower_half, slope_east, slope_north, upper_half
from pyom.numerics.wet import Band, slot, wet_band
from pyom.primitive.closures.isoneutral.triads import TriadPair, Triads


class Diffusivities(NamedTuple):
    """The Redi and Gent–McWilliams diffusivities, and two switches as factors of 0 or 1.

    `skew` switches the skew flux on. `pyom2_diagonal` adds the diagonal Redi flux to the skew flux, as in pyOM2 2.3.
    """

    K_iso: Array
    K_gm: Array
    K_33: Array
    K_iso_steep: float
    skew: float
    pyom2_diagonal: float


class FaceDiffusivities(NamedTuple):
    """Diffusivities on the east faces, where `diagonal` is `K_11`, or on the north faces, where it is `K_22`."""

    K_iso: Array
    K_gm: Array
    diagonal: Array


class Fluxes(NamedTuple):
    """The lateral fluxes in a band, times the weights of their faces, of one tracer or in a stack for all."""

    east: Array
    north: Array


class TensorOutput(NamedTuple):
    """The tensor elements and the eddy streamfunction, which are stored only for output."""

    wanted: bool
    K_11: Array
    K_22: Array
    B1_gm: Array
    B2_gm: Array


@stencil
def _on_face(K: Array, k: int, j: int, i: int, dj: int, di: int) -> float:
    """Interpolate K from the W points to the face between (j, i) and (j + dj, i + di)."""
    return 0.25 * ((K[k, j, i] + K[below(k), j, i]) + (K[k, j + dj, i + di] + K[below(k), j + dj, i + di]))


@stencil
def _fill_face(
    out: FaceDiffusivities,
    here: TriadPair,
    there: TriadPair,
    m: Diffusivities,
    g: Mesh,
    k: int,
    j: int,
    i: int,
    dj: int,
    di: int,
) -> None:
    """Set the diffusivities of one face, from the triads `here` of cell (j, i) and `there` of the next cell."""
    first, second = slot(j, i), slot(j + dj, i + di)
    K, minimum = _on_face(m.K_iso, k, j, i, dj, di), m.K_iso_steep
    upper = fmax(minimum, K * here.top_taper[first]) + fmax(minimum, K * there.top_taper[second])
    lower = fmax(minimum, K * here.bottom_taper[first]) + fmax(minimum, K * there.bottom_taper[second])
    upper *= dzw_at(g, k, j, i) * upper_half(g, k, j, i)
    lower *= dzw_at(g, k - 1, j, i) * lower_half(g, k, j, i)
    diagonal = (upper + lower) * (0.25 * inv_level_dzt(g, k))
    out.diagonal[first] = on_u(diagonal, g, k, j, i) if di else on_v(diagonal, g, k, j, i)
    out.K_iso[first], out.K_gm[first] = K, m.skew * _on_face(m.K_gm, k, j, i, dj, di)


@routine
def compute_face_diffusivities(
    east: FaceDiffusivities, north: FaceDiffusivities, t: Triads, m: Diffusivities, g: Mesh, band: Band
) -> None:
    """Compute the diffusivities on the east and north faces of a band."""
    for j, row in wet_band(g, band, faces):
        for i in row:
            _fill_face(east, t.east, t.west, m, g, band.k, j, i, 0, 1)
            _fill_face(north, t.north, t.south, m, g, band.k, j, i, 1, 0)


@stencil
def _mean_slope(here: TriadPair, there: TriadPair, level_slope: float, j: int, i: int, dj: int, di: int) -> float:
    """Mean tapered true slope of the four triads that meet at a face."""
    first, second = slot(j, i), slot(j + dj, i + di)
    tapers = here.top_taper[first] + here.bottom_taper[first] + there.top_taper[second] + there.bottom_taper[second]
    return 0.25 * (
        here.top[first] + here.bottom[first] + there.top[second] + there.bottom[second] + tapers * level_slope
    )


@routine
def store_tensor(
    out: TensorOutput, east: FaceDiffusivities, north: FaceDiffusivities, t: Triads, g: Mesh, band: Band
) -> None:
    """Store `K_11`, `K_22` and the Gent–McWilliams streamfunction of a band for output."""
    k = band.k
    for j, row in wet_band(g, band):
        for i in row:
            store_optional(out.K_11, k, j, i, east.diagonal[slot(j, i)])
            store_optional(out.K_22, k, j, i, north.diagonal[slot(j, i)])
            in_x = _mean_slope(t.east, t.west, slope_east(g, k, j, i), j, i, 0, 1)
            in_y = _mean_slope(t.north, t.south, slope_north(g, k, j, i), j, i, 1, 0)
            store_optional(out.B2_gm, k, j, i, on_u(east.K_gm[slot(j, i)] * in_x, g, k, j, i))
            store_optional(out.B1_gm, k, j, i, on_v(-north.K_gm[slot(j, i)] * in_y, g, k, j, i))
