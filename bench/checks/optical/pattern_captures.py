"""The four screens from which dots, contrast, backlight, colour and appearance are all judged.

The order is checkerboard, full, complement, blank. So in the full and the blank screen, half of
the dots have had two screens to settle and half have had one. The difference between the halves
says how far the liquid crystal has yet to go, and nobody waits for it to get there.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from bench.checks.optical.frame_checks import Moved, vet_polarity
from bench.checks.optical.registered_camera import (
    RegisteredCamera,
    Shot,
    explain_no_pattern,
    lock_on,
)
from bench.checks.optical.screens import Screens
from bench.core.errors import ModuleFault
from bench.parts.model import Part
from bench.vision.arrays import Floats, Mask
from bench.vision.camera_model import CameraModel
from bench.vision.dots import DotStates
from bench.vision.layout import Layout
from bench.vision.response import LUMINANCE
from bench.vision.transitions import unsettled_share
from bench.vision.weak_dots import WeakDots, unsteady_lines

_MOST_UNSETTLED = 0.15
_AIMED_UNSETTLED = 0.06
_LEAST_CONTRAST = 1.07
_PATIENCE = 6.0  # times the usual wait, before a display is called blank
_LONGEST_SETTLE_S = 8.0
_LEAST_WATCH_S = 0.56  # and a frame: a line that works for 0.6 s between dropouts is seen in one
_LONGEST_UNWATCHED = 0.75  # of the settling time; in a longer gap a line can drop out and recover


@dataclass(frozen=True)
class PatternCaptures:
    """`rising` and `falling` are the share of its step that each dot had yet to make.

    `between` are early frames of the complement. Its lit dots have been on since the full screen,
    so they show a line that flickers in step with the screens.
    """

    registered: RegisteredCamera
    full: Shot
    complement: Shot
    blank: Shot
    rising: Floats
    falling: Floats
    settle_s: float
    between: tuple[Shot, ...] = ()

    @property
    def pattern(self) -> Mask:
        """The dots that had two screens to settle."""
        return self.registered.registration.layout.checkerboard()

    @property
    def unsettled(self) -> float:
        return float(max(self.rising.max(), self.falling.max()))

    @cached_property
    def off(self) -> Floats:
        """The linear BGR at which each dot would have come to rest."""
        return _at_rest(self.blank.light.bgr, self.full.light.bgr, self.falling)

    @cached_property
    def on(self) -> Floats:
        return _at_rest(self.full.light.bgr, self.off, self.rising)

    @cached_property
    def states(self) -> DotStates:
        first, second = self.registered.first.light.middle, self.complement.light.middle
        alone = DotStates.from_checkerboards(self.pattern, first, second)
        return DotStates(self.on @ LUMINANCE, self.off @ LUMINANCE, alone.on, alone.off)

    @cached_property
    def weak_dots(self) -> WeakDots:
        return WeakDots(self.states, self.full.light.corners, self.blank.light.corners)

    @property
    def checkerboards(self) -> list[tuple[Shot, Mask]]:
        """Each frame of a checkerboard, with its lit dots."""
        complements = [(shot, ~self.pattern) for shot in (*self.between, self.complement)]
        return [(self.registered.first, self.pattern), *complements]

    @cached_property
    def unsteady(self) -> Mask:
        """Lines and columns that came on further in one screen than in another."""
        states, found = self.states, np.zeros_like(self.pattern)
        for shot, lit in self.checkerboards:
            # What the glass showed before the first screen has not quite faded in it.
            slack = _MOST_UNSETTLED if shot is self.registered.first else 0.0
            found |= unsteady_lines(states.levels(shot.light.middle), lit & states.readable, slack)
        return found

    @property
    def best_contrast(self) -> float:
        """Of the best cell, as the camera sees it."""
        depth = float(np.abs(self.states.modulation).max())
        return (1 + depth) / max(1 - depth, 1e-6)

    @property
    def lit_dots(self) -> bool:
        return bool(self.states.modulation.mean() > 0)

    @property
    def bright(self) -> Floats:
        return self.on if self.lit_dots else self.off

    @property
    def dark(self) -> Floats:
        return self.off if self.lit_dots else self.on


def _at_rest(seen: Floats, start: Floats, share: Floats) -> Floats:
    left = share[..., None]
    rest: Floats = np.maximum((seen - left * start) / (1 - left), 0)
    return rest


def capture_patterns(
    screens: Screens,
    model: CameraModel | None,
    patience: float = 1.0,
    *,
    then: Callable[[], None] = lambda: None,
) -> PatternCaptures:
    """A unit that proves slower than its datasheet is photographed again, with longer waits.

    `then` may show the next screen, as soon as the blank one has been photographed.
    """
    optics = screens.part.optics
    usual = max(optics.rise_time.typ, optics.fall_time.typ)
    settle_s = patience * usual
    if exposure_s := model.exposure_s if model else screens.exposure_s:
        screens.camera.set_exposure(exposure_s)
    while True:
        last_try = settle_s >= _PATIENCE * usual
        one_pass = partial(_one_pass, screens, model, settle_s, last_try, then)
        try:
            captures = one_pass()
        except Moved:
            captures = one_pass()
        if captures is None:
            settle_s = _PATIENCE * usual
        elif captures.unsettled <= _MOST_UNSETTLED:
            return _fit_to_judge(captures, screens.part)
        elif settle_s >= _LONGEST_SETTLE_S:
            # Glass of the other polarity inverts the checkerboard, and seems never to settle.
            full, blank = captures.full.light.middle, captures.blank.light.middle
            vet_polarity(bool(full.mean() > blank.mean()), screens.part)
            raise ModuleFault("slow_response", f"the dots have not settled after {settle_s:g} s")
        else:
            longer = math.log(_AIMED_UNSETTLED) / math.log(min(captures.unsettled, 0.6))
            settle_s = min(longer * (settle_s + usual / 4), _LONGEST_SETTLE_S)


def _fit_to_judge(captures: PatternCaptures, part: Part) -> PatternCaptures:
    if (ratio := captures.best_contrast) < _LEAST_CONTRAST:
        detail = f"at a contrast ratio of {ratio:.2f}, the dots can hardly be seen"
        raise ModuleFault("low_contrast", detail, {"ratio": round(ratio, 2)})
    vet_polarity(captures.lit_dots, part)
    return captures


def _one_pass(
    screens: Screens,
    model: CameraModel | None,
    settle_s: float,
    last_try: bool,
    then: Callable[[], None],
) -> PatternCaptures | None:
    """Each frame is analysed while the next screen settles."""
    pattern = Layout.of(screens.part.geometry).checkerboard()
    screens.show(pattern)
    changes = [screens.changed_at]
    frame = screens.photograph(settle_s)
    screens.show(True)
    registered = lock_on(frame, screens.part, model)
    if registered is None:
        if last_try:
            screens.show(pattern)
            explain_no_pattern(screens, frame, model)
        return None
    changes.append(screens.changed_at)
    frame = screens.photograph(settle_s)
    screens.show(~pattern)
    changes.append(screens.changed_at)
    full = registered.look(frame)
    between: tuple[Shot, ...] = (registered.look(screens.photograph(settle_s / 4)),)
    # The complement has dots lit in every line and column, so it is the one that waits for VDD.
    due = max(screens.vdd_steady_at + settle_s / 4, registered.first.taken_at + _LEAST_WATCH_S)
    due = max(due, changes[-1] + settle_s)
    if (gap := due - between[0].taken_at) > _LONGEST_UNWATCHED * settle_s:
        between += (registered.look(screens.camera.frame_after(due - gap / 2)),)
    frame = screens.camera.frame_after(due)
    screens.show(False)
    changes.append(screens.changed_at)
    complement = registered.look(frame)
    frame = screens.photograph(settle_s)
    then()
    blank = registered.look(frame)

    rising = _left_to_go(pattern, registered.first.light.middle[~pattern], full, changes[:2])
    falling = _left_to_go(pattern, full.light.middle[pattern], blank, changes[2:])
    return PatternCaptures(registered, full, complement, blank, rising, falling, settle_s, between)


def _left_to_go(pattern: Mask, start: Floats, shot: Shot, changes: list[float]) -> Floats:
    lead = (shot.taken_at - changes[0]) / (shot.taken_at - changes[1])
    earlier, recent = shot.light.middle[pattern], shot.light.middle[~pattern]
    # Neighbours are compared, so that neither shading nor a faulty dot has a say.
    level = float(np.median(earlier))
    lag = float(np.median(recent - earlier))
    share = unsettled_share(float(np.median(start)), level + lag, level, lead)
    return np.where(pattern, share**lead, share).clip(max=0.99)
