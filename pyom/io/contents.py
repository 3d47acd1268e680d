"""What a netCDF file really holds: whether pyom wrote it, and which of its records are whole.

The netCDF library reads the missing end of a truncated classic file as zeros, so the header is parsed here.
"""

import math
import os
from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from pyom.errors import Error
from pyom.io.classic import DTYPES
from pyom.io.netcdf4 import opened

_CLASSIC, _HDF5 = b"CDF", b"\x89HDF"


class Contents(NamedTuple):
    """The summary of a file. One that pyom did not write has no steps."""

    steps: list[int]  # the step of each whole record
    is_damaged: bool = False  # whether it is unreadable, or claims more records than it holds
    restart: str = ""  # the metadata of a restart, as JSON


class Stored(NamedTuple):
    """A variable of a classic file. For a record variable it describes the first record, without the time axis."""

    dims: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: Any
    offset: int


def stored_variables(file: BinaryIO) -> dict[str, Stored]:
    """Read the header of a classic file that has just been opened."""
    return _Header(file, version=file.read(4)[3]).variables


def inspect(path: Path) -> Contents:
    """Summarise a file that may be missing, damaged or the user's own."""
    try:
        with path.open("rb") as file:
            magic = file.read(4)
            if magic[:3] == _CLASSIC:
                return _classic(_Header(file, version=magic[3]))
        if magic == _HDF5:
            return _compressed(path)
        return Contents([], _CLASSIC.startswith(magic) or _HDF5.startswith(magic) or not any(magic))
    except (FileNotFoundError, IsADirectoryError):
        return Contents([])
    except OSError as error:
        raise Error(f"Cannot read {path}: {error.strerror}.") from None
    except (Error, EOFError, LookupError, RuntimeError):
        return Contents([], is_damaged=True)


def is_truncated(path: Path) -> bool:
    """Return whether a file is in the classic format, and ends before the last value that its header announces."""
    with path.open("rb") as file:
        if (magic := file.read(4))[:3] != _CLASSIC:
            return False
        try:
            header = _Header(file, version=magic[3])
        except EOFError:
            return True
    sizes = {name: math.prod(v.shape) * v.dtype.itemsize for name, v in header.variables.items()}
    in_record = [sizes[name] for name in header.offsets]
    stride = in_record[0] if len(in_record) == 1 else sum(size + -size % 4 for size in in_record)  # one has no padding
    ends = [v.offset + sizes[name] for name, v in header.variables.items() if name not in header.offsets]
    ends += [
        offset + (header.count - 1) * stride + sizes[name] for name, offset in header.offsets.items() if header.count
    ]
    return max(ends, default=0) > header.file_size


def format_and_metadata(path: Path) -> tuple[int, str]:
    """Return the number of a file's format and the metadata of a restart, or 0 and "" for what cannot be read.

    The netCDF library may take minutes and gigabytes over a damaged classic header, so it opens only other files.
    """
    with suppress(Error, OSError, EOFError, LookupError, AttributeError, RuntimeError, TypeError, ValueError):
        with path.open("rb") as file:
            if (magic := file.read(4))[:3] == _CLASSIC:
                attrs = _Header(file, version=magic[3]).attrs
                return int.from_bytes(attrs["pyom_format"]), attrs.get("pyom_restart", b"").decode(errors="replace")
        with opened(path) as dataset:
            return int(dataset.pyom_format), ""
    return 0, ""


def _compressed(path: Path) -> Contents:
    with opened(path) as dataset:
        is_ours = "pyom_format" in dataset.ncattrs() and "itt" in dataset.variables
        return Contents(np.ravel(dataset["itt"][:]).tolist() if is_ours else [])


def _classic(header: "_Header") -> Contents:
    if "pyom_format" not in header.attrs or "itt" not in header.offsets or not header.record_size:
        return Contents([])
    size, descriptor = header.record_size, header.file.fileno()
    whole = min(header.count, (header.file_size - min(header.offsets.values())) // size)
    stored = [int.from_bytes(os.pread(descriptor, 4, header.offsets["itt"] + n * size)) for n in range(whole)]
    # After a power cut the last records may not have reached the disk. Their steps read as 0.
    in_order = takewhile(lambda n: n == 0 or stored[n] >= max(1, stored[n - 1]), range(whole))
    steps = [stored[n] for n in in_order]
    return Contents(steps, len(steps) < header.count, header.attrs.get("pyom_restart", b"").decode(errors="replace"))


class _Header:
    """The header of a classic file, parsed from just after its first four bytes."""

    def __init__(self, file: BinaryIO, version: int) -> None:
        self.file, self.file_size = file, os.fstat(file.fileno()).st_size
        self._count_bytes, offset_bytes = {1: (4, 4), 2: (4, 8), 5: (8, 8)}[version]
        self.count = self._number()
        dimensions = [(self._name(), self._number()) for _ in self._list()]
        self.attrs = self._attributes()
        self.variables: dict[str, Stored] = {}
        self.offsets: dict[str, int] = {}  # where each record variable begins
        self.record_size = 0
        for _ in self._list():
            name, axes = self._name(), [dimensions[self._number()] for _ in range(self._number())]
            self._attributes()
            dtype, size, offset = DTYPES[self._number(4)], self._number(), self._number(offset_bytes)
            if axes and axes[0][1] == 0:
                del axes[0]
                self.offsets[name] = offset
                self.record_size += size
            self.variables[name] = Stored(tuple(dim for dim, _ in axes), tuple(n for _, n in axes), dtype, offset)

    def _bytes(self, length: int) -> bytes:
        if length > self.file_size or len(padded := self.file.read(length + -length % 4)) < length:
            raise EOFError
        return padded[:length]

    def _number(self, length: int = 0) -> int:
        return int.from_bytes(self._bytes(length or self._count_bytes))

    def _name(self) -> str:
        return self._bytes(self._number()).decode(errors="replace")

    def _list(self) -> range:
        self._number(4)
        return range(self._number())

    def _attributes(self) -> dict[str, bytes]:
        return {self._name(): self._bytes(DTYPES[self._number(4)].itemsize * self._number()) for _ in self._list()}
