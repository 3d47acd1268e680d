"""A first pass through a set-up's hooks, on one rank and the whole grid, which learns where the water is.

It ends with `set_topography` and fills no 3-D array, so it fits into one process even if the model does not.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy, deepcopy
from typing import TYPE_CHECKING, Any

import numpy as np

from pyom.core.blowup import locate
from pyom.core.ocean import Ocean
from pyom.jit.compile import Array
from pyom.parallel.communicator import Communicator

if TYPE_CHECKING:
    from pyom.models.base import Model


@contextmanager
def surveyed(model: "Model") -> Iterator[Ocean]:
    """Yield the ocean of the survey. Afterwards the model and its settings are as `set_parameter` left them."""
    owners: list[Any] = [model, model.settings]
    before = [dict(vars(owner)) for owner in owners]
    try:
        for owner in owners:
            vars(owner).update({name: _expendable(name, value) for name, value in vars(owner).items()})
        model._comm = Communicator()
        ocean = model._ocean_class(model.settings, model._comm, model._kinds, is_survey=True)
        model._shape_domain(ocean)
        yield ocean
    finally:
        for owner, attributes in zip(owners, before, strict=True):
            vars(owner).clear()
            vars(owner).update(attributes)


def _expendable(name: str, value: Any) -> Any:
    """Return a copy of an attribute that hooks are likely to change in place."""
    if name == "saved" or isinstance(value, np.random.Generator | np.random.RandomState):
        return deepcopy(value)
    return copy(value) if isinstance(value, list | dict | set) else value


def surveyed_depth(model: "Model") -> Array:
    """Return the depth of every column: 0 on land, and NaN where the survey knows only that there is water."""
    with surveyed(model) as ocean:
        depth = ocean.fields.own("ht")
        return np.where(ocean.geometry.has_water, np.nan if "thickness" in ocean.watch.touched else depth, 0.0)


def refuse_other_depth(ocean: Ocean, depth: Array) -> None:
    """Raise an error on all ranks unless the hooks have made the topography that the survey found."""
    own, expected = ocean.fields.own("ht"), ocean.decomposition.local(depth)
    place = locate(ocean, "ht", ~np.where(np.isnan(expected), own > 0, np.isclose(own, expected, rtol=1e-9, atol=0)))
    ocean.comm.refuse_together(
        place
        and f"With skip_land the hooks up to set_topography run twice, first on the whole grid and then on each "
        f"rank's block, and must give the same sea floor. They do not: the second time, {place}. Use only global "
        "values and seeded random numbers, and turn unwanted water into land before you smooth the depth."
    )
