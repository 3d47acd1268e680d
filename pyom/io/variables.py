"""What a file holds: named arrays, which may be spread over the ranks."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from pyom.errors import Error
from pyom.parallel.communicator import Communicator
from pyom.parallel.decomposition import Decomposition

Value = TypeVar("Value")


@dataclass
class Planes:
    """An array that is never whole in memory. Each call of `pieces` yields it anew, in order, on rank 0."""

    shape: tuple[int, ...]
    dtype: Any
    pieces: Callable[[], Iterator[Any]]


@dataclass
class Variable:
    """A netCDF variable. Its values are `Planes`, or an array of which rank 0's is taken."""

    dims: tuple[str, ...]
    values: Any
    attrs: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.values, Planes):
            self.values = np.asarray(self.values)

    def pieces(self) -> Iterable[Any]:
        """All ranks must go through these together."""
        return self.values.pieces() if isinstance(self.values, Planes) else [self.values]

    def whole(self) -> Any:
        """A copy of all values on rank 0. All ranks must call this together."""
        pieces = list(self.pieces())
        return np.array(pieces, self.values.dtype).reshape(self.values.shape) if pieces else None


def described(dims: tuple[str, ...], values: Any, unit: str, meaning: str, **attrs: Any) -> Variable:
    """A variable with its unit, its description and any other attributes that are not empty."""
    attrs = {"long_name": meaning, "units": unit, **attrs}
    return Variable(dims, values, {name: value for name, value in attrs.items() if np.size(value) and value != ""})


def gathered(decomposition: Decomposition, own: Any, wet: Any = None) -> Planes:
    """The global array from each rank's (..., y, x) block, with NaN where it is not `wet`."""

    def block(index: tuple[int, ...]) -> Any:
        return own[index] if wet is None else np.where(np.broadcast_to(wet, own.shape)[index], own[index], np.nan)

    return Planes(decomposition.whole_shape(own.shape), own.dtype, lambda: decomposition.planes(own.shape, block))


def dimensions(variables: Mapping[str, Variable]) -> dict[str, int]:
    """The length of each dimension, on which all variables must agree."""
    lengths: dict[str, int] = {}
    for name, variable in variables.items():
        dims, shape = variable.dims, variable.values.shape
        if len(dims) != len(shape) or any(lengths.setdefault(d, n) != n for d, n in zip(dims, shape, strict=True)):
            raise Error(f"{name} has the shape {shape}, which does not fit its dimensions {dims}: so far {lengths}.")
    return lengths


def consume_together(comm: Communicator, stream: Iterator[bytes], task: Callable[[Iterator[bytes]], Value]) -> Value:
    """Let rank 0 do a task with a stream that all ranks feed. If it fails half-way, no rank is left waiting."""

    def task_to_the_end() -> Value:
        try:
            return task(stream)
        finally:
            deque(stream, maxlen=0)

    if comm.rank:
        deque(stream, maxlen=0)
    return comm.on_first_rank(task_to_the_end)
