"""The state that a set-up or a diagnostic saves in a restart file."""

import copy
import json
import math
import zlib
from typing import Any

import numpy as np

from pyom.errors import Error
from pyom.io import tagged
from pyom.io.classic import is_supported_dtype
from pyom.io.reader import Reader
from pyom.io.variables import Variable, gathered
from pyom.parallel.decomposition import Decomposition


class Saver:
    """An object with two dictionaries whose entries are written to each restart and restored when it is read.

    `saved` must be the same on every rank. It holds numbers, strings, NumPy arrays, lists, tuples and dictionaries of
    them, and NumPy random generators. `saved_fields` holds (..., y, x) arrays of this rank's cells, which are
    redistributed to any number of ranks. An array or generator that already exists is restored in place.
    """

    def __init__(self) -> None:
        self.saved: dict[str, Any] = {}
        self.saved_fields: dict[str, Any] = {}


def pack(owner: str, saver: Saver, decomposition: Decomposition) -> tuple[dict[str, Any], dict[str, Variable]]:
    """Return a JSON table of a saver's contents, and the arrays to which it refers. All ranks call this together."""
    _check_savable(owner, saver, decomposition)
    contents: dict[str, Any] = {}
    variables: dict[str, Variable] = {}
    # The key "spread" is part of the restart format. It marks the arrays that are distributed over the ranks.
    for distributed, values in ((False, saver.saved), (True, saver.saved_fields)):
        places = {key: place for place, key in enumerate(values)}
        for key in sorted(values):
            name = f"saved_{owner}_{len(contents)}"
            entry = contents[name] = _entry(values[key]) | {"key": key, "spread": distributed, "place": places[key]}
            if "dtype" in entry and values[key].size:
                array = gathered(decomposition, values[key]) if distributed else values[key]
                variables[name] = Variable(
                    tuple(f"axis{axis}_of_{n}" for axis, n in enumerate(array.shape)), array, {"long_name": key}
                )
                entry["shape"] = array.shape
    return contents, variables


def _entry(value: Any) -> dict[str, Any]:
    if isinstance(value, np.random.Generator):
        return {"generator": plain(value.bit_generator.state)}
    entry: dict[str, Any] = {"classes": lost} if (lost := sorted(set(tagged.lost_types(value)))) else {}
    if isinstance(value, np.ndarray):
        return entry | {"dtype": value.dtype.name, "shape": value.shape}
    entry["value"] = plain(value)  # release 0.1 reads only this form
    exact = tagged.encode(value)
    return entry if json.dumps(exact) == json.dumps(entry["value"]) else entry | {"exact": exact}


def plain(value: Any) -> Any:
    """Return a value as it would be after a round trip through JSON."""
    return json.loads(json.dumps(value, default=lambda numpy_value: numpy_value.tolist()))


def _check_savable(owner: str, saver: Saver, decomposition: Decomposition) -> None:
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
        f"A restart cannot hold saved[{key!r}] of {owner}. Use strings as keys, and as values numbers, strings, lists "
        "and dictionaries of them, arrays of real numbers or random generators."
        for key, value in saver.saved.items()
        if not _is_savable(key, value)
    ]
    decomposition.comm.refuse_together(next(iter(problems), None))
    checksums = decomposition.comm.allgather({key: _checksum(value) for key, value in saver.saved.items()})
    differing = {key for other in checksums for key, _ in checksums[0].items() ^ other.items()}
    if differing:
        raise Error(
            f"saved[{min(differing)!r}] of {owner} differs between ranks. Put values of a rank's cells in saved_fields."
        )


def _is_savable(key: Any, value: Any) -> bool:
    try:
        _entry(value)
    except (AttributeError, TypeError, ValueError):
        return False
    return isinstance(key, str) and (not isinstance(value, np.ndarray) or is_supported_dtype(value.dtype))


def _checksum(value: Any) -> int:
    return zlib.crc32(value.tobytes() if isinstance(value, np.ndarray) else json.dumps(_entry(value)).encode())


def unpack(contents: dict[str, Any], reader: Reader, saver: Saver, decomposition: Decomposition) -> list[str]:
    """Restore a saver's dictionaries from the table of contents that `pack` made, and the open restart file.

    Return a sentence for each entry that has lost its class. All ranks call this together.
    """
    losses = []
    distributed = [name for name, entry in contents.items() if entry["spread"] and math.prod(entry["shape"])]
    blocks = dict(reader.blocks(distributed, decomposition))
    for name, entry in sorted(contents.items(), key=lambda item: item[1].get("place", 0)):
        values, key = saver.saved_fields if entry["spread"] else saver.saved, entry["key"]
        existing = values.pop(key, None)
        if "generator" in entry:
            values[key] = _generator(entry["generator"], existing)
            continue
        if "value" in entry:
            values[key] = _of_class(existing, tagged.decode(entry["exact"]) if "exact" in entry else entry["value"])
        else:
            if not math.prod(entry["shape"]):
                array = np.empty(decomposition.own_shape(entry["shape"]) if entry["spread"] else entry["shape"])
            else:
                array = blocks.pop(name) if entry["spread"] else reader.whole(name)
            values[key] = _copied_into(existing, array.astype(entry["dtype"], copy=False))
        if lost := set(entry.get("classes", ())) - (set(tagged.lost_types(values[key])) - {"MaskedArray"}):
            losses.append(
                f"The saved value {key!r} held a {min(lost)}, and comes back from the restart as its base class. "
                "Save plain numbers, texts, lists, tuples, dictionaries and arrays."
            )
    return losses


def _of_class(existing: Any, value: Any) -> Any:
    """Give a dictionary or a tuple the class of the one that the set-up has made, such as a `defaultdict`."""
    if isinstance(existing, dict) and isinstance(value, dict):
        result = copy.copy(existing)
        result.clear()
        result.update({key: _of_class(existing.get(key), item) for key, item in value.items()})
        return result
    is_named_tuple = isinstance(value, tuple) and hasattr(existing, "_make") and len(existing) == len(value)
    return existing._make(value) if is_named_tuple else value


def _generator(state: dict[str, Any], existing: Any) -> Any:
    kind = getattr(np.random, state["bit_generator"])
    generator = existing if isinstance(getattr(existing, "bit_generator", None), kind) else np.random.Generator(kind())
    generator.bit_generator.state = state
    return generator


def _copied_into(existing: Any, array: Any) -> Any:
    if not (isinstance(existing, np.ndarray) and (existing.shape, existing.dtype) == (array.shape, array.dtype)):
        return array
    existing[...] = array
    return existing
