"""The display's own plane, measured in dots, and a square-on view of it in any frame."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from bench.vision.reading.arrays import Array
from bench.vision.reading.fit import XS, YS
from bench.vision.reading.lattice import CELL_HEIGHT, CELL_WIDTH, Lattice, cell_range
from bench.vision.reading.rectify import transform
from bench.vision.video.frames import Frame

# A view has so many pixels to a dot, and a margin of so many dots.
SCALE = 4
MARGIN = 4
TERMS = 7


@dataclass(frozen=True, eq=False)
class Pose:
    """Where the plane lies in a frame. `bend[term, axis]` moves its points first, in dots."""

    to_image: Array
    bend: Array


@dataclass(frozen=True, eq=False)
class Grid:
    """The first cell's top left dot is at (0, 0). `pitch` is the cells' (x, y), in dots."""

    cols: int
    rows: int
    pitch: tuple[float, float]

    @classmethod
    def through(cls, centres: Array) -> tuple["Grid", Pose]:
        """The grid and pose that put the dots at `centres[row, col, y, x]`."""
        rows, cols = centres.shape[:2]
        across = _pitch(centres[:, :, 3].swapaxes(0, 1))
        down = _pitch(centres[:, :, :, 2]) if rows > 1 else CELL_HEIGHT
        grid = cls(cols, rows, (across, down))
        plane, image = grid.dots.reshape(-1, 2), centres.reshape(-1, 2)
        to_image = cv2.findHomography(plane, image)[0]
        left_over = transform(image, np.linalg.inv(to_image)) - plane
        return grid, Pose(to_image, np.linalg.lstsq(grid.terms(plane), left_over)[0])

    @cached_property
    def origins(self) -> Array:
        """Each cell's first dot, in reading order."""
        cells = cell_range(range(self.rows), range(self.cols))
        return np.asarray(cells[:, ::-1] * self.pitch, dtype=np.float32)

    @cached_property
    def dots(self) -> Array:
        """Indexed by row, col, y, x, axis."""
        places = self.origins[:, None, None] + mesh(np.arange(5), np.arange(8))
        return places.reshape(self.rows, self.cols, 8, 5, 2)

    @cached_property
    def extent(self) -> Array:
        """The last dot."""
        return np.asarray(self.dots[-1, -1, -1, -1])

    def outline(self, margin: float = 0.5) -> Array:
        """Clockwise from the top left."""
        return np.asarray(
            np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * (self.extent + 2 * margin) - margin
        )

    def terms(self, points: Array) -> Array:
        """The shapes in which a lens, or a changed viewpoint, bends the plane."""
        u, v = np.moveaxis(2 * points / self.extent - 1, -1, 0)
        return np.stack([np.ones_like(u), u, v, u * v, u * u, u**3, u * u * v], axis=-1)

    def place(self, points: Array, pose: Pose) -> Array:
        """Where points of the plane are in the frame."""
        return transform(points + self.terms(points) @ pose.bend, pose.to_image)

    def view(self, frame: Frame, pose: Pose) -> Array:
        points, terms = self._view_points
        bent = points + (terms @ pose.bend.astype(np.float32)).reshape(points.shape)
        image, to_reduced = frame.reduced(self.dot_size(pose.to_image) / SCALE)
        places = transform(bent, to_reduced @ pose.to_image)
        return cv2.remap(image, places, None, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE)

    def dot_size(self, to_image: Array) -> float:
        """In the frame's pixels."""
        area = cv2.contourArea(transform(self.outline(), to_image))
        return float(np.sqrt(area / np.prod(self.extent + 1)))

    def in_frame(self, frame: Frame, pose: Pose) -> Array:
        """For each cell, whether all of it is there."""
        corners = self.place(self.dots[:, :, ::7, ::4].reshape(-1, 4, 2), pose)
        return np.asarray(((corners > -1) & (corners < frame.image.shape[1::-1])).all(axis=(1, 2)))

    def patches(self, view: Array, shift: Array | float = 0.0) -> Array:
        """Indexed by cell and sample, as the reader's templates are, then by channel."""
        places = self._patch_points + np.float32(SCALE) * np.asarray(shift, dtype=np.float32)
        return cv2.remap(view, places, None, cv2.INTER_LINEAR).astype(np.float32)

    @cached_property
    def lattice(self) -> Lattice:
        """The dots in a view, for the still reader."""
        origin = SCALE * (MARGIN + 2.0), SCALE * (MARGIN + 3.5)
        across, down = SCALE * self.pitch[0], SCALE * self.pitch[1]
        lattice = Lattice.regular(origin, (across, down), SCALE, np.eye(3))
        lattice.weights[0, 3] = SCALE - across / CELL_WIDTH
        return lattice

    @cached_property
    def _view_points(self) -> tuple[Array, Array]:
        points = mesh(*(np.arange(-MARGIN, end + MARGIN, 1 / SCALE) for end in self.extent))
        return points, self.terms(points).reshape(-1, TERMS)

    @cached_property
    def _patch_points(self) -> Array:
        return np.asarray(SCALE * (MARGIN + self.origins[:, None] + mesh(XS, YS).reshape(-1, 2)))


def mesh(xs: Array, ys: Array) -> Array:
    """Indexed by y, x, axis."""
    return np.stack(np.meshgrid(xs, ys), axis=-1).astype(np.float32)


def _pitch(lines: Array) -> float:
    """`lines[cell, other, dot]` are the dots along a line of cells."""
    cells = np.linalg.norm(np.diff(lines.mean(axis=2), axis=0), axis=-1)
    dots = np.linalg.norm(np.diff(lines, axis=2), axis=-1).mean(axis=2)
    return float(np.median(2 * cells / (dots[1:] + dots[:-1])))
