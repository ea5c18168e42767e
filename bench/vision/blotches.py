"""Soft blotches: patches too wide to have an outline, but too narrow to be the backlight's shading.

A bell-shaped patch and a smooth field are fitted together, so that the field cannot swallow the
patch. The field has what good backlights have: a slope and a bow, a rim, and a glow at each end.
"""

import math

import cv2
import numpy as np

from bench.vision.arrays import Floats
from bench.vision.criteria import Blemish, Tone
from bench.vision.view import GlassView

_BLOCK_MM = 0.8
_WIDTHS_MM = (3.0, 4.5, 6.5, 9.0, 12.0, 16.0, 21.0)  # at half depth
_SIGMAS_WIDE = 2.355
_INSET_MM = (2.0, 0.4)  # clear of the worst of a hot spot, and of the bezel
_GLOW_MM = 1.5
_LEAST_DISTINCT = 0.06  # the share of a patch's shape that the smooth field could not also make
_MOST_PATCHES = 3


def deepest_blotch(view: GlassView, background: Floats) -> Blemish:
    """Every glass has one, however shallow. `background` is a blank screen's light."""
    logs, x, y = _blocks(view, background)
    field = _smooth_field(x, y)
    # For each width and place: how much of that patch the field could make, and how much not.
    down, across = _bells(y), _bells(x)
    shared = down[:, None] @ field @ across[:, None]
    whole = (down**2).sum(axis=1)[:, :, None] * (across**2).sum(axis=1)[:, None]
    distinct = whole - (shared**2).sum(axis=1)
    distinct[distinct < _LEAST_DISTINCT * whole] = np.inf
    widths = np.array(_WIDTHS_MM)[:, None, None]
    by_an_end = np.minimum(x - x[0], x[-1] - x) < _GLOW_MM + widths / 8
    found = []
    for _ in range(_MOST_PATCHES):
        logs = logs - np.tensordot(np.tensordot(field, logs), field, axes=1)
        heights = down @ logs @ across / distinct
        heights[(heights > 0) & by_an_end] = 0  # an LED shines there
        fit = heights**2 * np.minimum(distinct, whole)
        size, row, column = best = np.unravel_index(fit.argmax(), fit.shape)
        x_mm, y_mm = view.to_area(np.array([x[column], y[row]])).tolist()
        height, mm = float(heights[best]), _WIDTHS_MM[size]
        tone: Tone = "white" if height > 0 else "black"
        depth = 1 - math.exp(-abs(height))
        found.append(Blemish("blotch", x_mm, y_mm, mm, mm, tone=tone, depth=depth))
        logs = logs - height * np.outer(down[size, row], across[size, column])
    return max(found, key=lambda blotch: blotch.depth)


def _blocks(view: GlassView, background: Floats) -> tuple[Floats, Floats, Floats]:
    """The log of the light in blocks, without small marks, and their places across and down."""
    inset = np.repeat(_INSET_MM / view.step, 2) * (1, -1, 1, -1)
    left, right, top, bottom = (np.array([np.median(s) for s in view.sides]) + inset).astype(int)
    xs, ys = view.axes[0][left:right], view.axes[1][top:bottom]
    size = [max(3, round(np.ptp(axis) / _BLOCK_MM)) for axis in (xs, ys)]
    light = cv2.resize(background[top:bottom, left:right], size, interpolation=cv2.INTER_AREA)
    x, y = (
        np.linspace(axis[0], axis[-1], 2 * count + 1, dtype=np.float32)[1::2]
        for axis, count in zip((xs, ys), size, strict=True)
    )
    return np.log(np.maximum(cv2.medianBlur(light, 3), 1e-4)), x, y


def _smooth_field(x: Floats, y: Floats) -> Floats:
    """Orthonormal pictures, of which a good backlight is a sum."""
    u, v = (np.linspace(-1, 1, len(axis)) for axis in (x, y))
    glows = [np.exp(-np.abs(x - end) / _GLOW_MM) for end in (x[0], x[-1])]
    terms = [np.outer(v**power, u**0) for power in (0, 1, 2, 6)]
    terms += [np.outer(v**power, each) for power in (0, 1) for each in (u, u**2)]
    terms += [np.outer(v**power, glow) for power in (0, 1, 2) for glow in glows]
    basis = np.linalg.qr(np.reshape(terms, (len(terms), -1)).T)[0]
    return np.ascontiguousarray(basis.T.reshape(-1, len(y), len(x)), np.float32)


def _bells(axis: Floats) -> Floats:
    """For each width, a bell at each place along the axis."""
    sigmas = np.array(_WIDTHS_MM, np.float32)[:, None, None] / _SIGMAS_WIDE
    return np.asarray(np.exp(-0.5 * np.minimum(((axis[:, None] - axis) / sigmas) ** 2, 40)))
