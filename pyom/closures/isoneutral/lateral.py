"""The sweep through the levels that finds the triads, applies the lateral fluxes and prepares the vertical ones.

Fluxes point up the gradient, so a tendency is plus their divergence. The skew form is that of Griffies (1998).
"""

from typing import NamedTuple

from pyom.closures.isoneutral.triads import Side, Taper, Triads, find_triads, on_side
from pyom.constants import grav, rho_0
from pyom.numerics.compile import Array, kernel, routine, stencil
from pyom.numerics.mesh import Mesh, faces, interior
from pyom.numerics.operators import (
    above,
    at_w_level,
    ddx_at_u,
    ddy_at_v,
    divergence,
    keep,
    net_outflow,
    on_t,
    on_u,
    on_v,
)
from pyom.tracers.density import EquationOfState
from pyom.tracers.tracers import ACTIVE


class Mixing(NamedTuple):
    """The diffusivities. `skew` is 1 with a skew flux and 0 without. `repeated` is 1 to repeat pyOM2's fault."""

    K_iso: Array
    K_gm: Array
    K_33: Array
    skew: float
    repeated: float


class Energy(NamedTuple):
    """The gains of enthalpy, and the `int_drhodT` and `int_drhodS` that they come from."""

    tallied: bool
    P_diss_iso: Array
    P_diss_skew: Array
    slopes: tuple[Array, Array]


class Fluxes(NamedTuple):
    """Of one tracer on one level."""

    east: Array
    north: Array


class Tensor(NamedTuple):
    """What is stored for output alone."""

    wanted: bool
    K_11: Array
    K_22: Array
    B1_gm: Array
    B2_gm: Array


@stencil
def _diagonal(here: Side, there: Side, g: Mesh, k: int, j: int, i: int, dj: int, di: int) -> float:
    """`K_11` or `K_22`, unmasked, on the face between the side `here` of (j, i) and the side `there` of the next cell."""
    return (here.diagonal[j, i] + there.diagonal[j + dj, i + di]) * (0.25 * g.inv_dzt[k])


@stencil
def _slopes_times_rises(q: Array, side: Side, g: Mesh, k: int, j: int, i: int) -> float:
    return side.top[j, i] * (q[above(g, k), j, i] - q[k, j, i]) + side.bottom[j, i] * (q[k, j, i] - q[k - 1, j, i])


@stencil
def _side_fluxes(
    q: Array, gradient: float, here: Side, there: Side, m: Mixing, repeated: float,
    g: Mesh, k: int, j: int, i: int, dj: int, di: int,
) -> tuple[float, float]:  # fmt: skip
    """The isoneutral and the skew flux through that face."""
    rises = _slopes_times_rises(q, here, g, k, j, i) + _slopes_times_rises(q, there, g, k, j + dj, i + di)
    tilted, level = rises * (0.25 * g.inv_dzt[k]), _diagonal(here, there, g, k, j, i, dj, di) * gradient
    isoneutral = on_side(m.K_iso, k, j, i, dj, di) * tilted + level
    return isoneutral, m.skew * (repeated * level - on_side(m.K_gm, k, j, i, dj, di) * tilted)


@routine
def _find_fluxes(iso: Fluxes, skew: Fluxes, q: Array, t: Triads, m: Mixing, repeated: float, g: Mesh, k: int) -> None:
    for j in faces(g.ny):
        for i in faces(g.nx):
            fluxes = _side_fluxes(q, ddx_at_u(q, g, k, j, i), t.east, t.west, m, repeated, g, k, j, i, 0, 1)
            iso.east[j, i], skew.east[j, i] = fluxes
        for i in interior(g.nx):
            fluxes = _side_fluxes(q, ddy_at_v(q, g, k, j, i), t.north, t.south, m, repeated, g, k, j, i, 1, 0)
            iso.north[j, i], skew.north[j, i] = g.cosu[j] * fluxes[0], g.cosu[j] * fluxes[1]


@routine
def _apply_fluxes(
    change: Array, skew_change: Array, tilt: Array, iso: Fluxes, skew: Fluxes, q: Array, t: Triads,
    dt: float, g: Mesh, k: int,
) -> None:  # fmt: skip
    """`tilt` is slope times lateral gradient on the top faces: the vertical flux, but for its diffusivity."""
    for j in interior(g.ny):
        for i in interior(g.nx):
            change[k, j, i] += dt * divergence(iso.east, iso.north, g, j, i)
            skew_change[k, j, i] = dt * divergence(skew.east, skew.north, g, j, i)
            east, west = q[k, j, i + 1] - q[k, j, i], q[k, j, i - 1] - q[k, j, i]
            north, south = g.cosu[j] * (q[k, j + 1, i] - q[k, j, i]), g.cosu[j - 1] * (q[k, j - 1, i] - q[k, j, i])
            in_x, in_y = (
                (t.east.bottom[j, i] * east, t.west.bottom[j, i] * west),
                (t.north.bottom[j, i] * north, t.south.bottom[j, i] * south),
            )
            tilt[k - 1, j, i] += 0.25 * net_outflow(*in_x, *in_y, g, j, i)
            in_x, in_y = (
                (t.east.top[j, i] * east, t.west.top[j, i] * west),
                (t.north.top[j, i] * north, t.south.top[j, i] * south),
            )
            tilt[k, j, i] = 0.25 * net_outflow(*in_x, *in_y, g, j, i)


@routine
def _add_work(term: Array, flux: Fluxes, B: Array, g: Mesh, k: int) -> None:
    """The enthalpy that a lateral flux makes in level k goes to the W points above and below it."""
    for j in interior(g.ny):
        for i in interior(g.nx):
            east, west = (
                flux.east[j, i] * (B[k, j, i + 1] - B[k, j, i]),
                flux.east[j, i - 1] * (B[k, j, i - 1] - B[k, j, i]),
            )
            north = flux.north[j, i] * (B[k, j + 1, i] - B[k, j, i])
            south = flux.north[j - 1, i] * (B[k, j - 1, i] - B[k, j, i])
            gain = grav / (2 * rho_0) * net_outflow(east, west, north, south, g, j, i)
            term[k - 1, j, i] += on_t(0.5 * gain, g, k - 1, j, i)
            term[k, j, i] += at_w_level(gain, gain if k == g.nz - 1 else 0.0, g.floor[j, i], g, k)


@stencil
def _eddy_streamfunction(here: Side, there: Side, m: Mixing, k: int, j: int, i: int, dj: int, di: int) -> float:
    slopes = here.top[j, i] + here.bottom[j, i] + there.top[j + dj, i + di] + there.bottom[j + dj, i + di]
    return m.skew * on_side(m.K_gm, k, j, i, dj, di) * 0.25 * slopes


@routine
def _keep_tensor(out: Tensor, t: Triads, m: Mixing, g: Mesh, k: int) -> None:
    for j in interior(g.ny):
        for i in interior(g.nx):
            keep(out.K_11, k, j, i, on_u(_diagonal(t.east, t.west, g, k, j, i, 0, 1), g, k, j, i))
            keep(out.K_22, k, j, i, on_v(_diagonal(t.north, t.south, g, k, j, i, 1, 0), g, k, j, i))
            keep(out.B2_gm, k, j, i, _eddy_streamfunction(t.east, t.west, m, k, j, i, 0, 1))
            keep(out.B1_gm, k, j, i, -_eddy_streamfunction(t.north, t.south, m, k, j, i, 1, 0))


@kernel
def sweep_levels(
    changes: Array, skew_changes: Array, tilts: Array, tracers: Array, m: Mixing, energy: Energy, tensor: Tensor,
    eos: EquationOfState, taper: Taper, dt: float, triads: Triads, iso: Fluxes, skew: Fluxes, g: Mesh,
) -> None:  # fmt: skip
    for k in range(g.nz):
        find_triads(triads, m.K_33, tracers[0], tracers[1], m.K_iso, eos, taper, g, k)
        if tensor.wanted:
            _keep_tensor(tensor, triads, m, g, k)
        for n in range(len(tracers)):
            _find_fluxes(iso, skew, tracers[n], triads, m, m.repeated if n < ACTIVE else 0.0, g, k)
            _apply_fluxes(changes[n], skew_changes[n], tilts[n], iso, skew, tracers[n], triads, dt, g, k)
            if energy.tallied and n < ACTIVE:
                _add_work(energy.P_diss_iso, iso, energy.slopes[n], g, k)
                _add_work(energy.P_diss_skew, skew, energy.slopes[n], g, k)
