"""Approved screens: a text file with every dot, and the picture of a departure from it."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bench.checks.optical.screen_reading import FIRM, Screen
from bench.core.errors import FileError
from bench.core.text import decode, read_bytes
from bench.vision.arrays import Image, Mask

# A dot in a file, by row, col, y, x.
Marks = NDArray[np.str_]
ON, OFF, ANY = "#", ".", "?"
Ignored = Iterable[tuple[int, int | Iterable[int]]]
_MOST_BYTES = 100_000
_HEADING = (
    "// lcdbench screen 1: # is a dot that is on, . one that is off, ? one that may be either"
)
_DOT_PX = 8


def marks_of(screen: Screen) -> Marks:
    return np.where(screen.dots, ON, OFF)


def masked(marks: Marks, ignore: Ignored) -> Marks:
    marks = marks.copy()
    for row, cols in ignore:
        for col in cols if isinstance(cols, Iterable) else [cols]:
            if not (0 <= row < marks.shape[0] and 0 <= col < marks.shape[1]):
                raise ValueError(f"the display has no row {row}, column {col} to ignore")
            marks[row, col] = ANY
    return marks


def write_marks(path: Path, marks: Marks, text: Iterable[str]) -> None:
    lines = [_HEADING]
    for row, said in zip(marks, text, strict=True):
        lines += ["", f"// {said}", *(" ".join(map("".join, row[:, y])) for y in range(8))]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join([*lines, ""]), encoding="utf-8")


def read_marks(path: Path) -> Marks:
    lines: list[list[str]] = []
    for number, line in enumerate(decode(read_bytes(path, _MOST_BYTES), path).splitlines(), 1):
        if not (cells := line.split()) or cells[0].startswith("//"):
            continue
        if any(len(cell) != 5 or cell.strip(ON + OFF + ANY) for cell in cells):
            raise FileError(path, "each cell is five of #, . and ?", f"line {number}")
        if lines and len(cells) != len(lines[0]):
            raise FileError(path, f"the first row has {len(lines[0])} cells", f"line {number}")
        lines.append(cells)
    if not lines or len(lines) % 8:
        raise FileError(path, f"each row has eight lines of dots, and there are {len(lines)}")
    marks = np.array([[list(cell) for cell in cells] for cells in lines])
    return marks.reshape(-1, 8, len(lines[0]), 5).swapaxes(1, 2)


def compare(marks: Marks, screen: Screen) -> tuple[Mask, Mask]:
    """The dots that surely differ, and those that might."""
    if (marks == ANY).all():
        raise ValueError("every dot of the saved screen is ignored")
    away = np.where(marks == ON, 0.5 - screen.levels, screen.levels - 0.5)
    unseen = ~screen.sure & ~screen.dots.any(axis=(2, 3))
    doubtful = ((np.abs(away) <= FIRM) | unseen[..., None, None]) & (marks != ANY)
    return (away > 0) & (marks != ANY) & ~doubtful, doubtful


def draw_difference(marks: Marks, screen: Screen) -> Image:
    """The approved screen, with missing dots in red, extra ones in blue and masked ones pale."""
    wrong, on = compare(marks, screen)[0], marks == ON
    cases = [wrong & on, wrong, marks == ANY, on]
    colours = np.array([(0, 0, 230), (230, 110, 0), (200, 240, 250), (40, 40, 40), (225,) * 3])
    dots = colours[np.select(cases, range(len(cases)), len(cases))].astype(np.uint8)
    cells = np.pad(dots, ((0, 0), (0, 0), (1, 1), (1, 0), (0, 0)), constant_values=255)
    sheet = cells.swapaxes(1, 2).reshape(len(marks) * 10, -1, 3)
    picture: Image = sheet.repeat(_DOT_PX, axis=0).repeat(_DOT_PX, axis=1)
    picture[::_DOT_PX] = picture[:, ::_DOT_PX] = 255
    return picture
