"""The estimate of a model's memory, and the refusal of a model that cannot fit."""

import math
import os
import resource
import socket
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

import numpy as np

from pyom.core.fields import DERIVED, INPUT
from pyom.core.settings import Settings
from pyom.errors import Error
from pyom.jit.ranges import HALO
from pyom.parallel.decomposition import Decomposition

if TYPE_CHECKING:
    from pyom.core.ocean import Ocean

_PROCESS = 150_000_000  # bytes of Python, its libraries and the compiled kernels
_WORK_ARRAYS = 8  # 3-D arrays of work space in use, roughly
_GLOBAL_PLANES = 4  # 2-D arrays that every rank holds whole: the areas and the topography
_FEWEST_ARRAYS = 3  # that any kind of model holds
_OWN_GROUPS, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
_LIMIT_FILES = {"": "memory.max", "memory": "memory.limit_in_bytes"}  # by controller: of cgroups v2, and of v1


def bytes_needed(ocean: "Ocean") -> int:
    """Estimate the peak memory of this rank."""
    return bytes_of_fields(ocean, ocean.decomposition) + bytes_beside_fields(ocean) + ocean.reserved_bytes


def bytes_beside_fields(ocean: "Ocean") -> int:
    """Estimate the memory that a rank needs whatever the size of its block."""
    return _PROCESS + 8 * _GLOBAL_PLANES * ocean.decomposition.y.cells * ocean.decomposition.x.cells


def bytes_of_fields(ocean: "Ocean", cut: Decomposition) -> int:
    """Estimate the memory of a block's arrays. Inputs and optional fields take memory only when they are used."""
    fields = ocean.fields
    used = [f for f in fields.declared.values() if f.distributed and not (f.on_request or f.role in (INPUT, DERIVED))]
    shapes = [cut.with_halo_shape(tuple(fields.sizes.get(axis, 1) for axis in f.point)) for f in used]
    arrays = sum(np.dtype(fields.dtype(f)).itemsize * math.prod(shape) for f, shape in zip(used, shapes, strict=True))
    work = 8 * _WORK_ARRAYS * fields.sizes.get("zt", 1) * cut.y.length * cut.x.length
    return arrays + work


def refuse_oversize(ocean: "Ocean", more: int = 0, cure: str = "") -> None:
    """Reserve `more` bytes on this rank, and raise an error on all ranks if those that share a limit exceed it."""
    ocean.reserved_bytes += more
    if ocean.is_survey:
        return
    limits, needs = _limits(), Counter[str]()
    for shared, need in ocean.comm.allgather((list(limits), bytes_needed(ocean))):
        needs.update(dict.fromkeys(shared, need))
    problems = (
        _refusal(ocean.shape, needs[name], limit) + cure for name, limit in limits.items() if limit < needs[name]
    )
    ocean.comm.refuse_together(next(problems, None))


def refuse_absurd_size(settings: Settings, names: Iterable[str], ranks: int) -> None:
    """Refuse, without any communication, a size of which even a few arrays cannot fit.

    This comes before any work that grows with the size. Of the settings `names`, those not yet set count as 1.
    """
    sizes = {
        name: size for name in ("nx", "ny", "nz", "members") if name in names and (size := getattr(settings, name))
    }
    cells = math.prod(size + 2 * HALO * (name in ("nx", "ny")) for name, size in ({"nx": 1, "ny": 1} | sizes).items())
    need, limit = 8 * _FEWEST_ARRAYS * cells // ranks, min(_limits().values())
    if need > limit:
        given = ", ".join(f"{name} = {size}" for name, size in sizes.items())
        raise Error(f"With {given}, a rank needs more than {need / 1e9:.1f} GB {_of_memory(limit)}")


def _refusal(shape: tuple[int, ...], need: int, limit: int) -> str:
    return f"A grid of {' × '.join(map(str, shape))} cells needs about {need / 1e9:.1f} GB {_of_memory(limit)}"


def _of_memory(limit: int) -> str:
    return (
        f"of memory on {socket.gethostname()}, which allows {limit / 1e9:.1f} GB. Use fewer cells, more memory, or "
        "ranks on more machines."
    )


def _limits() -> dict[str, int]:
    """Return the limits on this process in bytes, the lowest first. Ranks that share a limit give it the same name."""
    limits = {"machine": os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")}
    limits[f"process {os.getpid()}"] = resource.getrlimit(resource.RLIMIT_AS)[0]
    for file in _limit_files():
        with suppress(OSError, ValueError):
            limits[str(file)] = int(file.read_text())
    ordered = sorted((limit, name) for name, limit in limits.items() if limit > 0)
    return {f"{socket.gethostname()} {name}": limit for limit, name in ordered}


def _limit_files() -> Iterator[Path]:
    """Yield the memory limits of this process's control group and of all above it, where a scheduler sets a job's."""
    groups = dict.fromkeys(_LIMIT_FILES, "/")
    with suppress(OSError, ValueError):
        for _, controllers, group in (line.split(":", 2) for line in _OWN_GROUPS.read_text().splitlines()):
            groups |= dict.fromkeys(controllers.split(","), group)
    for controller, file in _LIMIT_FILES.items():
        own = PurePosixPath(groups[controller].lstrip("/"))
        yield from (_GROUPS / controller / group / file for group in (own, *own.parents))
