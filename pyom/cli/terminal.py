"""Terminal output: information goes to stdout, and warnings and errors go to stderr as plain lines."""

import sys
import warnings
from types import TracebackType
from typing import Any

from pyom.errors import Error
from pyom.log import console, discard_output


def use_plain_messages() -> None:
    """Print warnings and errors without tracebacks.

    Call this before MPI starts, because that extends the exception hook to abort all ranks.
    """
    console.write = say
    warnings.formatwarning = _plain_warning
    sys.excepthook = _report


def say(line: str) -> None:
    """Print a line. If the terminal or pipe has closed, discard further output so that the run continues."""
    try:
        print(line, flush=True)
    except OSError:
        discard_output(sys.stdout)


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
