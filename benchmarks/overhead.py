"""Prints what `run` adds to the bare steps of a set-up, as a share: overhead.py SETUP.

Two copies take turns of a few days, so that a machine whose speed drifts affects both alike.
"""

import sys
import time

from pyom.cli.catalogue import load

YEARS = 2


class Paired(load(sys.argv[1])):
    """Every 20 steps it catches up a twin that has no diagnostics, and notes the time that this takes."""

    twin, twin_seconds = None, 0.0

    def set_forcing(self):
        super().set_forcing()
        if self.twin and self.itt % 20 == 0:
            began = time.perf_counter()
            for _ in range(20):
                self.twin.step()
            self.twin_seconds += time.perf_counter() - began


def overhead(folder):
    model, twin = Paired(output=folder), Paired()
    model.setup()
    twin.setup()
    model.twin = twin
    began = time.perf_counter()
    model.run(runlen=f"{YEARS}y")
    return (time.perf_counter() - began - model.twin_seconds) / model.twin_seconds - 1


if __name__ == "__main__":
    overhead("warm_up")
    print(overhead("timed"))
