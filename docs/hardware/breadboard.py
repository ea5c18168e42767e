"""A netlist on breadboards: the wires that its placed parts need."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from docs.hardware.netlist import Netlist, Placed

RAILS = {"GND": "-", "VSW": "+"}
LOWER, UPPER = "edcba", "fghij"  # each from the gap outwards


class Hole(NamedTuple):
    """A rail's row is its sign, followed by "^" for the upper one."""

    row: str
    column: int

    @property
    def upper(self) -> bool:
        return self.row in UPPER or self.row.endswith("^")

    @property
    def board(self) -> int:
        return self.column // 100

    @property
    def strip(self) -> tuple[bool, int]:
        return self.upper, self.column

    @property
    def on_rail(self) -> bool:
        return self.row[0] in "+-"

    def rail(self, sign: str) -> "Hole":
        return Hole(sign + "^" * self.upper, self.column)

    def __str__(self) -> str:
        side = "upper" if self.upper else "lower"
        place = f"{side} {self.row[0]} rail" if self.on_rail else f"{self.row}{self.column % 100}"
        return f"{'AB'[self.board]}: {place}"


# Where each ground lead meets a rail: beside the leads whose current it takes back.
_RETURNS = {
    "GND": Hole("-", 13), "VSS": Hole("-^", 36), "VDD-": Hole("-^", 125), "LED-": Hole("-^", 151),
    "K": Hole("-^", 158),
}  # fmt: skip


@dataclass(frozen=True)
class Wire:
    """It starts in a hole, on a shunt's lead, or at a pin of something off the board."""

    net: str
    start: Hole | tuple[Placed, int]
    end: Hole

    @property
    def origin(self) -> str:
        if isinstance(self.start, Hole):
            return str(self.start)
        part, number = self.start
        name = part.component.pins[number - 1]
        if part.component.shape == "shunt":
            return f"{part.ref}, soldered to its {'left' if name[-1] == '1' else 'right'} lead"
        if part.component.value == "LCD":
            name = f"{part.component.pins.index(name.split()[0]) + 1} {name}"
        return f"{part.component.value} {name}"


def holes_of(part: Placed) -> list[Hole]:
    """Where its pins go, from pin 1 on. A shunt's sense wires are left out."""
    if not part.holes:
        return []
    first, count = Hole(part.holes[0][0], int(part.holes[0][1:])), len(part.nets)
    if len(part.holes) == 2:
        other = part.holes[1]
        return [first, first.rail(other) if other in "+-" else Hole(other[0], int(other[1:]))]
    if part.component.shape == "dip":
        columns = range(first.column, first.column + count // 2)
        return [*(Hole("e", c) for c in columns), *(Hole("f", c) for c in reversed(columns))]
    return [Hole(first.row, first.column + n) for n in range(count)]


class _Router:
    def __init__(self, board: Netlist) -> None:
        self.strips: dict[str, list[tuple[bool, int]]] = defaultdict(list)
        self._taken: set[Hole] = set()
        for part in board.parts.values():
            holes = holes_of(part)
            for hole, net in zip(holes, part.nets, strict=False):
                if not hole.on_rail and hole.strip not in self.strips[net]:
                    self.strips[net].append(hole.strip)
            self._taken.update(holes)
            if len(holes) == 2 and holes[0].row == holes[1].row:  # its body covers those between
                low, high = sorted(hole.column for hole in holes)
                self._taken.update(Hole(holes[0].row, column) for column in range(low, high))

    def free(self, strip: tuple[bool, int]) -> list[Hole]:
        holes = [Hole(row, strip[1]) for row in (UPPER if strip[0] else LOWER)]
        return [hole for hole in holes if hole not in self._taken]

    def take(self, strip: tuple[bool, int], which: int) -> Hole:
        """The free holes count from the gap outwards."""
        free = self.free(strip)
        self._taken.add(hole := free[which % len(free)])
        return hole

    def join(self, net: str) -> list[Wire]:
        """By the shortest wires, or each strip to its rail."""
        if net in RAILS:
            starts = [self.take(strip, -1) for strip in self.strips[net]]
            return [Wire(net, start, start.rail(RAILS[net])) for start in starts]
        joined, left, wires = self.strips[net][:1], self.strips[net][1:], []
        while left:
            pairs = [pair for pair in product(joined, left) if self.free(pair[0])]
            a, b = min(pairs, key=lambda p: abs(p[0][1] - p[1][1]) + 6 * (p[0][0] != p[1][0]))
            stagger = int(net[-1]) if "DB" in net else 0
            wires.append(Wire(net, self.take(a, stagger), self.take(b, stagger)))
            joined.append(b)
            left.remove(b)
        return wires


def route(board: Netlist) -> list[Wire]:
    router, wires = _Router(board), []
    for part in board.parts.values():
        for number, name, net in part.pins[len(holes_of(part)) :]:
            if net == "GND":
                wires.append(Wire(net, (part, number), _RETURNS[name]))
            elif net:
                strip = max(router.strips[net], key=lambda strip: len(router.free(strip)))
                outermost = part.component.shape != "shunt"
                wires.append(Wire(net, (part, number), router.take(strip, -outermost)))
    for net in board.nets:
        wires += router.join(net)
    for net, column in (("GND", 1), ("VSW", 2)):
        sign = RAILS[net]
        wires += [Wire(net, Hole(sign + "^", c), Hole(sign, c)) for c in (column, 161 + column)]
        wires.append(Wire(net, Hole(sign, 59 + column), Hole(sign + "^", 159 + column)))
    return wires
