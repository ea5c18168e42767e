"""What cells look like through a blur, and how much a patch of pixels looks like a cell."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cache
from math import erf

import numpy as np

from bench.roms import ROM_NAMES
from bench.vision.reading.arrays import Array
from bench.vision.reading.glyphs import glyph_table

# Sample places, in dots: one to a dot or four to a dot, each with a ring in the gaps between cells.
COARSE = ((-0.95, 0, 1, 2, 3, 4, 4.95), (-0.8, *range(8), 7.8))
FINE = (tuple(np.arange(-0.75, 5, 0.5)), tuple(np.arange(-0.75, 8, 0.5)))
Places = tuple[tuple[float, ...], tuple[float, ...]]


@dataclass(frozen=True, eq=False)
class Templates:
    """`spread[dot, sample]` blurs dots into a patch, and `sharpen[sample, dot]` undoes it.

    `unit` are the glyphs' patches with zero mean and unit length. A glyph's `worth` is low where
    chance could draw it, as with a dash or a full stop.
    """

    spread: Array
    sharpen: Array
    dots: Array
    unit: Array
    worth: Array


@cache
def templates(places: Places, blur: float, common: bool = False) -> Templates:
    """`blur` is a Gaussian's sigma in dots. `common` keeps only ASCII and the block."""
    table = glyph_table()
    in_ascii = dict(zip(ROM_NAMES, (table.codes > 0x20) & (table.codes < 0x7F), strict=True))
    block = table.dots.sum(axis=(1, 2)) == 40
    usual = in_ascii["a00"] | in_ascii["splc780d-001"] | in_ascii["a02"]
    usual[list(table.raised)] = True
    japanese = table.codes[ROM_NAMES.index("a00")] > 0x20
    keep = in_ascii["splc780d-001"] | block if common else usual | japanese
    dots = table.dots[keep].reshape(-1, 40).astype(np.float32)
    each = np.kron(spread(range(8), places[1], blur), spread(range(5), places[0], blur))
    centred = each - each.mean(axis=1, keepdims=True)
    gram = centred @ centred.T
    sharpen = np.linalg.solve(gram + 0.02 * gram[0, 0] * np.eye(40), centred).T.astype(np.float32)
    worth = intricacy(dots) * np.where(usual[keep], 1, 0.6).astype(np.float32)
    worth[block[keep]] = 0.35  # any smear between two gaps looks like the block
    return Templates(each, sharpen, dots, normalise(dots @ each)[0], worth)


def spread(dots: Iterable[float], places: Collection[float], blur: float) -> Array:
    """How much of each dot along a line is seen at each place."""
    scale = blur * 2**0.5
    return np.array(
        [
            [(erf((at - dot + 0.5) / scale) - erf((at - dot - 0.5) / scale)) / 2 for at in places]
            for dot in dots
        ],
        dtype=np.float32,
    )


def normalise(patches: Array) -> tuple[Array, Array]:
    """Each row with zero mean and unit length, and the length that it had."""
    centred = (
        patches - (patches @ np.full(patches.shape[1], 1 / patches.shape[1], np.float32))[:, None]
    )
    lengths = np.sqrt(np.einsum("ij,ij->i", centred, centred)) + np.float32(1e-6)
    return centred / lengths[:, None], lengths


def intricacy(dots: Array) -> Array:
    """From 0 to 1, by the length of the outline of the lit dots. A letter has about 30 edges."""
    outline = np.einsum("ij,ij->i", dots @ _laplacian(), dots)
    return np.asarray(np.clip((outline - 8) / 22, 0.02, 1), dtype=np.float32)


@cache
def _laplacian() -> Array:
    beside_x, beside_y = (np.eye(n, k=1) + np.eye(n, k=-1) for n in (5, 8))
    beside = np.kron(np.eye(8), beside_x) + np.kron(beside_y, np.eye(5))
    return np.asarray(4 * np.eye(40) - beside, dtype=np.float32)


def free_dots(unit: Array, known: Templates) -> tuple[Array, Array]:
    """The dots that fit each patch when no font is assumed, and their correlation with it."""
    levels = known.sharpen.T @ unit.T
    dots = (levels > 0.5 * levels.max(axis=0)).astype(np.float32)
    lit = (levels * dots).sum(axis=0) / (dots.sum(axis=0) + np.float32(1e-6))
    dots = (levels > 0.5 * lit).astype(np.float32).T
    return dots, np.einsum("ij,ij->i", normalise(dots @ known.spread)[0], unit)
