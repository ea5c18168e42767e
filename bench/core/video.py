"""Video files, frame by frame. A file's kind is told from its contents, never from its name."""

import math
import os
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from pathlib import Path

import cv2
import numpy as np
from numpy.typing import NDArray

from bench.core.containers import KINDS, check_complete, container_of, gif_frames
from bench.core.errors import FileError
from bench.core.files import VIDEO_SUFFIXES

MAX_FRAME_PIXELS = 4096 * 4096
_USUAL_RATE = 25.0
_RETRIES = 64  # frames that fail in a row before the file counts as ended


def is_video(path: Path) -> bool:
    """False for a still picture, whatever its name. A file that is neither goes by its name."""
    kind = container_of(path) if path.is_file() else None
    if kind == "GIF":
        return gif_frames(path, most=2) > 1
    if kind is None and path.suffix.lower() in set(VIDEO_SUFFIXES) - {".gif"}:
        return not (path.is_file() and _is_picture(path))
    return kind is not None


def _is_picture(path: Path) -> bool:
    from PIL import Image

    from bench.core.images import FORMATS

    try:
        Image.open(path, formats=FORMATS).close()
    except (OSError, ValueError, Image.DecompressionBombError):
        return False
    return True


def frame_count(path: Path) -> int | None:
    """What the file's header says, which may be an estimate. Raises FileError."""
    with _opened(path) as capture:
        count = capture.get(cv2.CAP_PROP_FRAME_COUNT)
    return int(count) if 0 < count < 2**31 else None


def video_frames(path: Path) -> Generator[tuple[float, NDArray[np.uint8]]]:
    """Each frame as 8-bit BGR, with its time in seconds from the first. Raises FileError."""
    with _opened(path) as capture:
        rate, last, count = capture.get(cv2.CAP_PROP_FPS), -math.inf, 0
        period = 1 / (rate if 0.01 < rate < 1000 else _USUAL_RATE)
        while (read := capture.read())[0]:
            stamp = capture.get(cv2.CAP_PROP_POS_MSEC) / 1000
            last = 0.0 if last < 0 else stamp if stamp > last else last + period
            count += 1
            yield last, np.asarray(read[1], np.uint8)
        if any(capture.grab() for _ in range(_RETRIES)):
            raise FileError(path, "the video is damaged here", f"frame {count}")
        if not count:
            raise _undecodable(path)


@contextmanager
def _opened(path: Path) -> Iterator[cv2.VideoCapture]:
    if not path.is_file():
        raise FileError(path, "there is no such file")
    if not path.stat().st_size:
        raise FileError(path, "the file is empty")
    # FFmpeg would also follow a playlist to other files and to the network.
    if (kind := container_of(path)) is None:
        raise FileError(path, f"this is not a video, or its header is damaged (use {KINDS})")
    check_complete(path, kind)
    os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")  # the errors here say it better
    level = cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_SILENT)
    # FFmpeg would take a relative name such as "http:x.mp4" for an address.
    capture = cv2.VideoCapture(str(path.resolve()), cv2.CAP_FFMPEG)
    cv2.utils.logging.setLogLevel(level)
    try:
        if not capture.isOpened():
            raise _undecodable(path)
        width, height = (
            capture.get(cv2.CAP_PROP_FRAME_WIDTH),
            capture.get(cv2.CAP_PROP_FRAME_HEIGHT),
        )
        if width * height > MAX_FRAME_PIXELS:
            cause = f"at {width:.0f} x {height:.0f} its frames are over the limit of 4096 x 4096"
            raise FileError(path, cause)
        yield capture
    finally:
        capture.release()


def _undecodable(path: Path) -> FileError:
    return FileError(
        path,
        "no frame can be decoded: the video is damaged, has no pictures, "
        "or needs converting to H.264",
    )
