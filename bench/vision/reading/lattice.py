"""Where every dot lies: a regular grid, bent a little for the lens, behind a homography."""

from dataclasses import dataclass, replace

import numpy as np

from bench.vision.reading.arrays import Array
from bench.vision.reading.rectify import transform

# Usual cell pitches, in dot pitches.
CELL_WIDTH = 5.9
CELL_HEIGHT = 8.7
TERMS = 8


@dataclass(frozen=True, eq=False)
class Lattice:
    """`weights[axis]` multiply `terms` to give pane pixels. Any row and column has a place."""

    weights: Array
    to_image: Array

    @classmethod
    def regular(
        cls, origin: tuple[float, float], pitch: tuple[float, float], dot_y: float, to_image: Array
    ) -> "Lattice":
        """`origin` is the middle of cell (0, 0). Negative pitches turn it upside down."""
        weights = np.zeros((2, TERMS))
        weights[0, :4] = origin[0], pitch[0], 0, 0
        weights[1, :4] = origin[1], 0, pitch[1], dot_y - pitch[1] / CELL_HEIGHT
        return cls(weights, to_image)

    @property
    def dot_pitch(self) -> Array:
        """Signed, in pane pixels, as (x, y)."""
        return self.weights[:, 3] + self.weights[(0, 1), (1, 2)] / (CELL_WIDTH, CELL_HEIGHT)

    @property
    def cell_pitch(self) -> Array:
        """In dots, as (x, y)."""
        return np.asarray(self.weights[(0, 1), (1, 2)] / self.dot_pitch)

    def moved(self, change: Array) -> "Lattice":
        return replace(self, weights=self.weights + change)

    def shifted(self, pixels: Array) -> "Lattice":
        return self.moved(np.outer(pixels, np.arange(TERMS) == 0))

    def turned(self) -> "Lattice":
        """The same dots, numbered from the opposite corner."""
        return replace(self, weights=self.weights * (1, -1, -1, -1, 1, 1, -1, -1))

    def seen_through(self, to_image: Array, cells: Array) -> "Lattice":
        """The straight grid in another pane that agrees with this one around `cells`."""
        cells = np.vstack([cells, cells + 1])
        places = transform(self.centres(cells), np.linalg.inv(to_image) @ self.to_image)
        weights = np.zeros((2, TERMS))
        weights[:, :3] = np.linalg.lstsq(terms(cells)[0][:, :3], places)[0].T
        pitches = weights[(0, 1), (1, 2)]
        weights[:, 3] = pitches / self.cell_pitch - pitches / (CELL_WIDTH, CELL_HEIGHT)
        return Lattice(weights, to_image)

    def in_pane(self, cells: Array, xs: Array, ys: Array, nudges: Array | None = None) -> Array:
        """Indexed by cell, y, x, axis. `cells` are (row, col); dot (0, 0) is a cell's top left."""
        base, per_x, per_y = (part @ self.weights.T for part in terms(cells))
        if nudges is not None:
            base += nudges * self.dot_pitch
        per_x[:, 0] += self.weights[0, 3]
        per_y[:, 1] += self.weights[1, 3]
        along = (base[:, None] + per_x[:, None] * (xs - 2)[:, None]).astype(np.float32)
        down = (per_y[:, None] * (ys - 3.5)[:, None]).astype(np.float32)
        points = np.empty((len(cells), len(ys), len(xs), 2), dtype=np.float32)
        for axis in range(2):
            points[..., axis] = along[:, None, :, axis] + down[:, :, None, axis]
        return points

    def in_image(self, cells: Array, xs: Array, ys: Array, nudges: Array | None = None) -> Array:
        return transform(self.in_pane(cells, xs, ys, nudges), self.to_image)

    def centres(self, cells: Array) -> Array:
        return np.asarray(terms(cells)[0] @ self.weights.T)

    def locate(self, points: Array) -> Array:
        """The fractional (row, col) of points in the image. The lens's bend is left out."""
        in_pane = transform(points, np.linalg.inv(self.to_image)) - self.weights[:, 0]
        return np.asarray(in_pane @ np.linalg.inv(self.weights[:, 2:0:-1]).T)


def terms(cells: Array) -> tuple[Array, Array, Array]:
    """Each term at the cells' middles, and its change for one dot in x and in y.

    The terms are 1, col, row, the dot pitch's excess over the usual share of a cell, then u v,
    u², u³ and u² v, where u and v are near 1 at the edges of a display. The dot pitch's term is
    left to the caller, for it acts on one axis.
    """
    row, col = cells.T.astype(np.float64)
    u, v, one, none = col / 8, row / 2, np.ones(len(cells)), np.zeros(len(cells))
    base = np.array([one, col, row, none, u * v, u * u, u**3, u * u * v])
    by_u = np.array([none, none, none, none, v, 2 * u, 3 * u * u, 2 * u * v]) / (8 * CELL_WIDTH)
    by_v = np.array([none, none, none, none, u, none, none, u * u]) / (2 * CELL_HEIGHT)
    by_u[1], by_v[2] = 1 / CELL_WIDTH, 1 / CELL_HEIGHT
    return base.T, by_u.T, by_v.T


def cell_range(rows: range, cols: range) -> Array:
    """(row, col) pairs in reading order."""
    return np.stack(np.meshgrid(rows, cols, indexing="ij"), axis=-1).reshape(-1, 2)
