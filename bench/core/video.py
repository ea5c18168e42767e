"""Video files, frame by frame."""

import math
from collections.abc import Generator
from pathlib import Path

import cv2
import numpy as np
from numpy.typing import NDArray

from bench.core.errors import FileError

_USUAL_RATE = 25.0


def video_frames(path: Path) -> Generator[tuple[float, NDArray[np.uint8]]]:
    """Each frame as 8-bit BGR, with its time in seconds from the first. Raises FileError."""
    if not path.is_file():
        raise FileError(path, "there is no such file")
    # FFmpeg would take a relative name such as "http:x.mp4" for an address.
    capture = cv2.VideoCapture(str(path.resolve()), cv2.CAP_FFMPEG)
    try:
        rate, last = capture.get(cv2.CAP_PROP_FPS), -math.inf
        period = 1 / (rate if 0.01 < rate < 1000 else _USUAL_RATE)
        while (read := capture.read())[0]:
            stamp = capture.get(cv2.CAP_PROP_POS_MSEC) / 1000
            last = 0.0 if last < 0 else stamp if stamp > last else last + period
            yield last, np.asarray(read[1], np.uint8)
        if last < 0:
            raise FileError(path, "this is not a video that can be read")
    finally:
        capture.release()
