"""Kernels for arithmetic on whole fields."""

import numpy as np

from pyom.jit.compile import Array, Indices, flat_kernel, kernel, routine
from pyom.jit.intrinsics import bits_of
from pyom.jit.precision import like
from pyom.jit.prefetch import prefetch
from pyom.jit.ranges import interior, widened
from pyom.numerics.mesh import Mesh
from pyom.numerics.operators import above, dzt_at, on_t
from pyom.numerics.volumes import at_w_level
from pyom.numerics.wet import wet_rows


@kernel
def add_scaled(out: Array, factor: float, a: Array, g: Mesh) -> None:
    """Add factor·a to out at wet points, one cell into the halo."""
    for k in range(g.nz):
        for j, row in wet_rows(g, k, widened):
            prefetch(row, k, j, out, a)
            for i in row:
                out[k, j, i] += on_t(factor * a[k, j, i], g, k, j, i)


@kernel
def add_product(out: Array, factor: float, a: Array, b: Array, g: Mesh) -> None:
    """Add factor·a·b to out at wet points, one cell into the halo."""
    for k in range(g.nz):
        for j, row in wet_rows(g, k, widened):
            prefetch(row, k, j, out, a, b)
            for i in row:
                out[k, j, i] += on_t(factor * a[k, j, i] * b[k, j, i], g, k, j, i)


@kernel
def weighted_sum(out: Array, weights: Array, terms: tuple[Array, ...], g: Mesh) -> None:
    """Set out to Σ weight·term."""
    for k in range(g.nz):
        for j, row in wet_rows(g, k):
            prefetch(row, k, j, out)
            for term in terms:
                prefetch(row, k, j, term)
            for i in row:
                total = like(0.0, out)
                for n in range(len(terms)):
                    total += weights[n] * terms[n][k, j, i]
                out[k, j, i] = total


@routine
def clear_plane(a: Array) -> None:
    """Set this rank's own cells of a 2-D array to 0, before a sum over the wet levels."""
    for j in interior(a.shape[0]):
        for i in interior(a.shape[1]):
            a[j, i] = 0.0


@kernel
def add_to_columns(out: Array, shift: Array, g: Mesh) -> None:
    """Add a 2-D field to every wet level."""
    for k in range(g.nz):
        for j, row in wet_rows(g, k):
            prefetch(row, k, j, out)
            for i in row:
                out[k, j, i] += on_t(shift[j, i], g, k, j, i)


@kernel
def add_at_w_levels(out: Array, a: Array, g: Mesh) -> None:
    """Add an amount per volume at T points to a field at W points."""
    for k in range(g.nz):
        for j, row in wet_rows(g, k):
            for i in row:
                out[k, j, i] += at_w_level(a[k, j, i], a[above(g, k), j, i], g, k, j, i)


@kernel
def integrate_columns(total: Array, a: Array, g: Mesh) -> None:
    """Set total to ∫ a dz over the wet levels."""
    clear_plane(total)
    for k in range(g.nz):
        for j, row in wet_rows(g, k):
            prefetch(row, k, j, a)
            for i in row:
                total[j, i] += on_t(a[k, j, i] * dzt_at(g, k, j, i), g, k, j, i)


@kernel
def pick(out: Array, values: Array, places: Indices) -> None:
    """Set out to values[places]."""
    for n in range(len(places)):
        out[n] = values[places[n]]


@flat_kernel
def checksum(values: Array) -> int:
    """A 64-bit hash of a flat array, which any change of a value or of the order alters."""
    total, position = np.uint64(0), np.uint64(0)
    for n in range(values.size):
        position += np.uint64(0x9E3779B97F4A7C15)
        mixed = np.uint64(bits_of(values[n])) + position
        mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
        total += mixed ^ (mixed >> np.uint64(32))
    return int(total)
