"""The search: try the likeliest windows until one holds a grid that explains its pixels."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from heapq import nlargest
from operator import itemgetter

import numpy as np

from bench.vision.reading.arrays import Array
from bench.vision.reading.fit import BLURS, XS, YS, Fit, loosen, refine
from bench.vision.reading.lattice import CELL_WIDTH, Lattice
from bench.vision.reading.layout import Layout, choose_layout
from bench.vision.reading.rectify import (
    LUMA,
    Pyramid,
    Rectified,
    faint_ink,
    open_panes,
    reframe,
    straighten,
    strokes_only,
    transform,
)
from bench.vision.reading.search import find_combs, find_rows, seat_rows, shape_odds
from bench.vision.reading.sense import settle_sense
from bench.vision.reading.windows import Window, propose_around, propose_more, propose_windows

MAX_WINDOWS = 5
# So many different letters rule out chance, and with it the other polarity and other spacings.
TEXT = 4
# Cells across a window. Each band holds one of the usual widths, or a part of one.
_BANDS = ((7.5, 11.0), (11.0, 16.0), (16.0, 20.0), (20.0, 24.0), (24.0, 46.0))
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

    @property
    def dots(self) -> Array:
        """A rough reading, by cell of the layout and dot."""
        match = self.fit.match
        same = (self.layout.cells[:, None] == self.fit.cells).all(axis=2)
        return np.asarray((same & (match.gain > 0.5 * match.usual_gain)) @ match.dots > 0)


def candidates(pyramid: Pyramid, size: Size, *, quick: bool = False) -> Iterator[Located]:
    """Grids that may be a display, likeliest first. The wider search runs only if asked for."""
    windows = propose_windows(pyramid.image)
    yield from _search(pyramid, windows[: 2 if quick else MAX_WINDOWS], windows, size)
    if quick:
        return
    retried = [fit for window in windows[:2] for fit in _retries(pyramid, window)]
    found = [_lay_out(pyramid, fit, windows, size) for fit in nlargest(3, retried, key=_strength)]
    yield from _finish(pyramid, found, windows, size)
    for fit in nlargest(2, _faint_fits(pyramid, windows[:2]), key=_strength):
        yield Located(fit, choose_layout(pyramid, fit, windows, size))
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
                ways = [fit, *(_seated(fit) if index < 2 else [])]
                found += [_lay_out(pyramid, way, windows, size) for way in ways]
                found.sort(key=lambda each: -each.rank)
            if fit.letters >= TEXT or (found and _is_pattern(found[0])):
                break
    yield from _finish(pyramid, found, windows, size)


def _finish(
    pyramid: Pyramid, found: list[Located], windows: list[Window], size: Size
) -> Iterator[Located]:
    """The best two, fitted closely. A near rival that reads otherwise casts doubt on each."""
    found = sorted(found, key=lambda each: -each.rank)
    for each in found[:2]:
        if each.fit.clarity > 0.84:
            polished = _polish(pyramid, each, windows, size)
            rivals = (other for other in found if abs(other.rank - each.rank) < 0.5)
            if not polished.fit.letters and any(_differ(each, other) for other in rivals):
                polished = replace(polished, layout=replace(polished.layout, position_sure=False))
            yield polished


def _differ(one: Located, other: Located) -> bool:
    first, second = one.dots, other.dots
    return first.shape != second.shape or bool((first != second).sum() > 0.5 * first.sum())


def _seated(fit: Fit) -> list[Fit]:
    """Where a clear fit has no letters to fix its rows, those that the window suggests."""
    if fit.letters >= 2 or fit.clarity < 0.9:
        return []
    seated = []
    for seat in seat_rows(fit.pane, fit.lattice):
        shifts = (seat.shifted(seat.dot_pitch * (0, dots)) for dots in (0, -0.5, 0.5, -1, 1))
        best = max((refine(fit.pane, each, 0, fit.blur) for each in shifts), key=_strength)
        seated.append(refine(fit.pane, best.lattice, 5, fit.blur))
    return seated


def _retries(pyramid: Pyramid, window: Window) -> list[Fit]:
    """The best of many more ways to see a window, for when the usual one finds nothing.

    Levelling can be misled by slanting strokes, colour is what compression spoils first, a few
    letters leave no clear gaps, and unlit dots can be nearly as strong as lit ones.
    """
    panes = open_panes(pyramid, window.corners)
    in_grey = [straighten(pane) for pane in open_panes(pyramid, window.corners, LUMA)]
    seeds: dict[tuple[float, ...], list[tuple[float, Rectified, Lattice]]] = defaultdict(list)
    for pane in panes + in_grey:
        combs = {band: comb for band in _BANDS for comb in find_combs(pane, 1, band)}
        if not combs:
            return []
        deepest = max(combs.values(), key=lambda comb: comb.depth)
        thinned = strokes_only(pane, round(2.5 * deepest.pitch / CELL_WIDTH))
        views = [((), thinned, deepest), *((band, pane, comb) for band, comb in combs.items())]
        for kind, view, comb in views:
            seeds[kind] += [(score, view, lattice) for score, lattice in find_rows(view, comb)[:2]]
    best = [seed for each in seeds.values() for seed in nlargest(2, each, key=itemgetter(0))]
    least = max(0.5, 0.35 * max(score for score, _, _ in best))
    return [refine(pane, lattice, 6) for score, pane, lattice in best if score > least]


def _faint_fits(pyramid: Pyramid, windows: list[Window]) -> Iterator[Fit]:
    """Text that barely shows, as on a module whose backlight is off."""
    for window in windows:
        for pane in open_panes(pyramid, window.corners, LUMA):
            view = faint_ink(pyramid, pane)
            seeds = [seed for comb in find_combs(view, 2) for seed in find_rows(view, comb)[:2]]
            for score, lattice in nlargest(1, seeds, key=itemgetter(0)):
                if score > 0.8 and (fit := loosen(refine(view, lattice, 10))).score > TEXT:
                    yield fit


def _strength(fit: Fit) -> float:
    """The score, discounted for ink left unexplained and for dots of an unlikely shape.

    Free dots can be fitted to anything, so where there is no text only a very clear fit counts.
    """
    width, height = np.abs(fit.lattice.dot_pitch)
    if fit.letters >= TEXT:
        strength = fit.score * min((fit.clarity - 0.7) / 0.2, 1.2)
    else:
        strength = min(fit.score, 2 * fit.score**0.5) * max((fit.clarity - 0.7) / 0.27, 0.1) ** 4
        # A grid that is too fine explains any smooth shape as heavily blurred dots.
        strength *= 0.6 if fit.blur == BLURS[-1] else 1
        strength += 0.4 * fit.letters
    crowding = np.maximum((5.5, 8.35) - fit.lattice.cell_pitch, 0) / 0.4
    return float(strength / (1 + crowding @ crowding) * shape_odds(height / width))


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
    margin = np.abs(rough.lattice.dot_pitch) * (6, 2)
    low = points.min(axis=0) - margin
    pane = reframe(pyramid, rough.pane, low, points.max(axis=0) + margin)
    lattice = replace(rough.lattice.shifted(-low), to_image=pane.to_image)
    fit = loosen(refine(pane, lattice, 10, rough.blur))
    if fit.letters < TEXT:  # big digits and bars may have outvoted a line of text
        turned = loosen(refine(pane, fit.lattice.turned(), 2, fit.blur))
        fit = turned if turned.letters >= TEXT and turned.score > fit.score else fit
    outline = transform(points, rough.pane.to_image)
    closer = propose_around(pyramid.image, outline, always=found.layout.odds < -3)
    layout = choose_layout(pyramid, fit, windows + closer, size)
    if fit.letters < 2:
        return Located(*settle_sense(pyramid, fit, layout))
    found = Located(fit, layout)
    if layout.position_sure and layout.odds > -3:
        return found
    others = (_through(pyramid, fit, window) for window in closer[:2])
    rivals = [
        Located(other, choose_layout(pyramid, other, windows + closer, size))
        for other in others
        if other.score > 0.95 * fit.score and other.clarity > fit.clarity - 0.005
    ]
    return max([found, *rivals], key=lambda each: each.layout.odds + (each is found))


def _through(pyramid: Pyramid, fit: Fit, window: Window) -> Fit:
    """The same text in another window's perspective, which a short word cannot correct."""
    pane = open_panes(pyramid, window.corners, fit.pane.tint)[0]
    lattice = fit.lattice.seen_through(pane.to_image, fit.cells[fit.match.evidence > 0.3])
    return refine(pane, lattice, 6, fit.blur)
