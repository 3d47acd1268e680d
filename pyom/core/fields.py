"""The declaration of fields: the grid point and the role of each."""

from dataclasses import KW_ONLY, dataclass, field
from enum import Enum
from typing import Any, NamedTuple

from pyom.core.settings import Condition
from pyom.jit.compile import Array

# A grid point is the coordinates that a field lies on. With both a y and an x, it is distributed over the ranks.
Point = tuple[str, ...]
T, U, V, W = ("zt", "yt", "xt"), ("zt", "yt", "xu"), ("zt", "yu", "xt"), ("zw", "yt", "xt")
T2, U2, V2, Z2 = ("yt", "xt"), ("yt", "xu"), ("yu", "xt"), ("yu", "xu")
NUMBER: Point = ()


class Role(Enum):
    INPUT = "input"  # set by the user, and left alone by the model
    STATE = "state"  # prognostic: carried from step to step, and so held by a restart
    RESULT = "result"  # computed in every step
    OPTIONAL = "on request"  # computed when keep_fields, a diagnostic or a closure asks for it
    ENERGY_TERM = "energy term"  # computed on request, and 0 if its process is off
    FIXED = "fixed"  # follows from the grid and the topography
    DERIVED = "derived"  # follows from the state, and is computed when it is read


INPUT, STATE, RESULT, OPTIONAL, ENERGY_TERM, FIXED, DERIVED = Role


@dataclass(eq=False)
class Field:
    """A field, declared as an attribute of a component. On an instance it is the array, with its halo.

    The field exists only `when` that condition holds. `restart` makes a restart hold it although its role is not
    STATE. A field that is not `masked` has values on land, and one that is not `public` is neither shown nor written.
    A `reduced` field is held in single precision if the model's precision is "mixed".
    """

    point: Point
    unit: str
    meaning: str
    role: Role = RESULT
    _: KW_ONLY
    standard_name: str = ""
    when: Condition = True
    restart: Condition = False
    masked: bool = True
    public: bool = True
    dtype: type = float
    reduced: bool = False
    name: str = field(default="", init=False)

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, instance: Any, owner: type) -> Array:
        return self if instance is None else instance.fields[self.name]  # type: ignore[return-value]

    @property
    def distributed(self) -> bool:
        """Whether each rank holds one block of the field, with a halo, rather than all of it."""
        return is_distributed(self.point)

    spread = distributed  # the name that programs written for release 0.1 use

    @property
    def on_request(self) -> bool:
        return self.role in (OPTIONAL, ENERGY_TERM)


def is_distributed(point: Point) -> bool:
    return [axis[0] for axis in point[-2:]] == ["y", "x"]


class Coordinate(NamedTuple):
    values: Any
    unit: str
    meaning: str
    standard_name: str = ""
