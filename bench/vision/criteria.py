"""The appearance criteria, as pure functions of a part's inspection table."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np

from bench.parts.limits import Limit
from bench.parts.optical import Inspection, LineRule, PinholeRule, RoundRule

Kind = Literal["spot", "line", "pinhole", "bubble", "blotch"]
Tone = Literal["black", "white"]

BLOTCH = "blotch_depth"


@dataclass(frozen=True)
class Blemish:
    """Millimetres, from the viewing area's top left. A pinhole's `dot` is (row, col, y, x).

    A blotch is sized at half its `depth`: the share of the light that its middle lacks, or in a
    white one, that the glass around it lacks.
    """

    kind: Kind
    x_mm: float
    y_mm: float
    length_mm: float
    width_mm: float
    angle: float = 0.0
    tone: Tone = "black"
    dot: tuple[int, int, int, int] | None = None
    depth: float = 0.0

    @property
    def mm(self) -> float:
        """The mean diameter."""
        return (self.length_mm + self.width_mm) / 2

    def near(self, other: "Blemish") -> bool:
        """Whether its middle is within the other's size of the other's, or within a millimetre."""
        return math.dist((self.x_mm, self.y_mm), (other.x_mm, other.y_mm)) < max(other.mm, 1)

    def __str__(self) -> str:
        size = f"{self.mm:.2f} mm"
        if self.kind == "line":
            size = f"{self.length_mm:.2f} x {self.width_mm:.3f} mm"
        if self.kind == "blotch":
            size = f"{self.mm:g} mm and {self.depth:.0%}"
        tone = "" if self.kind in ("pinhole", "bubble") else f"{self.tone} "
        return f"{tone}{self.kind} of {size} at ({self.x_mm:.1f}, {self.y_mm:.1f}) mm"


@dataclass(frozen=True)
class Ruling:
    """One rule applied: `value` may not exceed `most`. A size is in metres.

    With `each`, every one of `blemishes` breaks the rule alone. Otherwise they break it together.
    It has a `source` where that is not the inspection table's.
    """

    name: str
    rule: str
    value: float
    most: float
    blemishes: tuple[Blemish, ...]
    unit: str = ""
    each: bool = False
    source: str = ""

    @property
    def broken(self) -> bool:
        return self.value > self.most


def apply_criteria(
    blemishes: Sequence[Blemish], criteria: Inspection, dot_width: float
) -> list[Ruling]:
    """A ruling for each rule that has something to judge. `dot_width` is in metres."""
    of_kind = {
        kind: [b for b in blemishes if b.kind == kind] for kind in {b.kind for b in blemishes}
    }
    lines = [
        b for b in of_kind.get("line", []) if _metres(b.width_mm) > criteria.lines.ignore_up_to
    ]
    wide = [b for b in lines if _metres(b.width_mm) > criteria.lines.round_above]
    lines = [b for b in lines if b not in wide]
    spots = _counted([*of_kind.get("spot", []), *wide], criteria.spots)
    rulings = [
        *_round("spot", spots, criteria.spots),
        *_lines(lines, criteria.lines),
        *_together([*spots, *lines], criteria),
        *_pinholes(of_kind.get("pinhole", []), criteria.pinholes, dot_width),
        *_round("bubble", _counted(of_kind.get("bubble", []), criteria.bubbles), criteria.bubbles),
        *_blotches(of_kind.get("blotch", []), criteria.blotch),
    ]
    return [ruling for ruling in rulings if ruling.blemishes]


def _metres(mm: float) -> float:
    return round(mm / 1e3, 12)  # so that 0.25 mm is not above a limit of 0.25 mm


def _counted(blemishes: Sequence[Blemish], rule: RoundRule) -> list[Blemish]:
    return [b for b in blemishes if _metres(b.mm) > rule.ignore_up_to]


def _count(name: str, rule: str, blemishes: Sequence[Blemish], most: int) -> Ruling:
    return Ruling(name, rule, len(blemishes), most, tuple(blemishes))


def _size(name: str, blemishes: Sequence[Blemish], most: float) -> Ruling:
    largest = sorted(blemishes, key=lambda b: -b.mm)
    over = [b for b in largest if _metres(b.mm) > most] or largest[:1]
    value = _metres(over[0].mm) if over else 0.0
    rule = f"no {name} above {most * 1e3:.3g} mm"
    return Ruling(f"{name}_size", rule, value, most, tuple(over), unit="m", each=True)


def _round(name: str, blemishes: Sequence[Blemish], rule: RoundRule) -> Iterator[Ruling]:
    above = rule.ignore_up_to
    for number, size in enumerate(rule.classes, start=1):
        members = [b for b in blemishes if above < _metres(b.mm) <= size.up_to]
        said = f"at most {size.allowed} {name}s of {above * 1e3:g}-{size.up_to * 1e3:g} mm"
        yield _count(f"{name}s_class_{number}", said, members, size.allowed)
        above = size.up_to
    yield _size(name, blemishes, above)
    if rule.total is not None:
        yield _count(f"{name}s", f"at most {rule.total} {name}s in all", blemishes, rule.total)


def _blotches(blotches: Sequence[Blemish], limit: Limit) -> Iterator[Ruling]:
    if limit.max is not None and (over := [b for b in blotches if b.depth > limit.max]):
        rule, depth = f"no blotch deeper than {limit.max:.0%}", max(b.depth for b in over)
        yield Ruling(BLOTCH, rule, depth, limit.max, tuple(over), each=True, source=limit.source)


def _lines(lines: Sequence[Blemish], rule: LineRule) -> Iterator[Ruling]:
    def fits(line: Blemish) -> bool:
        width, length = _metres(line.width_mm), _metres(line.length_mm)
        return any(width <= size.width and length <= size.length for size in rule.classes)

    over = tuple(line for line in lines if not fits(line))
    sizes = " or ".join(f"{c.length * 1e3:g} x {c.width * 1e3:g} mm" for c in rule.classes)
    said = f"no line beyond {sizes}" if sizes else "no line"
    yield Ruling("lines_oversize", said, len(over), 0, over, each=True)
    yield _count("lines", f"at most {rule.allowed} lines", list(filter(fits, lines)), rule.allowed)


def _together(blemishes: Sequence[Blemish], criteria: Inspection) -> Iterator[Ruling]:
    most, reach = criteria.spots_and_lines_allowed, criteria.cluster_distance * 1e3
    yield _count("spots_and_lines", f"at most {most} spots and lines in all", blemishes, most)
    most = criteria.cluster_allowed
    cluster = _cluster(blemishes, reach, most + 1)
    yield _count("cluster", f"at most {most} spots and lines within {reach:g} mm", cluster, most)


def _cluster(blemishes: Sequence[Blemish], reach: float, enough: int) -> list[Blemish]:
    """The most blemishes, up to `enough`, that are each within `reach` of all the others."""
    pairs = combinations(range(len(blemishes)), 2)
    near = {(i, j) for i, j in pairs if _distance(blemishes[i], blemishes[j]) <= reach}
    groups: list[tuple[int, ...]] = sorted(near)
    while groups and len(groups[0]) < enough:
        larger = [
            (*group, j)
            for group in groups
            for j in range(group[-1] + 1, len(blemishes))
            if all((i, j) in near for i in group)
        ]
        if not larger:
            break
        groups = larger
    return [blemishes[i] for i in groups[0]] if groups else []


def _distance(a: Blemish, b: Blemish) -> float:
    """From a spot's centre, or from the nearest point of a line."""
    points = []
    for blemish in (a, b):
        along = np.linspace(-0.5, 0.5, 41) * blemish.length_mm if blemish.kind == "line" else 0
        turn = math.radians(blemish.angle)
        heading = complex(math.cos(turn), math.sin(turn))
        points.append(np.atleast_1d(complex(blemish.x_mm, blemish.y_mm) + along * heading))
    return float(np.abs(points[0][:, None] - points[1]).min())


def _pinholes(pinholes: Sequence[Blemish], rule: PinholeRule, dot_width: float) -> Iterator[Ruling]:
    classes = [size for size in rule.classes if size.from_width <= dot_width]
    most = rule.ignore_below
    if classes:
        size = max(classes, key=lambda size: size.from_width)
        most = max(most, min(size.up_to, size.of_width * dot_width))
    yield _size("pinhole", [b for b in pinholes if _metres(b.mm) >= rule.ignore_below], most)
