"""The zone in which flow relaxation draws a model to its exterior (Davies 1976; Martinsen and Engedahl 1987)."""

import numpy as np

from pyom.numerics.compile import Array


def relaxation_weights(cells: int, width: int, side: str) -> Array:
    """The share of the exterior in each of so many cells of a direction: 1 at this side, and 0 beyond `width`."""
    inward = np.arange(cells)
    weights = np.where(inward < width, 1 - np.tanh(inward / 2), 0.0)
    return weights if side in ("west", "south") else weights[::-1]
