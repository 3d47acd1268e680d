"""The picture on the live page: the set-up's own figure, or one field at one level."""

import sys
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure

from pyom.live.rendering import as_narrow_png, as_png
from pyom.parallel.communicator import Communicator
from pyom.plot import figures, labels, slices
from pyom.plot.defaults import drawable_fields
from pyom.plot.maps import field
from pyom.plot.sources import load

if TYPE_CHECKING:
    from pyom.models.base import Model

USER_PLOT = "make_plot"  # the entry for the set-up's own figure in the list of fields

_FAILURE_TIMEOUT = 15.0  # seconds that a rank which has failed waits for the others


class Picture:
    """The figure that the page shows. All ranks draw it together, and rank 0 renders it."""

    def __init__(self, model: "Model", has_user_plot: bool) -> None:
        self._model, self._comm = model, model._ocean.comm
        state, dormant = load(model), model._ocean.fields.dormant
        drawable = [name for name in drawable_fields(state, model._ocean.usual_fields()) if name not in dormant]
        self.meanings = {USER_PLOT: "the set-up's own figure"} if has_user_plot else {}
        self.meanings |= {name: state[name].attrs.get("long_name", name).partition("; ")[0] for name in drawable}
        self._name, self._indices = next(iter(self.meanings)), dict[str, int]()

    def choose(self, name: str, indices: dict[str, int]) -> None:
        self._name = name
        self._indices |= indices

    def render(self, also_narrow: bool) -> dict[str, Any]:
        """Draw the picture, and return it as entries of the status.

        An exception in `make_plot` is shown on the page, and the run continues.
        """
        state, figure = load(self._model), Figure(figsize=(10, 5.5), layout="constrained")
        levels = [] if self._name == USER_PLOT else self._levels(state[self._name])
        failure = _failure_on_any_rank(self._comm, lambda: self._draw(figure, state, levels))
        picture = narrow = ""
        if self._comm.rank == 0 and not failure:
            try:
                picture = as_png(figure)
                narrow = as_narrow_png(figure) if also_narrow else ""
            except Exception as error:
                failure = _described(error)
        return {"picture": picture, "narrow": narrow, "fault": failure, "field": self._name, "levels": levels}

    def _levels(self, array: Any) -> list[dict[str, Any]]:
        """Describe a slider for each dimension along which the field is sliced."""
        sliced = [dim for dim in array.dims if array.sizes[dim] > 1 and dim not in slices.extent(array)[-2:]]
        return [self._slider(array[dim]) for dim in sliced]

    def _slider(self, along: Any) -> dict[str, Any]:
        axis, last = labels.direction(along.name), along.size - 1
        index = min(max(self._indices.get(axis, last if axis == "z" else 0), 0), last)
        place = {"value": float(along.values[index]), "label": labels.position(along, index)}
        return {"axis": axis, "last": last, "index": index} | place

    def _draw(self, figure: Figure, state: Any, levels: list[dict[str, Any]]) -> None:
        if self._name == USER_PLOT:
            figures.fill_by_hook(figure, self._model)
        else:
            field(state, self._name, figure.add_subplot(), **{level["axis"]: level["value"] for level in levels})
            figures.add_heading(figure, state)


def _described(error: Exception) -> str:
    return f"The picture failed. {type(error).__name__}: {error}"


def _failure_on_any_rank(comm: Communicator, task: Callable[[], None]) -> str:
    """Run a task on all ranks, and return the message of the first failure, or an empty string.

    If one rank fails while the others wait for it inside the task, they are deadlocked. A timer then ends the job.
    """
    failure, alarm = "", None
    try:
        task()
    except Exception as error:
        failure, alarm = _described(error), threading.Timer(_FAILURE_TIMEOUT, sys.excepthook, sys.exc_info())
        alarm.start()
    failures = comm.alltoall([failure] * comm.size)  # no plot uses alltoall, so this cannot match a call in the task
    if alarm:
        alarm.cancel()
    return next(filter(None, failures), "")
