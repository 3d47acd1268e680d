"""An encoder for the classic netCDF format (Unidata, "NetCDF File Format Specifications").

A file consists of a header, the constant variables and the records. A record belongs to the file only once the count in
the header includes it, so a growing file is valid at every moment. This needs control over the order of writes, which
the netCDF library does not offer. The library also leaves a netCDF-4 file corrupt when the process is killed or the
disk is full.
"""

import math
import os
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from itertools import accumulate
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from pyom.errors import Error
from pyom.io.attributes import storable
from pyom.io.variables import Variable, dimensions

RECORD_DIM = "time"  # the unlimited dimension

_TYPES = {"i1": 1, "S1": 2, "i2": 3, "i4": 4, "f4": 5, "f8": 6, "u1": 7, "u2": 8, "u4": 9, "i8": 10, "u8": 11}
DTYPES = {code: np.dtype(f">{name}") for name, code in _TYPES.items()}  # the type for each code in a header
_LAST_CDF2_TYPE = 6
_DIMENSIONS, _VARIABLES, _ATTRIBUTES = 10, 11, 12
_OFFSET_BYTES = 8
_COUNT_BYTES = {b"CDF\x02": 4, b"CDF\x05": 8}  # CDF-2 is more widely read, so CDF-5 is used only if needed


class Layout:
    """The header and byte offsets of a classic file with the given constants and record variables."""

    def __init__(
        self,
        attrs: Mapping[str, Any],
        constants: Mapping[str, Variable],
        record: Mapping[str, Variable],
        count: int = 0,
        record_dim: str = RECORD_DIM,
    ) -> None:
        self._record_dim = record_dim
        self._attrs, self._record, self._variables = attrs, record, {**constants, **record}
        for name, variable in self._variables.items():
            values = variable.values
            if RECORD_DIM in variable.dims or 0 in values.shape or not is_supported_dtype(values.dtype):
                raise Error(
                    f"{name} cannot be written. It must hold at least one real number and have no {RECORD_DIM} axis."
                )
        self._dims = ({record_dim: 0} if record else {}) | dimensions(self._variables)
        needs_cdf5 = any(
            padded_size(v) >= 2**31 or _type_code(v.values.dtype) > _LAST_CDF2_TYPE for v in self._variables.values()
        )
        self._magic = b"CDF\x05" if needs_cdf5 else b"CDF\x02"
        self._count_bytes = _COUNT_BYTES[self._magic]
        self.header = self._header(count)
        self.records_offset = len(self.header) + sum(map(padded_size, constants.values()))

    def size(self, count: int) -> int:
        """Return the size in bytes of the file with `count` records."""
        return self.records_offset + count * sum(map(padded_size, self._record.values()))

    def _header(self, count: int) -> bytes:
        dims = [_name(name, self._count_bytes) + self._count(length) for name, length in self._dims.items()]
        head = self._magic + self._count(count) + self._list(_DIMENSIONS, dims) + self._attributes(self._attrs)
        entries = [self._variable(name, variable) for name, variable in self._variables.items()]
        length = len(head) + len(self._list(_VARIABLES, entries)) + _OFFSET_BYTES * len(entries)
        offsets = accumulate(map(padded_size, self._variables.values()), initial=length)
        placed = [entry + offset.to_bytes(_OFFSET_BYTES) for entry, offset in zip(entries, offsets, strict=False)]
        return head + self._list(_VARIABLES, placed)

    def _variable(self, name: str, variable: Variable) -> bytes:
        dims = (self._record_dim, *variable.dims) if name in self._record else variable.dims
        shape = b"".join(map(self._count, [len(dims), *map(list(self._dims).index, dims)]))
        storage = _type_code(variable.values.dtype).to_bytes(4) + self._count(padded_size(variable))
        attributes = self._attributes(variable.attrs, variable.values.dtype)
        return _name(name, self._count_bytes) + shape + attributes + storage

    def _attributes(self, attrs: Mapping[str, Any], variable_type: Any = None) -> bytes:
        entries = [
            (_scalar_attribute if _is_short(value) else _attribute)(name, value, variable_type, self._count_bytes)
            for name, value in attrs.items()
        ]
        return self._list(_ATTRIBUTES, entries)

    def _list(self, tag: int, entries: list[bytes]) -> bytes:
        return (tag if entries else 0).to_bytes(4) + self._count(len(entries)) + b"".join(entries)

    def _count(self, number: int) -> bytes:
        return number.to_bytes(self._count_bytes)


def _attribute(name: str, value: Any, variable_type: Any, count_bytes: int) -> bytes:
    stored = storable(name, value, variable_type)
    values = np.frombuffer(stored.encode(errors="replace"), "S1") if isinstance(stored, str) else stored
    kind = _type_code(values.dtype).to_bytes(4) + values.size.to_bytes(count_bytes)
    return _name(name, count_bytes) + kind + _padded(_big_endian(values, values.dtype))


_scalar_attribute = lru_cache(maxsize=4096, typed=True)(_attribute)  # every record repeats the same few hundred


def _is_short(value: Any) -> bool:
    """Return whether a value is worth caching. The metadata of a restart is long, and never repeats."""
    return len(value) < 1000 if isinstance(value, str) else np.isscalar(value)


def _name(name: str, count_bytes: int) -> bytes:
    return len(name.encode()).to_bytes(count_bytes) + _padded(name.encode())


def encoded(variables: Iterable[Variable]) -> Iterator[bytes]:
    """Yield the values of the variables as big-endian, padded bytes. All ranks must iterate together."""
    for variable in variables:
        yield from (_big_endian(piece, variable.values.dtype) for piece in variable.pieces())
        yield padding(variable)


def padding(variable: Variable) -> bytes:
    """Return the bytes that follow the values of a variable, up to a multiple of four."""
    return bytes(-_unpadded_size(variable) % 4)


def is_supported_dtype(dtype: Any) -> bool:
    return stored_dtype(dtype).str[1:] in _TYPES


def record_count(path: Path) -> int | None:
    """Return the number of records in a classic file, or None if the file has another format."""
    with path.open("rb") as file:
        count_bytes = _COUNT_BYTES.get(file.read(4))
        return int.from_bytes(file.read(count_bytes)) if count_bytes else None


def set_record_count(path: Path, count: int) -> None:
    with path.open("r+b") as file:
        write_record_count(file, count)


def write_record_count(file: BinaryIO, count: int) -> None:
    os.pwrite(file.fileno(), count.to_bytes(_COUNT_BYTES[os.pread(file.fileno(), 4, 0)]), 4)


@lru_cache
def stored_dtype(dtype: Any) -> np.dtype[Any]:
    return np.dtype("i1" if np.dtype(dtype).kind == "b" else dtype).newbyteorder(">")


def _type_code(dtype: Any) -> int:
    return _TYPES[stored_dtype(dtype).str[1:]]


def _big_endian(values: Any, dtype: Any) -> bytes:
    with np.errstate(over="ignore"):
        return np.asarray(values, stored_dtype(dtype)).tobytes()


def _padded(content: bytes) -> bytes:
    return content + bytes(-len(content) % 4)


def _unpadded_size(variable: Variable) -> int:
    return math.prod(variable.values.shape) * stored_dtype(variable.values.dtype).itemsize


def padded_size(variable: Variable) -> int:
    return -(-_unpadded_size(variable) // 4) * 4
