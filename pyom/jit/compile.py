"""The decorators that compile kernels, and the one place that holds the compile options.

A `kernel` is called from Python. It is built from `stencil`s, which are inlined, and `routine`s, which are not.
None of them can allocate. They assume that an array which they write is not aliased by another argument, so their
loops vectorise without checks for overlap. A `generated_kernel` makes no such assumption.

`fastmath` stays off: it would blind the check for blow-ups, and make the bits depend on where a rank's rows begin.
"""

import gc
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
import numba
import numpy as np
from numba.core.compiler import Compiler
from numba.core.untyped_passes import ReconstructSSA
from numba.extending import overload_method, register_jitable
from numpy.typing import NDArray

from pyom.errors import Error
from pyom.jit.cache import KernelCache
from pyom.jit.interpreted import IS_INTERPRETED, interpreted
from pyom.jit.precision import KeepSinglePrecision, holds_single

Array = NDArray[np.float64]
Indices = NDArray[np.integer[Any]]
Function = TypeVar("Function", bound=Callable[..., Any])
Class = TypeVar("Class", bound=type)

_HAS_MASKED_VECTORS = bool(llvm.get_host_cpu_features().get("avx512f"))
_TAILS, _FILL = "prefer-predicate-over-epilogue", "vectorizer-maximize-bandwidth"
_llvm_options = [{_TAILS: "scalar-epilogue", _FILL: "false"}]  # the defaults come first


@contextmanager
def _vectoriser_options(arguments: tuple[Any, ...]) -> Iterator[None]:
    """Choose how LLVM vectorises a kernel with arguments of these types. No choice changes a result.

    A row ends with a masked vector, since seven cells taken singly cost as much as 56 in vectors. LLVM then masks every
    vector, so long rows of whole vectors do without. A loop in single precision fills its vectors even if it also has
    doubles.

    LLVM has only process-wide options for this. They are therefore set just while a kernel is compiled, under Numba's
    compiler lock, and a user's other Numba code is compiled as usual.
    """
    is_long = any(hasattr(getattr(kind, "instance_class", None), "has_long_rows") for kind in arguments)
    tails = "predicate-else-scalar-epilogue" if _HAS_MASKED_VECTORS and not is_long else "scalar-epilogue"
    _llvm_options.append({_TAILS: tails, _FILL: str(holds_single(arguments)).lower()})
    try:
        _set_llvm_options()
        yield
    finally:
        _llvm_options.pop()
        _set_llvm_options()


def _set_llvm_options() -> None:
    for name, value in _llvm_options[-1].items():
        llvm.set_option("", f"-{name}={value}")


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Pause the collector, which would spend a sixth of a compilation in searching the compiler's own objects."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class _StencilCompiler(Compiler):
    def define_pipelines(self) -> Any:
        (passes,) = super().define_pipelines()
        passes.add_pass_after(KeepSinglePrecision, ReconstructSSA)
        passes.finalize()
        return [passes]


class _KernelCompiler(_StencilCompiler):
    def define_pipelines(self) -> Any:
        self.state.flags.noalias = True
        return super().define_pipelines()

    def compile_extra(self, function: Any) -> Any:
        with _vectoriser_options(tuple(self.state.args)), _without_garbage_collection():
            return super().compile_extra(function)


_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_INLINED = {**_OPTIONS, "forceinline": True, "pipeline_class": _StencilCompiler}


def kernel(function: Function) -> Function:
    """Compile a loop over cells when it is first called, and keep the machine code on disk."""
    if IS_INTERPRETED:
        return cast(Function, interpreted(function))
    return _cached(function, KernelCache(function), pipeline_class=_KernelCompiler)


def flat_kernel(function: Function) -> Function:
    """Compile one long loop over a flat array. Its vectors are not masked, so the processor prefetches them itself."""
    if IS_INTERPRETED:
        return cast(Function, interpreted(function))
    return _cached(function, KernelCache(function))


def generated_kernel(function: Function, *made_from: Any) -> Function:
    """Compile a kernel whose code is generated from a formula and some choices. Its arrays may overlap."""
    if IS_INTERPRETED:
        raise Error("The kernels of the layered model exist only in compiled form. Unset NUMBA_DISABLE_JIT to run it.")
    return _cached(function, KernelCache(*made_from))


def _cached(function: Function, cache: KernelCache, **options: Any) -> Function:
    dispatcher = numba.njit(**_OPTIONS, **options)(function)
    dispatcher._cache = cache
    return cast(Function, dispatcher)


def routine(function: Function) -> Function:
    """Compile a loop that kernels can call."""
    return cast(Function, register_jitable(pipeline_class=_KernelCompiler, **_OPTIONS)(function))


def stencil(function: Function) -> Function:
    """Mark a formula for one point, which is inlined into the kernels that use it."""
    return cast(Function, register_jitable(**_INLINED)(function))


_methods: set[str] = set()


def formulas(cls: Class) -> Class:
    """Make stencils of the methods of a named tuple. A kernel is compiled anew for each such class that it is given."""
    for name, member in vars(cls).items():
        if inspect.isfunction(member) and not name.startswith("_"):
            stencil(member)
            if name not in _methods:
                _methods.add(name)
                _add_method(name)
    return cls


def _add_method(name: str) -> None:
    @overload_method(numba.types.BaseNamedTuple, name, jit_options=_INLINED, strict=False)
    def resolve(owner: Any, *arguments: Any) -> Any:
        method = getattr(owner.instance_class, name)

        def call(owner: Any, *arguments: Any) -> Any:
            return method(owner, *arguments)

        call.__qualname__ = f"call_{method.__qualname__}"  # the linker tells functions apart by name
        return call
