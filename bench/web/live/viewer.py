"""Puts patterns on a powered module, and works out what each frame says of the set-up."""

import numpy as np

from bench.checks.optical.exposure import choose_exposure
from bench.checks.optical.screens import Screens
from bench.checks.optical.text_screen import text_screen
from bench.core.errors import BenchError, UsageError
from bench.hardware.protocols import Frame
from bench.parts.model import Part
from bench.roms import load_rom
from bench.vision.layout import Layout
from bench.vision.registration import Registration
from bench.web.live import advice
from bench.web.live.documents import Advice, Controls, Pattern, Topic, View

_CYCLE, _TEXT_FRAMES = 10, (1, 2)  # "in turn" shows the text in these frames of every ten
_SETTLE = 2.0  # response times


def encode(text: str, part: Part) -> list[bytes]:
    """The codes of a user's text, or of the test text. Raises UsageError."""
    rows, geometry = text.splitlines(), part.geometry
    if len(rows) > geometry.rows or any(len(row) > geometry.cols for row in rows):
        raise UsageError(f"the text must fit {geometry.rows} rows of {geometry.cols} characters")
    try:
        return [load_rom(part.roms[0]).encode(row) for row in rows] or text_screen(part)
    except ValueError as error:
        raise UsageError(str(error)) from None


class Viewer:
    """It lasts while the module has power. `grid` is where the latest frame shows the cells."""

    def __init__(self, screens: Screens, longest_exposure_s: float) -> None:
        self._screens, self._longest_s = screens, longest_exposure_s
        self._part, self._layout = screens.part, Layout.of(screens.part.geometry)
        self._shown: tuple[Pattern, str] | None = None
        self._frames = 0
        self._exposure_found = True
        self._lit: tuple[Registration, float] | None = None  # its place, and its light
        self._advice: dict[Topic, Advice] = {}
        self._text: list[str] | None = None
        self._contrast: float | None = None
        self.grid: Registration | None = None

    def restart(self) -> None:
        """The controls have changed, so what was seen under the old ones goes."""
        self._frames, self._advice, self._text, self._contrast = 0, {}, None, None

    def take(self, controls: Controls) -> tuple[Frame, View]:
        turn, pattern = self._frames % _CYCLE, controls.pattern
        self._frames += 1
        if pattern == "in_turn":
            pattern = "text" if turn in _TEXT_FRAMES else "checkerboard"
        self._show(pattern, controls.text)
        if turn == 0 and pattern == "checkerboard" and controls.backlight is None:
            self._choose_exposure()
        frame = self._photograph()
        if controls.backlight == 0:
            self._judge_room_light(frame)
        elif pattern == "checkerboard":
            self._judge_checkerboard(frame, at_full_light=controls.backlight is None)
        elif pattern == "text":
            self._text, self.grid = advice.read_text(frame.image, self._part)
        else:
            self.grid = None
        view = View(advice=dict(self._advice), text=self._text, contrast=self._contrast)
        return frame, view

    def _show(self, pattern: Pattern, text: str) -> None:
        if self._shown == (pattern, text):
            return
        if pattern == "text":
            self._screens.show_codes(encode(text, self._part))
        else:
            chequered = pattern == "checkerboard"
            self._screens.show(self._layout.checkerboard() if chequered else pattern == "all_on")
        self._shown = (pattern, text)

    def _photograph(self) -> Frame:
        screens, optics = self._screens, self._part.optics
        settled = screens.changed_at + _SETTLE * max(optics.rise_time.typ, optics.fall_time.typ)
        return screens.camera.frame_after(max(settled, screens.clock.now()))

    def _choose_exposure(self) -> None:
        """As `calibrate` would. A camera that has failed says so again at the next frame."""
        self._screens.camera.set_exposure(self._longest_s)
        try:
            choose_exposure(self._screens, _SETTLE)
            self._exposure_found = True
        except BenchError:
            self._exposure_found = False

    def _judge_checkerboard(self, frame: Frame, *, at_full_light: bool) -> None:
        image = frame.image
        self.grid = found = advice.find_checkerboard(image, self._part, self.grid)
        self._advice, self._contrast = {}, None
        if at_full_light:
            self._advice["clipping"] = advice.clipping(image, self._exposure_found)
        if found is None:
            self._advice["framing"] = advice.not_found(image, self._part)
            return
        darker, brighter = advice.cell_levels(image, found)
        self._contrast = float(np.median(brighter / darker))
        self._advice["framing"] = advice.framing(image, found)
        self._advice["focus"] = advice.focus(image, found, self._part)
        self._advice["glare"] = advice.glare(darker, brighter)
        if at_full_light:
            self._lit = found, float(np.median(brighter)) / frame.exposure_s

    def _judge_room_light(self, frame: Frame) -> None:
        if self._lit:
            self.grid, lit = self._lit
            unlit = float(advice.cell_levels(frame.image, self.grid)[1].max()) / frame.exposure_s
            self._advice = {"glare": advice.room_light(unlit, lit)}
