"""The search: try the likeliest windows until one holds a grid that explains its pixels."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bench.vision.reading.fit import XS, YS, Fit, loosen, refine
from bench.vision.reading.layout import Layout, choose_layout
from bench.vision.reading.rectify import Pyramid, open_panes, reframe, straighten, transform
from bench.vision.reading.search import find_combs, find_rows, shape_odds
from bench.vision.reading.windows import Window, propose_around, propose_more, propose_windows

MAX_WINDOWS = 5
# So many different letters rule out chance, and with it the other polarity and other spacings.
TEXT = 4
Size = tuple[int, int] | None


@dataclass(frozen=True, eq=False)
class Located:
    fit: Fit
    layout: Layout

    @property
    def rank(self) -> float:
        """A pattern that reads as well either way up is taken the way it lies."""
        upright = int(self.fit.lattice.dot_pitch[0] > 0)
        return _strength(self.fit) + 0.4 * (max(self.layout.odds, -15) + upright)


def candidates(pyramid: Pyramid, size: Size, *, quick: bool = False) -> Iterator[Located]:
    """Grids that may be a display, likeliest first. The wider search runs only if asked for."""
    windows = propose_windows(pyramid.image)
    yield from _search(pyramid, windows[: 2 if quick else MAX_WINDOWS], windows, size)
    if quick:
        return
    more = propose_more(pyramid.image, tried=windows[:MAX_WINDOWS])
    yield from _search(pyramid, more, windows + more, size)


def _search(
    pyramid: Pyramid, tried: list[Window], windows: list[Window], size: Size
) -> Iterator[Located]:
    found: list[Located] = []
    for index, window in enumerate(tried):
        if found and _settled(found[0], outranked=window.merit < 0.8 * tried[0].merit):
            break
        for fit in _fits(pyramid, window, spacings=3 if index < 2 else 1):
            if _strength(fit) > (max(0.3, found[0].rank - 0.4) if found else 0.3):
                found.append(_lay_out(pyramid, fit, windows, size))
                found.sort(key=lambda each: -each.rank)
            if fit.letters >= TEXT or (found and _is_pattern(found[0])):
                break
    for each in found[:2]:
        if each.fit.clarity > 0.84:
            yield _polish(pyramid, each, windows, size)


def _strength(fit: Fit) -> float:
    """The score, discounted for ink left unexplained and for dots of an unlikely shape.

    Free dots can be fitted to anything, so where there is no text only a very clear fit counts.
    """
    width, height = np.abs(fit.lattice.dot_pitch)
    if fit.letters >= TEXT:
        strength = fit.score * min((fit.clarity - 0.7) / 0.2, 1.2)
    else:
        strength = min(fit.score, 2 * fit.score**0.5) * max((fit.clarity - 0.7) / 0.27, 0.1) ** 2
    return float(strength * shape_odds(height / width))


def _is_pattern(found: Located) -> bool:
    """Clear custom characters. Blocks may be unlit cells, and bars the gaps between lit ones."""
    fit = found.fit
    dots = fit.match.dots[fit.match.evidence > 0.1].reshape(-1, 8, 5)
    shaped = dots.any(axis=(0, 1)).all() and dots.mean() < 0.7
    return bool(shaped and _is_clear(fit) and found.layout.odds > -3)


def _settled(best: Located, *, outranked: bool) -> bool:
    """Whether the next window is not worth trying."""
    fit, odds = best.fit, best.layout.odds
    if fit.letters >= 2 * TEXT and odds > -3:
        return True
    return (_is_clear(fit) or (outranked and fit.letters >= TEXT)) and odds > -5


def _fits(pyramid: Pyramid, window: Window, spacings: int = 3) -> Iterator[Fit]:
    """One fit for each promising polarity and column spacing."""
    highest = 0.5
    for pane in map(straighten, open_panes(pyramid, window.corners)):
        for comb in find_combs(pane, spacings):
            *as_text, (_, as_pattern) = find_rows(pane, comb)
            highest = max(highest, *(score for score, _ in as_text))
            fits = [refine(pane, lattice, 5) for score, lattice in as_text if score > 0.6 * highest]
            if not fits:
                continue
            if not any(fit.letters >= TEXT or _is_clear(fit) for fit in fits):
                fits.append(refine(pane, as_pattern, 5))
            best = max(fits, key=_strength)
            yield best
            if _is_clear(best):
                spacings = 1
                break


def _is_clear(fit: Fit) -> bool:
    return fit.clarity > (0.95 if fit.letters >= TEXT else 0.975) and fit.score > 2


def _lay_out(pyramid: Pyramid, fit: Fit, windows: list[Window], size: Size) -> Located:
    """Glyphs tell which way is up. Blocks and patterns do not, and the layout must decide."""
    turned = refine(fit.pane, fit.lattice.turned(), 0, fit.blur)
    ways = [fit, turned] if turned.score > 0.75 * fit.score else [fit]
    found = [Located(way, choose_layout(pyramid, way, windows, size)) for way in ways]
    return max(found, key=lambda each: each.rank)


def _polish(pyramid: Pyramid, found: Located, windows: list[Window], size: Size) -> Located:
    """Fit again in a pane cut to the grid, since the window may have cut off some of it."""
    rough = found.fit
    points = rough.lattice.in_pane(found.layout.cells, XS[[0, -1]], YS[[0, -1]]).reshape(-1, 2)
    margin = np.abs(rough.lattice.dot_pitch) * (5, 2)
    low = points.min(axis=0) - margin
    pane = reframe(pyramid, rough.pane, low, points.max(axis=0) + margin)
    lattice = replace(rough.lattice.shifted(-low), to_image=pane.to_image)
    fit = loosen(refine(pane, lattice, 10, rough.blur))
    outline = transform(points, rough.pane.to_image)
    closer = propose_around(pyramid.image, outline, always=found.layout.odds < -3)
    return Located(fit, choose_layout(pyramid, fit, windows + closer, size))
