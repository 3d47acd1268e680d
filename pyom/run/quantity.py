"""What a diagnostic can write or average: a field of the model, or a function of the user's."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pyom.errors import Error
from pyom.fields import NUMBER, Z2, Field, T, U, V, W
from pyom.io.conventions import field_variable
from pyom.io.variables import Variable

if TYPE_CHECKING:
    from pyom.model import Setup

_POINTS = {"t": T, "u": U, "v": V, "w": W, "z": ("zt", *Z2)}


@dataclass
class Quantity:
    """A function of the model that is written or averaged like a field.

    It returns this rank's (z, y, x) or (y, x) values `at` the T, U, V, W or Z points, or a number that is the same on
    all ranks. `needs` names the optional fields that it reads. Without a function, it is the field of that name.
    """

    name: str
    function: Callable[["Setup"], Any] | None = None
    _: KW_ONLY
    at: str = "t"
    unit: str = ""
    meaning: str = ""
    needs: Iterable[str] = ()

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name.isidentifier()):
            raise Error(f"{self.name!r} cannot name a field. Give a function a name, as in Quantity('sst', function).")
        if self.at.lower() not in _POINTS:
            raise Error(f"{self.name} cannot lie at {self.at!r}. Choose one of {', '.join(_POINTS)}.")
        self.needs = (self.name,) if self.function is None else tuple(_listed(self.needs))

    def values(self, model: "Setup") -> Any:
        """This rank's values now, which must not be written to."""
        fields = model._ocean.fields
        if self.function is None:
            return fields.own(self.name)
        values = np.asarray(self.function(model))
        shape = tuple(np.broadcast_shapes(model.grid.z.shape, model.grid.y.shape, model.grid.x.shape))
        fits = values.ndim in (0, 2, 3) and all(
            n in (1, m) for n, m in zip(values.shape[::-1], shape[::-1], strict=False)
        )
        if not (fits and values.dtype.kind in "biuf"):
            raise Error(
                f"The function for {self.name} must return a number, or real values of the shape {shape} or "
                f"{shape[1:]} on this rank. It gave {values.dtype} of the shape {values.shape}."
            )
        return np.broadcast_to(values.astype(float, copy=False), shape[len(shape) - values.ndim :])

    def variable(self, model: "Setup", values: Any) -> Variable:
        """Values like those, such as their mean, described and masked for `Diagnostic.record`."""
        if self.function is None:
            return field_variable(model._ocean, model._ocean.fields.declared[self.name], np.asarray(values))
        point = _POINTS[self.at.lower()][-np.ndim(values) :] if np.ndim(values) else NUMBER
        declared = Field(point, self.unit, self.meaning or self.name, masked=point[-2:] != Z2)
        return field_variable(model._ocean, declared, np.asarray(values))


Wish = str | Quantity | Callable[["Setup"], Any]
Wishes = Wish | Iterable[Wish] | Mapping[str, Callable[["Setup"], Any]]


def quantities(wishes: Wishes) -> list[Quantity]:
    """From names of fields, quantities and functions, or from a dictionary of functions."""
    if isinstance(wishes, Mapping):
        return [Quantity(name, function) for name, function in wishes.items()]
    found = [_quantity(wish) for wish in _listed(wishes)]
    for quantity in found:
        if any(other.name == quantity.name and other != quantity for other in found):
            raise Error(f"Two different quantities are called {quantity.name}. Give one another name.")
    return list({quantity.name: quantity for quantity in found}.values())


def _listed(some: Any) -> Iterable[Any]:
    return some if isinstance(some, Iterable) and not isinstance(some, str) else [some]


def _quantity(wish: Wish) -> Quantity:
    if isinstance(wish, Quantity):
        return wish
    return Quantity(getattr(wish, "__name__", repr(wish)), wish) if callable(wish) else Quantity(wish)
