"""Whether a fitted grid is a display. Print, keys and grilles fit a grid too."""

import numpy as np

from bench.vision.reading.arrays import Array
from bench.vision.reading.glyphs import BLOCK, CUSTOM, Cell, Decoding
from bench.vision.reading.locate import Located
from bench.vision.reading.templates import intricacy

# CGRAM holds eight. The rest is slack for cells that are misread.
MAX_CUSTOM = 10
# A pattern passes on any one line: most scatter of levels, least clarity, least layout odds.
_CRISP = ((0.06, 0.9, -3.5), (0.14, 0.975, -3.5), (0.06, 0.975, -8.0))
# Enough where most cells are near to glyphs that the ROMs have.
_SOFT = ((0.2, 0.93, -3.5), (0.12, 0.975, -8.0))


def is_display(found: Located, levels: Array, decoding: Decoding) -> bool:
    """Letters of a ROM, dot for dot, are proof. Anything else must be crisp and fill its window."""
    dots = decoding.dots
    marked = dots.sum(axis=(2, 3)) > 2
    cells = [decoding.cells[row][col] for row, col in np.argwhere(marked)]
    intricate = intricacy(dots[marked].reshape(-1, 40)) > 0.6
    exact = [
        cell.code
        for cell, counts in zip(cells, intricate, strict=True)
        if counts and not cell.custom and not cell.wrong_dots
    ]
    letters, share = len(set(exact)), len(exact) / max(intricate.sum(), 1)
    if (letters >= 8 and share > 0.3) or (letters >= 3 and share > 0.5) or found.fit.letters >= 7:
        return True
    if found.layout.odds > -6 and _is_text(cells, intricate, exact, found.fit.clarity):
        return True
    if found.layout.odds > -3.5 and found.fit.clarity > 0.92 and _is_lone_mark(decoding):
        return True
    full_width = len(cells) > 2 and dots.any(axis=(0, 1, 2)).all()
    if not (letters or full_width) or _custom_kinds(cells) > MAX_CUSTOM:
        return False
    scatter = np.sqrt(np.mean((levels.clip(0, 1) - dots)[marked] ** 2))
    named = [cell.character for cell in cells if cell.character != CUSTOM]
    familiar = (len(set(named)) >= 3 and len(named) > 0.5 * len(cells)) or named.count(
        BLOCK
    ) > 0.7 * len(cells)
    return any(
        scatter < most and found.fit.clarity > clarity and found.layout.odds > odds
        for most, clarity, odds in (_CRISP + _SOFT if familiar else _CRISP)
    )


def _is_text(cells: list[Cell], intricate: Array, exact: list[int | None], clarity: float) -> bool:
    """Weaker proof, which will do in a window of the right shape.

    It is a few letters among custom characters, or many murky letters.
    """
    if len(set(exact)) >= 4 and clarity > 0.94:
        return True
    for most_wrong, least_share in ((2, 0.6), (4, 0.8)):
        near = [
            cell.code
            for cell, counts in zip(cells, intricate, strict=True)
            if counts and 0x20 < (cell.code or 0) < 0x7F and len(cell.wrong_dots) <= most_wrong
        ]
        if len(set(near)) >= 10 and len(near) > least_share * intricate.sum():
            return True
    return False


def _is_lone_mark(decoding: Decoding) -> bool:
    """A few plain ASCII characters or blocks, dot for dot, on glass that is surely blank."""
    cells = [cell for row in decoding.cells for cell in row]
    marks = [cell for cell in cells if cell.character != " "]
    return (
        0 < len(marks) <= 4
        and all(cell.sure and not cell.wrong_dots for cell in cells)
        and all(cell.character.isascii() or cell.character == BLOCK for cell in marks)
        and sum(cell.dots.sum() for cell in marks) >= 5
    )


def _custom_kinds(cells: list[Cell]) -> int:
    """How many different custom characters there are, give or take a few dots."""
    custom = np.array([cell.dots.ravel() for cell in cells if cell.custom]).reshape(-1, 40)
    alike = (custom[:, None] != custom).sum(axis=2) <= 4
    return int((np.tril(alike).sum(axis=1) == 1).sum())
