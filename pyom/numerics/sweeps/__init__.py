"""Kernels that are written as formulas for whole planes, and compiled into one pass from south to north."""

from pyom.numerics.sweeps.plane import Plane, keep, sqrt, where
from pyom.numerics.sweeps.sweep import sweep

__all__ = ["Plane", "keep", "sqrt", "sweep", "where"]
