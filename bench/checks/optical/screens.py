"""Putting a screen on the glass, and photographing it once it has settled."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bench.checks.electrical.diagnosis import verify_screen
from bench.core.clock import Clock
from bench.hardware.fixture.rig import Rig
from bench.hardware.protocols import Camera, Frame
from bench.parts.model import Part
from bench.vision.arrays import Mask


@dataclass
class Screens:
    """`exposure_s` is the station file's. `changed_at` is when the glass last began to change.

    `vdd_steady_at` is when VDD, if it is on its way down, will have got there.
    """

    rig: Rig
    camera: Camera
    part: Part
    clock: Clock
    exposure_s: float | None = None
    changed_at: float = 0.0
    vdd_steady_at: float = 0.0
    _written_ahead: tuple[object, float] = (None, 0.0)

    def write_ahead(self, dots: Mask) -> None:
        """Let the next screen settle while the bench does something else."""
        codes, lcd = self._codes(dots), self.rig.ready_lcd()
        lcd.show(*codes)
        self._written_ahead = (codes, lcd.link.batches), self.clock.now()

    def show(self, dots: Mask | bool) -> None:
        """Any dots, by row, col, y, x, that make no more than eight different cells."""
        codes, (written, at) = self._codes(dots), self._written_ahead
        if written == (codes, self.rig.lcd.link.batches) and self.rig.lcd.initialised:
            self.rig.ready_lcd()
            self.changed_at = max(at, self.rig.light())
            verify_screen(self.rig, *codes)
        else:
            self.show_codes(*codes)

    def _codes(self, dots: Mask | bool) -> tuple[list[bytes], list[tuple[int, ...]]]:
        geometry = self.part.geometry
        cells = np.broadcast_to(dots, (geometry.rows, geometry.cols, 8, 5)) @ (16, 8, 4, 2, 1)
        rows = [[tuple(cell) for cell in row] for row in cells.tolist()]
        glyphs = list(dict.fromkeys(cell for row in rows for cell in row))
        return [bytes(map(glyphs.index, row)) for row in rows], glyphs

    def show_codes(self, rows: Sequence[bytes], glyphs: Sequence[Sequence[int]] = ()) -> None:
        self.rig.ready_lcd().show(rows, glyphs)
        self.changed(self.rig.light())
        verify_screen(self.rig, rows, glyphs)  # while the glass settles

    def changed(self, steady_at: float = 0.0) -> None:
        self.changed_at = max(self.clock.now(), steady_at)

    def photograph(self, settle_s: float) -> Frame:
        """Work done since the change counts towards the wait."""
        return self.camera.frame_after(self.changed_at + settle_s)
