"""The progress display of a run: a bar on a terminal, and plain lines elsewhere."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from logging import INFO
from time import monotonic
from typing import Any, TextIO, cast

from pyom.core.ocean import Ocean
from pyom.log import console, discard_output, logger
from pyom.run.timing import Timing

_REDRAW_INTERVAL = 0.2  # seconds between frames of the bar
_FIRST_LINE_INTERVAL, _MAX_LINE_INTERVAL = 5.0, 300.0  # seconds between lines, at first and at most


@contextmanager
def progress(ocean: Ocean, timing: Timing) -> Iterator[Callable[[], None]]:
    """Yield a function that updates the progress display, to be called after each step."""
    # Open MPI shows its ranks a terminal even in a batch job, so only `pyom run -n` can confirm a real one.
    on_terminal = (sys.stdout.isatty() and ocean.comm.size == 1) or os.environ.get("TTY_COMPATIBLE") == "1"
    if ocean.comm.rank == 0 and on_terminal and logger.isEnabledFor(INFO):
        with _bar(timing) as redraw:
            yield _throttled(timing, redraw, _REDRAW_INTERVAL, _REDRAW_INTERVAL)
    else:
        yield _throttled(timing, lambda: ocean.say(f"At {timing}."), _FIRST_LINE_INTERVAL, _MAX_LINE_INTERVAL)


def _throttled(timing: Timing, show: Callable[[], None], interval: float, max_interval: float) -> Callable[[], None]:
    last = monotonic()

    def after_step() -> None:
        nonlocal last, interval
        timing.record_step()
        if monotonic() - last >= interval:
            show()
            last, interval = monotonic(), min(1.5 * interval, max_interval)

    return after_step


class _Terminal:
    """A stream that discards its text once the terminal has hung up, so that the run can stop with a restart."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> None:
        try:
            self._stream.write(text)
            self._stream.flush()
        except OSError:
            discard_output(self._stream)


@contextmanager
def _bar(timing: Timing) -> Iterator[Callable[[], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    write = console.write
    columns = BarColumn(None), TaskProgressColumn(), TextColumn("{task.description}")
    terminal = Console(file=cast(TextIO, _Terminal(sys.stdout)))
    with Progress(*columns, console=terminal, auto_refresh=False, transient=True, expand=True) as bar:
        task = bar.add_task(str(timing), total=1)
        console.write = lambda line: bar.console.print(line, markup=False, highlight=False, soft_wrap=True)
        try:
            yield lambda: bar.update(task, completed=timing.fraction_done(), description=str(timing), refresh=True)
        finally:
            console.write = write
