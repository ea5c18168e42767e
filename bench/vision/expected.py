"""What flawless glass would look like, worked out from the unit's own picture.

Most cells are flawless at any one place, so their median is a template that holds this camera's
blur, halos and shadows. No model of them is needed.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from bench.vision.arrays import Floats, Mask, Pixels, warp
from bench.vision.view import GlassView

_COARSE_MM = 0.25
_SHADING_MM, _LARGEST_BLEMISH_MM = 3.5, 12.0
_NOT_SHADING = 0.25  # a patch that differs this much from the light round it is a blemish
_EDGE_SLACK = 0.04
_LOG_STEPS = 100.0
_MOST_CELLS = 8
_BANDS = 12
_MOST_EXCESS = 0.12  # of the background, by which one cell's unlit dots differ from the usual
_LEAST_DEPTH = 0.005  # unlit dots that differ less than this from the background do not show
# From photographs: an LED's hot spot is up to 2.2 times the level 3 mm inward from an end.
_HOT_SPOT_MM, _MOST_HOT_SPOT = 3.5, 2.5
_RIM_MM, _RIM_STEP_MM, _THIN_MM = 1.2, 0.4, 0.27
_CORNER_MM = 0.7
_RIM_WAVER = 0.12  # how far a rim's light or shadow changes along its side


@dataclass(frozen=True)
class BlankScreen:
    """A screen with no dots on. `expected` is `shading` with the faint dots that still show.

    `background` is the light with those dots taken out, and every blemish left in.
    """

    light: Floats
    shading: Floats
    expected: Floats
    background: Floats

    def ratio(self, box: tuple[slice, slice]) -> Floats:
        """By what share the light is above what was expected."""
        return self.light[box] / self.expected[box] - 1

    def beyond_dots(self) -> Floats:
        """As `ratio`, but forgiving an edge for lying a pixel off, and a faint dot for being
        fainter still, as at a pinhole.
        """
        around = np.ones((3, 3), np.uint8)
        low, high = cv2.erode(self.expected, around), cv2.dilate(self.expected, around)
        low, high = cv2.min(self.shading, low, dst=low), cv2.max(self.shading, high, dst=high)
        nearest = cv2.min(cv2.max(self.light, low, dst=low), high, dst=low)
        beyond: Floats = cv2.divide(self.light, nearest, dst=nearest)
        beyond -= 1
        return beyond


def blank_screen(view: GlassView, light: Floats, sound: Mask) -> BlankScreen:
    """`sound` are the cells in which every dot works."""
    dots = _unlit_dots(view, light, sound)
    background = cv2.divide(light, dots)
    shading = _shading(view, background)
    for side in range(4):
        _follow_rim(view, side, background, shading)
    return BlankScreen(light, shading, cv2.multiply(shading, dots, dst=dots), background)


def _unlit_dots(view: GlassView, light: Floats, sound: Mask) -> Floats:
    """The share of the background's light that each pixel has.

    How plainly unlit dots show changes with the viewing angle, so each cell has its own depth.
    """
    dots, templates = np.ones_like(light), _templates(view, light, sound)
    shape = (templates[0][1] + templates[1][1]) / 2 - 1
    most = min(2.0, _MOST_EXCESS / max(float(np.abs(np.percentile(shape, (25, 75))).max()), 1e-3))
    seen = view.cells(light).transpose(0, 2, 1, 3)
    for cells, template in templates:
        excess = _excess_depth(seen[cells], template, shape)
        if (faulty := ~sound[cells]).any():  # a dead column spoils every band across its cell
            down = _excess_depth(seen[cells & ~sound].swapaxes(1, 2), template.T, shape.T)
            excess[faulty] = np.where(np.abs(down) < np.abs(excess[faulty]), down, excess[faulty])
        tiles = np.maximum(template + excess.clip(-1, most)[:, None, None] * shape, template / 2)
        view.cells(dots).transpose(0, 2, 1, 3)[cells] = tiles
    return dots


def _excess_depth(tiles: Floats, template: Floats, shape: Floats) -> Floats:
    """The median of bands across each cell, most of which any acceptable blemish misses."""
    band = max(1, len(shape) // _BANDS)
    rows = slice(band, len(shape) - band, band)
    signal = _without_shading(shape[rows] / template[rows])
    ratios = tiles[:, rows] / template[rows]
    ratios /= np.maximum(ratios.mean(axis=-1, keepdims=True), 1e-6)
    excess = (ratios * signal).mean(axis=-1) / ((signal**2).mean(axis=-1) + _LEAST_DEPTH**2)
    return np.asarray(np.median(excess, axis=-1))


def _without_shading(rows: Floats) -> Floats:
    """Less the parabola through each row."""
    basis = np.linalg.qr(np.vander(np.linspace(-1, 1, rows.shape[1], dtype=np.float32), 3))[0]
    return np.asarray(rows - rows @ basis @ basis.T)


def _follow_rim(view: GlassView, side: int, background: Floats, shading: Floats) -> None:
    """Put into `shading` the bright rim or the shadow along one side, and an LED's hot spot."""
    at_end, (across_mm, along_mm) = side < 2, view.step[:: 1 if side < 2 else -1]
    reach = round((_HOT_SPOT_MM if at_end else _RIM_MM) / across_mm)
    # Each side is turned to be the top one.
    seen, shade = (
        (each.T if at_end else each)[:: -1 if side % 2 else 1] for each in (background, shading)
    )
    edge = np.floor(view.sides[side]).astype(np.int32) + 1
    edge = len(seen) - edge if side % 2 else edge
    first, last = (int(np.median(ends)) for ends in view.sides[2 * at_end : 2 * at_end + 2])
    step, corner = (max(1, round(mm / along_mm)) for mm in (_RIM_STEP_MM, _CORNER_MM))
    along = np.arange(step // 2, len(edge), step).clip(first + corner, last - corner)
    across = (edge[along] + np.arange(reach)[:, None]).clip(max=len(seen) - 1)
    # Neither a spot nor a thin line is a rim, however long the line is.
    ratios = _running_median((seen[across, along] / shade[across, along]).T, 3).T
    thin = max(1, round(_THIN_MM / across_mm))
    gains = cv2.blur(_running_median(ratios, thin), (3, 1)) - 1
    # But a camera that sharpens draws a faint one along the whole of the edge.
    halo = np.median(ratios[: thin + 1] - 1 - gains[: thin + 1], axis=1, keepdims=True)
    gains[: thin + 1] += halo.clip(-_RIM_WAVER, _RIM_WAVER)
    usual = np.median(gains, axis=1, keepdims=True).clip(-_NOT_SHADING, _NOT_SHADING)
    gains = gains.clip(usual - _RIM_WAVER, _MOST_HOT_SPOT - 1 if at_end else usual + _RIM_WAVER)
    gains *= np.linspace(3, 0, reach, dtype=np.float32).clip(max=1)[:, None]
    strip = shade[: edge.max() + reach]
    places = np.empty((*strip.shape, 2), np.float32)
    places[..., 0] = (np.arange(len(edge)) - step // 2) / step
    places[..., 1] = np.arange(len(strip))[:, None] - edge
    strip *= warp(1 + gains, places)


def _running_median(values: Floats, reach: int) -> Floats:
    """Down the first axis."""
    nearby = np.arange(len(values))[:, None] + np.arange(-reach, reach + 1)
    return np.ascontiguousarray(np.sort(values.T[:, nearby.clip(0, len(values) - 1)])[..., reach].T)


def unlit_share(
    view: GlassView, light: Floats, sound: Mask, lit_dots: bool
) -> tuple[Floats, Floats]:
    """On a full screen, how far each pixel falls short of its dot, and how much of it is dot."""
    short, cover = np.zeros_like(light), np.zeros_like(light)
    seen = view.cells(light).transpose(0, 2, 1, 3)
    for cells, template in _templates(view, light, sound):
        shape = template - 1
        ranked = np.sort(shape, axis=None)
        shape /= ranked[int(len(ranked) * (0.7 if lit_dots else 0.3))] or np.inf
        tiles = seen[cells]
        centred = (shape - shape.mean()).ravel()
        swings = tiles.reshape(len(tiles), -1) @ centred / max(float(centred @ centred), 1e-9)
        floors = tiles.mean(axis=(1, 2)) - swings * shape.mean()
        swings = np.where(np.abs(swings) > 0.1 * np.abs(swings).max(), swings, np.inf)
        lit = (tiles - floors[:, None, None]) / swings[:, None, None]
        lit[np.isinf(swings)] = shape
        view.cells(short).transpose(0, 2, 1, 3)[cells] = shape - lit
        view.cells(cover).transpose(0, 2, 1, 3)[cells] = shape
    return short, cover


def _templates(view: GlassView, light: Floats, sound: Mask) -> list[tuple[Mask, Floats]]:
    """Two sets of cells, each with its template: the last checkerboard has not quite faded."""
    seen = view.cells(light).transpose(0, 2, 1, 3)
    parity = view.registration.layout.checkerboard()[:, :, 0, 0]
    found = []
    for cells in (parity, ~parity):
        chosen = next((each for each in (cells & sound, sound) if each.sum() >= 3), cells)
        rows, cols = np.nonzero(chosen)
        some = slice(None, None, -(-len(rows) // _MOST_CELLS))
        tiles = seen[rows[some], cols[some]]
        flat = tiles.reshape(len(tiles), -1)
        flat /= np.maximum(flat.mean(axis=1, keepdims=True), 1e-6)
        ranked = np.sort(cv2.transpose(flat), axis=1)
        template = (ranked[:, (len(tiles) - 1) // 2] + ranked[:, len(tiles) // 2]) / 2
        found.append((cells, _level(np.maximum(template, 1e-3).reshape(tiles.shape[1:]))))
    return found


def _level(template: Floats) -> Floats:
    """Scaled to be 1 between the cells on both sides, so that the backlight's slope drops out."""
    gaps, third = template[:, [0, -1]], len(template) // 3
    upper, lower = (np.sort(half, axis=0)[third // 2] for half in (gaps[:third], gaps[-third:]))
    sides = upper + np.linspace(-0.25, 1.25, len(template))[:, None] * (lower - upper)
    left, right = sides.T
    level: Floats = template / np.linspace(left, right, template.shape[1], axis=1, dtype=np.float32)
    return level


def _shading(view: GlassView, light: Floats) -> Floats:
    """The slow changes of light over the window. A median follows a rim's slope but not a spot."""
    height, width = light.shape
    factor = max(1, round(_COARSE_MM / view.step.max()))
    coarse_mm = factor * float(view.step.max())
    whole = light[: height // factor * factor, : width // factor * factor]
    coarse = cv2.resize(whole, (width // factor, height // factor), interpolation=cv2.INTER_AREA)
    logs = np.log(np.maximum(_extended(view, coarse, factor), 1e-6))
    middle = float(np.median(logs[::4, ::4]))
    coded = np.clip((logs - middle) * _LOG_STEPS + 150.5, 0, 255).astype(np.uint8)
    fine = cv2.medianBlur(coded, round(_SHADING_MM / coarse_mm) | 1)
    broad = cv2.medianBlur(fine[1::3, 1::3], round(_LARGEST_BLEMISH_MM / coarse_mm / 3) | 1)
    broad = cv2.resize(broad, (fine.shape[1], fine.shape[0]))
    patches = (cv2.absdiff(fine, broad) > _NOT_SHADING * _LOG_STEPS).astype(np.uint8)
    left, right = (np.median(end) / factor for end in view.sides[:2])
    x = np.arange(fine.shape[1])
    patches[(np.minimum(x - left, right - x) * coarse_mm < _HOT_SPOT_MM) & (fine > broad)] = 0
    chosen = np.where(cv2.dilate(patches, np.ones((9, 9), np.uint8)), broad, fine)
    smooth = np.exp((cv2.blur(chosen.astype(np.float32), (3, 3)) - 150) / _LOG_STEPS + middle)
    padded = cv2.copyMakeBorder(smooth, 0, 1, 0, 1, cv2.BORDER_REPLICATE)
    shading: Floats = cv2.resize(padded, None, fx=factor, fy=factor)[:height, :width]
    return shading


def _extended(view: GlassView, coarse: Floats, factor: int) -> Floats:
    """With the bezel painted over by the nearest glass, but not by a line that lies along it."""
    height, width = coarse.shape
    left, right, top, bottom = (limit[factor // 2 :: factor] / factor for limit in view.limits)
    rows, columns = np.ogrid[:height, :width]

    def nearest(inset: int) -> Pixels:
        first, last = np.ceil(left[:height, None]) + inset, right[:height, None] - 1 - inset
        x = np.clip(columns, first, last).astype(int).clip(0, width - 1)
        y = np.clip(rows, np.ceil(top[x]) + inset, bottom[x] - 1 - inset).astype(int)
        places: Pixels = y.clip(0, height - 1) * width + x
        return places

    edge = nearest(0)
    inner = cv2.medianBlur(coarse, 5).take(nearest(2))
    painted = np.clip(coarse.take(edge), inner * (1 - _EDGE_SLACK), inner * (1 + _EDGE_SLACK))
    return np.where(edge == rows * width + columns, coarse, painted)
