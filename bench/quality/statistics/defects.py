"""Which defects occur, and where on the glass. A unit counts once, however often it is retested."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from itertools import product

from bench.core.serials import serial_key
from bench.parts.catalog import PART_IDS, load_part
from bench.quality.statistics.yields import production
from bench.records.filter import RunFilter
from bench.records.model import Json, Place
from bench.records.queries import DefectRow
from bench.records.store import Store

MAX_KINDS = 20
DOT_KINDS = (
    "dot_missing", "dot_stuck", "pinhole", "segment_open", "segment_short", "common_open",
)  # fmt: skip
_DOTS_ACROSS, _DOTS_DOWN = 5, 8


def found_defects(store: Store, which: RunFilter) -> list[DefectRow]:
    """Those of failed production runs. What a run saw before the bench failed is not trusted.

    Each has the key of its unit's serial.
    """
    failed = replace(production(which), verdict="FAIL")
    plans = [plan for plan in store.counts("plan", failed) if plan != "custom"]
    found = store.defect_rows(replace(failed, plan=plans))
    return [defect._replace(serial=serial_key(defect.serial)) for defect in found]


def pareto(defects: Iterable[DefectRow]) -> list[Json]:
    """Kinds by the number of units that have them. Those beyond `MAX_KINDS` are merged."""
    distinct = {(d.kind, d.defect_class, d.part, d.serial) for d in defects}
    counts = Counter((kind, defect_class) for kind, defect_class, *_ in distinct)
    ranked = sorted(counts.items(), key=lambda item: (-item[1], item[0]))
    if len(ranked) > MAX_KINDS:
        ranked[MAX_KINDS - 1 :] = [(("others", ""), sum(n for _, n in ranked[MAX_KINDS - 1 :]))]
    bars, so_far = [], 0
    for (kind, defect_class), units in ranked:
        so_far += units
        shares = {"share": units / len(distinct), "cumulative": so_far / len(distinct)}
        bars.append({"kind": kind, "class": defect_class, "units": units, **shares})
    return bars


def heat_maps(defects: Iterable[DefectRow]) -> list[Json]:
    """One for each part with dot defects. `counts[y][x]` is in units, over the whole display."""
    by_part: dict[str, list[DefectRow]] = defaultdict(list)
    for defect in defects:
        if defect.kind in DOT_KINDS and isinstance(defect.where.get("row"), int):
            by_part[defect.part].append(defect)
    return [_heat_map(part, found) for part, found in sorted(by_part.items())]


def _heat_map(part: str, defects: list[DefectRow]) -> Json:
    cols, rows = _size(part, [defect.where for defect in defects])
    hits = {(d.serial, dot) for d in defects for dot in _dots(d.where, cols)}
    dots = Counter(dot for _, dot in hits)
    counts = [[0] * (cols * _DOTS_ACROSS) for _ in range(rows * _DOTS_DOWN)]
    for (row, col, x, y), units in dots.items():
        counts[row * _DOTS_DOWN + y][col * _DOTS_ACROSS + x] = units
    worst = sorted(dots.items(), key=lambda item: (-item[1], item[0]))[:5]
    return {
        "part": part,
        "cols": cols,
        "rows": rows,
        "units": len({defect.serial for defect in defects}),
        "counts": counts,
        "worst": [
            dict(zip(("row", "col", "x", "y", "units"), (*d, n), strict=True)) for d, n in worst
        ],
    }


def _size(part: str, places: list[Place]) -> tuple[int, int]:
    """A user's own part is known here only by its ID, so it is as large as its defects show."""
    geometry = load_part(part).geometry if part in PART_IDS else None
    cols, rows = (geometry.cols, geometry.rows) if geometry else (16, 2)
    return (
        max(cols, *(int(place.get("col", 0)) + 1 for place in places)),
        max(rows, *(int(place["row"]) + 1 for place in places)),
    )


def _dots(where: Place, cols: int) -> Iterable[tuple[int, int, int, int]]:
    """A segment has no `y`, and a common no `col` or `x`: they take in every one."""

    def along(key: str, size: int) -> Iterable[int]:
        return [int(where[key])] if key in where else range(size)

    across, down = along("x", _DOTS_ACROSS), along("y", _DOTS_DOWN)
    return product([int(where["row"])], along("col", cols), across, down)
