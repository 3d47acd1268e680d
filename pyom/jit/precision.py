"""The typing pass that lets one kernel compute in single or in double precision, according to its arrays.

Numba widens a float32 to double as soon as it meets a constant, a number or a double array. Here instead:

- A product or a quotient is single if either operand is, since it is then no more accurate than that.
- A sum, a difference or a comparison is single if one operand is single and the other is a constant.
- Any other sum of a single and a double is double, so that what accumulates in double stays exact.

A function that is given no single-precision value is left as it is.
"""

import operator
from typing import Any

import numpy as np
from numba import types
from numba.core import ir
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions
from numba.extending import intrinsic

from pyom.jit.interpreted import twin

_PRODUCTS = {operator.mul, operator.truediv, operator.imul, operator.itruediv}
_SUMS = {operator.add, operator.sub, operator.iadd, operator.isub, operator.lt, operator.le, operator.gt, operator.ge}


def lowest_precision(*kinds: Any) -> Any:
    """The Numba type of a result that is no more accurate than operands of these types."""
    return types.float32 if types.float32 in kinds else types.float64


@twin(lambda value, model: np.asarray(model).dtype.type(value))
def like(_typing: Any, value: Any, model: Any) -> Any:
    """Convert a number to the precision of another number, or of an array."""
    kind = lowest_precision(getattr(model, "dtype", model))
    return kind(kind, model), lambda _context, _builder, _sig, args: args[0]


@twin(lambda x, double, single: single if np.asarray(x).dtype == np.float32 else double)
def by_precision(_typing: Any, x: Any, double: Any, single: Any) -> Any:
    """Choose one of two values of any type at compile time, by the precision of x."""
    chosen = 2 if x == types.float32 else 1
    return (x, double, single)[chosen](x, double, single), lambda _context, _builder, _sig, args: args[chosen]


def _in_lowest_precision(operation: Any) -> Any:
    @intrinsic
    def apply(typing: Any, a: Any, b: Any) -> Any:
        are_numbers = all(isinstance(kind, types.Float | types.Integer | types.Boolean) for kind in (a, b))
        operands = (types.float32,) * 2 if are_numbers and types.float32 in (a, b) else (a, b)
        signature = typing.resolve_function_type(operation, operands, {})
        return signature and (signature, lambda c, builder, sig, args: c.get_function(operation, sig)(builder, args))

    return apply


_NARROWING = {operation: _in_lowest_precision(operation) for operation in _PRODUCTS | _SUMS}


def holds_single(kind: Any) -> bool:
    """Whether a Numba type is float32, or is an array or a tuple that contains it."""
    if isinstance(kind, types.BaseTuple | tuple):
        return any(map(holds_single, kind))
    return getattr(kind, "dtype", kind) == types.float32


def _is_constant(value: Any, definitions: dict[str, list[Any]]) -> bool:
    """Whether a value is made of literals and global names alone."""
    if isinstance(value, ir.Var):
        return len(found := definitions[value.name]) == 1 and _is_constant(found[0], definitions)
    if isinstance(value, ir.Expr) and value.op in ("binop", "unary", "getattr"):
        return all(_is_constant(operand, definitions) for operand in value.list_vars())
    return isinstance(value, ir.Const | ir.Global | ir.FreeVar)


@register_pass(mutates_CFG=False, analysis_only=False)
class KeepSinglePrecision(FunctionPass):
    """Replace the operators that must not widen a float32."""

    _name = "pyom_keep_single_precision"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        if not holds_single(tuple(state.args)):
            return False
        blocks = state.func_ir.blocks
        definitions = build_definitions(blocks)
        for block in blocks.values():
            for statement in list(block.find_insts(ir.Assign)):
                if self._must_narrow(old := statement.value, definitions):
                    function = block.scope.make_temp(old.loc)
                    named = ir.Global("apply", _NARROWING[old.fn], old.loc)
                    block.body.insert(block.body.index(statement), ir.Assign(named, function, old.loc))
                    statement.value = ir.Expr.call(function, (old.lhs, old.rhs), (), old.loc)
        state.func_ir._definitions = build_definitions(blocks)
        return True

    @staticmethod
    def _must_narrow(value: Any, definitions: dict[str, list[Any]]) -> bool:
        if not (isinstance(value, ir.Expr) and value.op in ("binop", "inplace_binop")):
            return False
        has_constant = any(_is_constant(operand, definitions) for operand in (value.lhs, value.rhs))
        return value.fn in _PRODUCTS or (value.fn in _SUMS and has_constant)
