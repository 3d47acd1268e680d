"""The arrays that the layers' kernels work on."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from pyom.numerics.compile import Array, stencil
from pyom.numerics.ring import Ring, make_ring


class Coefficients(NamedTuple):
    """With these numbers for each member and layer, one set of formulas serves 1, 1.5 and 2 layers."""

    rest: float  # h = rest + depth_share·depth + heaves·(η − floats·η of the other layer)
    depth_share: float
    heaves: float
    floats: float
    gravity: float  # pressure over density = gravity·η + other_gravity·η of the other layer + air·p
    other_gravity: float
    air: float
    deep: float  # the thickness in the deep correction, or 0
    f0: float
    beta: float
    advects: float  # 1 if the vorticity and the kinetic energy of the flow count, or 0
    wind: float  # 1 in the layer that feels it, or 0
    drag_linear: float
    drag_quadratic: float
    drag_interface: float
    viscosity: float
    biharmonic_viscosity: float


COEFFICIENTS = len(Coefficients._fields)


def named(table: Array) -> Any:
    """A view of a table of (member, layer, coefficient), in which `view["f0"]` is (member, layer)."""
    return table.view([(name, float) for name in Coefficients._fields])[..., 0]


class Flow(NamedTuple):
    """Arrays of (member, layer, y, x). It can hold transports or tendencies too."""

    u: Array
    v: Array
    eta: Array

    def of(self, members: slice) -> "Flow":
        return Flow(self.u[members], self.v[members], self.eta[members])

    def assign(self, other: "Flow") -> None:
        for target, source in zip(self, other, strict=True):
            np.copyto(target, source)


def make_flow(shape: tuple[int, ...]) -> Flow:
    return Flow(*np.zeros((3, *shape)))


def flattened(*flows: Flow) -> Iterator[list[Array]]:
    """The u of all these flows as flat views, then their v, and then their eta."""
    return ([a.reshape(-1) for a in arrays] for arrays in zip(*flows, strict=True))


class Weather(NamedTuple):
    """The forcing at one time, as arrays of (member, y, x)."""

    surface_taux: Array
    surface_tauy: Array
    air_pressure: Array

    def of(self, members: slice) -> "Weather":
        return Weather(self.surface_taux[members], self.surface_tauy[members], self.air_pressure[members])


class Layer(NamedTuple):
    """The planes of one layer, and of the other one. A single layer is its own other, with coefficients of 0."""

    u: Array
    v: Array
    eta: Array
    other_u: Array
    other_v: Array
    other_eta: Array
    c: Coefficients


@stencil
def layer_of(flow: Flow, table: Array, m: int, n: int) -> Layer:
    u, v, eta, other = flow.u[m], flow.v[m], flow.eta[m], table.shape[1] - 1 - n
    c = Coefficients(*to_fixed_tuple(table[m, n], COEFFICIENTS))
    return Layer(u[n], v[n], eta[n], u[other], v[other], eta[other], c)


class Rows(NamedTuple):
    """What a sweep from south to north keeps of the rows around it."""

    h: Ring
    U: Ring
    V: Ring
    q: Ring
    head: Ring  # pressure over density, and the kinetic energy if that advects
    speed: Ring
    tension: Ring
    shear: Ring
    east: Ring  # each cell's share in the acceleration at its four faces
    west: Ring
    north: Ring
    south: Ring


def make_rows(nx: int) -> Rows:
    return Rows(*(make_ring(nx) for _ in Rows._fields))
