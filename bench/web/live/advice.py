"""From one frame, with no calibration: where the display is, and what to change in the set-up."""

import cv2
import numpy as np

from bench.checks.optical.frame_checks import MOST_BLUR_DOTS
from bench.parts.model import Part
from bench.vision.arrays import Floats, Image
from bench.vision.dots import DotSampler
from bench.vision.focus import dot_profile
from bench.vision.layout import Layout, lattice
from bench.vision.mapping import QUADRATIC, GlassMap
from bench.vision.pattern_search import lit_window
from bench.vision.reading.reader import read_display
from bench.vision.registration import LEAST_PIXELS_A_DOT, Registration, register
from bench.vision.response import CLIPPED, nominal_curve
from bench.web.live.documents import Advice

PICTURE_WIDTH = 1280
_SEATING_MM = 2.0  # the next unit may lie this far from this one, and must be in the picture too
_LEAST_WIDTH = 0.5  # of the frame
_MOST_TURN = 5.0  # degrees
_MOST_CLIPPED = 0.02
_MOST_ROOM_LIGHT = 0.05  # at a contrast ratio of 4, this much takes an eighth of it away
_MOST_GLARE = 0.15  # of a cell's light
_GRID = (0, 0, 255)  # red shows on green glass and on blue


def find_checkerboard(image: Image, part: Part, last: Registration | None) -> Registration | None:
    layout, lit_dots = Layout.of(part.geometry), part.optics.polarity == "negative"
    for near in (last.to_pixels, None) if last else (None,):
        if found := register(image, layout, layout.checkerboard(), lit_dots=lit_dots, near=near):
            return found
    return None


def read_text(image: Image, part: Part) -> tuple[list[str], Registration | None]:
    """The rows, and the grid that they were read on."""
    layout = Layout.of(part.geometry)
    if (reading := read_display(image, (layout.cols, layout.rows))) is None:
        return [], None
    place = GlassMap.through(layout.dot_centres, reading.centres, QUADRATIC)
    return reading.text, Registration(layout, place)


def not_found(image: Image, part: Part) -> Advice:
    return Advice(key="no_pattern" if lit_window(image, Layout.of(part.geometry)) else "no_display")


def framing(image: Image, found: Registration) -> Advice:
    height, width = image.shape[:2]
    area = found.layout.viewing_area
    outline = found.to_pixels(lattice(2, 2, (area[0] + 2 * _SEATING_MM, area[1] + 2 * _SEATING_MM)))
    low, high = outline.min(axis=(0, 1)), outline.max(axis=(0, 1))
    pixel_mm, (along_x, along_y) = found.to_pixels.mm_per_pixel, found.to_pixels.coefficients[1]
    share, dot_px = area[0] / pixel_mm / width, found.layout.dot_pitch[0] / pixel_mm
    turn = abs((float(np.degrees(np.arctan2(along_y, along_x))) + 90) % 180 - 90)
    figures = {"share": f"{share:.0%}", "pixels": f"{dot_px:.0f}", "turn": f"{turn:.0f}"}
    faults = {
        "turned": turn > _MOST_TURN,
        "too_near": (high - low > (width, height)).any(),
        "off_left": low[0] < 0,
        "off_right": high[0] > width,
        "off_top": low[1] < 0,
        "off_bottom": high[1] > height,
        "too_far": share < _LEAST_WIDTH or dot_px < 1.5 * LEAST_PIXELS_A_DOT,
    }
    key = next((key for key, applies in faults.items() if applies), "framed")
    return Advice(key=key, good=key == "framed", figures=figures)


def focus(image: Image, found: Registration, part: Part) -> Advice:
    """By the limits that `calibrate` applies."""
    profile = dot_profile(image, found, found.layout.checkerboard(), nominal_curve())
    most = min(
        MOST_BLUR_DOTS * min(found.layout.dot_pitch), part.inspection.spots.ignore_up_to * 1e3
    )
    figures = {"blur": f"{profile.worst_blur_mm:.3f}", "most": f"{most:.3f}"}
    if profile.worst_blur_mm <= most:
        return Advice(key="sharp", good=True, figures=figures)
    return Advice(key="blurred" if profile.blur_mm > most else "partly_blurred", figures=figures)


def clipping(image: Image, exposure_found: bool) -> Advice:
    """`exposure_found` says whether `calibrate` would find an exposure to work at."""
    brightest = image[::6, ::6].max(axis=-1)
    level = float(np.percentile(brightest, 98))
    if exposure_found and (brightest >= CLIPPED).mean() <= _MOST_CLIPPED:
        return Advice(key="exposed", good=True, figures={"level": f"{level:.0f}"})
    return Advice(key="dark" if level < CLIPPED / 2 else "clipped")


def cell_levels(image: Image, found: Registration) -> tuple[Floats, Floats]:
    """The light of each cell's darker dots, and of its brighter ones, in a checkerboard."""
    light = DotSampler(found, nominal_curve())(image).middle
    darker, brighter = np.percentile(light.reshape(*light.shape[:2], -1), (25, 75), axis=-1)
    return np.maximum(darker, 1e-6), np.maximum(brighter, 1e-6)


def glare(darker: Floats, brighter: Floats) -> Advice:
    """A reflection adds the same light to dots that are on and off. A bright LED scales both."""
    usual = np.median(darker / brighter)
    added = (darker - usual * brighter) / max(1 - usual, 1e-6) / brighter
    # A cell with weak dots has little contrast too, but its bright ones are no brighter.
    added = np.minimum(added, 1 - np.median(brighter) / brighter)
    row, col = np.unravel_index(added.argmax(), added.shape)
    if added.max() > _MOST_GLARE:
        return Advice(key="reflection", figures={"row": str(row), "col": str(col)})
    return Advice(key="no_reflection", good=True)


def room_light(unlit: float, lit: float) -> Advice:
    good = unlit <= _MOST_ROOM_LIGHT * lit
    figures = {"share": f"{unlit / lit:.1%}"}
    return Advice(key="shrouded" if good else "room_light", good=good, figures=figures)


def with_grid(image: Image, found: Registration | None) -> bytes:
    """The frame as a JPEG, with a box round each cell."""
    scale = min(1.0, PICTURE_WIDTH / image.shape[1])
    small = cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    if found:
        layout = found.layout
        corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * (2.6, 4.1) * layout.dot_pitch
        boxes = found.to_pixels(layout.cell_centres.reshape(-1, 1, 2) + corners)
        sixteenths = list(np.rint(((boxes + 0.5) * scale - 0.5) * 16).astype(np.int32))
        cv2.polylines(small, sixteenths, True, _GRID, 1, cv2.LINE_AA, shift=4)
    return cv2.imencode(".jpg", small, (cv2.IMWRITE_JPEG_QUALITY, 85))[1].tobytes()
