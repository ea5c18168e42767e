"""Photographs of real modules, made into what the appearance and colour code takes.

A photo shows text, where a station shows a blank screen. So the cells with text are painted out
from the glass around them, and whatever is found there is left to the dots.
"""

import json
from dataclasses import astuple, dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from bench.checks.optical.frame_checks import MOST_NOISE
from bench.checks.optical.reference import narrowest_border
from bench.core.images import read_image
from bench.parts.catalog import load_part
from bench.vision.arrays import blur, sample
from bench.vision.bezel import Bezel
from bench.vision.blemishes import Glass, find_blemishes, noise_floor, rule_on_glass
from bench.vision.colour import LEAST_CELLS, cell_colours, colour_changes, seen
from bench.vision.dots import DotSampler
from bench.vision.layout import Layout, lattice
from bench.vision.mapping import GlassMap
from bench.vision.photometry import between_cells
from bench.vision.reading.reader import read_display
from bench.vision.registration import Registration
from bench.vision.response import CLIPPED, chromaticity, nominal_curve
from bench.vision.view import Border, GlassView
from tests.support import SHARED

FOLDERS = (SHARED / "photos", SHARED / "hard-photos")
PART = load_part("jda1602")  # for its criteria, which every part shares
CURVE = nominal_curve()
BORDER = Border(0.6, 1.8)  # three pixels of a small photo; a calibration may widen it
USUAL = Layout(16, 2, (0.55, 0.65), (0.6, 0.7), (3.55, 5.95), (64.5, 14.5))
FINEST_MM = 0.045  # a pixel of a 1080p station
MOST_CLIPPED = 0.2  # of the dots, beyond which a station refuses the picture
GLOW_MM = 0.45  # how far a lit dot's bloom and shadow reach
FAULTY = "p146"
GHOSTS = {"p051": [1]}  # rows that scroll, and still show the text of a moment ago


def labels():
    return {
        label["id"]: label | {"file": folder / f"{label['id']}.jpg"}
        for folder in FOLDERS
        for label in json.loads((folder / "labels.json").read_text(encoding="utf-8"))
    }


@dataclass(frozen=True)
class Photo:
    """`lit` are the dots that are on, and `text` all the dots of the cells that are not blank."""

    image: np.ndarray
    view: GlassView
    lit: np.ndarray
    text: np.ndarray
    negative: bool
    blur_mm: float
    flawless: bool = True

    @cached_property
    def dots(self):
        return DotSampler(self.view.registration, CURVE)(self.image)

    @property
    def pixel_mm(self):
        return self.view.registration.to_pixels.mm_per_pixel

    @cached_property
    def by_text(self):
        """The pixels of the view that the text may affect."""
        return self._near(self.text)

    @cached_property
    def clear(self):
        return self.view.inside & ~self.by_text

    def _near(self, dots):
        return self.view.dots_mask(dots, GLOW_MM + self.pixel_mm)

    @cached_property
    def blank(self):
        background = self._in_frame(self.clear & ~self.view.dots_mask(~self.text, 0.15))
        filled = _filled(self.image.astype(np.float32), background.astype(np.float32))
        hidden = self._in_frame(self.by_text & ~self.view.dots_mask(~self.text, 0.3))[..., None]
        return np.where(hidden, np.rint(filled), self.image).astype(np.uint8)

    def _in_frame(self, mask):
        pixels = self.view.registration.to_pixels.grid(*self.view.axes)[mask]
        x, y = np.rint(pixels).astype(int).T
        marked = np.zeros(self.image.shape[:2], np.uint8)
        marked[y.clip(0, len(marked) - 1), x.clip(0, marked.shape[1] - 1)] = 1
        return cv2.morphologyEx(marked, cv2.MORPH_CLOSE, np.ones((3, 3), np.uint8)) > 0

    @cached_property
    def glass(self):
        """A `flawless` one gives its own noise floor, as in a calibration."""
        off = np.median(self.dots.bgr[~self.lit], axis=0)
        on = np.maximum(off, 0.5) if self.negative else off / 4
        if self.lit.any():
            on = np.median(self.dots.bgr[self.lit], axis=0)
        sound, flat = ~self.text.any(axis=(2, 3)), np.full_like(self.blank, 128)
        glass = Glass(self.view, self.blank, flat, CURVE, off, on, self.blur_mm, sound)
        return replace(glass, floor=noise_floor(glass, self.clear)) if self.flawless else glass

    @property
    def unfit(self):
        """Why a station would not judge appearance in this picture, if it would not."""
        if not self.view.fits(self.image.shape):
            return "cut off"
        return "too noisy" if self.glass.faintest > MOST_NOISE else ""

    @property
    def poor(self):
        """What else a station would not accept. Such a photo is judged all the same."""
        blurred = self.blur_mm > PART.inspection.spots.ignore_up_to * 1e3
        return ["blurred"] * bool(blurred) + ["clipped"] * bool(
            self.dots.clipped.max() > MOST_CLIPPED
        )

    def rejects(self, blank=None):
        glass = self.glass if blank is None else replace(self.glass, blank=blank)
        found = find_blemishes(glass, self.text, self.text)
        found = [each for each in found if self.by_text[each.box][each.region].mean() <= 0.5]
        rulings = rule_on_glass(glass, found, PART.inspection, min(PART.geometry.dot_size))
        return list({b: b for ruling in rulings if ruling.broken for b in ruling.blemishes})

    def colour_changes(self):
        """Of lit dots, or of the gaps between blank cells. None if too many clip."""
        light, clear = self.dots.bgr, self.lit
        if not self.negative:
            registration = self.view.registration
            gaps = registration.to_pixels(between_cells(registration.layout))
            light = CURVE[sample(self.image, gaps).astype(np.uint8)]
            text = np.pad(self.text[:, :, 0, 0], ((0, 0), (1, 1)))
            beside = np.stack([text[:, :-2]] * 3 + [text[:, 2:]] * 2, axis=-1)
            clear = ~self.text & ~beside[:, :, None]
        clipped = light >= CURVE[CLIPPED]
        if not clear.any() or clipped[clear].mean(axis=0).max() > MOST_CLIPPED:
            return None
        colours = cell_colours(light, clear & ~clipped.any(axis=-1))
        if seen(colours).sum() < LEAST_CELLS:
            return None
        return colour_changes(
            colours, None, chromaticity(self.glass.off) if self.negative else None
        )

    def painted(self, kind, rng):
        """The blank screen with a blemish that breaks a rule, and that blemish's place.

        All but a blotch are put where the photo shows real glass.
        """
        (low, high), draw = PAINTS[kind]
        mm, view = rng.uniform(low, high), self.view
        room = view.inside if kind == "blotch" else self.clear
        room = cv2.distanceTransform(np.pad(room, 1).view(np.uint8), cv2.DIST_L2, 3)[1:-1, 1:-1]
        needed = min((2 if kind == "blotch" else mm / 2 + 0.2) / view.step.max(), room.max())
        place = view.to_glass(rng.choice(np.argwhere(room >= needed))[::-1].astype(float))
        to_pixels = view.registration.to_pixels
        centre = to_pixels(place)
        reach = round(max(1.5 * mm, 1) / self.pixel_mm) + 4
        left, top = np.maximum(centre.astype(int) - reach, 0)
        blank = self.blank.copy()
        patch = blank[top : top + 2 * reach, left : left + 2 * reach]
        fine = 1 if kind == "blotch" else 4
        down, across = (np.indices(np.multiply(patch.shape[:2], fine)) + 0.5) / fine - 0.5
        steps = np.stack([to_pixels(place + step) - centre for step in np.eye(2)])
        offsets = np.dstack([across + left, down + top]) - centre
        x, y = np.moveaxis(offsets @ np.linalg.inv(steps), -1, 0)
        stopped, added = (
            blur(
                cv2.resize(np.float32(share), patch.shape[1::-1], interpolation=cv2.INTER_AREA), 0.7
            )
            for share in draw(x, y, mm, rng)
        )
        white = 1.5 * max(self.glass.on.max(), self.glass.off.max())
        light = CURVE[patch] * (1 - stopped[..., None]) + white * added[..., None]
        patch[:] = np.rint(np.interp(light, CURVE, np.arange(256)))
        return blank, view.to_area(place)

    def finds_painted(self, kind, rng):
        blank, place = self.painted(kind, rng)
        return any(
            np.hypot(*(place - (each.x_mm, each.y_mm))) < max(1, each.mm / 2)
            for each in self.rejects(blank)
        )


def _disc(x, y, mm):
    return np.hypot(x, y) < mm / 2


def _line(x, y, mm, rng):
    turn = rng.uniform(0, np.pi)
    along, across = x * np.cos(turn) + y * np.sin(turn), y * np.cos(turn) - x * np.sin(turn)
    return 0.9 * ((np.abs(along) < mm / 2) & (np.abs(across) < 0.05)), 0 * x


# The sizes in millimetres, and the shares of the light that each stops and adds.
PAINTS = {
    "black spot": ((0.35, 1.0), lambda x, y, mm, _: (0.9 * _disc(x, y, mm), 0 * x)),
    "white spot": ((0.35, 1.0), lambda x, y, mm, _: (_disc(x, y, mm),) * 2),
    "line": ((3.5, 5.0), _line),
    "bubble": (
        (1.2, 1.8),
        lambda x, y, mm, _: (0.6 * _disc(x, y, mm) - 0.5 * _disc(x, y, 0.7 * mm), 0 * x),
    ),
    "blotch": ((12, 12), lambda x, y, mm, _: (0.35 * 0.5 ** (4 * (x * x + y * y) / mm**2), 0 * x)),
}


def load_photo(label):
    image = read_image(label["file"])
    layout = replace(USUAL, cols=label["cols"], rows=label["rows"])
    inked = np.array([[cell != " " for cell in row] for row in label["text"]])
    inked[GHOSTS.get(label["id"], [])] = True
    reading = read_display(image, (layout.cols, layout.rows)) if inked.any() else None
    if reading is not None and not _misplaced(reading, label):
        layout, to_photo = _through_dots(layout, reading.centres)
        lit = np.asarray(reading.decoding.dots).reshape(layout.shape) & inked[..., None, None]
    else:
        layout, to_photo = _through_corners(layout, label)
        lit = np.zeros(layout.shape, bool)
    corners = cv2.perspectiveTransform(np.float32([label["glass"]]), np.linalg.inv(to_photo))[0]
    layout = replace(layout, viewing_area=tuple(np.ptp(corners, axis=0).tolist()))
    image, registration = _cropped(image, layout, to_photo)
    bezel = Bezel(registration, image, CURVE)
    window, blur_px = bezel.window, np.clip(bezel.blur_px() if bezel.visible else 1, 0.7, 1.5)
    labelled = np.abs(np.sort(corners, axis=0)[1:3].T).ravel()
    # Where the frame or glare hides an edge, or a lit bezel passes for glass, the label stands in.
    for side in np.flatnonzero(~np.array(window.seen) | (window.sides[:, 2] > labelled + 0.5)):
        window.sides[side] = (0, 0, labelled[side] - 0.5)
    view = GlassView(registration, window, BORDER)
    text = np.broadcast_to(inked[..., None, None], layout.shape)
    negative, blur_mm = (
        label["polarity"] == "negative",
        blur_px * registration.to_pixels.mm_per_pixel,
    )
    photo = Photo(image, view, lit, text, negative, blur_mm, label["id"] != FAULTY)
    if photo.flawless and not photo.unfit and (border := narrowest_border(photo.glass)):
        wider = Border(*np.maximum(astuple(border), astuple(BORDER)))
        return replace(photo, view=replace(view, border=wider))
    return photo


def _misplaced(reading, label):
    cell = np.linalg.norm(reading.centres[0, 1, 0, 0] - reading.centres[0, 0, 0, 0])
    return label.get("corners") and np.abs(reading.corners - label["corners"]).max() > cell / 2


def _through_dots(layout, centres):
    """Millimetres are the usual module's: 3.55 from one cell to the next."""
    steps = [np.linalg.norm(np.diff(centres, axis=axis), axis=-1) for axis in range(4)]
    cells, down, across = (each.mean() for each in steps[1:])
    rows, scale = steps[0].mean() if layout.rows > 1 else 9 * down, layout.cell_pitch[0] / cells
    factors = scale * np.array([across, down]) / layout.dot_pitch
    layout = replace(layout.with_dots_scaled(factors), cell_pitch=(cells * scale, rows * scale))
    return layout, cv2.findHomography(layout.dot_centres.reshape(-1, 2), centres.reshape(-1, 2))[0]


def _through_corners(layout, label):
    """Of the characters where the label has them, or else of the window."""
    size = layout.active_area if label.get("corners") else np.add(layout.active_area, (7, 3))
    box = lattice(2, 2, size).reshape(4, 2)[[0, 1, 3, 2]]
    pixels = np.float32(label.get("corners") or label["glass"])
    return layout, cv2.getPerspectiveTransform(np.float32(box), pixels)


def _cropped(image, layout, to_photo):
    """To the module, and no finer than a station would see it."""
    places = lattice(21, 7, np.add(layout.viewing_area, 8) / (20, 6)).reshape(-1, 2)
    pixels = cv2.perspectiveTransform(places[None], to_photo)[0]
    first, last = np.maximum(pixels.min(axis=0), 0).astype(int), pixels.max(axis=0).astype(int)
    scale = min(1, GlassMap.through(places, pixels).mm_per_pixel / FINEST_MM)
    crop = image[first[1] : last[1], first[0] : last[0]]
    crop = cv2.resize(crop, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    to_pixels = GlassMap.through(places, (pixels - first + 0.5) * scale - 0.5)
    return crop, Registration(layout, to_pixels)


def _filled(image, seen):
    """Smooth everywhere, and meeting the pixels that are `seen` at their edge."""
    if min(seen.shape) < 4:
        return np.broadcast_to(np.average(image, (0, 1), seen), image.shape).astype(np.float32)
    weights = cv2.pyrDown(seen)
    coarse = cv2.pyrDown(image * seen[..., None]) / np.maximum(weights, 1e-6)[..., None]
    below = cv2.pyrUp(_filled(coarse, np.minimum(3 * weights, 1)), dstsize=seen.shape[::-1])
    return below + (image - below) * seen[..., None]
