"""The command `pyom`."""

import sys
from collections.abc import Sequence

from pyom.cli import terminal
from pyom.cli.parser import parser

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Do what the command line asks, and return the exit status."""
    argv = sys.argv[1:] if argv is None else argv
    arguments = parser().parse_args(argv)
    arguments.argv = argv
    terminal.speak_plainly()
    return arguments.command(arguments) or 0
