"""Finding spots, lines, bubbles and blotches on a blank screen, and pinholes on a full one."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from bench.parts.optical import Inspection
from bench.vision.arrays import NOISE_SIGMAS, Floats, Image, Mask, sample, spread
from bench.vision.blotches import deepest_blotch
from bench.vision.criteria import Blemish, Kind, Ruling, Tone, apply_criteria
from bench.vision.expected import BlankScreen, blank_screen, unlit_share
from bench.vision.photometry import main_channel
from bench.vision.response import LUMINANCE
from bench.vision.sizing import Shape, measure_shape, ring_shape, shapes_in
from bench.vision.view import GlassView

Box = tuple[slice, slice]

LEAST_CONTRAST = 0.07  # anything fainter cannot be told from the texture of a diffuser
SOLID = 0.7  # the strength from which a mark is no stain, nor dust on the camera
_LEAST_PINHOLE, _HOLLOW = 0.35, 0.55
_WHITE = 1.5  # assumed light of a solid white blemish, over that of the brighter state
_BLACK = 0.9  # assumed share of the light that a solid black one stops, flare allowed for
_MOST_HIDDEN = 0.15
_SECOND_TONE = 0.4
_WIDEST_LINE_MM = 2.0  # anything wider is the edge of a patch
_GROW_PX = 3
_JPEG_BLOCK_PX = 8
_MOST_REGIONS = 40


@dataclass(frozen=True)
class Detection:
    """A blemish with the pixels of the view that it covers, and its strength from 0 to 1."""

    blemish: Blemish
    box: Box
    region: Mask
    strength: float

    def covers(self, points: Floats) -> Mask:
        x, y = np.moveaxis(np.rint(points).astype(int), -1, 0)
        x, y, (height, width) = x - self.box[1].start, y - self.box[0].start, self.region.shape
        within = (x >= 0) & (x < width) & (y >= 0) & (y < height)
        covered: Mask = within & self.region[y.clip(0, height - 1), x.clip(0, width - 1)]
        return covered


@dataclass(frozen=True)
class Glass:
    """One unit's blank and full screens. `off` and `on` are its dots' usual linear BGR.

    `sound` are the cells in which every dot works. `floor` is the least contrast to believe.
    """

    view: GlassView
    blank: Image
    full: Image
    curve: Floats
    off: Floats
    on: Floats
    blur_mm: float
    sound: Mask
    floor: float = LEAST_CONTRAST

    @property
    def lit_dots(self) -> bool:
        return bool(self.on @ LUMINANCE > self.off @ LUMINANCE)

    @property
    def main_channel(self) -> int:
        """The backlight's strongest colour, against which dark things show best."""
        return main_channel(self.off)

    @property
    def swing_channel(self) -> int:
        """The colour that the dots change most."""
        return int(np.abs(self.on - self.off).argmax())

    @cached_property
    def bright_field(self) -> BlankScreen:
        light = self.view.draw(self.blank, self.curve, self.main_channel)
        return blank_screen(self.view, light, self.sound)

    @cached_property
    def departure(self) -> Floats:
        return self.bright_field.beyond_dots()

    @cached_property
    def blotch(self) -> Blemish:
        return deepest_blotch(self.view, self.bright_field.background)

    @cached_property
    def faintest(self) -> float:
        """The least contrast that stands clear of this picture's noise."""
        some = (slice(None, None, 7), slice(None, None, 7))
        noise = spread(self.bright_field.ratio(some)[self.view.inside[some]])
        return max(self.floor, NOISE_SIGMAS * noise)

    @cached_property
    def leaks(self) -> Floats | None:
        """On dark glass, white light as a share of a lit dot's. It may add little to the blue."""
        if not self.lit_dots:
            return None
        swing = np.float32((self.on - self.off)[self.swing_channel])
        light = self.view.draw(self.blank, self.curve, self.swing_channel) + swing
        return blank_screen(self.view, light, self.sound).beyond_dots()

    def unlit_dots(self, places: Floats) -> Floats:
        """The share of the backlight that faint dots let through, at places on the glass."""
        points, field = self.view.to_view(places), self.bright_field
        return sample(field.expected, points) / sample(field.shading, points)

    def may_leak(self) -> bool:
        """A quick look for anything brighter than the fading dots, which most units pass."""
        if not self.lit_dots:
            return False
        channel = self.swing_channel
        values = cv2.extractChannel(self.blank[self.view.box], channel)
        swing = self.on[channel] - self.off[channel]
        fading = min(self.curve[int(np.percentile(values[::5, ::5], 98))], 0.2 * swing)
        return bool(self.curve[values.max()] > fading + LEAST_CONTRAST * swing)


def noise_floor(glass: Glass, flawless: Mask) -> float:
    """From the noise's tail, since that of JPEG is far longer than its spread suggests."""
    tail = np.percentile(np.abs(glass.departure[flawless][::3]), 99.7)
    return max(LEAST_CONTRAST, 2.2 * float(tail))


def find_blemishes(glass: Glass, faulty: Mask, blanked: Mask) -> list[Detection]:
    """What lies within `faulty` dots is theirs, and so is a pinhole as large as a `blanked` dot."""
    view, grow = glass.view, 0.1 + 2 * glass.blur_mm
    brightest = glass.faintest * (2 if glass.lit_dots else 1)  # on dark glass, `leaks` sees white
    odd = (glass.departure > brightest) | (glass.departure < -glass.faintest)
    if glass.may_leak() and glass.leaks is not None:
        odd |= glass.leaks > 1.5 * LEAST_CONTRAST
    theirs = view.dots_mask(faulty, grow)
    if faulty.any():  # JPEG makes faint ripples beside a dot that stands alone
        beside = view.dots_mask(faulty, grow + _JPEG_BLOCK_PX * float(view.step.mean()))
        theirs |= beside & (np.abs(glass.departure) < 2 * glass.faintest)
    regions = _regions(odd & view.inside, theirs)
    found = [each for box, region in regions for each in _on_blank(glass, box, region)]
    found = [each for each in found if not any(_is_echo(each, line, view) for line in found)]
    return found + _pinholes(glass, found, view.dots_mask(blanked, grow))


def _is_echo(found: Detection, other: Detection, view: GlassView) -> bool:
    """A solid line along most of the glass bends the expected light in the rest of its row."""
    mark, line = found.blemish, other.blemish
    return (
        found.strength < other.strength / 4
        and other.strength > SOLID
        and line.length_mm > view.registration.layout.active_area[0] / 2
        and abs(mark.y_mm - line.y_mm) < _WIDEST_LINE_MM / 4
    )


def rule_on_glass(
    glass: Glass, found: Sequence[Detection], criteria: Inspection, dot_width: float
) -> list[Ruling]:
    """A large spot is also a blotch, and a deep blotch is also a spot. Each counts as one thing."""
    blotch, blemishes = glass.blotch, [each.blemish for each in found]
    if not (deep := apply_criteria([blotch], criteria, dot_width)):
        return apply_criteria(blemishes, criteria, dot_width)
    outlined = [each.blemish for each in found if _explains(each, blotch)]
    if any(ruling.broken for ruling in apply_criteria(outlined, criteria, dot_width)):
        return apply_criteria(blemishes, criteria, dot_width)
    others = [blemish for blemish in blemishes if not blemish.near(blotch)]
    return deep + apply_criteria(others, criteria, dot_width)


def _explains(found: Detection, blotch: Blemish) -> bool:
    """Whether it is large and solid enough to be all that there is to the blotch."""
    mark = found.blemish
    if not (mark.near(blotch) and (found.strength > SOLID or mark.kind == "bubble")):
        return False
    if mark.kind == "line":
        return mark.width_mm < _WIDEST_LINE_MM and blotch.mm < 6 * min(mark.width_mm, 1)
    return mark.width_mm > 0.45 * blotch.mm


def _pinholes(glass: Glass, found: list[Detection], taken: Mask) -> list[Detection]:
    view = glass.view
    # Any pinhole that could be a reject shows at half the resolution, and most units have none.
    if not _holes(glass, replace(view, shrink=2))[1].any():
        return []
    short, holes = _holes(glass, view)
    for detection in found:
        taken[detection.box] |= detection.region
    # Where much of a cell is hidden, the level of its dots is not known.
    by_cell = view.cells(taken)
    by_cell |= by_cell.mean(axis=(1, 3), keepdims=True) > _MOST_HIDDEN
    pinholes = []
    for box, region in _regions(holes & ~taken, None):
        shape = measure_shape(short[box], region, _sigma(glass))
        # A hole of this size would be this deep through the blur. A pale dot is far shallower.
        deepest = 1 - math.exp(-shape.length * shape.width / 8 / _sigma(glass) ** 2)
        if shape.strength > _HOLLOW * deepest:
            pinholes.append(_detection(view, "pinhole", "white", shape, box, region))
    return pinholes


def _holes(glass: Glass, view: GlassView) -> tuple[Floats, Mask]:
    light = view.draw(glass.full, glass.curve, glass.swing_channel)
    short, cover = unlit_share(view, light, glass.sound, glass.lit_dots)
    least = max(_LEAST_PINHOLE, NOISE_SIGMAS * spread(short[::7, ::7][cover[::7, ::7] > 0.5]))
    return short, (short > least) & (cover > 0.75)


def _regions(odd: Mask, theirs: Mask | None) -> Iterator[tuple[Box, Mask]]:
    """The largest groups of odd pixels, each grown to take in its skirts and filled."""
    if not odd.any():
        return
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * _GROW_PX + 1,) * 2)
    grown = cv2.dilate(odd.view(np.uint8), disc)
    contours, _ = cv2.findContours(grown, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    count = 0
    for contour in sorted(contours, key=cv2.contourArea, reverse=True):
        left, top, width, height = cv2.boundingRect(contour)
        box = (slice(top, top + height), slice(left, left + width))
        filled = np.zeros((height, width), np.uint8)
        cv2.drawContours(filled, [contour], -1, 1, cv2.FILLED, offset=(-left, -top))
        region = filled.view(np.bool_)
        own = odd[box] & region
        if (own if theirs is None else own & ~theirs[box]).sum() >= 2:
            yield box, region
            if (count := count + 1) == _MOST_REGIONS:
                return


def _sigma(glass: Glass) -> float:
    return glass.blur_mm / float(glass.view.step.mean())


def _on_blank(glass: Glass, box: Box, region: Mask) -> Iterator[Detection]:
    view, sigma = glass.view, _sigma(glass)
    region = region & view.inside[box]
    ratio = np.where(region, glass.bright_field.ratio(box), 0)
    if (shape := ring_shape(-ratio, region, sigma)) is not None:
        yield _detection(view, "bubble", "black", shape, box, region)
        return
    if glass.leaks is None:
        white = ratio / (_WHITE - 1)
    else:
        white = np.where(region, glass.leaks[box], 0) / _WHITE
        if white.max() < 0.1 * ratio.max():  # bright in the backlight's own colour alone
            white = ratio / (_WHITE - 1)
    covers: dict[Tone, Floats] = {"black": -ratio / _BLACK, "white": white}
    strongest = max(cover.max() for cover in covers.values())
    for tone, cover in covers.items():
        # A weak second tone is the first one's halo. A strong one is a blemish that touches it.
        if cover.max() == strongest or cover.max() > max(_SECOND_TONE, strongest / 2):
            for shape in shapes_in(cover, region, sigma, glass.faintest):
                kind: Kind = "line" if shape.elongated else "spot"
                yield _detection(view, kind, tone, shape, box, region)


def _detection(
    view: GlassView,
    kind: Kind,
    tone: Tone,
    shape: Shape,
    box: Box,
    region: Mask,
) -> Detection:
    place = view.to_glass(shape.centre + np.array([box[1].start, box[0].start]))
    dot = None
    if kind == "pinhole":
        layout = view.registration.layout
        nearest = np.abs(layout.dot_centres - place).max(axis=-1).argmin()
        row, col, y, x = map(int, np.unravel_index(nearest, layout.shape))
        dot = (row, col, y, x)
    x_mm, y_mm = view.to_area(place).tolist()
    length, width = (float(size * view.step.mean()) for size in (shape.length, shape.width))
    blemish = Blemish(kind, x_mm, y_mm, length, width, shape.angle, tone, dot)
    return Detection(blemish, box, region, shape.strength)
