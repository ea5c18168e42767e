"""Keep the grid on the display from frame to frame."""

import copy
from dataclasses import dataclass, replace

import cv2
import numpy as np

from bench.vision.reading.arrays import Array
from bench.vision.reading.fit import refine
from bench.vision.reading.glyphs import Decoding
from bench.vision.reading.layout import Layout
from bench.vision.reading.locate import Located
from bench.vision.reading.reader import DisplayReading, read_located
from bench.vision.reading.rectify import Pyramid, Rectified, transform
from bench.vision.video.frames import Frame
from bench.vision.video.grid import Grid, Pose
from bench.vision.video.ink import Glass, Marks
from bench.vision.video.surround import FOUND, Snapshot, Surround, window_of


@dataclass(frozen=True, eq=False)
class Sighting:
    """The display in one frame. `in_frame` says which cells can be seen."""

    pose: Pose
    view: Array
    ink: Array
    marks: Marks
    in_frame: Array


class Tracker:
    """The surround gives the grid's place roughly, and the text, where there is any, exactly."""

    def __init__(self, frame: Frame, reading: DisplayReading) -> None:
        self.reading = reading
        self.grid, self.pose = Grid.through(reading.centres)
        dots = reading.decoding.dots.reshape(-1, 40).astype(np.float32)
        self._view = self.grid.view(frame, self.pose)
        self.glass = Glass(self.grid, self._view, dots)
        cells = [cell for row in reading.decoding.cells for cell in row if cell.dots.any()]
        self._named = float(np.mean([not cell.custom for cell in cells]))
        self._lens = self.pose.bend
        self._surround = Surround(self.grid, frame, self.pose.to_image)
        self._window = window_of(self.grid, self.pose.to_image, frame.windows)
        self._speed = np.eye(3)
        self._score = 0.0  # how well the surround matched in the last frame; 0 if it was lost
        self._placed: Snapshot | None = None  # how things looked when the grid was last placed

    def follow(self, frame: Frame) -> Sighting | None:
        """Look near where the display was last seen."""
        if self._placed and self._placed.matches(frame):
            still = self._at(frame, self.pose)
            self.glass.adapt(still.marks, frame.seconds)
            return still
        last = self.pose.to_image
        to_image, score = self._surround.follow(frame, last @ self._speed)
        if score < FOUND:
            again = self._surround.follow(frame, last)
            to_image, score = max((to_image, score), again, key=lambda each: each[1])
        # A bezel's outer edge can pass for its inner one, so a poor match must have no rival.
        doubted = score < self._score - 0.15 if self._score else FOUND < score < 0.9
        followed = self._score > 0
        # Where the last place is stale, the window that is found afresh wins a near tie.
        seen = self.find(frame, beating=score + (0.1 if followed else -0.05)) if doubted else None
        followed &= seen is None  # a jump to where it was found again says nothing of its speed
        # Text fits the grid as well a cell away, so it alone is trusted only from frame to frame.
        by_text = self._score > 0 or not self._surround.has_ends
        if seen is None and score > (0.3 if by_text else FOUND):
            seen = self._sight(frame, to_image, score)
        if seen is None and by_text:
            seen = self._sight(frame, last, 0.01)
        self._score *= seen is not None
        self._speed = np.eye(3)
        if seen and score > FOUND:
            middle = np.append(self.grid.extent / 2, 1)
            moved = np.linalg.solve(last, self.pose.to_image @ middle)
            self._speed[:2, 2] = 0.7 * followed * (moved / moved[2] - middle)[:2]
            self._placed = Snapshot(self.grid, frame, self.pose.to_image)
        return seen

    def find(self, frame: Frame, beating: float = 0.0) -> Sighting | None:
        """Look for the same module anywhere. A bezel looks alike both ways up; text does not."""
        best: tuple[float, Array, float] | None = None
        for ways in self._surround.find(frame, self._window):
            for to_image, score in ways:
                likely = score > max(0.45, beating)
                seen = self.fork()._sight(frame, to_image, score) if likely else None
                if seen and not self.is_garbled(seen):
                    now, then = (self._across(each) for each in (to_image, self.pose.to_image))
                    letters = min(int(seen.marks.letters.sum()), 5)
                    merit = score + 0.1 * (bool(now @ then > 0) + letters)
                    best = best if best and best[0] >= merit else (merit, to_image, score)
            if best and best[0] > 0.85:
                break
        return self._sight(frame, *best[1:]) if best else None

    def _across(self, to_image: Array) -> Array:
        first, last = transform(self.grid.outline()[:2], to_image)
        return np.asarray(last - first)

    def fork(self) -> "Tracker":
        """A tracker that can go back through earlier frames without disturbing this one."""
        other = copy.copy(self)
        other.glass, other._speed = copy.copy(self.glass), np.eye(3)
        return other

    def is_garbled(self, seen: Sighting) -> bool:
        """Whether there is much ink that is no characters, as when the grid has slipped."""
        inked = self.glass.amount(seen.ink) > 3
        named = seen.marks.from_rom & (seen.marks.correlation > self.glass.clarity - 0.15)
        return bool(inked.sum() >= 4 and named[inked].mean() < 0.6 * self._named)

    def is_near(self, reading: DisplayReading) -> bool:
        """Whether another reading's middle lies on this grid."""
        middle = transform(reading.corners.mean(axis=0), np.linalg.inv(self.pose.to_image))
        return bool(((middle > 0) & (middle < self.grid.extent)).all())

    def read(self, view: Array) -> Decoding:
        """The still reader's account of a view, or of the mean of several."""
        pane = Rectified(cv2.transform(view, self.glass.tint[None]), np.eye(3), self.glass.tint)
        layout = Layout(range(self.grid.rows), range(self.grid.cols), 0.0)
        fit = refine(pane, self.grid.lattice, 0, self.glass.blur)
        pixels = Pyramid(np.rint(view).astype(np.uint8))
        return read_located(pixels, Located(fit, layout)).decoding

    def _sight(self, frame: Frame, to_image: Array, score: float) -> Sighting | None:
        seen = self._on_text(frame, Pose(to_image, self.pose.bend))
        letters = int((seen.marks.letters & seen.in_frame).sum())
        fit = self.glass.fit(seen.ink, seen.marks)
        written = letters >= 3 and fit > self.glass.clarity - 0.08 and not self.is_garbled(seen)
        as_before = float(np.mean(cv2.absdiff(seen.view, self._view))) < 4
        if not (score > FOUND or written or as_before) or seen.in_frame.mean() < 0.3:
            return None
        self.pose, self._score, self._placed = seen.pose, score, None
        if score > FOUND or written:
            self._view = seen.view
        self.glass.adapt(seen.marks, frame.seconds)
        if written and score < 0.85:
            self._renew(frame)
        return seen

    def _on_text(self, frame: Frame, pose: Pose) -> Sighting:
        seen = self._at(frame, pose)
        if self.glass.fit(seen.ink, seen.marks) < self.glass.clarity - 0.08:
            shift = self.glass.best_shift(seen.view, seen.ink)
            if shift is not None:
                bend = pose.bend.copy()
                bend[0] += shift
                seen = self._at(frame, replace(pose, bend=bend))
        for _ in range(4):
            step = self.glass.bend_step(seen.ink, seen.marks, seen.pose.bend - self._lens)
            pose = replace(seen.pose, bend=seen.pose.bend + step)
            if np.abs(step).sum(axis=0).max() < 0.08:
                return replace(seen, pose=pose)
            seen = self._at(frame, pose)
        return seen

    def _at(self, frame: Frame, pose: Pose) -> Sighting:
        view, in_frame = self.grid.view(frame, pose), self.grid.in_frame(frame, pose)
        self.glass.expose(view)
        ink = self.glass.ink(view) * in_frame[:, None]
        return Sighting(pose, view, ink, self.glass.marks(ink), in_frame)

    def _renew(self, frame: Frame) -> None:
        """Learn the surround as it looks now, while the text vouches for the pose."""
        plane = self.grid.dots[:, :, ::7, 2].reshape(-1, 2)
        terms = self.grid.terms(plane)
        flat = plane + terms @ self._lens
        move = cv2.findHomography(flat, plane + terms @ self.pose.bend)[0]
        self.pose = Pose(self.pose.to_image @ move, self._lens)
        self._surround = Surround(self.grid, frame, self.pose.to_image)
