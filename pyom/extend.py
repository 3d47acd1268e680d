"""The building blocks of a user's own component. See docs/closures.md."""

from pyom.core.component import Component
from pyom.core.fields import INPUT, OPTIONAL, RESULT, STATE, T2, U2, V2, Field, T, U, V, W
from pyom.core.settings import Setting, Switch
from pyom.jit.compile import kernel, stencil
from pyom.jit.ranges import interior
from pyom.numerics.operators import depth_at, dzt_at, dzw_at, inv_dzt_at, inv_dzw_at
from pyom.primitive.closures.user import Closure

__all__ = [
    "INPUT",
    "OPTIONAL",
    "RESULT",
    "STATE",
    "T2",
    "U2",
    "V2",
    "Closure",
    "Component",
    "Field",
    "Setting",
    "Switch",
    "T",
    "U",
    "V",
    "W",
    "depth_at",
    "dzt_at",
    "dzw_at",
    "interior",
    "inv_dzt_at",
    "inv_dzw_at",
    "kernel",
    "stencil",
]
