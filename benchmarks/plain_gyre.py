"""The step of `double_gyre` in plain NumPy: the yardstick for the layered model's speed, and a check of its result.

The basin is closed and has no land, so the arrays hold only wet points: u is (n, n−1), v is (n−1, n), η is (n, n).
"""

import numpy as np


def mean_x(a):
    return 0.5 * (a[:, 1:] + a[:, :-1])


def mean_y(a):
    return 0.5 * (a[1:] + a[:-1])


def walled_x(a):
    return np.pad(a, [(0, 0), (1, 1)])


def walled_y(a):
    return np.pad(a, [(1, 1), (0, 0)])


class PlainGyre:
    """Runge-Kutta with Arakawa and Lamb's fluxes, biharmonic mixing, quadratic drag and no slip, on square cells."""

    def __init__(self, model):
        s = self.settings = model.settings
        self.depth, self.wind = model.gather("depth"), model.gather("surface_taux")[:, :-1]
        self.f = s.f0 + s.beta * s.dy * (np.arange(s.ny + 1)[:, None] - s.ny / 2)
        self.state = model.gather("u")[:, :-1], model.gather("v")[:-1], model.gather("eta")

    def shears(self, u, v, second_order):
        """∂u/∂y and ∂v/∂x at the corners."""
        found = []
        for a in u, v.T:
            shear = np.diff(walled_y(a), axis=0)
            shear[0] = 4 * a[0] - a[1] + a[2] / 5 if second_order else 2 * a[0]
            shear[-1] = -(4 * a[-1] - a[-2] + a[-3] / 5) if second_order else -2 * a[-1]
            found.append(walled_x(shear) / self.settings.dx)
        return found[0], found[1].T

    def mixing(self, u, v, h, h_u, h_v, h_z):
        dx = self.settings.dx
        tension = h * (np.diff(walled_x(u), axis=1) - np.diff(walled_y(v), axis=0)) / dx
        shear = h_z * np.add(*self.shears(u, v, second_order=True))
        in_x = (np.diff(tension, axis=1) + np.diff(shear[:, 1:-1], axis=0)) / (dx * h_u)
        return in_x, (np.diff(shear[1:-1], axis=1) - np.diff(tension, axis=0)) / (dx * h_v)

    def tendencies(self, u, v, eta):
        s, h = self.settings, self.depth + eta
        h_u, h_v, h_z = mean_x(h), mean_y(h), mean_x(mean_y(np.pad(h, 1, "edge")))
        U, V = walled_x(h_u * u), walled_y(h_v * v)
        u_y, v_x = self.shears(u, v, second_order=False)
        q = (self.f + v_x - u_y) / h_z
        ne, nw, se, sw = q[1:, 1:], q[1:, :-1], q[:-1, 1:], q[:-1, :-1]
        a, b = (2 * ne + nw + 2 * sw + se) / 24, (ne + 2 * nw + sw + 2 * se) / 24
        c, d = (ne + nw - sw - se) / 24, (ne - nw - sw + se) / 24
        east, west, north, south = U[:, 1:], U[:, :-1], V[1:], V[:-1]
        flux_x = (a * north + b * south - c * east)[:, 1:] + (b * north + a * south + c * west)[:, :-1]
        flux_y = -(a * east + b * west - d * north)[1:] - (b * east + a * west + d * south)[:-1]
        squared = mean_x(walled_x(u**2)) + mean_y(walled_y(v**2))
        head, drag = s.gravity * eta + squared / 2, s.drag_quadratic * np.sqrt(squared)
        mixed_x, mixed_y = self.mixing(*self.mixing(u, v, h, h_u, h_v, h_z), h, h_u, h_v, h_z)
        du = flux_x - np.diff(head, axis=1) / s.dx + (self.wind - mean_x(drag) * u) / h_u
        dv = flux_y - np.diff(head, axis=0) / s.dx - mean_y(drag) * v / h_v
        B = s.biharmonic_viscosity
        return du - B * mixed_x, dv - B * mixed_y, -(east - west + north - south) / s.dx

    def step(self):
        dt, slopes = self.settings.dt, [self.tendencies(*self.state)]
        for share in 0.5, 0.5, 1.0:
            slopes.append(self.tendencies(*(y + share * dt * k for y, k in zip(self.state, slopes[-1], strict=True))))
        self.state = [y + dt / 6 * (a + 2 * b + 2 * c + d) for y, a, b, c, d in zip(self.state, *slopes, strict=True)]
