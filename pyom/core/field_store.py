"""The arrays of one model's fields."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import numpy as np

from pyom.core.fields import DERIVED, ENERGY_TERM, INPUT, STATE, Coordinate, Field, Point, T, is_distributed
from pyom.core.settings import Condition, Settings, holds, wording
from pyom.errors import Error, UnknownName, nearest
from pyom.jit.compile import Array
from pyom.jit.ranges import HALO
from pyom.parallel.decomposition import OWN, Decomposition


class FieldStore:
    """The arrays of one model, as `fields.u` or `fields["u"]`. Each is allocated when it is first used.

    An optional field is computed in a step only if it is `wanted`. Every field has its full shape. A kernel that
    writes an optional field unconditionally takes `output(name)`, so that an unwanted one is never allocated.
    """

    def __init__(
        self, settings: Settings, decomposition: Decomposition, sizes: dict[str, int], reduced_dtype: type
    ) -> None:
        self.reduced_dtype = reduced_dtype  # float32 in mixed precision
        self.declared: dict[str, Field] = {}
        self.wanted: set[str] = set()
        self.displaced: set[str] = set()  # the names under which a user's field stands in place of a built-in one
        self.masks: dict[str, Any] = {}  # wet points that do not follow from the floors, as of inputs along a wall
        self.sizes = sizes  # the lengths of the coordinates; a component may add its own
        self.coordinates: dict[str, Coordinate] = {}  # beside those of the grid, or in place of them
        self.derivers: dict[str, Callable[[], None]] = {}  # each brings a DERIVED field up to date
        self.collective: dict[str, Callable[[], None]] = {}  # each does so for an optional field, on all ranks together
        self.dormant: set[str] = set()  # the energy terms and surface forcing of processes that are off
        self.by_column: set[str] = set()  # the DERIVED fields that need no halo, and so fit a write at once
        self._settings, self._decomposition = settings, decomposition
        self._absent: dict[str, str] = {}  # for fields of components that are off: what would switch them on
        self._optional: set[str] = set()
        self._dispensable: set[str] = set()
        self._needed: set[str] = set()
        self._arrays: dict[str, Array] = {}
        self.sink: Array = np.zeros((1, 1, decomposition.x.length), reduced_dtype)
        self._floors: Mapping[Point, Any] = {}

    def __getitem__(self, name: str) -> Array:
        if (array := self._arrays.get(name)) is None:
            declared = self.declared[name]
            array = self._arrays[name] = self._zeros(self.shape(declared.point), self.dtype(declared))
        return array

    def dtype(self, declared: Field) -> type:
        return self.reduced_dtype if declared.reduced else declared.dtype

    def output(self, name: str) -> Array:
        """Return the array for a kernel's `store_optional`: the field if it is computed, and otherwise the `sink`."""
        is_idle = name in self.displaced or (name in self._optional and name not in self.wanted)
        return self.sink if is_idle else self[name]

    def __getattr__(self, name: str) -> Array:
        if name == "declared" or name not in self.declared:
            raise AttributeError(name)
        vars(self)[name] = self[name]  # from now on it is found without this detour
        return self[name]

    def declare(self, name: str, declared: Field, dispensable: bool = False) -> None:
        """Add a field. Of two with one name, a `dispensable` one is displaced."""
        if name in self.declared:
            if not (dispensable or name in self._dispensable):
                raise Error(f"Two fields are called {name}. Give your tracer or your component's field another name.")
            self.displaced.add(name)
            if dispensable:
                return
        self.declared[name] = declared
        for names, is_member in ((self._optional, declared.on_request), (self._dispensable, dispensable)):
            (names.add if is_member else names.discard)(name)

    def declare_part(
        self, declarations: Mapping[str, Field], switch: Condition, settings: Settings, reserved: Collection[str] | None
    ) -> None:
        """Declare a component's fields. If it is off, only its energy terms (as zeros) and surface forcing remain.

        A built-in component comes with the `reserved` names, and only surface forcing among these remains. Its other
        fields give way to a user's field or tracer of the same name, if a step can do without them.
        """
        for name, declared in declarations.items():
            unmet = [condition for condition in (switch, declared.when) if not holds(condition, settings)]
            is_reserved = reserved is None or name in reserved
            if not unmet or declared.role is ENERGY_TERM or (is_reserved and _is_surface_forcing(declared)):
                is_unused = bool(unmet) or declared.on_request or declared.role is DERIVED
                self.declare(name, declared, is_unused and not is_reserved)
                if self.declared[name] is declared:
                    (self.dormant.add if unmet else self.dormant.discard)(name)
            else:
                self._absent[name] = ", and ".join(map(wording, unmet))

    def derive(self, name: str, deriver: Callable[[], None], by_column: bool = False) -> None:
        """Say how a built-in DERIVED field is brought up to date, unless a user's field has displaced it."""
        if name not in self.displaced:
            self.derivers[name] = deriver
            if by_column:
                self.by_column.add(name)

    def need(self, names: Iterable[str]) -> None:
        """Have these optional fields computed from now on."""
        self._needed.update(names)
        self.wanted |= self._needed

    def request(self, names: Iterable[str]) -> None:
        """Have these optional fields computed from now until the next request, beside those that always are."""
        kept = {name for name in self._settings.keep_fields if self.known(name).on_request}
        asked = kept | {name for name in names if (self.declared.get(name) or self.known(name)).on_request}
        self.wanted = asked | self._needed

    def allocate_stack(self, count: int, dtype: type = float) -> Array:
        """Allocate `count` 3-D arrays in one stack. Those that are never written to take no memory."""
        return self._zeros((count, *self.shape(T)), dtype)

    def allocated(self) -> list[str]:
        """The names of the fields that have been used so far."""
        return list(self._arrays)

    def bind(self, name: str, array: Array) -> None:
        """Let a field live in an array that exists already."""
        if name in self._arrays and vars(self).get(name) is self._arrays[name]:
            del vars(self)[name]
        self._arrays[name] = array

    def known(self, name: str) -> Field:
        """The declaration of a public field of this model."""
        if name in self.declared and self.declared[name].public:
            return self.declared[name]
        if name in self._absent:
            raise UnknownName(f"This model has no field {name}: it needs {self._absent[name]}.")
        public = [known for known, declared in self.declared.items() if declared.public]
        raise UnknownName(f"There is no field {name}.{nearest(name, [*public, *self._absent])}")

    def computed(self, name: str) -> Field:
        """The declaration of a public field that has current values."""
        if self.known(name).on_request and name not in self.wanted:
            raise UnknownName(f"{name} is computed only on request. Add it to settings.keep_fields.")
        return self.declared[name]

    def current(self) -> list[str]:
        """The names of all public fields that have current values."""
        return [n for n, f in self.declared.items() if f.public and (n in self.wanted or not f.on_request)]

    def for_restart(self) -> list[str]:
        return [n for n, f in self.declared.items() if f.role is STATE or holds(f.restart, self._settings)]

    def own(self, name: str, walls: bool = False) -> Array:
        """View a field without its halo. `walls` adds one row in the south and one column in the west."""
        if name in self.derivers:
            self.derivers[name]()
        if not self.declared[name].distributed:
            return self[name]
        return self[name][..., HALO - 1 : -HALO, HALO - 1 : -HALO] if walls else self[name][OWN]

    def set_floors(self, floors: Mapping[Point, Any]) -> None:
        """Take note of the deepest wet level at each kind of point, for this rank's own cells."""
        self._floors = {**self._floors, **floors}

    def wet(self, name: str) -> Any:
        """The wet points of a field, as booleans that broadcast against `own(name)`."""
        return self.masks[name] if name in self.masks else self.wet_points(self.declared[name])

    def wet_points(self, declared: Field) -> Any:
        """The wet points for any declaration, such as that of a user's function."""
        nz = self.sizes.get("zt", 1)
        if not (declared.masked and declared.distributed and self._floors):
            return np.True_
        levels = np.arange(nz)[:, None, None] if declared.point[0] in ("zt", "zw") else nz - 1
        return levels >= self._floors[declared.point[-2:]]

    def shape(self, point: Point) -> tuple[int, ...]:
        """The shape of this rank's array at a grid point, with its halo."""
        shape = tuple(self.sizes[axis] for axis in point)
        return self._decomposition.with_halo_shape(shape) if is_distributed(point) else shape

    def own_shape(self, point: Point) -> tuple[int, ...]:
        shape = tuple(self.sizes[axis] for axis in point)
        return self._decomposition.own_shape(shape) if is_distributed(point) else shape

    def _zeros(self, shape: tuple[int, ...], dtype: type) -> Array:
        """Allocate at a staggered offset. Large arrays would otherwise all compete for the same few cache lines."""
        offset = 72 * (len(self._arrays) % 56)
        return np.zeros(offset + math.prod(shape), dtype)[offset:].reshape(shape)


def _is_surface_forcing(declared: Field) -> bool:
    return declared.role is INPUT and declared.distributed and len(declared.point) == 2
