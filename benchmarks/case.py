"""The benchmark case, shared by pyom and its peer: `acc` with every closure, on uniform levels, at any size."""

import json
import resource
import statistics
import time
from typing import NamedTuple

DEPTH = 2080.0  # m
METRES_A_DEGREE = 111177.5
WARM_UP = 3  # steps that are not timed


class Size(NamedTuple):
    nx: int
    ny: int
    nz: int

    @classmethod
    def parse(cls, text: str) -> "Size":
        return cls(*map(int, text.split("x")))

    @property
    def cells(self) -> int:
        return self.nx * self.ny * self.nz

    @property
    def dx(self) -> float:
        return 60 / self.nx

    @property
    def dy(self) -> float:
        return 84 / self.ny

    @property
    def settings(self) -> dict[str, float]:
        """The step and the viscosity follow the grid, and the domain stays that of `acc`."""
        dt = 2400.0 * self.dx
        steps = {"dt_mom": dt, "dt_tracer": dt, "A_h": 2e-11 * (self.dx * METRES_A_DEGREE) ** 3}
        return self._asdict() | steps | {"x_origin": self.dx - 2, "y_origin": self.dy - 42}


def time_steps(step, count):
    """The median wall time of a step, in seconds."""
    times = []
    for _ in range(WARM_UP + count):
        began = time.perf_counter()
        step()
        times.append(time.perf_counter() - began)
    return statistics.median(times[WARM_UP:])


def report(seconds, **others):
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    print(json.dumps({"seconds": seconds, "megabytes": megabytes, **others}))
