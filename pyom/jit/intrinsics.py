"""The few machine operations that kernels need and that Python cannot express.

Each has a plain Python twin, which takes its place under `NUMBA_DISABLE_JIT=1`. A result is single if any operand is.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_getattr

from pyom.jit.interpreted import NAMED_ROWS, twin
from pyom.jit.precision import lowest_precision


def _multiply_add(builder: Any, *operands: Any) -> Any:
    kind = operands[0].type
    return builder.call(
        builder.module.declare_intrinsic("llvm.fmuladd", [kind], ir.FunctionType(kind, [kind] * 3)), operands
    )


@twin(lambda a, b, c: a * b + c)
def fma(_typing: Any, a: Any, b: Any, c: Any) -> Any:
    """Fused multiply-add a·b + c, in one instruction where the processor has it."""
    kind = lowest_precision(a, b, c)
    return kind(kind, kind, kind), lambda _context, builder, _sig, args: _multiply_add(builder, *args)


def _horner(builder: Any, x: Any, coefficients: list[Any]) -> Any:
    *lower, total = coefficients or [x.type(0)]
    for coefficient in reversed(lower):
        total = _multiply_add(builder, total, x, coefficient)
    return total


def _polynomial_signature(x: Any, coefficients: Any) -> Any:
    kind = lowest_precision(x, *coefficients)
    return kind(kind, types.UniTuple(kind, len(coefficients)))


@twin(lambda x, c: np.polyval(np.array(c[::-1], np.result_type(x, 1.0)), x))
def polynomial(_typing: Any, x: Any, coefficients: Any) -> Any:
    """Evaluate c[0] + c[1]·x + c[2]·x² + … by Horner's rule, unrolled so that the loop around it can vectorise."""

    def generate(_context: Any, builder: Any, _sig: Any, args: Any) -> Any:
        return _horner(builder, args[0], cgutils.unpack_tuple(builder, args[1]))

    return _polynomial_signature(x, coefficients), generate


@twin(lambda x, c: np.polyval(np.polyder(c[::-1]), x))
def slope(_typing: Any, x: Any, coefficients: Any) -> Any:
    """Evaluate the derivative of the polynomial c[0] + c[1]·x + c[2]·x² + …."""

    def generate(_context: Any, builder: Any, _sig: Any, args: Any) -> Any:
        terms = enumerate(cgutils.unpack_tuple(builder, args[1]))
        return _horner(builder, args[0], [builder.fmul(c.type(power), c) for power, c in terms if power])

    return _polynomial_signature(x, coefficients), generate


def _integer_for(kind: Any) -> Any:
    return types.int32 if kind == types.float32 else types.int64


def _reinterpret(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return builder.bitcast(args[0], context.get_value_type(sig.return_type))


@twin(lambda x: np.int64(np.asarray(x).view(f"i{np.asarray(x).itemsize}")))
def bits_of(_typing: Any, x: Any) -> Any:
    """The 64 or 32 bits of a float, as a signed integer."""
    return _integer_for(x)(lowest_precision(x)), _reinterpret


@twin(lambda bits, model: np.int64(bits).astype(f"i{np.asarray(model).itemsize}").view(np.asarray(model).dtype))
def from_bits(_typing: Any, bits: Any, model: Any) -> Any:
    """The float, in the precision of `model`, whose bits are the lowest bits of an integer."""
    return model(_integer_for(model), model), _reinterpret


def _extreme(comparison: str, a: Any, b: Any) -> Any:
    def generate(_context: Any, builder: Any, _sig: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(comparison, *args), *args)

    kind = lowest_precision(a, b)
    return kind(kind, kind), generate


@twin(lambda a, b: np.result_type(a, b, 1.0).type(a if a > b else b))
def fmax(_typing: Any, a: Any, b: Any) -> Any:
    """Maximum of two floats in one instruction, where `max` takes three. A NaN in b is passed on."""
    return _extreme(">", a, b)


@twin(lambda a, b: np.result_type(a, b, 1.0).type(a if a < b else b))
def fmin(_typing: Any, a: Any, b: Any) -> Any:
    """Minimum of two floats in one instruction. A NaN in b is passed on."""
    return _extreme("<", a, b)


def name_rows(cls: Any, **rows: tuple[str, ...]) -> None:
    """Let kernels write `t.name` for a row of an array in a named tuple t. `rows` has the names for each array."""
    places = {name: (cls._fields.index(array), row) for array in rows for row, name in enumerate(rows[array])}
    NAMED_ROWS.update(dict.fromkeys([cls, *cls.__subclasses__()], places))

    def row_type(owner: Any, name: str) -> Any:
        array = owner[places[name][0]]
        return array.copy(ndim=array.ndim - 1)

    @infer_getattr
    class Rows(AttributeTemplate):
        key = types.NamedTuple

        def generic_resolve(self, owner: Any, name: str) -> Any:
            return row_type(owner, name) if issubclass(owner.instance_class, cls) and name in places else None

    def lowering(name: str) -> Any:
        def generate(context: Any, builder: Any, owner: Any, value: Any) -> Any:
            if not issubclass(owner.instance_class, cls):
                return builder.extract_value(value, owner.fields.index(name))
            array, row = places[name]
            take = context.get_function(operator.getitem, row_type(owner, name)(owner[array], types.intp))
            return take(builder, (builder.extract_value(value, array), context.get_constant(types.intp, row)))

        return generate

    for name in places:
        lower_getattr(types.NamedTuple, name)(lowering(name))
