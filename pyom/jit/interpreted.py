"""Running kernels as plain Python under `NUMBA_DISABLE_JIT=1`, so that a debugger can step through them."""

import functools
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

IS_INTERPRETED = bool(numba.config.DISABLE_JIT)

# For each class given to `intrinsics.name_rows`: the position in the tuple, and the row, that each name stands for.
NAMED_ROWS: dict[type, dict[str, tuple[int, int]]] = {}


def twin(plain: Callable[..., Any]) -> Callable[[Callable[..., Any]], Any]:
    """Define a Numba intrinsic, whose place a plain Python function takes when kernels are interpreted."""
    return lambda definition: plain if IS_INTERPRETED else intrinsic(definition)


def interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a kernel so that it sees its arguments as compiled code does, and ignores floating-point exceptions."""

    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*map(_as_compiled, arguments), **{k: _as_compiled(v) for k, v in keywords.items()})

    return call


def _as_compiled(value: Any) -> Any:
    """Python floats would raise on a division by zero, and named rows would lack their padding."""
    if type(value) in NAMED_ROWS:
        rows = {name: value[array][row] for name, (array, row) in NAMED_ROWS[type(value)].items()}
        return SimpleNamespace(**value._asdict(), **rows)
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_as_compiled, value))
    return np.float64(value) if isinstance(value, float) else value
