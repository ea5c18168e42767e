"""Find the character display in a video and list the screens that it shows."""

from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bench.core.crop import Box
from bench.core.errors import FileError
from bench.vision.reading.arrays import Array
from bench.vision.reading.reader import DisplayReading
from bench.vision.video.following import sightings
from bench.vision.video.frames import Frame, Progress, frames_of
from bench.vision.video.runs import Runs
from bench.vision.video.screens import Screen, Screens
from bench.vision.video.search import Anchor, Size, find_anchor, other_display

MAX_SCREENS = 50_000


@dataclass(frozen=True, eq=False)
class VideoReading:
    """`display` is the first screen that is not blank, placed as in frame `display_frame`.

    `unseen` are the (first, last) of each run of frames in which the display was not found.
    `other_display` is the (left, top, right, bottom) of a second display, which was not read.
    """

    screens: list[Screen]
    display: DisplayReading
    display_frame: int
    frames: int
    seconds: float
    unseen: list[tuple[int, int]]
    other_display: Box | None


def read_video(
    path: str | Path,
    size: Size = None,
    *,
    crop: Box | None = None,
    progress: Progress | None = None,
) -> VideoReading | None:
    """`size` is (cols, rows), and `crop` is (left, top, right, bottom) in pixels.

    `progress` is told the stage, the frames done and the frames in all, if that is known.
    None means that no display was found. Raises FileError.
    """
    path = Path(path)
    with closing(frames_of(path, crop, "Finding the display", progress)) as frames:
        anchor = find_anchor(frames, size)
    if anchor is None:
        return None
    other = other_display(anchor)
    if other and other.size == size and (first := other_display(other)) and first.size != size:
        anchor, other = other, first
    runs, screens = Runs(), Screens()
    unseen: list[tuple[int, int]] = []
    with closing(frames_of(path, crop, "Reading", progress)) as frames:
        for tracker, frame, seen in sightings(frames, anchor, alone=other is None):
            if seen is None:
                follows = bool(unseen) and unseen[-1][1] == frame.index - 1
                unseen.append((unseen.pop()[0] if follows else frame.index, frame.index))
                continue
            for run in runs.add(tracker, frame, seen):
                screens.add(run)
            _check_count(path, screens, frame)
    for run in runs.finish():
        screens.add(run)
    _check_count(path, screens, frame)
    listed = screens.finish(anchor.reading.cols)
    display, index = _first_display(anchor, screens, listed)
    origin = np.array(crop[:2] if crop else (0, 0), dtype=np.float32)
    display = replace(display, centres=display.centres + origin, corners=display.corners + origin)
    box = _box(other, origin) if other else None
    length = frame.index + 1, frame.time_s + frame.seconds
    return VideoReading(listed, display, index, *length, unseen, box)


def _check_count(path: Path, screens: Screens, frame: Frame) -> None:
    if len(screens) > MAX_SCREENS:
        cause = f"there are more than the limit of {MAX_SCREENS:,} screens; split the video"
        raise FileError(path, cause, f"frame {frame.index}")


def _first_display(
    anchor: Anchor, screens: Screens, listed: list[Screen]
) -> tuple[DisplayReading, int]:
    for run, decoding in filter(None, [screens.first]):
        grid, index = run.tracker.grid, run.span.first
        shown = next((each for each in listed if each.to_frame >= index), None)
        decoding = replace(decoding, cells=shown.cells) if shown else decoding
        return replace(
            run.tracker.reading,
            decoding=decoding,
            levels=decoding.dots.astype(np.float32),
            centres=grid.place(grid.dots, run.pose),
            corners=grid.place(grid.outline(), run.pose),
        ), index
    return anchor.reading, anchor.frame.index


def _box(anchor: Anchor, origin: Array) -> Box:
    """Wide enough to hold the bezel."""
    corners = anchor.reading.corners
    margin = 2.5 * np.linalg.norm(corners[1] - corners[0]) / anchor.reading.cols
    low = np.maximum(corners.min(axis=0) - margin, 0) + origin
    high = np.minimum(corners.max(axis=0) + margin, anchor.frame.image.shape[1::-1]) + origin
    return int(low[0]), int(low[1]), int(high[0]), int(high[1])
