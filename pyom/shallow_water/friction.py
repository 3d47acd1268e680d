"""Lateral friction L(u), the divergence of a symmetric, traceless stress tensor (Shchepetkin and O'Brien 1996).

L is linear, so harmonic plus biharmonic friction, A·L(u) − B·L(L(u)), is L applied to the single field A·u − B·L(u),
which `apply_viscosity` computes.
"""

from typing import NamedTuple

from pyom.jit.planes import Plane, cached, plane_kernel, sqrt, where
from pyom.shallow_water.mesh import (
    WALL_NORMALS,
    PlaneMesh,
    at_u,
    at_v,
    at_z,
    from_corners,
    on_t,
    on_u,
    on_v,
    wet_share,
    with_slip,
)
from pyom.shallow_water.terms import Pair, thickness
from pyom.shallow_water.variables import Coefficients, Variables


class Stress(NamedTuple):
    """The two components of a symmetric, traceless stress tensor, integrated over the layer."""

    normal: Plane  # at T points
    tangential: Plane  # at Z points


def tension(u: Plane, v: Plane, g: PlaneMesh) -> Plane:
    """Horizontal tension ∂u/∂x − ∂v/∂y at T points."""
    return (u - u.west) * g.inv_dx - (v - v.south) * g.inv_dy


def shear(u: Plane, v: Plane, g: PlaneMesh) -> Plane:
    """Horizontal shear strain ∂v/∂x + ∂u/∂y at Z points."""
    found = with_slip(_plain_shear(u, v, g), g)
    for number, (j, i) in enumerate(WALL_NORMALS if g.walls is not None else ()):
        found = where(g.walls > number, _shear_on_wall(u if j else v, j, i) * (g.inv_dy if j else g.inv_dx), found)
    return found


def _plain_shear(u: Plane, v: Plane, g: PlaneMesh) -> Plane:
    return (v.east - v) * g.inv_dx + (u.north - u) * g.inv_dy


def _shear_on_wall(a: Plane, j: int, i: int) -> Plane:
    """Second-order velocity difference at a straight no-slip wall, from the three nearest faces.

    Where the third face lies beyond the halo, this rank's side of the wall is land, and the value is not used.
    """
    first, second, third = (a.shifted(j=max(0, j) + n * j, i=max(0, i) + n * i) for n in range(3))
    return (j + i) * (4 * first - second + 0.2 * third)


def deformation(u: Plane, v: Plane, g: PlaneMesh) -> Plane:
    """Horizontal deformation rate, from the tension and the shear strain, at T points."""
    stretching, shearing = tension(u, v, g), shear(u, v, g)
    (squared_shear,) = cached(shearing * shearing)
    return on_t(sqrt(stretching * stretching + from_corners(squared_shear)), g)


def stress(u: Plane, v: Plane, weight: Plane, g: PlaneMesh) -> Stress:
    """The stress tensor of a flow. `weight` is the layer thickness, or its product with a viscosity."""
    return Stress(*cached(weight * tension(u, v, g), at_z(weight, g) * shear(u, v, g)))


def divergence(tensor: Stress, g: PlaneMesh) -> Pair:
    normal, tangential = tensor
    return (
        (normal.east - normal) * g.inv_dx + (tangential - tangential.south) * g.inv_dy,
        (tangential - tangential.west) * g.inv_dx - (normal.north - normal) * g.inv_dy,
    )


def dissipation(tensor: Stress, u: Plane, v: Plane, g: PlaneMesh) -> Plane:
    """Stress times strain at T points. Its sum is exactly the energy that the stress takes from the flow."""
    (for_each_cell,) = cached(wet_share(g) * tensor.tangential * _plain_shear(u, v, g))
    return on_t(tensor.normal * tension(u, v, g) + 4 * from_corners(for_each_cell), g)


def friction(u: Plane, v: Plane, h: Plane, g: PlaneMesh) -> Pair:
    """Lateral friction L(u) times the layer thickness."""
    return divergence(stress(u, v, h, g), g)


@plane_kernel
def apply_viscosity(state: Variables, c: Coefficients, g: PlaneMesh) -> Pair:
    """The field A·u − B·L(u), where A is the harmonic and B the biharmonic viscosity."""
    h, A, B = thickness(state.eta, c, g), c.viscosity, c.biharmonic_viscosity
    in_x, in_y = friction(state.u, state.v, h, g)
    return on_u(A * state.u - B * (in_x / at_u(h)), g), on_v(A * state.v - B * (in_y / at_v(h)), g)
