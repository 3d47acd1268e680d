"""The object `self.fortran` of a script: the modules, and the routines that scripts call."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np

from pyom.errors import Error, UnknownName, nearest
from pyom.jit.compile import Array, kernel
from pyom.parallel.decomposition import OWN
from pyom.primitive.tracers.density import EquationOfState, equation_of_state
from pyom.primitive.tracers.tracers import Tracers
from pyom.pyom2.modules import MODULES, Module

if TYPE_CHECKING:
    from pyom.pyom2.model import ScriptModel

_RHO, _DRHO_DT, _DRHO_DS = range(3)


class Fortran:
    """pyOM2's modules and routines. The routines ignore the bounds and sizes they are given, and work in place."""

    def __init__(self, model: "ScriptModel") -> None:
        self._model, self._comm = model, model._comm
        vars(self).update({name: Module(name, model) for name in MODULES})
        self.gsw_eq_of_state = SimpleNamespace(
            gsw_rho=lambda S, T, depth: _evaluate(5, _RHO, S, T, depth),
            gsw_drhodt=lambda S, T, depth: _evaluate(5, _DRHO_DT, S, T, depth),
            gsw_drhods=lambda S, T, depth: _evaluate(5, _DRHO_DS, S, T, depth),
        )
        self.linear_eq_of_state = SimpleNamespace(
            linear_eq_of_state_rho=lambda S, T: _evaluate(1, _RHO, S, T, 0.0),
            linear_eq_of_state_drhodt=lambda: _evaluate(1, _DRHO_DT, 0.0, 0.0, 0.0),
            linear_eq_of_state_drhods=lambda: _evaluate(1, _DRHO_DS, 0.0, 0.0, 0.0),
        )

    def __getattr__(self, name: str) -> Any:
        known = [known for known in dir(self) if not known.startswith("_")]
        raise UnknownName(
            f"pyom has no fortran.{name}.{nearest(name, known)} The manual's page on scripts for pyOM2 lists the "
            "modules and routines that a script can use."
        )

    def get_rho(self, S: Any, T: Any, depth: Any) -> Any:
        return _evaluate(self._model.settings.eq_of_state_type, _RHO, S, T, depth)

    def get_drhodt(self, S: Any, T: Any, depth: Any) -> Any:
        return _evaluate(self._model.settings.eq_of_state_type, _DRHO_DT, S, T, depth)

    def get_drhods(self, S: Any, T: Any, depth: Any) -> Any:
        return _evaluate(self._model.settings.eq_of_state_type, _DRHO_DS, S, T, depth)

    def calc_eq_of_state(self, level: int) -> None:
        """Compute density and what goes with it from temperature and salinity at a time level."""
        for name in ("int_drhodT", "int_drhodS"):  # without mirrors they would have only one level
            self._model.mirrors[name]
        self._model.find_density(int(level))

    def advect_tracer(self, *arguments: Any) -> None:
        """Set the second array to the advective tendency of the first, by the flow at the level `tau`."""
        q, dq = _arrays("advect_tracer", arguments, 2)
        ocean, mirrors = self._model._ocean, self._model.mirrors
        for name in "uvw":
            mirrors[name].copy_in(mirrors.tau - 1)
        if not self._model.has_started:
            ocean.part(Tracers).start()
        with ocean.workspace(3) as (increment, tendency, values):
            values[...] = self._local("advect_tracer", q).T
            tendency.fill(0)  # advection skips the rock
            ocean.part(Tracers).advection(increment, tendency, values)
            self._local("advect_tracer", dq).T[OWN] = tendency[OWN]

    def border_exchg_xy(self, *arguments: Any) -> None:
        """Fill the halo of an array, from other ranks and across a cyclic seam."""
        (array,) = _arrays("A halo exchange", arguments, 1)
        values = np.array(self._local("A halo exchange", array).T, float, order="C")
        self._model._ocean.halos.exchange(values)
        array[...] = values.T

    border_exchg_xyz = setcyclic_xy = setcyclic_xyz = border_exchg_xy

    def _local(self, routine: str, array: Any) -> Any:
        cut = self._model._ocean.decomposition
        if array.shape[:2] != (cut.x.length, cut.y.length):
            raise Error(f"{routine} needs an array of {cut.x.length} × {cut.y.length} columns, not {array.shape}.")
        return array

    def global_max(self, x: Any) -> None:
        self._combine("global_max", x, lambda values: np.max(values, axis=0))

    def global_min(self, x: Any) -> None:
        self._combine("global_min", x, lambda values: np.min(values, axis=0))

    def global_sum(self, x: Any) -> None:
        self._combine("global_sum", x, lambda values: np.sum(values, axis=0))

    def pe0_bcast(self, x: Any, *sizes: int) -> None:
        self._combine("pe0_bcast", x, lambda values: values[0])

    def zonal_sum_vec2(self, x: Any, *sizes: int) -> None:
        cut = self._model._ocean.decomposition
        row = [cut.rank_of(cut.y.part, part) for part in range(cut.x.parts)]
        self._combine("zonal_sum_vec2", x, lambda values: np.sum([values[rank] for rank in row], axis=0))

    def pe0_recv_2d(self, *arguments: Any) -> None:
        """Copy each rank's block of an (nx, ny) array into that of rank 0."""
        (array,), cut = _arrays("pe0_recv_2d", arguments, 1), self._model._ocean.decomposition
        if array.shape != (cut.x.cells, cut.y.cells):
            raise Error(f"pe0_recv_2d needs an array of (nx, ny) = {cut.x.cells, cut.y.cells}, not {array.shape}.")
        if (whole := cut.gather(cut.local(array.T))) is not None:
            array[...] = whole.T

    def fortran_barrier(self) -> None:
        self._comm.allgather(None)

    global_max_int, global_min_int, global_sum_int = global_max, global_min, global_sum
    pe0_bcast_int, pe0_recv_2d_int = pe0_bcast, pe0_recv_2d

    def _combine(self, routine: str, x: Any, combine: Callable[[list[Any]], Any]) -> None:
        result = combine(self._comm.allgather(np.array(x)))
        if isinstance(x, np.ndarray):
            x[...] = result
        elif any(self._comm.allgather(not np.array_equal(result, x, equal_nan=True))):
            raise Error(
                f"{routine} was given a plain number, which cannot receive the result, and the result differs from it. "
                "Pass an array, as in x = np.array([x])."
            )


def _arrays(routine: str, arguments: tuple[Any, ...], count: int) -> list[Any]:
    arrays = [argument for argument in arguments if isinstance(argument, np.ndarray) and argument.ndim > 1]
    if len(arrays) != count:
        raise Error(f"{routine} takes {count} NumPy arrays of two or more dimensions, not {len(arrays)}.")
    return arrays


def _evaluate(kind: int, quantity: int, S: Any, T: Any, depth: Any) -> Any:
    """Evaluate density or one of its derivatives for numbers, or for arrays that broadcast."""
    water = np.array(np.broadcast_arrays(S, T, depth), float)
    results = np.empty_like(water)
    _density_and_derivatives(results.reshape(3, -1), water.reshape(3, -1), equation_of_state(kind))
    return results[quantity]


@kernel
def _density_and_derivatives(out: Array, water: Array, eos: EquationOfState) -> None:
    for n in range(water.shape[1]):
        S, T, depth = water[0, n], water[1, n], water[2, n]
        out[0, n] = eos.rho(S, T, depth)
        out[1, n], out[2, n] = eos.rho_derivatives(S, T, depth)
