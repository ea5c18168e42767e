"""Contrast, backlight and colour, each with its uncertainty."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from bench.checks.measure import Measure, Where
from bench.checks.optical.inspection import Inspection, glass_of
from bench.checks.optical.pattern_captures import PatternCaptures
from bench.core.errors import Unavailable
from bench.core.reading import Reading
from bench.parts.limits import Limit
from bench.vision import photometry
from bench.vision.arrays import Floats, Mask, sample
from bench.vision.blemishes import Glass
from bench.vision.camera_model import CameraModel
from bench.vision.colour import LEAST_CELLS, cell_colours, colour_changes, colour_shift, seen
from bench.vision.drawing import picture
from bench.vision.photometry import FlatField
from bench.vision.response import CLIPPED, LUMINANCE, chromaticity

# What the corrections leave, as a share of the value; colour's is a distance in rg.
_CONTRAST_ERROR, _FLAT_FIELD_ERROR, _COLOUR_ERROR = 0.02, 0.03, 0.003
_MOST_TINT = 0.015  # in rg: half of the usual limit for a shift of colour
_LARGEST_MM = 12.0  # anything larger is the glass itself, and counts


def camera_contrasts(captures: PatternCaptures, sound: Mask) -> Floats:
    """By cell, from the dots that had the longer time to settle."""
    bright, dark = captures.bright @ LUMINANCE, captures.dark @ LUMINANCE
    return _enough(photometry.cell_contrasts(bright, dark, sound & captures.pattern))


def flat_bright(captures: PatternCaptures, flat: FlatField) -> Floats:
    """The dots' brighter state without the lens's fall-off, as older calibrations measured it."""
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
    captures: PatternCaptures,
    model: CameraModel,
    hidden: Callable[[Floats], Mask] | None = None,
    glass: Glass | None = None,
) -> Floats:
    glass = glass or glass_of(captures, model.border, model.faintest)
    registration = captures.registered.registration
    points = photometry.five_points(
        glass.blank, registration, model.curve, model.flat, hidden, glass.unlit_dots
    )
    return points * model.point_gains


def uniformity(inspection: Inspection) -> Reading:
    """A mark on one of the points counts, as it would under a photometer. A stuck dot does not."""
    glass = inspection.glass
    stuck = glass.view.dots_mask(~inspection.sound, 0.1).view(np.uint8)

    def hidden(places: Floats) -> Mask:
        return (sample(stuck, glass.view.to_view(places)) > 0) & ~_blemished(inspection, places)

    points = five_points(inspection.captures, inspection.model, hidden, glass)
    ratio = float(points.min() / points.max())
    return Reading(ratio, ratio * _FLAT_FIELD_ERROR)


def _background(captures: PatternCaptures) -> tuple[Floats, Floats]:
    """The linear BGR beside each dot's cell on the blank screen, and its pixel."""
    registered = captures.registered
    registration = registered.registration
    pixels = registration.to_pixels(photometry.between_cells(registration.layout))
    return registered.curve[sample(captures.blank.image, pixels).astype(np.uint8)], pixels


def _brighter_state(captures: PatternCaptures, flat: FlatField) -> Floats:
    """Lit dots, or else the background: how plainly unlit dots show differs from unit to unit."""
    light, pixels = captures.on, captures.registered.registration.dot_pixels
    if not captures.lit_dots:
        light, pixels = _background(captures)
    return light / flat.gain(pixels)


def _cell_colours(captures: PatternCaptures, light: Floats, clear: Mask) -> Floats:
    """Without the dots at which the camera clips, as it may beside the LED."""
    raw = captures.full.light.bgr if captures.lit_dots else _background(captures)[0]
    colours = cell_colours(light, clear & (raw < captures.registered.curve[CLIPPED]).all(axis=-1))
    if seen(colours).sum() < LEAST_CELLS:
        raise Unavailable("too few cells work, or are clear of clipping, to measure their colour")
    return colours


def with_reference_light(model: CameraModel, captures: PatternCaptures) -> CameraModel:
    """The lens's fall-off, and the colours and brightness that units are compared with.

    The fall-off is taken to be grey, since a change of colour is mostly the glass's.
    """
    light, pixels = _background(captures)
    main = light[..., [photometry.main_channel(light)] * 3]
    flat = photometry.fit_flat_field(main, pixels, model.flat.frame)
    bright = _brighter_state(captures, flat)
    colours = _cell_colours(captures, bright, np.ones_like(captures.pattern))
    red, green = colours[seen(colours)].mean(axis=0).tolist()
    return replace(
        model, flat=flat, colour=(red, green), brightness=_level(bright), cell_colours=colours
    )


def _level(light: Floats) -> float:
    """Of the strongest colour, which on blue glass hardly depends on how far the dots turn."""
    return float(np.median(light.reshape(-1, 3), axis=0).max())


def relative_brightness(inspection: Inspection) -> float:
    """Over the reference unit's. An older calibration holds the luminance of its dots."""
    captures, model = inspection.captures, inspection.model
    if model.cell_colours is None:
        return float(np.median(flat_bright(captures, model.flat) @ LUMINANCE)) / model.brightness
    return _level(_brighter_state(captures, model.flat)) / model.brightness


def colour(inspection: Inspection) -> tuple[Reading, Reading]:
    """The distance from the reference unit's colour, and the rainbow."""
    captures, model = inspection.captures, inspection.model
    if model.cell_colours is None:
        bright = flat_bright(captures, model.flat)
        colours = _enough(photometry.patch_colours(bright, _clear(inspection)))
    else:
        colours = _units_colours(inspection)
    shift = colour_shift(colours, np.array(model.colour), _unlit(inspection))
    return Reading(shift, _COLOUR_ERROR), _colour_changes(inspection)[0]


def tinted_by_drive(inspection: Inspection) -> bool:
    """An older calibration holds the colour of unlit dots. Where those have begun to turn, their
    tint could pass for a wrong backlight, or hide one.
    """
    captures = inspection.captures
    if captures.lit_dots or inspection.model.cell_colours is not None:
        return False
    tints = chromaticity(captures.off) - chromaticity(_background(captures)[0])
    return bool(np.hypot(*np.median(tints.reshape(-1, 2), axis=0)) > _MOST_TINT)


class Row(NamedTuple):
    """A measurement, and the defect that it is if it is beyond its limit."""

    name: str
    reading: Reading
    limit: Limit
    kind: str
    where: Where | None = None


def colour_rows(inspection: Inspection) -> list[Row]:
    limits, brightness = inspection.part.optics, relative_brightness(inspection)
    dim = Reading(brightness, brightness * _FLAT_FIELD_ERROR)
    (shift, rainbow), gradient = colour(inspection), _colour_changes(inspection)[1]
    return [
        Row(
            "brightness",
            dim,
            limits.brightness,
            "backlight_dim",
            {"percent": round(100 * brightness)},
        ),
        Row("rainbow", rainbow, limits.rainbow, "rainbow"),
        Row("colour_gradient", gradient, limits.colour_gradient, "rainbow"),
        Row("colour_shift", shift, limits.colour_shift, "backlight_colour"),
    ]


def _units_colours(inspection: Inspection) -> Floats:
    bright = _brighter_state(inspection.captures, inspection.model.flat)
    return _cell_colours(inspection.captures, bright, _clear(inspection))


def _colour_changes(inspection: Inspection) -> list[Reading]:
    reference = inspection.model.cell_colours
    changes = colour_changes(_units_colours(inspection), reference, _unlit(inspection))
    return [Reading(each, _COLOUR_ERROR) for each in changes]


def _unlit(inspection: Inspection) -> Floats | None:
    return chromaticity(inspection.glass.off) if inspection.captures.lit_dots else None


def attach_screen(inspection: Inspection, name: str, measure: Measure, *, full: bool) -> None:
    """The evidence for a defect that has no one place."""
    captures = inspection.captures
    image = (captures.full if full else captures.blank).image
    measure.attach_image(name, partial(picture, image, captures.registered.registration), "defect")
