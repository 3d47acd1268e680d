"""The disk cache of compiled kernels.

Numba's own cache misses an edit to an operator in another file, and its index can be torn by ranks that start at
once. Here each entry is one file, named after all that went into it, written atomically and checked when read.
"""

import functools
import hashlib
import inspect
import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import llvmlite.binding
import numba
import numpy as np
import platformdirs
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

from pyom.log import logger

_LIBRARIES = ("builtins", "math", "numba", "numpy")  # their versions stand for their code
_MACHINERY = ("jit", "numerics")  # the folders whose code a kernel can depend on without naming it
_CHECKSUM_BYTES = 32


class KernelCache(NullCache):
    """The replacement for the cache of one Numba dispatcher."""

    def __init__(self, function: Callable[..., Any], *choices: Any) -> None:
        self.function, self.choices = function, choices

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        payload = _read(self._entry(sig, target_context.codegen()))
        if payload is None:
            _announce_compiling()
            return None
        library_data, *others = pickle.loads(payload)
        result = CompileResult._rebuild(target_context, library_data, *others)
        _release_module(result.library, bitcode=library_data[2][1])
        return result

    def save_overload(self, sig: Any, cres: Any) -> None:
        if not cres.library.has_dynamic_globals:
            _write(self._entry(sig, cres.codegen), serialize.dumps(cres._reduce()))

    def _entry(self, sig: Any, codegen: Any) -> str:
        seen: set[int] = set()
        code = [part for source in (self.function, self.choices, *_classes(sig)) for part in _ingredients(source, seen)]
        key = repr((_toolchain(), codegen.magic_tuple(), str(sig), code))
        return f"{self.function.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:32]}.kernel"


def _release_module(library: Any, bitcode: bytes) -> None:
    """Free a loaded kernel's LLVM module, which is parsed again only if another kernel calls this one.

    The modules of a model take 15 MB on every rank.
    """
    library._shared_module.close()
    library._get_module_for_linking = functools.partial(llvmlite.binding.parse_bitcode, bitcode)


def _classes(kinds: Any) -> Iterator[type]:
    """Yield the classes of the named tuples among these types, whose fields a signature does not name."""
    for kind in kinds:
        if hasattr(kind, "instance_class"):
            yield kind.instance_class
        if isinstance(kind, numba.types.BaseTuple):
            yield from _classes(kind)


def _ingredients(source: Any, seen: set[int]) -> Iterator[object]:
    """Yield all that decides what `source` compiles to: its code, and the functions and constants that it names."""
    source = getattr(source, "py_func", source)
    if isinstance(source, np.ndarray):
        yield source.dtype.str, source.shape, source.tobytes()
    elif isinstance(source, int | float | complex | str | np.generic):
        yield source
    elif isinstance(source, tuple):
        yield getattr(source, "_fields", ()), [list(_ingredients(item, seen)) or item for item in source]
    elif inspect.isfunction(source) or inspect.isclass(source):
        yield source.__module__, source.__qualname__
        if id(source) not in seen and source.__module__.partition(".")[0] not in _LIBRARIES:
            seen.add(id(source))
            for part in _parts(source):
                yield from _ingredients(part, seen)


def _parts(source: Any) -> Iterator[Any]:
    if inspect.isclass(source):
        yield getattr(source, "_fields", ())
        yield from (member for name, member in vars(source).items() if not name.startswith("_"))
        return
    yield source.__defaults__
    yield from (cell.cell_contents for cell in source.__closure__ or ())
    for code in _nested(source.__code__):
        yield code.co_code.hex(), code.co_names, [value for value in code.co_consts if not inspect.iscode(value)]
        for name in code.co_names:
            yield from _named(source.__globals__.get(name), code.co_names, depth=3)


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for value in code.co_consts:
        if inspect.iscode(value):
            yield from _nested(value)


def _named(value: Any, names: tuple[str, ...], depth: int) -> Iterator[Any]:
    """Yield the value of a global name or, for a module, every attribute that the code could be using."""
    if not isinstance(value, ModuleType):
        yield value
    elif depth and value.__name__.partition(".")[0] not in _LIBRARIES:
        for name in names:
            yield from _named(vars(value).get(name), names, depth - 1)


@functools.cache
def _toolchain() -> tuple[object, ...]:
    files = sorted(path for folder in _MACHINERY for path in (Path(__file__).parents[1] / folder).rglob("*.py"))
    machinery = hashlib.sha256(b"".join(path.read_bytes() for path in files))
    options = numba.config.BOUNDSCHECK, int(numba.config.OPT)
    return sys.version, numba.__version__, llvmlite.__version__, np.__version__, options, machinery.hexdigest()


def user_cache() -> Path:
    """The folder for compiled kernels and downloaded data."""
    return Path(os.environ.get("PYOM_CACHE") or platformdirs.user_cache_path("pyom"))


def _folders() -> Iterator[Path]:
    """Yield the folders for entries: the user's cache, and a private temporary folder for a read-only home."""
    yield user_cache() / "kernels"
    spare = Path(tempfile.gettempdir()) / f"pyom-kernels-{os.getuid()}"
    if not os.path.lexists(spare) or (spare.lstat().st_uid == os.getuid() and not spare.lstat().st_mode & 0o077):
        yield spare


def _read(entry: str) -> bytes | None:
    for folder in _folders():
        try:
            content = (folder / entry).read_bytes()
        except OSError:
            continue
        checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if hashlib.sha256(payload).digest() == checksum:
            return payload
    return None


def _write(entry: str, payload: bytes) -> None:
    for folder in _folders():
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile(dir=folder, suffix=".part", delete=False) as file:
                file.write(hashlib.sha256(payload).digest() + payload)
            os.replace(file.name, folder / entry)
            return
        except OSError:
            continue
    _announce_unwritable()


@functools.cache
def _announce_compiling() -> None:
    logger.info("Compiling kernels, which can take a minute. Later runs will find them in the cache.")


@functools.cache
def _announce_unwritable() -> None:
    logger.warning(f"Cannot write to {user_cache()}, so every run compiles anew. Set PYOM_CACHE to a writable folder.")
