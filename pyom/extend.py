"""What a component of your own is made of. See "Adding a closure" in docs/architecture.md."""

from pyom.component import Component
from pyom.fields import INPUT, OPTIONAL, RESULT, STATE, T2, U2, V2, Field, T, U, V, W
from pyom.numerics.compile import kernel, stencil
from pyom.numerics.mesh import interior
from pyom.settings import Setting, Switch

__all__ = [
    "INPUT",
    "OPTIONAL",
    "RESULT",
    "STATE",
    "T2",
    "U2",
    "V2",
    "Component",
    "Field",
    "Setting",
    "Switch",
    "T",
    "U",
    "V",
    "W",
    "interior",
    "kernel",
    "stencil",
]
