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

    def show(self, dots: Mask | bool) -> None:
        """Any dots, by row, col, y, x, that make no more than eight different cells."""
        geometry = self.part.geometry
        cells = np.broadcast_to(dots, (geometry.rows, geometry.cols, 8, 5)) @ (16, 8, 4, 2, 1)
        rows = [[tuple(cell) for cell in row] for row in cells.tolist()]
        glyphs = list(dict.fromkeys(cell for row in rows for cell in row))
        self.show_codes([bytes(map(glyphs.index, row)) for row in rows], glyphs)

    def show_codes(self, rows: Sequence[bytes], glyphs: Sequence[Sequence[int]] = ()) -> None:
        self.rig.ready_lcd().show(rows, glyphs)
        self.changed(self.rig.light())
        verify_screen(self.rig, rows, glyphs)  # while the glass settles

    def changed(self, steady_at: float = 0.0) -> None:
        self.changed_at = max(self.clock.now(), steady_at)

    def photograph(self, settle_s: float) -> Frame:
        """Work done since the change counts towards the wait."""
        return self.camera.frame_after(self.changed_at + settle_s)
