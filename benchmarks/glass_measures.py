"""What a picture of a module shows of its glass. Photographs and rendered frames are treated alike.

The reader finds the dots, and pixel values are taken as sRGB. A measure that the picture cannot
give, such as a hot spot in a photo that is cropped to the characters, is left out.
"""

import cv2
import numpy as np

from bench.vision.arrays import sample, spread
from bench.vision.reading.reader import read_display
from bench.vision.response import LUMINANCE, chromaticity, nominal_curve

CELL_MM = 3.55  # the usual pitch; a photo has no scale of its own
STEP_MM = 0.04
MARGIN_MM = 8.0
NEAR = np.stack(np.meshgrid([-0.15, 0, 0.15], [-0.15, 0, 0.15]), axis=-1).reshape(-1, 2)


def measure(image, size=None):
    """By name, or None if the picture shows no characters."""
    reading = read_display(image, size)
    if reading is None:
        return None
    light, centres, lit = nominal_curve()[image], reading.centres, reading.decoding.dots
    across, down = centres[..., 1:2, 1:2, :], centres[..., 2:3, :1, :]
    pitch = np.stack([across - centres[..., 1:2, :1, :], down - centres[..., 1:2, :1, :]], axis=-2)
    dots = sample(light, centres[..., None, :] + NEAR @ pitch).mean(axis=-2)
    gaps = sample(light, (centres[:, :-1, :, -1] + centres[:, 1:, :, 0]) / 2) @ LUMINANCE
    found = _of_dots(dots, lit, reading.polarity == "negative")
    found |= _of_background(dots @ LUMINANCE, lit, gaps)
    found |= _of_rim(light @ LUMINANCE, centres)
    return {name: float(value) for name, value in found.items() if np.isfinite(value)}


def _by_cell(values, among, least=6):
    """The median of each cell that has enough dots `among`, else NaN."""
    among = among.reshape(among.shape + (1,) * (values.ndim - among.ndim))
    medians = np.ma.median(np.ma.masked_array(*np.broadcast_arrays(values, ~among)), axis=(2, 3))
    return np.where(among.sum(axis=(2, 3)) >= least, medians.filled(np.nan), np.nan)


def _of_dots(dots, lit, negative):
    luminance = dots @ LUMINANCE
    on, off = _by_cell(luminance, lit), _by_cell(luminance, ~lit)
    shown = np.isfinite(on + off)
    shares = ((luminance - off[..., None, None]) / (on - off)[..., None, None])[shown]
    swings = np.abs(on - off)[shown]
    ratios = (on / off)[shown]
    colours = _by_cell(chromaticity(dots), lit == negative)[shown]
    return {
        "dot": spread(shares[lit[shown]]),
        "weakest_dot": np.percentile(shares[lit[shown]], 0.5),
        "cell": swings.std() / swings.mean(),
        "evenness": ratios.min() / ratios.max(),
        "colour": np.linalg.norm(colours[:, None] - colours, axis=-1).max(),
        "crosstalk": _crosstalk(shares, lit[shown]),
    }


def _crosstalk(shares, lit):
    """What a wholly lit column would add to an unlit dot in it, beyond its neighbours' bloom."""
    padded = np.pad(lit, ((0, 0), (1, 1), (1, 1)))
    touching = sum(padded[:, y : y + 8, x : x + 5] for y in range(3) for x in range(3))
    column = np.broadcast_to(lit.mean(axis=1, keepdims=True), lit.shape)
    design = np.stack([column, touching, np.ones(lit.shape)], axis=-1)[~lit]
    return abs(np.linalg.lstsq(design, shares[~lit].clip(-0.3, 0.3))[0][0])


def _of_background(luminance, lit, gaps):
    """From the gaps between cells, where no lit dot is beside them."""
    beside = lit[:, :-1, :, -1] | lit[:, 1:, :, 0]
    clear = ~(beside | np.roll(beside, 1, axis=2) | np.roll(beside, -1, axis=2))
    rows, cols, _ = np.indices(gaps.shape)
    x, y = (cols + 1) / lit.shape[1] - 0.5, (rows + (np.arange(8) + 0.5) / 8) / len(lit) - 0.5
    smooth = _terms(x, y)
    fit = np.linalg.lstsq(smooth[clear], np.log(gaps[clear]))[0]
    points = np.exp(_terms(np.array([0, -1, 1, -1, 1]) / 3, np.array([0, -1, -1, 1, 1]) / 4) @ fit)
    left = np.ma.masked_array(np.log(gaps) - smooth @ fit, ~clear).mean(axis=2)
    unlit = _by_cell(luminance, ~lit)
    ground = np.ma.masked_array(gaps, ~clear).mean(axis=2).filled(np.nan)
    return {
        "unlit": np.nanmedian((unlit[:, 1:] + unlit[:, :-1]) / 2 / ground),
        "mottle": spread(np.diff(left, 2).compressed()) / np.sqrt(6),
        "uniformity": points.min() / points.max(),
    }


def _terms(x, y):
    return np.stack([x**0, x, x**2, x**3, x**4, y, x * y, y**2], axis=-1)


def _of_rim(luminance, centres):
    """The hot spot at either end of the window, and the sharpness of its long sides."""
    corners = np.float32([centres[r, c, r, c] for r, c in ((0, 0), (0, -1), (-1, -1), (-1, 0))])
    width = (centres.shape[1] - 1 / 3) * CELL_MM
    height = (
        width * np.linalg.norm(corners[3] - corners[0]) / np.linalg.norm(corners[1] - corners[0])
    )
    box = (np.float32([(0, 0), (1, 0), (1, 1), (0, 1)]) * (width, height) + MARGIN_MM) / STEP_MM
    to_square = cv2.getPerspectiveTransform(corners, box.astype(np.float32))
    size = np.rint(box[0] + box[2]).astype(int).tolist()
    square = cv2.warpPerspective(luminance, to_square, size, borderValue=np.nan)
    (left, top), (right, bottom) = box[::2].astype(int)
    inset = round(0.6 / STEP_MM)  # clear of the outermost dots
    ends = square[top:bottom, right + inset :], square[top:bottom, left - inset :: -1]
    along = slice(left, right, 25)
    sides = square[bottom + inset :, along].T, square[top - inset :: -1, along].T
    return {
        "hot_spot": np.fmax(*(_hot_spot(end) for end in ends)),
        "edge_mm": np.fmin(*(_edge_mm(side) for side in sides)),
    }


def _edge(profile):
    """Where the light first falls below half of what it started at."""
    dark = np.flatnonzero(profile < profile[:8].mean() / 2)
    return dark[0] if len(dark) else None


def _hot_spot(strip):
    """The brightest place in an end of the window, over the level 3 mm further in."""
    ratios = [np.nan]
    for band in np.array_split(strip, 6):
        profile = cv2.blur(band.mean(axis=0, keepdims=True), (7, 1))[0]
        if edge := _edge(profile):
            peak = int(np.argmax(profile[:edge]))
            ratios.append(profile[peak] / profile[max(peak - round(3 / STEP_MM), 0)])
    return np.fmax.reduce(ratios)


def _edge_mm(profiles):
    """The sigma of a Gaussian blur that would give the steepest slope seen."""
    reach, sigmas = round(0.6 / STEP_MM), []
    for profile in profiles:
        if (edge := _edge(profile)) and reach <= edge < len(profile) - reach:
            near = profile[edge - reach : edge + reach]
            sigmas.append(np.ptp(near) / -np.diff(near).min() * STEP_MM / np.sqrt(2 * np.pi))
    sigmas = [sigma for sigma in sigmas if np.isfinite(sigma)]
    return np.median(sigmas) if sigmas else np.nan
