"""Contrast, backlight and colour, each with its uncertainty."""

from collections.abc import Callable
from functools import partial

import numpy as np

from bench.checks.measure import Measure
from bench.checks.optical.inspection import Inspection
from bench.checks.optical.pattern_captures import PatternCaptures
from bench.core.errors import Unavailable
from bench.core.reading import Reading
from bench.vision import photometry
from bench.vision.arrays import Floats, Mask
from bench.vision.camera_model import CameraModel
from bench.vision.drawing import picture
from bench.vision.photometry import FlatField
from bench.vision.response import LUMINANCE

# What the corrections leave, as a share of the value; colour's is a distance in rg.
_CONTRAST_ERROR, _FLAT_FIELD_ERROR, _COLOUR_ERROR = 0.02, 0.03, 0.003
_LARGEST_MM = 12.0  # anything larger is the glass itself, and counts


def camera_contrasts(captures: PatternCaptures, sound: Mask) -> Floats:
    """By cell, from the dots that had the longer time to settle."""
    bright, dark = captures.bright @ LUMINANCE, captures.dark @ LUMINANCE
    return _enough(photometry.cell_contrasts(bright, dark, sound & captures.pattern))


def flat_bright(captures: PatternCaptures, flat: FlatField) -> Floats:
    """The dots' brighter state, as a lens without fall-off would see it."""
    bright = captures.bright
    if captures.lit_dots:  # a paler dot is also nearer the background's colour, which is no rainbow
        swing = np.maximum(captures.states.on / np.maximum(captures.states.off, 1e-5) - 1, 0.01)[
            ..., None
        ]
        bright = captures.off + (captures.on - captures.off) * np.median(swing) / swing
    return bright / flat.gain(captures.registered.registration.dot_pixels)


def _enough(values: Floats) -> Floats:
    if len(values) < 4:
        raise Unavailable("too few dots work to measure their light")
    return values


def _clear(inspection: Inspection) -> Mask:
    """The dots whose light says something of the glass: not broken, and not under a blemish."""
    centres = inspection.glass.view.registration.layout.dot_centres
    return (inspection.sound | inspection.captures.states.faded) & ~_blemished(inspection, centres)


def _blemished(inspection: Inspection, places: Floats) -> Mask:
    points = inspection.glass.view.to_view(places)
    covered = np.zeros(places.shape[:-1], np.bool_)
    for detection in inspection.detections:
        if detection.blemish.kind in ("spot", "bubble") and detection.blemish.mm < _LARGEST_MM:
            covered |= detection.covers(points)
    return covered


def contrast(inspection: Inspection) -> tuple[Reading, Reading]:
    """The contrast ratio, and the worst cell's over the best cell's."""
    model = inspection.model
    cells = photometry.unveiled(
        camera_contrasts(inspection.captures, _clear(inspection)), model.veil
    )
    ratio, evenness = photometry.mean_contrast(cells), float(cells.min() / cells.max())
    error = _CONTRAST_ERROR + model.curve_error * float(np.log2(max(ratio, 1)))
    return Reading(ratio, ratio * error), Reading(evenness, evenness * error)


def five_points(
    captures: PatternCaptures, model: CameraModel, hidden: Callable[[Floats], Mask] | None = None
) -> Floats:
    image, registration = captures.blank.image, captures.registered.registration
    seen = photometry.five_points(image, registration, model.curve, model.flat, hidden)
    return seen * model.point_gains


def uniformity(inspection: Inspection) -> Reading:
    model = inspection.model
    points = five_points(inspection.captures, model, partial(_blemished, inspection))
    ratio = float(points.min() / points.max())
    return Reading(ratio, ratio * _FLAT_FIELD_ERROR)


def relative_brightness(inspection: Inspection) -> float:
    """Over the reference unit's."""
    model = inspection.model
    return (
        float(np.median(flat_bright(inspection.captures, model.flat) @ LUMINANCE))
        / model.brightness
    )


def colour(inspection: Inspection) -> tuple[Reading, Reading]:
    """The distance from the reference unit's colour, and the greatest across the glass."""
    model = inspection.model
    bright = flat_bright(inspection.captures, model.flat)
    patches = _enough(photometry.patch_colours(bright, _clear(inspection)))
    shift = float(np.hypot(*(patches.mean(axis=0) - model.colour)))
    return Reading(shift, _COLOUR_ERROR), Reading(photometry.colour_spread(patches), _COLOUR_ERROR)


def attach_screen(inspection: Inspection, name: str, measure: Measure, *, full: bool) -> None:
    """The evidence for a defect that has no one place."""
    captures = inspection.captures
    image = (captures.full if full else captures.blank).image
    measure.attach_image(name, partial(picture, image, captures.registered.registration), "defect")
