"""Vertical viscosity and diffusivity from TKE and a mixing length (Blanke and Delecluse 1993)."""

import math
from typing import NamedTuple

from pyom.jit.compile import Array, kernel, routine, stencil
from pyom.jit.intrinsics import fmax, fmin
from pyom.jit.prefetch import prefetch_columns
from pyom.jit.ranges import interior
from pyom.numerics.mesh import Mesh
from pyom.numerics.operators import depth_w_at, dzt_at, dzw_at, if_given, on_t, store_optional, where
from pyom.numerics.wet import wet_levels, wet_levels_downward

_TINY = 1e-12


class MixingParameters(NamedTuple):
    """The constants of the TKE closure, packed for a kernel."""

    c_k: float
    c_eps: float
    mxl_min: float
    kappaM_min: float
    kappaM_max: float
    limit_slope: bool


@stencil
def _buoyancy_length(tke: Array, Nsqr: Array, k: int, j: int, i: int) -> float:
    """Buoyancy length √(2 tke)/N, the height through which an eddy can lift water against the stratification."""
    return math.sqrt(2 * fmax(0.0, tke[k, j, i]) / fmax(_TINY, Nsqr[k, j, i]))


@routine
def _bounded_lengths(length: Array, tke: Array, Nsqr: Array, ht: Array, g: Mesh, j: int) -> None:
    """Set the mixing length to the buoyancy length, bounded by the distance to the surface and to the bottom."""
    for k, row in wet_levels(g, j):
        prefetch_columns(row, k, j, tke, Nsqr)
        for i in row:
            depth = depth_w_at(g, k, j, i)
            distance = fmin(0.5 * dzw_at(g, k, j, i) + depth, ht[j, i] - depth)
            length[k, i] = fmin(distance, _buoyancy_length(tke, Nsqr, k, j, i))


@routine
def _slope_limited_lengths(length: Array, tke: Array, Nsqr: Array, mxl_min: float, g: Mesh, j: int) -> None:
    """Set the mixing length to the buoyancy length, limited to |∂z length| ≤ 1 by a downward and an upward pass."""
    top = g.nz - 1
    for k, row in wet_levels(g, j):
        prefetch_columns(row, k, j, tke, Nsqr)
        for i in row:
            length[k, i] = _buoyancy_length(tke, Nsqr, k, j, i)
    for k, row in wet_levels_downward(g, j):
        for i in row:
            length[k, i] = fmin(where(k < top, length[k + 1, i] + dzt_at(g, k + 1, j, i), math.inf), length[k, i])
    for k, row in wet_levels(g, j):
        lowest = if_given(g.terrain, 0.0, math.inf)  # on terrain nearly every column reaches level 0, which is a floor
        for i in row:
            beneath = where(k > 0, on_t(length[k - 1, i], g, k - 1, j, i), lowest)
            length[k, i] = fmin(beneath + dzt_at(g, k, j, i), length[k, i])
    for i in interior(g.nx):
        length[top, i] = fmin(mxl_min + dzt_at(g, top, j, i), length[top, i])


@stencil
def _prandtl_number(kappa: float, N2: float, production: float, iw_diss: Array | None, k: int, j: int, i: int) -> float:
    """Turbulent Prandtl number, from the Richardson number implied by shear production or by wave breaking."""
    richardson = N2 * fmax(_TINY, kappa) / fmax(_TINY * fmax(_TINY, kappa), production)
    if iw_diss is not None:
        richardson = fmin(richardson, kappa * N2 / fmax(_TINY, iw_diss[k, j, i]))
    return fmax(1.0, fmin(10.0, 6.6 * richardson))


@kernel
def set_vertical_mixing(
    kappaM: Array, kappaH: Array, rate: Array, mxl: Array, Prandtlnumber: Array, tke: Array, Nsqr: Array,
    K_diss_v: Array, iw_diss: Array | None, ht: Array, p: MixingParameters, length: Array, g: Mesh,
) -> None:  # fmt: skip
    """Set the vertical viscosity and diffusivity, and the dissipation `rate` of TKE.

    `length` is a work array for one row of columns.
    """
    for j in interior(g.ny):
        if p.limit_slope:
            _slope_limited_lengths(length, tke, Nsqr, p.mxl_min, g, j)
        else:
            _bounded_lengths(length, tke, Nsqr, ht, g, j)
        for k, row in wet_levels(g, j):
            prefetch_columns(row, k, j, kappaM, kappaH, rate, K_diss_v, iw_diss)
            for i in row:
                speed, mixing_length = math.sqrt(fmax(0.0, tke[k, j, i])), fmax(p.mxl_min, length[k, i])
                kappa = fmin(p.kappaM_max, p.c_k * mixing_length * speed)
                prandtl = _prandtl_number(kappa, Nsqr[k, j, i], K_diss_v[k, j, i], iw_diss, k, j, i)
                kappaM[k, j, i] = fmax(p.kappaM_min, kappa)
                kappaH[k, j, i] = kappa / prandtl
                rate[k, j, i] = p.c_eps * speed / mixing_length
                store_optional(mxl, k, j, i, mixing_length)
                store_optional(Prandtlnumber, k, j, i, prandtl)
