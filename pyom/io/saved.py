"""The state that a set-up or a diagnostic carries across a restart."""

import json
import zlib
from typing import Any

import numpy as np

from pyom.errors import Error
from pyom.io.classic import can_hold
from pyom.io.variables import Variable, gathered
from pyom.parallel.decomposition import Decomposition


class Saver:
    """Whatever is put into these two dictionaries, under a name, comes back when a restart is read.

    `saved` is the same on every rank: numbers, texts, lists and dictionaries of them, NumPy arrays and NumPy random
    generators. `saved_fields` holds (..., y, x) arrays of this rank's cells, and is dealt out anew to any number of
    ranks. An array or a generator that is there already is filled in place.
    """

    def __init__(self) -> None:
        self.saved: dict[str, Any] = {}
        self.saved_fields: dict[str, Any] = {}


def pack(owner: str, saver: Saver, decomposition: Decomposition) -> tuple[dict[str, Any], dict[str, Variable]]:
    """A table of contents that JSON can hold, and the arrays to which it points. All ranks call this together."""
    _refuse_unfit(owner, saver, decomposition)
    contents: dict[str, Any] = {}
    variables: dict[str, Variable] = {}
    for spread, values in ((False, saver.saved), (True, saver.saved_fields)):
        for key in sorted(values):
            name, entry = f"saved_{owner}_{len(contents)}", _entry(values[key]) | {"key": key, "spread": spread}
            contents[name] = entry
            if "dtype" in entry and values[key].size:
                array = gathered(decomposition, values[key]) if spread else values[key]
                variables[name] = Variable(
                    tuple(f"axis{axis}_of_{n}" for axis, n in enumerate(array.shape)), array, {"long_name": key}
                )
                entry["shape"] = array.shape
    return contents, variables


def _entry(value: Any) -> dict[str, Any]:
    if isinstance(value, np.ndarray):
        return {"dtype": value.dtype.name, "shape": value.shape}
    if isinstance(value, np.random.Generator):
        return {"generator": plain(value.bit_generator.state)}
    return {"value": plain(value)}


def plain(value: Any) -> Any:
    """As it comes back from JSON."""
    return json.loads(json.dumps(value, default=lambda numpy_value: numpy_value.tolist()))


def _refuse_unfit(owner: str, saver: Saver, decomposition: Decomposition) -> None:
    block = decomposition.y.count, decomposition.x.count
    problems = [
        f"saved_fields[{key!r}] of {owner} must be an array of numbers for this rank's cells, (..., y, x) = {block}."
        for key, value in saver.saved_fields.items()
        if not (
            isinstance(value, np.ndarray)
            and value.ndim > 1
            and value.shape == decomposition.own_shape(value.shape)
            and _is_savable(key, value)
        )
    ] + [
        f"A restart cannot hold saved[{key!r}] of {owner}. Use texts as keys, and as values numbers, texts, lists and "
        "dictionaries of them, arrays of real numbers or random generators."
        for key, value in saver.saved.items()
        if not _is_savable(key, value)
    ]
    decomposition.comm.refuse_together(next(iter(problems), None))
    fingerprints = decomposition.comm.allgather({key: _fingerprint(value) for key, value in saver.saved.items()})
    for key, _ in sorted(set().union(*(fingerprints[0].items() ^ other.items() for other in fingerprints))):
        raise Error(f"saved[{key!r}] of {owner} differs between ranks. Values of a rank's cells go in saved_fields.")


def _is_savable(key: Any, value: Any) -> bool:
    try:
        _entry(value)
    except (AttributeError, TypeError, ValueError):
        return False
    return isinstance(key, str) and (not isinstance(value, np.ndarray) or can_hold(value.dtype))


def _fingerprint(value: Any) -> int:
    return zlib.crc32(value.tobytes() if isinstance(value, np.ndarray) else json.dumps(_entry(value)).encode())


def unpack(contents: dict[str, Any], dataset: Any, saver: Saver, decomposition: Decomposition) -> None:
    for name, entry in contents.items():
        values, key = saver.saved_fields if entry["spread"] else saver.saved, entry["key"]
        if "generator" in entry:
            values[key] = _generator(entry["generator"], values.get(key))
        elif "value" in entry:
            values[key] = entry["value"]
        else:
            stored = dataset.variables.get(name, np.empty(entry["shape"]))
            array = np.array(decomposition.local(stored) if entry["spread"] else stored[...], entry["dtype"])
            values[key] = _filled(values.get(key), array)


def _generator(state: dict[str, Any], present: Any) -> Any:
    kind = getattr(np.random, state["bit_generator"])
    generator = present if isinstance(getattr(present, "bit_generator", None), kind) else np.random.Generator(kind())
    generator.bit_generator.state = state
    return generator


def _filled(present: Any, array: Any) -> Any:
    if not (isinstance(present, np.ndarray) and (present.shape, present.dtype) == (array.shape, array.dtype)):
        return array
    present[...] = array
    return present
