"""The viewing area drawn square-on, with a whole number of pixels to a cell."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from bench.vision.arrays import Floats, Image, Mask, Pixels, warp
from bench.vision.bezel import Window
from bench.vision.mapping import GlassMap
from bench.vision.registration import Registration

LEAST_CORNER_MM = 1.0  # however sharp the reference's corners were, the next bezel may be rounder


@dataclass(frozen=True)
class Border:
    """What is left out beside the bezel: a margin, and the outside of each rounded corner."""

    margin_mm: float
    corner_mm: float


@dataclass(frozen=True)
class GlassView:
    """Since every cell covers the same pixels, one cell can be compared with the others."""

    registration: Registration
    window: Window
    border: Border
    shrink: int = 1

    @cached_property
    def cell_px(self) -> tuple[int, int]:
        width, height = self.registration.layout.cell_pitch
        pixel = self.registration.to_pixels.mm_per_pixel * self.shrink
        return round(width / pixel), round(height / pixel)

    @cached_property
    def step(self) -> Floats:
        """Millimetres a pixel, across and down."""
        return np.asarray(np.divide(self.registration.layout.cell_pitch, self.cell_px))

    @cached_property
    def _half(self) -> Floats:
        return np.array([size / 2 for size in self.registration.layout.viewing_area])

    def _middle(self, glass: Floats) -> Floats:
        x, y = self.window.middle(0, glass[..., 1]), self.window.middle(1, glass[..., 0])
        return np.stack([x, y], axis=-1)

    def to_area(self, glass: Floats) -> Floats:
        """Millimetres from the viewing area's top left. That area is central in the window."""
        return np.asarray(glass - self._middle(glass) + self._half)

    def from_area(self, places: Floats) -> Floats:
        return np.asarray(places - self._half + self._middle(places - self._half))

    @cached_property
    def _outline(self) -> Floats:
        shares = np.stack(np.meshgrid([0, 1, 2], [0, 1, 2]), axis=-1).reshape(-1, 2)
        return self.from_area(shares * self._half)

    @cached_property
    def axes(self) -> tuple[Floats, Floats]:
        """The place on the glass of each column and of each row of pixels."""
        layout, axes = self.registration.layout, []
        for axis, cells in enumerate((layout.cols, layout.rows)):
            half, step = cells * layout.cell_pitch[axis] / 2, self.step[axis]
            reach = (self._outline[:, axis] + half) / step
            first, last = (
                min(int(reach.min()), 0),
                max(int(reach.max()), cells * self.cell_px[axis]),
            )
            axes.append((np.arange(first, last) + 0.5) * step - half)
        return axes[0], axes[1]

    @cached_property
    def sides(self) -> list[Floats]:
        """The first and last column to inspect in each row, then the first and last row."""
        found = []
        for axis in (0, 1):
            along, across = self.axes[1 - axis], self.axes[axis]
            low, high = (np.polyval(self.window.sides[2 * axis + end], along) for end in (0, 1))
            middle = self.window.middle(axis, along)
            low = np.maximum(self.border.margin_mm - low, middle - self._half[axis])
            high = np.minimum(high - self.border.margin_mm, middle + self._half[axis])
            found += [np.interp(edge, across, np.arange(len(across))) for edge in (low, high)]
        return found

    @cached_property
    def limits(self) -> list[Floats]:
        """As `sides`, with the corners rounded."""
        radius, found = max(self.border.corner_mm, LEAST_CORNER_MM), []
        for side, limit in enumerate(self.sides):
            axis, end = divmod(side, 2)
            first, last = (other[-end] for other in self.sides[2 - 2 * axis : 4 - 2 * axis])
            along = np.arange(len(limit))
            from_end = np.minimum(along - first, last - along) * self.step[1 - axis]
            into_corner = np.clip(1 - from_end / radius, 0, 1)
            inset = radius * (1 - np.sqrt(1 - into_corner**2)) / self.step[axis]
            found.append(limit - inset if end else limit + inset)
        return found

    @cached_property
    def inside(self) -> Mask:
        left, right, top, bottom = (limit.astype(np.int16) for limit in self.limits)
        x, y = np.arange(len(top), dtype=np.int16), np.arange(len(left), dtype=np.int16)[:, None]
        inside: Mask = x > left[:, None]
        inside &= x <= right[:, None]
        inside &= y > top
        inside &= y <= bottom
        return inside

    def cells(self, picture: Pixels) -> Pixels:
        """A writable view of the picture, indexed by row, y, col, x."""
        layout, (width, height) = self.registration.layout, self.cell_px
        left, top = np.rint(self.to_view(layout.cell_centres[0, 0]) + 0.5 - (width / 2, height / 2))
        block = picture[int(top) :, int(left) :][: layout.rows * height, : layout.cols * width]
        return block.reshape(layout.rows, height, layout.cols, width)

    @property
    def _origin(self) -> Floats:
        return np.array([self.axes[0][0], self.axes[1][0]])

    def to_view(self, glass: Floats) -> Floats:
        return np.asarray((glass - self._origin) / self.step)

    def to_glass(self, points: Floats) -> Floats:
        return np.asarray(points * self.step + self._origin)

    def to_frame(self, points: Floats) -> Floats:
        return self.registration.to_pixels(self.to_glass(points))

    def dots_mask(self, dots: Mask, grow_mm: float) -> Mask:
        layout, mask = self.registration.layout, np.zeros(self.inside.shape, np.bool_)
        half = np.array(layout.dot_size) / 2 + grow_mm
        for centre in layout.dot_centres[dots]:
            left, top = np.maximum(np.ceil(self.to_view(centre - half)), 0).astype(int)
            right, bottom = np.floor(self.to_view(centre + half)).astype(int) + 1
            mask[top:bottom, left:right] = True
        return mask

    @cached_property
    def box(self) -> tuple[slice, slice]:
        """The rows and columns of the frame that the view is drawn from."""
        xs, ys = (np.linspace(axis[0], axis[-1], 9) for axis in self.axes)
        points = self.registration.to_pixels.grid(xs, ys).reshape(-1, 2)
        left, top = np.maximum(points.min(axis=0) - 2, 0).astype(int)
        right, bottom = points.max(axis=0).astype(int) + 4
        return slice(top, bottom), slice(left, right)

    @cached_property
    def _sources(self) -> Floats:
        coefficients = self.registration.to_pixels.coefficients.copy()
        coefficients[0] -= (self.box[1].start, self.box[0].start)
        return GlassMap(coefficients).grid(*self.axes)

    def fits(self, shape: tuple[int, ...]) -> bool:
        """Whether the whole viewing area is in a frame of this shape."""
        outline = self.registration.to_pixels(self._outline)
        return bool(((outline >= 0) & (outline <= (shape[1] - 1, shape[0] - 1))).all())

    def draw(self, image: Image, curve: Floats, channel: int) -> Floats:
        """One channel of the frame, as linear light."""
        if self.shrink > 1:  # a rough look need not interpolate in linear light
            return cv2.LUT(warp(cv2.extractChannel(image[self.box], channel), self._sources), curve)
        return warp(cv2.LUT(cv2.extractChannel(image[self.box], channel), curve), self._sources)
