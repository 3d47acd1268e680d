"""What a run writes and reports. Add these to `self.diagnostics`, or derive your own from `Diagnostic`."""

from pyom.diagnostics.averages import Averages, AverageShorthand
from pyom.diagnostics.overturning import Overturning, OverturningShorthand
from pyom.diagnostics.snapshots import Snapshots, SnapshotShorthand
from pyom.io.variables import described
from pyom.run.diagnostic import Diagnostic
from pyom.run.quantity import Quantity

__all__ = ["Averages", "Diagnostic", "Overturning", "Quantity", "Snapshots", "described"]

SHORTHANDS = (SnapshotShorthand, AverageShorthand, OverturningShorthand)
