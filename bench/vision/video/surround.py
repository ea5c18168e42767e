"""Follow the module by the edges around its text, which stay as they are when the text changes."""

from collections.abc import Iterator

import cv2
import numpy as np

from bench.vision.reading.arrays import Array
from bench.vision.reading.rectify import transform
from bench.vision.reading.windows import Window
from bench.vision.video.frames import Frame
from bench.vision.video.grid import Grid, mesh

# In dots: the width of the surround, and how far it may move between two frames.
WIDTH = 14
REACH = 14
SCALE = 1.5  # pixels to a dot
FOUND = 0.55  # the least correlation that is the same module
_POINTS = 2500
# How far one frame is expected to move each term of the homography, in pixels at the grid's edge.
_LEEWAY = np.array([0.5, 0.1, 3.0, 1.0, 0.15, 3.0, 0.15, 0.05])


class Surround:
    """The edges' strength is matched, not their colour, so that the light may change."""

    def __init__(self, grid: Grid, frame: Frame, to_image: Array) -> None:
        self._grid = grid
        edges, inside = self._edges(frame, to_image, WIDTH)
        plane = mesh(*map(np.arange, edges.shape[::-1])) / SCALE - WIDTH
        inside &= ~((plane > -2.5) & (plane < grid.extent + 2.5)).all(axis=2)
        self._inside = inside
        self._template = (edges - edges[inside].mean() if inside.any() else edges) * inside
        ends = [inside & beyond for beyond in (plane[..., 0] < 0, plane[..., 0] > grid.extent[0])]
        beside = (plane[..., 1] > -1) & (plane[..., 1] < grid.extent[1] + 1)
        ends = [end & beside for end in ends]
        self._ends = [end for end in ends if end.sum() > 50 and edges[end].std() > 0.2]
        slopes = np.stack([np.gradient(edges, axis=1), np.gradient(edges, axis=0)], axis=-1)
        steepest = np.argsort(-np.linalg.norm(slopes[inside], axis=1))[: 2 * _POINTS : 2]
        self._values, self._plane = edges[inside][steepest], plane[inside][steepest]
        self._half = grid.extent / 2
        (u, v), (gx, gy) = (self._plane / self._half - 1).T, slopes[inside][steepest].T
        outward = -(gx * u + gy * v * self._half[1] / self._half[0])
        effects = [gx * u, gx * v, gx, gy * u, gy * v, gy, outward * u, outward * v]
        self._effects = np.stack(effects, axis=1)

    @property
    def has_ends(self) -> bool:
        """False where the picture is cropped to the glass, or the bezel looks like the glass."""
        return bool(self._ends)

    def follow(self, frame: Frame, to_image: Array) -> tuple[Array, float]:
        """The homography near this one that fits best, and its correlation."""
        if len(self._values) < 100:
            return to_image, 0.0
        edges, inside = self._edges(frame, to_image, WIDTH + REACH)
        matches = cv2.matchTemplate(edges, self._template, cv2.TM_CCOEFF)
        shifts = mesh(*map(np.arange, matches.shape[::-1])) / SCALE - REACH
        matches *= 1 - 0.15 * np.linalg.norm(shifts, axis=2) / REACH
        move = np.eye(3)
        move[:2, 2] = shifts.reshape(-1, 2)[matches.argmax()]
        edges[~inside] = np.nan
        move = self._settle(edges, move)
        back = _pixels(WIDTH + REACH) @ move @ np.linalg.inv(_pixels(WIDTH))
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        seen = cv2.warpPerspective(edges, back, self._inside.shape[::-1], flags=flags)
        both = self._inside & np.isfinite(seen)
        if both.sum() < 0.4 * self._inside.sum():
            return to_image, 0.0
        # The long edges match however far the grid has slid along them. Only the ends can tell.
        ends = [self._match(seen, both & end) for end in self._ends if (both & end).sum() > 50]
        return to_image @ move, min(self._match(seen, both), max(ends, default=1.0) + 0.1)

    def _match(self, seen: Array, where: Array) -> float:
        one, other = (each[where] - each[where].mean() for each in (seen, self._template))
        return float(one @ other / (np.linalg.norm(one) * np.linalg.norm(other) + 1e-6))

    def find(self, frame: Frame, window: Array) -> Iterator[list[tuple[Array, float]]]:
        """For each likely window in the frame, the fit each way up. `window` is in the plane."""
        for each in frame.windows[:4]:
            ways = []
            for corners in (each.corners, np.roll(each.corners, 2, axis=0)):
                guess = cv2.getPerspectiveTransform(window, corners.astype(np.float32))
                guess, score = self.follow(frame, guess)
                ways.append(self.follow(frame, guess) if score > 0.3 else (guess, score))
            yield ways

    def _settle(self, edges: Array, move: Array) -> Array:
        """Gauss-Newton steps, in which what has changed, such as a finger, counts for little."""
        total = np.zeros(8)
        unit = np.array([[1 / self._half[0], 0, -1], [0, 1 / self._half[1], -1], [0, 0, 1]])
        sizes = SCALE * self._half[[0, 0, 0, 1, 1, 1, 0, 0]]
        for _ in range(10):
            places = transform(self._plane, _pixels(WIDTH + REACH) @ move)
            seen = cv2.remap(edges, places[None], None, cv2.INTER_LINEAR)[0]
            errors = np.nan_to_num(seen - self._values)
            weighted = self._effects.T * (np.isfinite(seen) / (1 + (errors / 0.3) ** 2))
            normal = weighted @ self._effects + np.diag(0.3 / _LEEWAY**2)
            step = np.linalg.solve(normal, -weighted @ errors - 0.3 * total / _LEEWAY**2)
            total += step
            change = np.eye(3) + np.append(step / sizes, 0).reshape(3, 3)
            move = move @ np.linalg.inv(unit) @ change @ unit
            if np.abs(step).max() < 0.03:
                break
        return move

    def _edges(self, frame: Frame, to_image: Array, margin: int) -> tuple[Array, Array]:
        """Their strength beside that of those nearby, and where the frame reaches."""
        width, height = (SCALE * (self._grid.extent + 2 * margin)).astype(int).tolist()
        image, to_reduced = frame.reduced(1.2 * self._grid.dot_size(to_image) / SCALE)
        warp = to_reduced @ to_image @ np.linalg.inv(_pixels(margin))
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        size = (width, height)
        colour = cv2.warpPerspective(
            image, warp, size, flags=flags, borderMode=cv2.BORDER_REPLICATE
        )
        filled = np.full(image.shape[:2], 255, np.uint8)
        inside = cv2.erode(cv2.warpPerspective(filled, warp, size, flags=flags), np.ones((5, 5)))
        smooth = cv2.GaussianBlur(np.sqrt(colour.astype(np.float32) + 8), (5, 5), 0.8)
        across, down = (cv2.Sobel(smooth, cv2.CV_32F, x, 1 - x, ksize=1) for x in (1, 0))
        strength = np.sqrt(cv2.transform(across * across + down * down, np.ones((1, 3))))
        return strength / (cv2.blur(strength, (9, 9)) + 0.6), inside > 127


class Snapshot:
    """The module in one frame. While later frames look the same, the grid has not moved."""

    def __init__(self, grid: Grid, frame: Frame, to_image: Array) -> None:
        self._step = grid.dot_size(to_image)
        corners = transform(grid.outline(WIDTH), frame.reduced(self._step)[1] @ to_image)
        low, high = np.maximum([corners.min(axis=0), corners.max(axis=0)], 0).astype(int)
        self._box = np.s_[low[1] : high[1] + 1, low[0] : high[0] + 1]
        self._pixels = frame.reduced(self._step)[0][self._box]

    def matches(self, frame: Frame) -> bool:
        change = cv2.absdiff(frame.reduced(self._step)[0][self._box], self._pixels)
        return bool(np.count_nonzero(change > 10) < 0.002 * self._pixels.size)


def window_of(grid: Grid, to_image: Array, windows: list[Window]) -> Array:
    """In the plane, the likeliest of the windows that closely enclose the grid."""
    for each in windows:
        corners = transform(each.corners, np.linalg.inv(to_image))
        corners = np.roll(corners, -int(corners.sum(axis=1).argmin()), axis=0)
        if np.abs(corners - grid.outline()).max() < WIDTH + 4:
            return corners
    return (grid.outline() + np.sign(grid.outline()) * (5, 2.5)).astype(np.float32)


def _pixels(margin: int) -> Array:
    """From the plane to a picture with this margin."""
    return np.array([[SCALE, 0, SCALE * margin], [0, SCALE, SCALE * margin], [0, 0, 1]])
