"""`glass`: what a test asks of the display itself, through the camera."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

from bench.checks.measure import Measure
from bench.checks.optical import saved_screens
from bench.checks.optical.screen_reading import Screen, is_clipped, read_screen
from bench.core.clock import Clock
from bench.core.errors import BenchError, ModuleFault, Unavailable
from bench.hardware.camera.video_file import VideoEnded
from bench.hardware.fixture.rig import Rig
from bench.hardware.protocols import Camera, Frame
from bench.parts.model import ANY_DISPLAY, Part
from bench.roms import by_look
from bench.vision.arrays import Image
from bench.vision.camera_model import CameraModel

# True: it is the wanted screen. False: it surely is not. None: the camera cannot tell.
Judge = Callable[[Screen], bool | None]
_UNSURE = "\ue000"
_PATIENCE_S = 1.0  # beyond a time-out, for a frame that can be read
_READ_AGAIN_S = 0.5
_CHANGE = 10  # grey levels, in a picture shrunk to an eighth
_LEAST_EXPOSURE_S = 0.002
_ADVICE = "See the run's picture. Aim and focus the camera on the lit display, and shade it."


class Glass:
    """Only frames exposed after a call are read, and a screen must show in two in a row.

    The liquid crystal holds the last screen for a while, so a match must also still be there
    `settle_s` after the call.
    """

    def __init__(
        self,
        camera: Camera,
        part: Part,
        clock: Clock,
        measure: Measure,
        *,
        screens: Path = Path("screens"),
    ) -> None:
        self._camera, self._part, self._clock, self._measure = camera, part, clock, measure
        self._screens = screens
        self._rig: Rig | None = None
        self.settle_s = 1.5 * max(part.optics.rise_time.typ, part.optics.fall_time.typ)
        known = part.id != ANY_DISPLAY
        self.size = (part.geometry.cols, part.geometry.rows) if known else None
        self._frame: Frame | None = None
        self._seen: Screen | None = None

    def drive(self, rig: Rig, calibration: CameraModel | None) -> None:
        """The module is in the bench's own fixture: light it, and set its contrast."""
        self._rig = rig
        rig.light()
        if "v0" in rig.rails:
            rig.set_vlcd(self._part.vlcd.typ, wait=False)
        if calibration and calibration.exposure_s:
            self._camera.set_exposure(calibration.exposure_s)

    def read(self) -> Screen:
        """The screen once it is steady. If any of it cannot be read, the run is an ERROR."""
        last = None
        for _, screen in self._watch(self._settled_at(), self._clock.now() + 2 * _PATIENCE_S):
            sure = screen if screen and screen.position_sure and screen.sure.all() else None
            if sure and last and last.text == sure.text:
                return sure
            last = sure
        raise self._cannot_tell("a steady screen")

    def wait_for(self, text: str | re.Pattern[str], timeout: float = 5.0) -> Screen:
        """Wait until the text, or a match of the pattern, is in a row or spans several."""
        if isinstance(text, str) and not text.strip():
            raise ValueError("there is no text to wait for: use read() to see a blank display")
        wanted = repr(text) if isinstance(text, str) else f"a match of {text.pattern!r}"
        return self._wait(lambda screen: _shows(screen, text), wanted, timeout, "screen_text")

    def expect(self, name: str, ignore: saved_screens.Ignored = (), timeout: float = 5.0) -> Screen:
        """Wait for every dot of the screen that is approved as `screens/NAME.txt`.

        `ignore` lists cells that change, as (row, col) or (row, range of cols).
        """
        if not re.fullmatch(r"\w[\w -]{0,60}", name):
            raise ValueError(f"{name!r} cannot name a screen: use letters, digits, - and _")
        approved, new = (self._screens / f"{name}{end}" for end in (".txt", ".new.txt"))
        if not approved.exists():
            first = self.read()
            marks = saved_screens.masked(saved_screens.marks_of(first), ignore)
            saved_screens.write_marks(new, marks, first.text)
            self._measure.attach_image(name, first.image)
            raise Unavailable(f"no screen is approved: if {new} is right, rename it {name}.txt")
        marks = saved_screens.masked(saved_screens.read_marks(approved), ignore)
        if (size := marks.shape[1::-1]) != (self.size or size):
            raise BenchError("station", f"{approved} is for a display of another size")
        self.size = (size[0], size[1])

        def judge(screen: Screen) -> bool | None:
            wrong, doubtful = saved_screens.compare(marks, screen)
            return False if wrong.any() else None if doubtful.any() else True

        try:
            return self._wait(judge, f"the screen {name!r}", timeout, "screen_dots")
        except ModuleFault:
            if screen := self._seen:
                picture = saved_screens.draw_difference(marks, screen)
                self._measure.attach_image(f"{name} difference", picture, "defect")
                seen = np.where(marks == saved_screens.ANY, marks, saved_screens.marks_of(screen))
                with suppress(OSError):
                    saved_screens.write_marks(new, seen, screen.text)
            raise

    def _wait(self, judge: Judge, wanted: str, timeout: float, defect: str) -> Screen:
        if not 0 <= timeout < math.inf:
            raise ValueError(f"a time-out is a number of seconds, not {timeout}")
        asked_at, settled_at = self._clock.now(), self._settled_at()
        deadline, ending = max(asked_at + timeout, settled_at), f"after {timeout:g} s"
        matched_at: float | None = None
        other: Screen | None = None  # the last frame, if it surely showed something else
        late = False
        try:
            for frame, screen in self._watch(asked_at, deadline + _PATIENCE_S):
                found = _judged(judge, screen)
                if found and late and matched_at is None:
                    break
                if found and screen and matched_at is not None and frame.not_before >= settled_at:
                    screen = screen if screen.image is frame.image else self._read(frame)
                    if screen and (found := _judged(judge, screen)):
                        return replace(screen, taken_at=matched_at)
                matched_at = (
                    (frame.taken_at if matched_at is None else matched_at) if found else None
                )
                late, earlier = frame.not_before > deadline, other
                other = screen if found is False else None
                if late and earlier and other:
                    break
        except VideoEnded as end:
            ending = f"when {end.message}"
        if other is None:
            raise self._cannot_tell(wanted)
        self._camera.verify()
        self._seen = other
        self._measure.attach_image("screen", other.image, "defect")
        raise ModuleFault(defect, f"wanted {wanted}, but {ending} the display read {other}")

    def _settled_at(self) -> float:
        lit_at = self._rig.light() if self._rig else -math.inf
        return max(self._clock.now(), lit_at) + self.settle_s

    def _watch(self, start: float, end: float) -> Iterator[tuple[Frame, Screen | None]]:
        """Reading is slow, so a frame that looks like the last one is read only now and then."""
        frame, read_at, last = self._camera.frame_after(start), -math.inf, None
        screen, repeats = None, 0
        while True:
            self._frame = frame
            small = cv2.resize(frame.image, None, fx=1 / 8, fy=1 / 8, interpolation=cv2.INTER_AREA)
            same = last is not None and cv2.norm(small, last, cv2.NORM_INF) < _CHANGE
            repeats = repeats + 1 if same else 0
            if repeats < 2 or frame.taken_at - read_at > _READ_AGAIN_S:
                screen, read_at = self._read(frame), frame.taken_at
                last = last if same else small
            yield frame, screen
            if frame.not_before > end:
                return
            frame = self._camera.next_frame()

    def _read(self, frame: Frame) -> Screen | None:
        screen = read_screen(frame.image, self._part, self.size)
        if screen:
            self._seen = screen = replace(screen, taken_at=frame.taken_at)
        if not (screen and screen.sure.all()):
            self._shorten_exposure(frame.image, frame.exposure_s)
        return screen

    def _shorten_exposure(self, image: Image, exposure_s: float) -> None:
        if exposure_s > _LEAST_EXPOSURE_S and is_clipped(image):
            with suppress(Unavailable):
                self._camera.set_exposure(exposure_s / 2)

    def _cannot_tell(self, wanted: str) -> BenchError:
        if self._frame:
            self._measure.attach_image("screen", self._frame.image)
        seen = f"it last read {self._seen}" if self._seen else "it sees no lit display"
        return BenchError("camera", f"the camera cannot tell if there is {wanted}: {seen}", _ADVICE)


def _judged(judge: Judge, screen: Screen | None) -> bool | None:
    """An answer counts only if it holds wherever the text may belong."""
    answers = set(map(judge, screen.placings())) if screen else set()
    return answers.pop() if len(answers) == 1 else None


def _shows(screen: Screen, wanted: str | re.Pattern[str]) -> bool | None:
    rows = [
        "".join(c if sure else _UNSURE for c, sure in zip(row, flags, strict=True))
        for row, flags in zip(screen.text, screen.sure, strict=True)
    ]
    trimmed = [row.rstrip() for row in rows]
    texts = [*rows, *trimmed, "\n".join(rows), "\n".join(trimmed)]
    if isinstance(wanted, str):
        texts, wanted = [by_look(text) for text in texts], by_look(wanted)
        if any(wanted in text for text in texts):
            return True
        maybe = "".join(f"[{re.escape(character)}{_UNSURE}]" for character in wanted)
        return None if any(re.search(maybe, text) for text in texts) else False
    if any(_is_sure(found) for text in texts for found in wanted.finditer(text)):
        return True
    return False if screen.sure.all() else None


def _is_sure(found: re.Match[str]) -> bool:
    """A word boundary depends on the cell beside the match, and a lookaround on any cell."""
    pattern, text = found.re.pattern, found.string
    reach = len(text) if re.search(r"\(\?<?[=!]", pattern) else "\\b" in pattern.lower()
    return _UNSURE not in text[max(0, found.start() - reach) : found.end() + reach]
