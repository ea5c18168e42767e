"""Gather frames into runs in which nothing changes, and tell the steady runs from the rest."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from bench.vision.reading.arrays import Array
from bench.vision.video.frames import Frame
from bench.vision.video.grid import Pose
from bench.vision.video.tracker import Sighting, Tracker

# A run this long is steady. One between the two lengths is if its dots have finished switching.
STEADY_S = 0.24
SHORTEST_S = 0.075
# Cells that have not come to rest in this time are given up on, and the others are read.
RESTLESS_S = 0.5
_CHANGE = 0.5  # dots
_NOISY = 2.0  # a tolerance at which a frame or two cannot show that the dots have switched
_MOST_HELD = 48


@dataclass(frozen=True)
class Span:
    """Frames `first` to `last`, which begin at `from_s` and `to_s`. The last ends at `end_s`."""

    first: int
    last: int
    from_s: float
    to_s: float
    end_s: float

    @property
    def seconds(self) -> float:
        return self.end_s - self.from_s

    @property
    def frames(self) -> int:
        return self.last - self.first + 1

    def to(self, later: "Span") -> "Span":
        return replace(self, last=later.last, to_s=later.to_s, end_s=later.end_s)


@dataclass(eq=False)
class Run:
    """`view` and `ink` are means. `ends` are the first frame's ink and the last's.

    `pose` is the first frame's. `hidden` cells are outside the frame, and `restless` ones change.
    """

    tracker: Tracker
    span: Span
    pose: Pose
    view: Array
    ink: Array
    ends: tuple[Array, Array]
    hidden: Array
    dimmed: bool
    tolerance: float = _CHANGE
    steady: bool = False
    restless: list[int] = field(default_factory=list)

    def absorb(self, later: "Run") -> None:
        share = later.span.frames / (self.span.frames + later.span.frames)
        self.view = self.view + share * (later.view - self.view)
        self.ink = self.ink + share * (later.ink - self.ink)
        self.span, self.hidden = self.span.to(later.span), self.hidden | later.hidden
        self.ends = self.ends[0], later.ends[1]
        self.tolerance = max(self.tolerance, later.tolerance)

    def changed(self, other: "Run", slack: float = 1.0) -> Array:
        """Which cells differ by more than noise."""
        difference = self.tracker.glass.difference(self.ink, other.ink)
        return np.asarray(difference > slack * max(self.tolerance, other.tolerance))

    def leads_to(self, later: "Run") -> bool:
        return later.tracker is self.tracker and later.span.first == self.span.last + 1


def _mean(runs: list[Run]) -> Run:
    mean = replace(runs[0])
    for run in runs[1:]:
        mean.absorb(run)
    return mean


class Runs:
    """Takes frames in order, and gives runs in order."""

    def __init__(self) -> None:
        self._open: Run | None = None
        self._last_seen: Sighting | None = None
        self._last_steady: Run | None = None
        self._unsteady: list[Run] = []
        self._noise: deque[float] = deque(maxlen=15)

    def add(self, tracker: Tracker, frame: Frame, seen: Sighting) -> Iterator[Run]:
        time_s, view = frame.time_s, seen.view.astype(np.float32)
        span = Span(frame.index, frame.index, time_s, time_s, time_s + frame.seconds)
        ends = seen.ink, seen.ink
        run = Run(
            tracker, span, seen.pose, view, seen.ink, ends, ~seen.in_frame, tracker.glass.dimmed
        )
        run.tolerance = self._tolerance(tracker, seen)
        if self._open and self._open.leads_to(run) and not self._open.changed(run).any():
            self._open.absorb(run)
        else:
            yield from self._close()
            self._open = run

    def finish(self) -> Iterator[Run]:
        yield from self._close()
        yield from self._release()

    def _tolerance(self, tracker: Tracker, seen: Sighting) -> float:
        """Noise is how much a character that stays, or else bare glass, differs between frames."""
        last, self._last_seen = self._last_seen, seen
        if last:
            kept = (
                seen.marks.lit & last.marks.lit & (seen.marks.dots == last.marks.dots).all(axis=1)
            )
            fit = np.minimum(seen.marks.correlation, last.marks.correlation)
            kept &= fit > 1 - 2 * (1 - tracker.glass.clarity)  # not still switching
            if kept.sum() < 3:
                kept = ~(seen.marks.letters | last.marks.letters)
            if kept.sum() >= 3:
                noise = tracker.glass.difference(seen.ink[kept], last.ink[kept])
                # Noise also blurs the glyphs, so on clear glass a large difference is a change.
                most = max(0.3, 4 * (1 - tracker.glass.clarity**2))
                self._noise.append(min(float(np.median(noise)), most))
        return _CHANGE + 4 * float(np.percentile(self._noise, 35) if self._noise else 0)

    def _close(self) -> Iterator[Run]:
        run, self._open = self._open, None
        if run is None:
            return
        run.steady = self._is_steady(run)
        if run.steady or (self._unsteady and not self._unsteady[-1].leads_to(run)):
            yield from self._release()
        if run.steady:
            self._last_steady = run
            yield run
        else:
            self._unsteady.append(run)
            if len(self._unsteady) >= _MOST_HELD:
                yield from self._release()

    def _is_steady(self, run: Run) -> bool:
        if run.span.seconds >= 2 * STEADY_S:
            return True
        drift = run.tracker.glass.difference(*run.ends).max()
        if run.span.seconds >= 0.15 and run.span.frames > 2 and drift < run.tolerance / 2:
            return True
        return run.span.seconds >= SHORTEST_S and self._has_switched(run)

    def _has_switched(self, run: Run) -> bool:
        """Whether each dot is on or off, but for a trace of the screen before."""
        if run.tolerance > _NOISY and run.span.frames < 3:
            return False
        glass, before = run.tracker.glass, self._last_steady
        marks = glass.marks(run.ink)
        allowed = run.tolerance + 2.5 * (1 - glass.clarity**2) * glass.amount(run.ink)
        allowed *= 2 if run.span.seconds >= STEADY_S else ~marks.halfway
        if before and before.tracker is run.tracker:
            allowed += 0.1 * glass.amount(run.ink - before.ink) * (allowed > 0)
            allowed[~before.changed(run, 0.5)] = np.inf
        allowed[run.restless] = np.inf
        return bool((glass.unexplained(run.ink, marks) < allowed).all())

    def _release(self) -> Iterator[Run]:
        """Where a few cells never rest, as in a stopwatch, the others may still hold screens."""
        held, self._unsteady = self._unsteady, []
        if len(held) < 4 or held[0].span.to(held[-1].span).seconds < RESTLESS_S:
            yield from held
            return
        changes = np.array([a.changed(b, 2) for a, b in pairwise(held)])
        lasting = np.array([a.changed(b, 2) for a, b in zip(held, held[3:], strict=False)])
        restless = (lasting.mean(axis=0) > 0.5) & (changes.sum(axis=0) >= 3)
        if not 0 < restless.mean() <= 0.25:
            early, late = _mean(held[: len(held) // 2]), _mean(held[len(held) // 2 :])
            if not early.changed(late).any():  # noise, which averages out
                self._last_steady = replace(_mean([early, late]), steady=True)
                yield self._last_steady
                return
            for run in held:  # quick scrolling: each step is at its clearest for a frame or two
                run.steady = self._has_switched(run)
                self._last_steady = run if run.steady else self._last_steady
            yield from held
            return
        group, mean = [held[0]], replace(held[0], restless=np.flatnonzero(restless).tolist())
        for run in held[1:]:
            if (mean.changed(run, 1.5) & ~restless).any():
                yield from self._rescue(group, mean)
                group, mean = [run], replace(run, restless=mean.restless)
            else:
                group.append(run)
                mean.absorb(run)
        yield from self._rescue(group, mean)

    def _rescue(self, group: list[Run], mean: Run) -> list[Run]:
        """A cursor on slow glass never rests either. The run in which it is faintest is read."""
        if len(group) < 3 or mean.span.seconds < STEADY_S or not self._has_switched(mean):
            return group
        glass, cell = mean.tracker.glass, mean.restless[0]
        faintest, *others = sorted(group, key=lambda run: glass.fullness(run.ink[cell]))
        cursors = [glass.is_cursor(faintest.ink[cell], run.ink[cell]) for run in others]
        if len(mean.restless) > 1 or np.mean(cursors) < 0.7:
            return [replace(mean, steady=True)]
        faintest.steady = True
        return group
