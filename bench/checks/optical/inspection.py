"""What the optical checks of one unit share, so that each screen is shown and analysed once."""

from functools import cached_property, partial

import numpy as np

from bench.checks.optical import frame_checks
from bench.checks.optical.pattern_captures import PatternCaptures, capture_patterns
from bench.checks.optical.registered_camera import Shot
from bench.checks.optical.screens import Screens
from bench.checks.optical.text_screen import text_screen
from bench.core.errors import ModuleFault, Unavailable
from bench.vision.arrays import Floats, Mask
from bench.vision.blemishes import Detection, Glass, find_blemishes
from bench.vision.camera_model import CameraModel
from bench.vision.dots import HALF
from bench.vision.layout import Layout
from bench.vision.view import Border, GlassView


class Inspection:
    """Without a `calibration`, `problem` says why there is none."""

    def __init__(self, screens: Screens, calibration: CameraModel | None, problem: str) -> None:
        self.screens, self.part = screens, screens.part
        self.calibration, self._problem = calibration, problem
        self._captures: PatternCaptures | None = None
        self._fault: ModuleFault | None = None
        self.text_shown_at: float | None = None

    def write_ahead(self) -> None:
        """Put the first pattern on the glass, for a check that leaves the bus alone."""
        self.screens.write_ahead(Layout.of(self.part.geometry).checkerboard())

    def again(self) -> "Inspection":
        """A fresh look at the same unit, which leaves this one as it is."""
        return Inspection(self.screens, self.calibration, self._problem)

    def forget(self) -> None:
        """Drop all that was seen, so that the screens are shown again when they are next needed."""
        self.__dict__ = self.again().__dict__

    @property
    def model(self) -> CameraModel:
        """For checks that measure light or millimetres, and are not tested without it."""
        if self.calibration is None:
            raise Unavailable(self._problem)
        return self.calibration

    @property
    def captures(self) -> PatternCaptures:
        """Taken on first use. It leaves the text screen settling while the analysis goes on."""
        if self._fault:
            raise Unavailable(self._fault.detail)
        if self._captures is None:
            show_text = partial(self.screens.show_codes, text_screen(self.part))
            try:
                self._captures = capture_patterns(self.screens, self.calibration, then=show_text)
            except ModuleFault as fault:
                self._fault = fault
                raise
            self.text_shown_at = self.screens.changed_at
        return self._captures

    def photograph(self) -> Shot:
        """The screen that was shown last, after the wait that this unit needs."""
        captures = self.captures
        return captures.registered.look(self.screens.photograph(captures.settle_s))

    def levels(self, shot: Shot) -> Floats:
        """Each dot from 0 (off) to 1 (on)."""
        return self.captures.states.levels(shot.light.middle)

    @cached_property
    def sound(self) -> Mask:
        states = self.captures.states
        return ~(states.dead | states.tied)

    @cached_property
    def glass(self) -> Glass:
        model = self.model
        return glass_of(self.captures, model.border, model.faintest)

    @cached_property
    def detections(self) -> list[Detection]:
        """Every blemish in the viewing area, of any size."""
        glass, captures, states = self.glass, self.captures, self.captures.states
        if not glass.view.fits(captures.blank.image.shape):
            raise frame_checks.moved("the viewing area is not wholly in the picture")
        swings = (captures.full.light.corners - captures.blank.light.corners).transpose(
            4, 0, 1, 2, 3
        )
        wholly_dead = states.dead & (states.response(swings, np.zeros(1)).max(axis=0) < HALF)
        # A dot that is darker or brighter than any dot can be has something on top of it.
        darker, brighter = np.minimum(*states.usual), np.maximum(*states.usual)
        covered = (states.on < darker / 2) | (states.on > 1.25 * brighter)
        weak, left_on = captures.weak_dots.weak, captures.weak_dots.left_on
        odd_when_off = (wholly_dead & ~covered) | (weak & left_on & ~states.dead) | states.tied
        return find_blemishes(glass, odd_when_off | captures.unsteady, wholly_dead | weak)


def glass_of(captures: PatternCaptures, border: Border, floor: float) -> Glass:
    registered = captures.registered
    off, on = (np.median(light.reshape(-1, 3), axis=0) for light in (captures.off, captures.on))
    view = GlassView(registered.registration, registered.rim.window, border)
    images = (captures.blank.image, captures.full.image)
    sound = ~np.asarray((captures.states.dead | captures.states.tied).any(axis=(2, 3)))
    return Glass(view, *images, registered.curve, off, on, registered.profile.blur_mm, sound, floor)
