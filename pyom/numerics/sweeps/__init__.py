"""Kernels that are written as formulas for whole planes, and compiled into one pass from south to north.

In the order of reading: `plane` notes a formula, `plan` divides it into loops, `loops` writes those with the
instructions of `lanes`, and `sweep` joins them to the arrays.
"""

from pyom.numerics.sweeps.plane import Plane, keep, sqrt, where
from pyom.numerics.sweeps.sweep import sweep

__all__ = ["Plane", "keep", "sqrt", "sweep", "where"]
