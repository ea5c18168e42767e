"""Naming what is wrong with the dots: whole lines of the matrix first, then single dots."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bench.vision.arrays import Mask

_MOST_OF_A_COLUMN = 6
_MOST_OF_A_LINE = 0.75


@dataclass(frozen=True, eq=False)
class DotFault:
    """`where` is the first place at which it shows, and `dots` are all that it affects."""

    kind: str
    where: dict[str, int]
    detail: str
    dots: Mask


def name_faults(dead: Mask, lit: Mask, tied: Mask) -> list[DotFault]:
    """`dead` dots do not switch, and rest on where `lit`. `tied` ones follow a neighbour."""
    dead, tied = dead.copy(), tied.copy()
    return [
        *_take(dead, _commons(dead, "common_open", "does not switch")),
        *_take(dead, _segments(dead, "segment_open", "does not switch")),
        *_take(tied, _shorted_commons(tied)),
        *_take(tied, _shorted_segments(tied)),
        *_take(tied, _bridged_dots(tied)),
        *_dots(dead & lit, "dot_stuck", "does not turn off"),
        *_dots(dead & ~lit, "dot_missing", "does not turn on"),
    ]


def name_weak(weak: Mask, left_on: Mask) -> list[DotFault]:
    """`weak` dots switch only part of the way: where `left_on`, their off state is wrong."""
    weak = weak.copy()
    return [
        *_take(weak, _cells(weak & left_on, "cell_ghost", "does not turn fully off")),
        *_take(weak, _cells(weak, "cell_weak", "is faint")),
        *_take(weak, _commons(weak, "common_weak", "switches only part of the way")),
        *_take(weak, _segments(weak, "segment_weak", "switches only part of the way")),
        *_dots(weak & left_on, "dot_ghost", "does not turn fully off"),
        *_dots(weak & ~left_on, "dot_weak", "is faint"),
    ]


def name_unsteady(unsteady: Mask) -> list[DotFault]:
    """`unsteady` lines and columns came on further in one screen than in another."""
    unsteady = unsteady.copy()
    return [
        *_take(unsteady, _commons(unsteady, "common_flicker", "comes and goes")),
        *_take(unsteady, _segments(unsteady, "segment_flicker", "comes and goes")),
    ]


def _take(among: Mask, faults: Iterator[DotFault]) -> list[DotFault]:
    """The faults, whose dots are struck out of `among` so that they are named once."""
    found = list(faults)
    for fault in found:
        among &= ~fault.dots
    return found


def _dots(faulty: Mask, kind: str, symptom: str) -> Iterator[DotFault]:
    for row, col, y, x in np.argwhere(faulty).tolist():
        where = {"row": row, "col": col, "x": x, "y": y}
        yield DotFault(kind, where, f"the dot {symptom}", _at(faulty, row, col, y, x))


def _cells(faulty: Mask, kind: str, symptom: str) -> Iterator[DotFault]:
    for row, col in np.argwhere(faulty.mean(axis=(2, 3)) >= _MOST_OF_A_LINE).tolist():
        where = {"row": row, "col": col}
        yield DotFault(kind, where, f"a whole character {symptom}", _at(faulty, row, col))


def _at(like: Mask, *index: int | slice | list[int]) -> Mask:
    mask = np.zeros_like(like)
    mask[index] = True
    return mask


def _also(rows: list[int]) -> str:
    return f", in rows {rows[0]} and {rows[1]}" if len(rows) > 1 else ""


def _sharing(found: Mask, stride: int) -> Iterator[tuple[list[int], int]]:
    """Each (rows, index) of `found[row, index]`, with the two rows that share a wire as one.

    A segment runs through a row and the next. A common runs through a row and, on four-row glass,
    the next but one.
    """
    left = found.copy()
    for row, index in np.argwhere(found).tolist():
        if left[row, index]:
            other = row ^ stride
            rows = [row, other] if other < len(left) and left[other, index] else [row]
            left[rows, index] = False
            yield rows, index


def _columns(dots: Mask) -> Mask:
    """By row, then by column of dots along it."""
    return np.asarray(dots.sum(axis=2) >= _MOST_OF_A_COLUMN).reshape(len(dots), -1)


def _lines(dots: Mask) -> Mask:
    return np.asarray(dots.mean(axis=(1, 3)) >= _MOST_OF_A_LINE)


def _commons(faulty: Mask, kind: str, symptom: str) -> Iterator[DotFault]:
    for rows, y in _sharing(_lines(faulty), stride=2):
        detail = f"a whole line of dots {symptom}{_also(rows)}"
        yield DotFault(kind, {"row": rows[0], "y": y}, detail, _at(faulty, rows, slice(None), y))
    if faulty.shape[:2] == (1, 16):  # wired as 8x2, each half has commons of its own
        for half, y in np.argwhere(_lines(faulty.reshape(2, 8, 8, 5)) & ~_lines(faulty)).tolist():
            detail = f"the {('left', 'right')[half]} half of a line of dots {symptom}"
            dots = _at(faulty, 0, slice(8 * half, 8 * half + 8), y)
            yield DotFault(kind, {"row": 0, "y": y, "col": 8 * half}, detail, dots)


def _segments(faulty: Mask, kind: str, symptom: str) -> Iterator[DotFault]:
    for rows, index in _sharing(_columns(faulty), stride=1):
        col, x = divmod(index, 5)
        detail = f"a whole column of dots {symptom}{_also(rows)}"
        where = {"row": rows[0], "col": col, "x": x}
        yield DotFault(kind, where, detail, _at(faulty, rows, col, slice(None), x))


def _first_of_pairs(found: Mask) -> Mask:
    """Along each row, the first of each two neighbours, or one that has no partner."""
    first = found.copy()
    for row, index in np.argwhere(found[:, :-1]).tolist():
        if first[row, index]:
            first[row, index + 1] = False
    return first


def _shorted_commons(tied: Mask) -> Iterator[DotFault]:
    for rows, y in _sharing(_first_of_pairs(_lines(tied)), stride=2):
        detail = f"a line of dots follows the next{_also(rows)}"
        dots = _at(tied, rows, slice(None), slice(y, y + 2))
        yield DotFault("common_short", {"row": rows[0], "y": y}, detail, dots)


def _shorted_segments(tied: Mask) -> Iterator[DotFault]:
    for rows, index in _sharing(_first_of_pairs(_columns(tied)), stride=1):
        dots = np.zeros_like(tied)
        for column in range(index, min(index + 2, tied.shape[1] * 5)):
            dots[rows, column // 5, :, column % 5] = True
        where = {"row": rows[0], "col": index // 5, "x": index % 5}
        yield DotFault(
            "segment_short", where, f"a column of dots follows the next{_also(rows)}", dots
        )


def _bridged_dots(tied: Mask) -> Iterator[DotFault]:
    for row, col in np.argwhere(tied.any(axis=(2, 3))).tolist():
        y, x = np.argwhere(tied[row, col])[0].tolist()
        detail = f"{tied[row, col].sum()} dots of the cell follow their neighbours"
        where = {"row": row, "col": col, "x": x, "y": y}
        yield DotFault("segment_short", where, detail, _at(tied, row, col) & tied)
