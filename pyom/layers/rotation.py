"""The Coriolis force and the flux of vorticity: the ways to bring the transports to the other component's point."""

from typing import Any

from pyom.layers.coast import Coast, at_u, at_v
from pyom.layers.flow import Coefficients, Rows
from pyom.layers.terms import coriolis
from pyom.numerics.compile import routine, stencil
from pyom.numerics.mesh import HALO, interior
from pyom.numerics.span import span

VORTICITY_FLUXES = ("arakawa_lamb", "sadourny_enstrophy", "sadourny_energy")
ARAKAWA_LAMB, SADOURNY_ENSTROPHY, SADOURNY_ENERGY = range(3)
CORIOLIS_AVERAGES = ("energy", "wet", "plain")
ENERGY, WET, PLAIN = range(3)

Four = tuple[float, float, float, float]


@routine
def set_vorticity_flux(w: Rows, kind: int, g: Coast, j: int) -> None:
    """Each cell of a row turns the transports through two of its faces into accelerations at the other two."""
    if kind == ARAKAWA_LAMB:
        for i in span(HALO, g.nx - 1):
            _keep(w, _arakawa_lamb(_corners(w, j, i), _faces(w, j, i), g.inv_dx / g.inv_dy), j, i)
    elif kind == SADOURNY_ENSTROPHY:
        for i in span(HALO, g.nx - 1):
            _keep(w, _sadourny_enstrophy(_corners(w, j, i), _faces(w, j, i)), j, i)
    else:
        set_energy_flux(w, g, j)


@routine
def set_energy_flux(w: Rows, g: Coast, j: int) -> None:
    """With f/h in `w.q` it is the Coriolis force that does no work."""
    for i in span(HALO, g.nx - 1):
        _keep(w, _sadourny_energy(_corners(w, j, i), _faces(w, j, i)), j, i)


@stencil
def _corners(w: Rows, j: int, i: int) -> Four:
    return w.q[j, i], w.q[j, i - 1], w.q[j - 1, i], w.q[j - 1, i - 1]


@stencil
def _faces(w: Rows, j: int, i: int) -> Four:
    return w.U[j, i], w.U[j, i - 1], w.V[j, i], w.V[j - 1, i]


@stencil
def _keep(w: Rows, shares: Four, j: int, i: int) -> None:
    w.east[j, i], w.west[j, i], w.north[j, i], w.south[j, i] = shares


@stencil
def _arakawa_lamb(q: Four, transports: Four, oblong: float) -> Four:
    """It conserves energy and enstrophy (Arakawa and Lamb 1981); the latter on oblong cells through dy/dx."""
    (ne, nw, se, sw), (east, west, north, south) = q, transports
    a, b = (2 * (ne + sw) + (nw + se)) * (1 / 24), ((ne + sw) + 2 * (nw + se)) * (1 / 24)
    c, d = ((ne - sw) + (nw - se)) * (oblong / 24), ((ne - sw) - (nw - se)) * (1 / (24 * oblong))
    return (
        b * north + a * south + c * west,
        a * north + b * south - c * east,
        -b * east - a * west - d * south,
        -a * east - b * west + d * north,
    )


@stencil
def _sadourny_enstrophy(q: Four, transports: Four) -> Four:
    """Sadourny (1975), as is the next."""
    (ne, nw, se, sw), (east, west, north, south) = q, transports
    U, V = (east + west) / 8, (north + south) / 8
    return (ne + se) * V, (nw + sw) * V, -(ne + nw) * U, -(se + sw) * U


@stencil
def _sadourny_energy(q: Four, transports: Four) -> Four:
    (ne, nw, se, sw), (east, west, north, south) = q, transports
    return (
        (ne * north + se * south) / 4,
        (nw * north + sw * south) / 4,
        -(ne * east + nw * west) / 4,
        -(se * east + sw * west) / 4,
    )


@routine
def set_averaged_coriolis(w: Rows, kind: int, c: Coefficients, g: Coast, j: int) -> None:
    """From the mean transport of four faces, or of those that are WET (Jamart and Ozer 1986). Both can do work."""
    f_u, f_v, fewest = coriolis(c, g.y_t[j]), coriolis(c, g.y_z[j]), 1 if kind == WET else 4
    for i in interior(g.nx):
        w.east[j, i] = f_u * _around_u(w.V, j, i) / (max(fewest, _around_u(g.wet_v, j, i)) * at_u(w.h, j, i))
        w.north[j, i] = -f_v * _around_v(w.U, j, i) / (max(fewest, _around_v(g.wet_u, j, i)) * at_v(w.h, j, i))
        w.west[j, i + 1] = w.south[j + 1, i] = 0.0


@stencil
def _around_u(V: Any, j: int, i: int) -> float:
    """The sum over the four V points around a U point."""
    return (V[j, i] + V[j, i + 1]) + (V[j - 1, i] + V[j - 1, i + 1])


@stencil
def _around_v(U: Any, j: int, i: int) -> float:
    return (U[j, i] + U[j + 1, i]) + (U[j, i - 1] + U[j + 1, i - 1])
