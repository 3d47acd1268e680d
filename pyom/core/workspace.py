"""The pool of three-dimensional work arrays that all components share."""

from collections.abc import Callable
from contextlib import AbstractContextManager

from pyom.jit.compile import Array

_BLOCK = 16  # arrays that are reserved at a time; those that are never written to take no memory


class Workspace:
    """Lends stacks of work arrays, each with the shape of a T field and its halo.

    A borrowed array holds arbitrary values, which need not be finite. The lowest free place is lent first, so the
    pool takes only as much memory as is borrowed at one time.
    """

    def __init__(self, allocate_stack: Callable[[int], Array]) -> None:
        self._allocate_stack = allocate_stack
        self._blocks: list[tuple[Array, bytearray]] = []  # each with a flag for every array that is lent
        self._loans: dict[int, tuple[Array, bytearray, int]] = {}

    def __call__(self, count: int) -> AbstractContextManager[Array]:
        """Lend a stack of `count` arrays for the length of a `with` block."""
        return _Loan(self, count)

    def borrow(self, count: int) -> Array:
        """Lend a stack of `count` arrays until `give_back`, for values that live across the phases of a step."""
        for block, flags in self._blocks:
            if (first := flags.find(bytes(count))) >= 0:
                flags[first : first + count] = b"\1" * count
                stack = block[first : first + count]
                self._loans[id(stack)] = stack, flags, first
                return stack
        size = max(_BLOCK, 4 * count)
        self._blocks.append((self._allocate_stack(size), bytearray(size)))
        return self.borrow(count)

    def give_back(self, stack: Array) -> None:
        """Take back the very stack that `borrow` returned."""
        _, flags, first = self._loans.pop(id(stack))
        flags[first : first + len(stack)] = bytes(len(stack))

    @property
    def lent(self) -> int:
        """The number of arrays that are on loan."""
        return sum(len(stack) for stack, _, _ in self._loans.values())


class _Loan:
    """The `with` block of a loan. A generator would cost several times as much, a dozen times in each step."""

    def __init__(self, pool: Workspace, count: int) -> None:
        self._pool, self._count = pool, count

    def __enter__(self) -> Array:
        self._stack = self._pool.borrow(self._count)
        return self._stack

    def __exit__(self, *_: object) -> None:
        self._pool.give_back(self._stack)
