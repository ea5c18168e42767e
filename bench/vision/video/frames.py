"""A video's frames, each with the time for which it shows."""

from collections.abc import Callable, Generator
from contextlib import closing
from functools import cached_property
from itertools import chain
from pathlib import Path

import cv2
import numpy as np

from bench.core.crop import Box, cut_out
from bench.core.video import frame_count, video_frames
from bench.vision.reading.arrays import Array
from bench.vision.reading.windows import Window, propose_windows

# Is told the stage, the frames done, and the frames in all if that is known.
Progress = Callable[[str, int, int | None], None]


class Frame:
    """It shows from `time_s` for `seconds`."""

    def __init__(self, image: Array, index: int, time_s: float, seconds: float) -> None:
        self.image, self.index, self.time_s, self.seconds = image, index, time_s, seconds
        self._halvings = [image]

    @cached_property
    def windows(self) -> list[Window]:
        """The regions that may be a display's window, the likeliest first."""
        return propose_windows(self.image)

    def reduced(self, step: float) -> tuple[Array, Array]:
        """A copy to sample every `step` pixels without aliasing, and the homography into it."""
        count = int(np.log2(np.clip(1.3 * step, 1, max(min(self.image.shape[:2]) / 8, 1))))
        while len(self._halvings) <= count:
            last = self._halvings[-1]
            even = last[: last.shape[0] // 2 * 2, : last.shape[1] // 2 * 2]
            self._halvings.append(cv2.resize(even, None, None, 0.5, 0.5, cv2.INTER_AREA))
        scale = 0.5**count
        shift = (scale - 1) / 2
        return self._halvings[count], np.array([[scale, 0, shift], [0, scale, shift], [0, 0, 1]])


def frames_of(
    path: Path, crop: Box | None, stage: str = "", progress: Progress | None = None
) -> Generator[Frame]:
    """The last frame is taken to show for as long as the one before it."""
    count = frame_count(path)
    with closing(video_frames(path)) as decoded:
        (time_s, image), seconds = next(decoded), 1.0
        for index, following in enumerate(chain(decoded, [None])):
            seconds = following[0] - time_s if following else seconds
            yield Frame(cut_out(image, crop, path), index, time_s, seconds)
            time_s, image = following or (time_s, image)
            if progress:
                progress(stage, index + 1, count and max(count, index + 1))
