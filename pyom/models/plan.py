"""The layout and the needs of a model on many ranks, found by one process that could not hold the model."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from pyom.core.component import Limit
from pyom.core.fields import DERIVED, FIXED, INPUT
from pyom.core.memory import bytes_beside_fields, bytes_of_fields, refuse_absurd_size
from pyom.core.ocean import Ocean
from pyom.diagnostics import Averages, Snapshots
from pyom.models.base import Model
from pyom.models.survey import surveyed
from pyom.parallel.communicator import Communicator
from pyom.parallel.decomposition import Decomposition
from pyom.parallel.members import ByMember
from pyom.primitive.barotropic.mode import BarotropicMode
from pyom.primitive.barotropic.split_explicit import SplitExplicit
from pyom.primitive.closures.isoneutral.mixing import IsoneutralMixing
from pyom.primitive.closures.tke import TurbulentKineticEnergy
from pyom.primitive.dynamics.lateral_friction import BiharmonicFriction, HarmonicFriction
from pyom.primitive.dynamics.momentum import Momentum
from pyom.run.diagnostic import shorthands
from pyom.time.durations import seconds

# The components whose stability limits follow from the grid, the coasts and the settings alone.
_LIMITED_BY_GRID = Momentum, HarmonicFriction, BiharmonicFriction, BarotropicMode, SplitExplicit, TurbulentKineticEnergy


class Output(NamedTuple):
    """A diagnostic that writes fields: the most bytes of a record, and the seconds between two records."""

    name: str
    size: int
    every: float


class Plan(NamedTuple):
    """What a model would be on some number of ranks. Sizes are in bytes."""

    shape: tuple[int, ...]
    has_water: Any
    decomposition: Decomposition  # as a rank with the largest block would see it
    substeps: int  # of the split-explicit free surface, or 0
    field_memory: int  # on that rank
    memory: int  # the same with Python and the global arrays, but without any solver
    limits: list[tuple[Limit, float]]  # each with the step that is chosen
    restart_size: int
    outputs: list[Output] | str  # or the reason why they are unknown

    def blocks(self) -> list[list[int]]:
        """List the [j0, j1, i0, i1] of each rank, without the upper ends."""
        ranks, is_ensemble = self.decomposition.comm.size, isinstance(self.decomposition, ByMember)
        regions = (self.decomposition.region_of(0 if is_ensemble else rank) for rank in range(ranks))
        return [[rows.start, rows.stop, columns.start, columns.stop] for rows, columns in regions]


def make_plan(model: Model, ranks: int) -> Plan:
    """Survey a model that has not been set up, and lay it out for this many ranks."""
    model._call("set_parameter")
    refuse_absurd_size(model.settings, model._ocean_class.grid_settings, ranks)
    with surveyed(model) as ocean:
        decomposition = _largest_block(ocean, ranks)
        block, whole = (each.y.length * each.x.length for each in (decomposition, ocean.decomposition))
        memory = bytes_of_fields(ocean, decomposition) + round(block / whole * ocean.reserved_bytes)
        limits = [(limit, getattr(ocean.settings, limit.step)) for limit in _limits(ocean)]
        return Plan(
            shape=ocean.shape,
            has_water=ocean.geometry.has_water,
            decomposition=decomposition,
            substeps=_substeps(ocean),
            field_memory=memory,
            memory=memory + bytes_beside_fields(ocean),
            limits=limits,
            restart_size=_restart_size(ocean),
            outputs=_outputs(model),
        )


def _largest_block(ocean: Ocean, ranks: int) -> Decomposition:
    """Return the decomposition as the last block sees it, which is as large as any."""
    comm = Communicator()
    comm.size, comm.rank = ranks, ranks - 1
    last, _ = ocean.lay_out(comm, ocean.geometry.has_water if ocean.skips_land(ocean.settings) else None)
    last.y, last.x = (replace(split, part=split.parts - 1) for split in (last.y, last.x))
    return last


def _substeps(ocean: Ocean) -> int:
    parts = [part for part in ocean.components if isinstance(part, SplitExplicit)]
    return parts[0].choose_substeps().weights.size if parts and ocean.settings.enable_momentum_equation else 0


def _limits(ocean: Ocean) -> Iterator[Limit]:
    kinds = _LIMITED_BY_GRID if ocean.levels_follow_floor else (*_LIMITED_BY_GRID, IsoneutralMixing)
    return (limit for part in ocean.components if isinstance(part, kinds) for limit in part.stability_limits())


def _values(ocean: Ocean, name: str) -> int:
    declared = ocean.fields.declared.get(name) or ocean.fields.known(name)
    return math.prod(ocean.fields.sizes.get(axis, 1) for axis in declared.point)


def _restart_size(ocean: Ocean) -> int:
    """Return the bytes of the state and of the last step's results, of which a restart omits those that are all 0."""
    fields = ocean.fields
    results = {name for name in fields.current() if fields.declared[name].role not in (FIXED, DERIVED, INPUT)}
    return 8 * sum(_values(ocean, name) for name in {*fields.for_restart(), *(results - fields.dormant)})


def _outputs(model: Model) -> list[Output] | str:
    ocean = model._ocean
    try:
        model.set_diagnostics()
    except Exception as error:  # the hook may need anything that the hooks after the topography would have made
        return f"set_diagnostics needs the initial state ({type(error).__name__}: {error})"
    names = {diagnostic.name for diagnostic in model.diagnostics}
    defaults = [part.diagnostic() for part in shorthands(ocean) if part.is_switched_on() and part.name not in names]
    word, outputs = 4 if ocean.settings.output_precision == "single" else 8, []
    for diagnostic in (*model.diagnostics, *defaults):
        if isinstance(diagnostic, Snapshots | Averages):
            quantities = diagnostic._chosen_for(ocean)
            count = sum(ocean.cells if q.function else _values(ocean, q.name) for q in quantities)
            every = seconds(diagnostic.every, ocean.settings.calendar)
            outputs.append(Output(diagnostic.name, word * count, max(every, ocean.dt)))
    return outputs
