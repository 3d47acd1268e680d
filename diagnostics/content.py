"""Volume means and variances of the tracers."""

import math

import numpy as np

from pyom.core.settings import Switch
from pyom.diagnostics.integrals import Integrals
from pyom.io.variables import described
from pyom.run.control import interval
from pyom.run.diagnostic import Diagnostic, Shorthand
from pyom.time.durations import Duration

_SQUARED = {"degC": "K2", "g kg-1": "g2 kg-2", "1": "1"}


class TracerContent(Diagnostic):
    """Logs and writes the volume mean and variance of each tracer, and their changes since the previous record."""

    suits = ("Setup",)

    def __init__(self, every: Duration = 0, *, name: str | None = None) -> None:
        super().__init__(every, None, name or "tracer_content")

    def write(self) -> None:
        variables = {}
        for tracer, moments in self._moments().items():
            unit, figures = self.ocean.fields.declared[tracer].unit, []
            for moment, value, units in zip(
                ("mean", "variance"), moments, (unit, _SQUARED.get(unit, f"({unit})2")), strict=True
            ):
                name, meaning = f"{tracer}_{moment}", f"{moment} of {tracer} over the volume"
                change, self.saved[name] = value - self.saved.get(name, math.nan), value
                variables[name] = described((), value, units, meaning)
                variables[f"{name}_change"] = described((), change, units, f"change of the {meaning} between records")
                figures += [f"{moment} {value:.12g}" + ("" if math.isnan(change) else f" ({change:+.3g})")]
            self.ocean.say(f"Step {self.ocean.clock.itt}, {tracer}: {', '.join(figures)}.")
        self.record(variables)

    def _moments(self) -> dict[str, tuple[float, float]]:
        """Compute each tracer's mean and variance in two passes, which avoids cancellation."""
        f, g = self.ocean.fields, self.ocean.meshes.t
        sums, tracers = Integrals(self.ocean), ("temp", "salt", *self.ocean.settings.tracers)
        sums.over_area("ht", g, f.ht)
        for name in tracers:
            sums.over_volume(name, g, f[name])
        amounts = sums.totals()
        volume = amounts["ht"]
        with self.ocean.workspace(1) as (deviation,):
            for name in tracers:
                np.subtract(f[name], amounts[name] / volume, out=deviation)
                sums.over_volume(name, g, deviation, deviation)
        return {name: (amounts[name] / volume, squares / volume) for name, squares in sums.totals().items()}


class ContentShorthand(Shorthand):
    """Volume means and variances of the tracers."""

    name = "tracer_content"

    enable_diag_tracer_content = Switch("report the mean and the variance of each tracer", until="set_diagnostics")
    trac_cont_int = interval("time between reports of the tracer content; 0 for every step")

    def diagnostic(self) -> TracerContent:
        return TracerContent(self.trac_cont_int)
