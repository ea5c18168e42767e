"""Choose the frames in which to look for the grid, and the reading of them to trust."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import cv2
import numpy as np

from bench.vision.reading.arrays import Array
from bench.vision.reading.reader import DisplayReading, read_display
from bench.vision.reading.rectify import transform
from bench.vision.reading.windows import propose_windows
from bench.vision.video.frames import Frame
from bench.vision.video.grid import Grid

STRETCH_S = 8.0
ENOUGH = 6  # different letters that fix the grid beyond doubt
_KEPT = 7
Size = tuple[int, int] | None


@dataclass(frozen=True, eq=False)
class Anchor:
    """A frame that the still reader has read."""

    frame: Frame
    reading: DisplayReading

    @property
    def size(self) -> tuple[int, int]:
        return self.reading.cols, self.reading.rows

    @property
    def letters(self) -> int:
        cells = (cell for row in self.reading.decoding.cells for cell in row)
        return len({cell.code for cell in cells if cell.character.isalnum() and cell.sure})

    @property
    def is_firm(self) -> bool:
        return self.letters >= ENOUGH and not self.reading.doubts

    @property
    def merit(self) -> float:
        """Text that spans the display pins down more of the grid."""
        written = self.reading.decoding.dots.any(axis=(2, 3))
        spans = (int(np.ptp(places)) + 1 if len(places) else 0 for places in np.nonzero(written))
        filled = float(np.prod(list(spans))) / written.size
        cells = [cell for row in self.reading.decoding.cells for cell in row]
        poor = sum(cell.custom or not cell.sure for cell in cells) / max(written.sum(), 1)
        sure = 1 + self.reading.size_sure + self.reading.position_sure
        return float(
            written.any() * (1 + min(self.letters, 12)) * (1 + filled) * (1.2 - poor) * sure
        )


def find_anchor(frames: Iterable[Frame], size: Size) -> Anchor | None:
    """The best reading in the first stretch that has a firm one. Later, a poorer one will do."""
    found: list[Anchor] = []
    for number, (_, stretch) in enumerate(groupby(frames, lambda each: each.time_s // STRETCH_S)):
        likeliest = _likeliest(stretch, 0.2 if number == 0 else 1.0)
        for frame in likeliest[: _KEPT if number == 0 else 3]:
            found += _read(frame, size, quick=True)
            if sum(each.is_firm for each in found) >= 2:
                break
        if not any(each.is_firm for each in found) and number & (number + 1) == 0:
            found += _read(likeliest[0], size, quick=False)
        found = sorted(found, key=lambda each: -each.merit)[:4]
        letters = found[0].letters if found else 0
        if any(each.is_firm for each in found) or letters * number >= 2 * ENOUGH:
            break
    return _agreed(found)


def find_again(frame: Frame, size: Size) -> Anchor | None:
    found = _read(frame, size, quick=True)
    return found[0] if found and found[0].letters >= 3 and found[0].reading.window_seen else None


def other_display(anchor: Anchor) -> Anchor | None:
    """A second display with text, in the same frame."""
    grid, pose = Grid.through(anchor.reading.centres)
    outline = np.rint(transform(grid.outline(8), pose.to_image)).astype(np.int32)
    image = cv2.fillConvexPoly(anchor.frame.image.copy(), outline, (0, 0, 0))
    windows = anchor.frame.windows
    merits = [each.merit for each in windows if not _overlap(each.corners, outline)]
    if max(merits, default=0) < 0.3 * windows[0].merit:
        return None
    reading = read_display(image, quick=True)
    other = reading and replace(anchor, reading=reading)
    return other if other and other.letters >= 3 else None


def _overlap(one: Array, other: Array) -> bool:
    return bool(cv2.intersectConvexConvex(one.astype(np.float32), other.astype(np.float32))[0] > 0)


def _detail(frame: Frame, rated: list[tuple[float, Frame]]) -> float:
    """Rating is slow, so a frame that looks like one already rated takes its rating."""
    step = max(frame.image.shape) / 300
    for detail, other in rated:
        if cv2.absdiff(frame.reduced(step)[0], other.reduced(step)[0]).max() < 20:
            return detail
    return propose_windows(frame.reduced(step / 2)[0], 80_000)[0].merit


def _read(frame: Frame, size: Size, *, quick: bool) -> list[Anchor]:
    reading = read_display(frame.image, size, quick=quick)
    return [Anchor(frame, reading)] if reading and reading.decoding.dots.any() else []


def _agreed(found: list[Anchor]) -> Anchor | None:
    """The best of those that give the size which most give."""

    def support(anchor: Anchor) -> tuple[float, float]:
        return sum(each.merit for each in found if each.size == anchor.size), anchor.merit

    return max(found, key=support, default=None)


def _likeliest(frames: Iterator[Frame], step_s: float) -> list[Frame]:
    """A few frames, spread through these, in order of the detail that their best window holds."""
    kept: list[tuple[float, Frame]] = []
    due = first = -1.0
    for frame in frames:
        first = frame.time_s if first < 0 else first
        if frame.time_s < due:
            continue
        due = frame.time_s + max(step_s, min((frame.time_s - first) / 4, 0.6))
        kept.append((_detail(frame, kept), frame))
        if len(kept) > _KEPT:
            closest = min(pairwise(kept), key=lambda pair: pair[1][1].time_s - pair[0][1].time_s)
            kept.remove(min(closest, key=lambda each: each[0]))
    return [frame for _, frame in sorted(kept, key=lambda each: -each[0])]
