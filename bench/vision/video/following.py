"""Follow the display through a video, and find it again when it is lost."""

from collections import deque
from collections.abc import Iterable, Iterator

from bench.vision.video.frames import Frame
from bench.vision.video.search import Anchor, find_again
from bench.vision.video.tracker import Sighting, Tracker

# Frames without the display wait, so that it can be followed back into them once it is found.
_HELD_BYTES = 100 * 2**20
_HELD_FRAMES = 120
_GARBLED_S = 0.3  # longer than dots take to switch


def sightings(
    frames: Iterable[Frame], anchor: Anchor, *, alone: bool
) -> Iterator[tuple[Tracker, Frame, Sighting | None]]:
    """Every frame, in order. Unless the display is `alone`, a search could end on another one."""
    tracker = Tracker(anchor.frame, anchor.reading)
    held: deque[tuple[Frame, Sighting | None]] = deque()
    finds, searches = _Backoff(0.1, 0.7), _Backoff(0.4, 4.0)
    for frame in frames:
        seen, old = tracker.follow(frame), tracker
        good = seen is not None and not tracker.is_garbled(seen)
        in_trouble = seen is None or (held and frame.time_s - held[0][0].time_s > _GARBLED_S)
        recovered = None
        if in_trouble and not good:
            if finds.due(frame.time_s):
                recovered = tracker.find(frame)
            if recovered is None and searches.due(frame.time_s):
                found = find_again(frame, anchor.size)
                if found and (alone or tracker.is_near(found.reading)):
                    tracker = Tracker(frame, found.reading)
                    recovered = tracker.follow(frame)
        if not (good or recovered or tracker is not old):
            held.append((frame, seen))
            if len(held) * frame.image.nbytes > _HELD_BYTES or len(held) > _HELD_FRAMES:
                yield tracker, *held.popleft()
            continue
        finds.reset()
        searches.reset()
        yield from _followed_back(tracker, held, again=not good)
        held.clear()
        yield tracker, frame, seen if good else recovered
    yield from ((tracker, *each) for each in held)


def _followed_back(
    tracker: Tracker, held: deque[tuple[Frame, Sighting | None]], *, again: bool
) -> list[tuple[Tracker, Frame, Sighting | None]]:
    """With `again`, the grid had slipped, and what was seen meanwhile is not to be trusted."""
    back = tracker.fork()
    return [
        (tracker, frame, seen if seen and not again else back.follow(frame))
        for frame, seen in reversed(held)
    ][::-1]


class _Backoff:
    """Spaces out a costly search, in the video's own time."""

    def __init__(self, first_s: float, longest_s: float) -> None:
        self._first_s, self._longest_s = first_s, longest_s
        self._wait_s, self._due_s = first_s, 0.0

    def due(self, time_s: float) -> bool:
        if time_s < self._due_s:
            return False
        self._due_s = time_s + self._wait_s
        self._wait_s = min(1.5 * self._wait_s, self._longest_s)
        return True

    def reset(self) -> None:
        self._wait_s = self._first_s
