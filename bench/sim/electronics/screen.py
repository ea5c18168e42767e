"""What the controller puts on the glass, and a short history of it for the camera."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bench.roms import load_rom
from bench.sim.electronics.controller import Controller, Picture
from bench.sim.electronics.unit import ROOM_CELSIUS, Unit
from bench.sim.ports import Drive

_MERGE_S = 0.002  # well under one scan of the glass
_HISTORY = 2048
_BLINK_CYCLES = 102_400  # 409.6 ms at 250 kHz
_BLINK_MEMORY_S = 30.0


class Bias(NamedTuple):
    """`fosc` is 0 while the controller does not run."""

    vlcd: float = 0.0
    led_amps: float = 0.0
    fosc: float = 0.0
    celsius: float = ROOM_CELSIUS
    vdd: float = 5.0


class Screen:
    """Keeps cheap snapshots as the controller changes. Dots are worked out when someone looks."""

    def __init__(self, unit: Unit, controller: Controller) -> None:
        self._glass, self._controller = unit.spec.glass, controller
        self._glyphs = np.zeros((256, 11), np.uint8)
        self._glyphs[:, :8] = load_rom(unit.rom).glyphs
        for code, x, y in unit.inverted_dots:
            self._glyphs[code, y] ^= 0x10 >> x
        self._blink_s = _BLINK_CYCLES / unit.fosc_hz
        self._bias = Bias()
        self._history: deque[tuple[float, Picture | None, Bias]] = deque(maxlen=_HISTORY)
        self._history.append((-math.inf, None, self._bias))
        self._changed_at: float | None = None
        self._merge_until = -math.inf
        self._drawn: dict[tuple[Picture | None, bool], NDArray[np.bool_]] = {}

    def before_change(self, t: float) -> None:
        if t > self._merge_until:
            self._record()
            self._merge_until = t + _MERGE_S
        self._changed_at = t

    def set_bias(self, t: float, bias: Bias) -> None:
        if bias != self._bias:
            self.before_change(t)
            self._bias = bias

    def drives(self, start: float, end: float) -> list[Drive]:
        self._record()
        drives: list[Drive] = []
        until = math.inf
        for at, picture, bias in reversed(self._history):
            if at <= end:
                moments = self._moments(picture, max(at, start), min(until, end))
                drives += [self._drive(t, picture, bias) for t in reversed(moments)]
            if at <= start:
                break
            until = at
        else:
            drives.append(self._drive(start, picture, bias))  # older than what is remembered
        return drives[::-1]

    def _record(self) -> None:
        if self._changed_at is None:
            return
        picture = self._controller.picture() if self._bias.fosc else None
        last = self._history[-1]
        if (picture, self._bias) != last[1:]:
            self._history.append((max(self._changed_at, last[0]), picture, self._bias))
        self._changed_at = None

    def _moments(self, picture: Picture | None, start: float, end: float) -> list[float]:
        """`start`, and each time up to `end` that the cursor blinks."""
        if not (picture and picture.blink and picture.display_on):
            return [start]
        first = self._blinks(max(start, end - _BLINK_MEMORY_S)) + 1
        return [start, *(n * self._blink_s for n in range(first, self._blinks(end) + 1))]

    def _blinks(self, t: float) -> int:
        return math.floor(t / self._blink_s + 1e-6)

    def _drive(self, t: float, picture: Picture | None, bias: Bias) -> Drive:
        key = (picture, bool(picture and picture.blink and self._blinks(t) % 2))
        if key not in self._drawn:
            if len(self._drawn) >= 32:
                self._drawn.clear()
            self._drawn[key] = self._draw(*key)
        commons = 16 if not picture or picture.two_lines else 11 if picture.tall_font else 8
        clocks = commons * (200 if commons == 16 else 400)
        frame_hz = (bias.fosc or 270e3) / clocks
        vlcd = bias.vlcd if picture else 0.0
        dots = self._drawn[key]
        return Drive(t, dots, vlcd, bias.led_amps, commons, frame_hz, bias.celsius, bias.vdd)

    def _draw(self, picture: Picture | None, block: bool) -> NDArray[np.bool_]:
        """Rows 2 and 3 of a four-row glass carry on the segments of rows 0 and 1."""
        shape = (self._glass.rows, self._glass.cols, 8)
        rows, cols = (2, shape[1] // 2) if self._glass.split else shape[:2]
        lines = np.zeros((rows, cols, 8), np.uint8)
        if picture and picture.display_on:
            scanned = self._scan(picture, block, cols * ((rows + 1) // 2))
            for row in range(rows):
                first, common = row // 2 * cols, row % 2 * 8
                lines[row] = scanned[first : first + cols, common : common + 8]
        dots = np.unpackbits(lines.reshape(shape)[..., None], axis=-1)[..., 3:].astype(np.bool_)
        dots.flags.writeable = False
        return dots

    def _scan(self, picture: Picture, block: bool, width: int) -> NDArray[np.uint8]:
        """The five segment bits of each character position, on each of the 16 commons."""
        glyphs, cgram = self._glyphs, np.frombuffer(picture.cgram, np.uint8)
        height = 11 if picture.tall_font else 8
        if picture.tall_font:
            glyphs[:16] = cgram.reshape(4, 16)[np.arange(16) >> 1 & 3, :11]
        else:
            glyphs[:16, :8] = cgram.reshape(8, 8)[np.arange(16) & 7]
        cells = glyphs[np.frombuffer(picture.ddram, np.uint8), :height]
        if picture.cursor_cell is not None:
            cells[picture.cursor_cell, -1] |= 0x1F if picture.underline else 0
            cells[picture.cursor_cell] |= 0x1F if block else 0
        scanned = np.zeros((width, 16), np.uint8)
        positions = np.arange(width) + picture.shift
        if picture.two_lines:
            scanned[:, :8], scanned[:, 8:] = cells[positions % 40], cells[40 + positions % 40]
        else:
            scanned[:, :height] = cells[positions % 80]
        return scanned
