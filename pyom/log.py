"""The model's messages, which go through the logger "pyom". Under MPI only the first rank logs them."""

import logging
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import TextIO

logger = logging.getLogger("pyom")


def _to_stderr(line: str) -> None:
    with suppress(OSError):  # a terminal that has hung up must not cost the run its restart
        print(line, file=sys.stderr, flush=True)


class Console(logging.Handler):
    """A handler that prints each message, unless the program has set up logging of its own."""

    write: Callable[[str], None] = staticmethod(_to_stderr)

    def emit(self, record: logging.LogRecord) -> None:
        if not logging.getLogger().handlers:
            self.write(record.getMessage().encode(errors="backslashreplace").decode())  # a path need not be UTF-8


console = Console()
logger.addHandler(console)
logger.setLevel(logging.INFO)


def table(rows: Iterable[Sequence[str]]) -> str:
    """Format rows of text with their columns aligned."""
    rows = list(rows)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def discard_output(stream: TextIO) -> None:
    """Redirect a stream to the null device, so that a terminal or pipe that has closed does not end the run."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
