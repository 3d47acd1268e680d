"""What the command prints: information to stdout, and warnings and errors as plain lines to stderr."""

import os
import sys
import warnings
from types import TracebackType
from typing import Any

from pyom.errors import Error
from pyom.log import console


def speak_plainly() -> None:
    """Call this before MPI starts, which extends the hook for exceptions so that it ends all ranks."""
    console.write = say
    warnings.formatwarning = _plain_warning
    sys.excepthook = _report


def say(line: str) -> None:
    """A run outlives the terminal or pipe that it speaks to."""
    try:
        print(line, flush=True)
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _plain_warning(
    message: Warning | str, category: type[Warning], filename: str, lineno: int, line: Any = None
) -> str:
    return f"Warning: {message}\n" if category is UserWarning else f"Warning: {message} ({filename}:{lineno})\n"


def _report(kind: type[BaseException], error: BaseException, traceback: TracebackType | None) -> None:
    if isinstance(error, Error):
        print(f"Error: {error}", file=sys.stderr, flush=True)
    elif isinstance(error, KeyboardInterrupt):
        print("Interrupted.", file=sys.stderr, flush=True)
    else:
        sys.__excepthook__(kind, error, traceback)
