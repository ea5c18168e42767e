"""A video file in a camera's place. Its time passes only as it is watched, so a run repeats."""

from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path

from bench.core.errors import BenchError, Unavailable
from bench.core.video import video_frames
from bench.hardware.protocols import Frame, Identity

_LONGEST_STEP_S = 0.04  # an animated GIF may hold one frame for seconds
_LAST_FRAME_S = 0.1


class VideoEnded(BenchError):
    def __init__(self, path: Path, length_s: float) -> None:
        super().__init__(
            "camera", f"{path.name} ended after {length_s:.1f} s", "Record for longer."
        )


class VideoClock:
    def __init__(self) -> None:
        self._now = 0.0

    def now(self) -> float:
        return self._now

    def utcnow(self) -> datetime:
        return datetime.now(UTC)

    def sleep(self, seconds: float) -> None:
        self._now += max(seconds, 0.0)


class VideoCamera:
    """The video starts when it is opened. Raises FileError."""

    def __init__(self, path: Path, clock: VideoClock) -> None:
        self._path, self._clock, self._start = path, clock, clock.now()
        self._frames = video_frames(path)
        self._shown = next(self._frames)
        self._next = next(self._frames, None)
        self.identity = Identity("video file", address=path.name)

    def frame_after(self, moment: float) -> Frame:
        self._clock.sleep(moment - self._clock.now())
        now = self._clock.now()
        at = now - self._start
        while self._next and self._next[0] <= at + 1e-9:
            self._shown, self._next = self._next, next(self._frames, None)
        if not self._next and at > self._shown[0] + _LAST_FRAME_S:
            raise VideoEnded(self._path, self._shown[0])
        self._clock.sleep(min(self._next[0] - at if self._next else 1.0, _LONGEST_STEP_S))
        return Frame(self._shown[1], now, now, 0.0)

    def next_frame(self) -> Frame:
        return self.frame_after(self._clock.now())

    def set_exposure(self, seconds: float) -> float:
        raise Unavailable("a video file's exposure cannot be set")

    def look(self) -> dict[str, float]:
        return {}

    def hold_look(self, look: Mapping[str, float]) -> None:
        """A file has no controls."""

    def verify(self) -> None:
        """A file cannot have stopped answering."""

    def close(self) -> None:
        self._frames.close()
