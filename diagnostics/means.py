"""The sums of a window, which every diagnostic of time means keeps in the same way."""

from typing import Any

import numpy as np

from pyom.run.diagnostic import Diagnostic


class Means(Diagnostic):
    """Sums are kept in double precision, and only while a window is open."""

    def add(self, key: str, values: Any, spread: bool = False) -> None:
        """Add a sample: this rank's cells if it is `spread`, and otherwise values that are the same on all ranks."""
        sums = self.saved_fields if spread else self.saved
        if self.samples == 1:
            sums[key] = np.array(values, float)
        elif key in sums and sums[key].shape == np.shape(values):
            sums[key] += values
        else:
            self.ocean.warn(f"{self.name} has changed since the restart. What is new is missing from its next record.")
            sums[key] = np.full(np.shape(values), np.nan)

    def close_window(self) -> dict[str, Any]:
        """The mean for each key. The sums are cleared."""
        sums = self.saved | self.saved_fields
        self.saved, self.saved_fields = {}, {}
        return {key: np.divide(total, self.samples, out=total) for key, total in sums.items()}
