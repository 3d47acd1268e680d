"""Box diagram of the energy cycle."""

from typing import Any

import numpy as np
from matplotlib.ticker import EngFormatter

from pyom.diagnostics.budgets import FLOWS
from pyom.plot import planes, slices
from pyom.plot.sources import Source, dataset_with

# The position and label of each reservoir, and the switch without which it stores no energy.
_BOXES = {
    "KE": ((0.0, 2.0), "mean flow", ""),
    "Hd": ((0.0, -2.0), "dynamic enthalpy", ""),
    "EKE": ((2.3, 0.0), "eddies", "enable_eke"),
    "E_iw": ((6.4, 2.0), "internal waves", "enable_idemix"),
    "TKE": ((6.4, -2.0), "turbulence", "enable_tke"),
}
# The offset from its reservoir, and the label, of each external source or sink.
_EXTERNAL = {
    "Wind": ((-0.9, 1.5), "wind"),
    "KE_heat": ((0.9, 1.5), "heat"),
    "dKE_w_adv": ((-1.6, -1.2), "advection of w"),
    "KE_levels": ((-1.6, -1.2), "pressure error"),
    "dHd_sources": ((-0.9, -1.5), "sources"),
    "Hd_heat": ((0.9, -1.5), "heat"),
    "EKE_lost": ((0.3, -1.3), "lost"),
    "E_iw_forc": ((0.9, 1.5), "tides, wind"),
    "dE_iw_lag": ((-0.9, 1.5), "lag"),
    "TKE_forc": ((-0.9, -1.5), "surface"),
    "TKE_diss": ((0.9, -1.5), "heat"),
}
_CURVATURE = {"KE_TKE": -0.22}  # curvature that avoids the box of the eddies
_LABEL_BOX = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none"}
_JOULES, _WATTS = EngFormatter("J", places=1), EngFormatter("W", places=1)
_FAINTEST = 1e-6  # conversions below this fraction of the largest are not drawn


def energy_cycle(source: Source, ax: Any = None, *, time: Any = None) -> Any:
    """Draw the reservoirs, their tendencies and the conversions in the last window of the `Energy` diagnostic.

    `time` chooses another window, or is "mean" for all.
    """
    dataset, ax = dataset_with(source, "KE_Hd"), planes.axes(ax)
    where = {} if time is None else {"time": time}
    flows = [name for name in FLOWS if name in dataset]
    terms = {name: float(slices.cut(dataset[name], where)[0]) for name in (*flows, *_BOXES, *(f"d{b}" for b in _BOXES))}
    boxes = {name: _box(ax, name, terms, bool(dataset.attrs.get(_BOXES[name][2], 1))) for name in _BOXES}
    largest = max(abs(terms[name]) for name in flows)
    for name in flows:
        if abs(terms[name]) > _FAINTEST * largest:
            _arrow(ax, name, terms[name], largest, boxes)
    ax.set(xlim=(-2.2, 8.2), ylim=(-3.9, 3.9), xticks=[], yticks=[], frame_on=False)
    ax.set_title(", ".join(["energy cycle", *slices.cut(dataset.KE, where)[1].values()]), fontsize=10)
    return ax


def _box(ax: Any, name: str, terms: dict[str, float], is_on: bool) -> Any:
    place, title, _ = _BOXES[name]
    change = terms[f"d{name}"]
    holds = f"{_JOULES(terms[name])}\n{'+' if change > 0 else ''}{_WATTS(change)}" if is_on else "(off)"
    style = {"boxstyle": "round,pad=0.5", "facecolor": "#dcebf5" if is_on else "0.95", "edgecolor": "0.3"}
    return ax.text(*place, f"{title}\n{holds}", ha="center", va="center", fontsize=9, bbox=style, zorder=2)


def _arrow(ax: Any, name: str, watts: float, largest: float, boxes: dict[str, Any]) -> None:
    """Draw a conversion as an arrow in the direction of the energy flux, with a width that grows with it."""
    ends = [boxes[end] if end else _outer_end(ax, name) for end in FLOWS[name][:2]]
    (tail, head), bend = (ends if watts > 0 else ends[::-1]), _CURVATURE.get(name, 0.0) * np.sign(watts)
    start, stop = np.array(tail.get_position()), np.array(head.get_position())
    style = {"arrowstyle": "-|>", "color": "#b5542f", "linewidth": 0.6 + 4 * np.sqrt(abs(watts) / largest)}
    style |= {"patchA": tail.get_bbox_patch(), "patchB": head.get_bbox_patch(), "connectionstyle": f"arc3,rad={bend}"}
    arrow = ax.annotate("", stop, start, arrowprops=style | {"shrinkB": 4, "joinstyle": "miter"})
    arrow.set_gid(name)
    if name in _EXTERNAL:
        outer = next(end for end in ends if end not in boxes.values())
        outer.set_text(f"{outer.get_text()}\n{_WATTS(abs(watts))}")
        return
    along = 0.33 if name in _CURVATURE else 0.5
    middle = start + (along if watts > 0 else 1 - along) * (stop - start)
    middle += 2 * along * (1 - along) * bend * (stop - start)[::-1] * (1, -1)
    ax.text(*middle, _WATTS(abs(watts)), ha="center", va="center", fontsize=8, bbox=_LABEL_BOX, zorder=4)


def _outer_end(ax: Any, name: str) -> Any:
    (offset, title), box = _EXTERNAL[name], FLOWS[name][0] or FLOWS[name][1]
    place = np.add(_BOXES[str(box)][0], offset)
    return ax.text(*place, title, ha="center", va="center", fontsize=8, bbox=_LABEL_BOX, zorder=2)
