"""What one frame says that a display shows, and how far it can be trusted."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import product

import cv2
import numpy as np

from bench.checks.optical.frame_checks import MOST_BLUR_DOTS
from bench.parts.model import Part
from bench.vision.arrays import Floats, Image, Mask
from bench.vision.bezel import Bezel
from bench.vision.layout import Layout
from bench.vision.pattern_search import lit_window
from bench.vision.reading.glyphs import CUSTOM
from bench.vision.reading.reader import read_display
from bench.vision.registration import Registration
from bench.vision.response import CLIPPED, nominal_curve

FIRM = 0.15  # a dot's level is this far from the middle
_BLANK_DETAIL = 0.12  # of the level; assumed. A window with more is not called blank.


@dataclass(frozen=True, eq=False)
class Screen:
    """`text` has a string for each row, with U+FFFD for a custom or an unsure character.

    `levels` run from 0 (off) to 1 (on), by row, col, y, x. `sure` is by row and col.
    `taken_at` is when the screen was first seen, by the station's clock. Without
    `position_sure`, the text may belong in other rows or columns.
    """

    text: list[str]
    levels: Floats = field(repr=False)
    sure: Mask = field(repr=False)
    image: Image = field(repr=False)
    taken_at: float = 0.0
    position_sure: bool = True

    @property
    def dots(self) -> Mask:
        return self.levels > 0.5

    def placings(self) -> Iterator["Screen"]:
        """The screen with its text in each place where it may belong."""
        written = np.argwhere(self.dots.any(axis=(2, 3)))
        if self.position_sure or not len(written):
            yield self
            return
        for shift in product(*map(range, -written.min(0), self.sure.shape - written.max(0))):
            text, levels, sure = (
                np.roll(cells, shift, axis=(0, 1))
                for cells in (np.array([list(row) for row in self.text]), self.levels, self.sure)
            )
            yield replace(self, text=list(map("".join, text)), levels=levels, sure=sure)

    def __str__(self) -> str:
        return " / ".join(repr(row.rstrip()) for row in self.text)


def read_screen(image: Image, part: Part, size: tuple[int, int] | None) -> Screen | None:
    """None unless the frame shows characters, or sharply shows a lit display that is blank."""
    if reading := read_display(image, size):
        cells = reading.decoding.cells
        known = np.array([[cell.sure for cell in row] for row in cells])
        seen = np.array([[cell.confidence > 0 or cell.dots.any() for cell in r] for r in cells])
        if not reading.position_sure and sum(map(str.isalpha, "".join(reading.text))) < 2:
            known = seen = np.zeros_like(known)  # it may be the other way up, and a 6 a 9
        # Plain dots that make no one character are a sure reading of a wrong one.
        firm = (np.abs(reading.levels - 0.5) > 2 * FIRM).all(axis=(2, 3)) & seen
        text = [
            "".join(c if is_known else CUSTOM for c, is_known in zip(row, flags, strict=True))
            for row, flags in zip(reading.text, known, strict=True)
        ]
        return Screen(text, reading.levels, known | firm, image, 0.0, reading.position_sure)
    if not _is_blank(image, Layout.of(part.geometry)):
        return None
    cols, rows = size or (part.geometry.cols, part.geometry.rows)
    levels = np.zeros((rows, cols, 8, 5), np.float32)
    return Screen([" " * cols] * rows, levels, np.ones((rows, cols), np.bool_), image)


def is_clipped(image: Image) -> bool:
    return bool((image[::8, ::8, 1:] >= CLIPPED).all(axis=-1).mean() > 0.02)


def _is_blank(image: Image, layout: Layout) -> bool:
    place = None if is_clipped(image) else lit_window(image, layout)
    if place is None:
        return False
    registration = Registration(layout, place)
    bezel = Bezel(registration, image, nominal_curve())
    if sum(bezel.window.seen) < 3:
        return False
    if not bezel.blur_px() * place.mm_per_pixel / min(layout.dot_pitch) <= MOST_BLUR_DOTS:
        return False
    dot_px = layout.dot_pitch[0] / place.mm_per_pixel
    inside = image[registration.box(image.shape, margin_mm=0.0)].astype(np.float32)
    fine, coarse = (cv2.GaussianBlur(inside, (0, 0), share * dot_px) for share in (0.5, 3))
    detail = np.abs(fine - coarse).max(axis=-1) / max(float(coarse.mean()), 1.0)
    return bool(dot_px >= 2 and np.percentile(detail, 99.9) < _BLANK_DETAIL)
