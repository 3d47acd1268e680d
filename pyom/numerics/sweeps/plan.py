"""The loops into which some formulas fall, and how far each runs ahead of the results.

What is kept is computed just in time for the first loop that reads it, and lies in a ring of rows until the last has.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from pyom.numerics.sweeps.plane import Node, Offset, Plane

Read = tuple[Node, Offset]  # the layer is counted from the top, the rest from the point that is being computed


class Loop(NamedTuple):
    """Along one row of one layer."""

    values: dict[Node, Plane]  # for each target, which is a kept node or a result
    layer: int
    ahead: int  # rows north of the results
    behind: int  # its first row, from that of the results
    reads: list[Read]

    @property
    def targets(self) -> list[Read]:
        return [(target, Offset(self.layer)) for target in self.values]

    def reading(self, *operations: str) -> list[Read]:
        return [read for read in self.reads if read[0].operation in operations]


class Plan:
    def __init__(self, results: dict[Node, Plane], layers: int) -> None:
        self.layers, self.loops = layers, list[Loop]()
        self.depths: dict[Node, int] = {}  # of each ring
        self._needs = defaultdict[Node, list[tuple[int, int]]](list)  # `ahead` and `behind`, for each read
        self._add(results, 0, 0)
        while self._needs:
            last = max(node.source for node in self._needs)
            needs = {node: self._needs.pop(node) for node in list(self._needs) if node.source == last}
            aheads, behinds = zip(*(need for theirs in needs.values() for need in theirs), strict=True)
            self.depths |= {node: max(aheads) - min(theirs)[0] + 1 for node, theirs in needs.items()}
            self._add({node: node.operands[0] for node in needs}, max(aheads), min(behinds))

    def next_rows(self) -> list[Read]:
        """Of each field, the row that the next round of loops will be the first to touch: it can be fetched early."""
        rows: dict[tuple[Node, int], int] = {}
        for loop in self.loops:
            for node, at in [*loop.reads, *loop.targets]:
                rows[node, at.k] = max(rows.get((node, at.k), 0), loop.ahead + at.j + 1)
        return [(node, Offset(k, j)) for (node, k), j in rows.items() if node.operation == "field"]

    def _add(self, values: dict[Node, Plane], ahead: int, behind: int) -> None:
        """Before those that there are."""
        for layer in reversed(range(self.layers)):
            self.loops.insert(0, loop := Loop(values, layer, ahead, behind, self._reads(values.values(), layer)))
            for node, offset in loop.reading("kept"):
                self._needs[node].append((ahead + offset.j, behind + offset.j))

    def _reads(self, planes: Iterable[Plane], layer: int) -> list[Read]:
        """Of inputs and of rings."""
        found = [plane.seen_from(Offset(layer)) for plane in planes]
        reads: dict[Read, bool] = {}
        for node, offset in found:
            if (node, offset) not in reads and 0 <= offset.k < self.layers:
                reads[node, offset] = is_read = node.operation == "kept" or not node.operands
                found += [] if is_read else [operand.seen_from(offset) for operand in node.operands]
        return [read for read, is_read in reads.items() if is_read]
