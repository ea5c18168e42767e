"""Find the character display in a photograph and read it."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from bench.vision.reading.arrays import Array
from bench.vision.reading.glyphs import CUSTOM, Cell, Decoding, decode_cells
from bench.vision.reading.height import settle_height
from bench.vision.reading.levels import Levels, measure_levels
from bench.vision.reading.locate import Located, candidates
from bench.vision.reading.plausibility import is_display
from bench.vision.reading.rectify import Pyramid

MIN_SIDE = 16
# Unlit dots show as faint blocks. Blocks in every cell are lit only above this relative contrast.
FAINT = 0.2


@dataclass(frozen=True, eq=False)
class DisplayReading:
    """`levels` (0 off, 1 on) and `centres` (x, y in the image) are indexed by row, col, y, x.

    `corners` run clockwise from the top left of the first cell, however the display is turned.
    Without `window_seen`, nothing bore out the size, nor how many blank cells lie at each edge.
    Without `size_sure`, another size fits about as well. Without `position_sure`, the text may
    belong in other rows or columns, or the other way up.
    """

    polarity: Literal["positive", "negative"]
    decoding: Decoding
    levels: Array
    centres: Array
    corners: Array
    window_seen: bool
    size_sure: bool = True
    position_sure: bool = True

    @property
    def sure(self) -> bool:
        """Of the size, the position and every cell."""
        return not self.doubts and all(cell.sure for row in self.decoding.cells for cell in row)

    @property
    def doubts(self) -> list[str]:
        """What is unsure about the grid as a whole, in sentences for the user."""
        size = f"The size is unsure: it may not be {self.cols}x{self.rows}."
        position = "The position is unsure: the text may belong in other rows or columns."
        return [size] * (not self.size_sure) + [position] * (not self.position_sure)

    @property
    def rows(self) -> int:
        return int(self.levels.shape[0])

    @property
    def cols(self) -> int:
        return int(self.levels.shape[1])

    @property
    def text(self) -> list[str]:
        return self.decoding.text


def read_display(
    image: Array, size: tuple[int, int] | None = None, *, quick: bool = False
) -> DisplayReading | None:
    """Read 8-bit BGR pixels. `size` is (cols, rows). None means that no display was found.

    With `quick`, only the likeliest windows are tried, each once.
    """
    if image.dtype != np.uint8 or image.shape[2:] != (3,):
        raise ValueError(f"the image must be 8-bit BGR, not {image.dtype} {image.shape}")
    if min(image.shape[:2]) < MIN_SIDE:
        return None
    pyramid = Pyramid(image)
    for found in candidates(pyramid, size, quick=quick):
        levels = measure_levels(pyramid, found.fit, found.layout)
        decoding = decode_cells(levels.dots)
        if not is_display(found, levels.dots, decoding):
            continue
        fit, may_be_a02 = settle_height(pyramid, found.fit, levels.dots, decoding)
        if fit is not found.fit:
            levels = measure_levels(pyramid, fit, found.layout)
            decoding = decode_cells(levels.dots)
        if may_be_a02:
            decoding = replace(decoding, rom_candidates=(*decoding.rom_candidates, "a02"))
        return _reading(replace(found, fit=fit), levels, decoding)
    return None


def read_located(pyramid: Pyramid, found: Located) -> DisplayReading:
    """Read a grid that is already placed, whatever it shows."""
    levels = measure_levels(pyramid, found.fit, found.layout)
    return _reading(found, levels, decode_cells(levels.dots))


def _reading(found: Located, levels: Levels, decoding: Decoding) -> DisplayReading:
    dots, cols = levels.dots, len(found.layout.cols)
    contrast = np.abs(levels.on - levels.off).max() / max(levels.on.max(), levels.off.max(), 1)
    if contrast < FAINT and decoding.dots.mean() > 0.75:
        dots = dots * contrast
        decoding = decode_cells(dots)
    decoding = _without_unseen(decoding, levels)
    edges = np.array([-0.5, 4.5]), np.array([-0.5, 7.5])
    outline = found.fit.lattice.in_image(found.layout.cells, *edges)
    corners = outline[(0, cols - 1, -1, -cols), (0, 0, 1, 1), (0, 1, 1, 0)]
    # By ratio, since a blue module's dots can lose more blue than they gain red and green.
    lighter = np.log((levels.on.clip(0) + 10) / (levels.off.clip(0) + 10)) @ (0.2, 0.4, 0.4) > 0
    polarity: Literal["positive", "negative"] = "negative" if lighter else "positive"
    layout = found.layout
    seen = layout.odds > -8 and bool(levels.in_frame.all())
    sure = layout.size_sure, layout.position_sure
    return DisplayReading(polarity, decoding, dots, levels.centres, corners, seen, *sure)


def _without_unseen(decoding: Decoding, levels: Levels) -> Decoding:
    """A cell that the frame cuts off is unknown, and one that glare hides is not surely blank."""
    cells = [list(row) for row in decoding.cells]
    for row, col in np.argwhere(levels.hidden):
        cells[row][col] = replace(cells[row][col], confidence=0.0)
    for row, col in np.argwhere(~levels.in_frame):
        cells[row][col] = Cell(np.zeros((8, 5), dtype=np.bool_), None, CUSTOM, 0.0)
    return replace(decoding, cells=tuple(map(tuple, cells)))
