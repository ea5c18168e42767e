"""Follows a panel's dots through time, and averages them over an exposure."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from bench.sim.optics import backlight
from bench.sim.optics.crystal import relax, spans
from bench.sim.optics.maths import Floats
from bench.sim.optics.panel import Panel
from bench.sim.ports import Drive, DriveSource

_MEMORY = 8  # time constants, after which a dot has forgotten its past
_RIPPLE = 0.02  # a turned dot sags by this much between two scans of its common


class Motion:
    def __init__(self, panel: Panel, drives: DriveSource, inserted_at: float) -> None:
        self._panel, self._drives = panel, drives
        self.inserted_at = inserted_at
        self._at = inserted_at
        self._turns: Floats = np.zeros(panel.layout.shape)

    def expose(self, start: float, end: float) -> tuple[Floats, float]:
        """Each dot's mean turn, and the backlight's mean output, between two times."""
        panel = self._panel
        drives = self._drives.drives(start, end)
        taus = panel.crystal.time_constants(drives[0].celsius)
        self._advance(start, taus)
        turns, total, light = self._turns, np.zeros(panel.layout.shape), 0.0
        for drive, target, seconds in self._targets(drives, start, end):
            turns, mean = relax(turns, target, seconds, taus)
            share = seconds / (end - start)
            total += share * mean
            light += share * backlight.output(drive.led_amps, panel.glass.led_amps)
        hertz = drives[-1].frame_hz
        scan = np.arange(len(total))[:, None] % 16 / 16
        phase = 2 * math.pi * (hertz * (start + end) / 2 - scan)
        return total * (1 + _RIPPLE * np.sinc(hertz * (end - start)) * np.sin(phase)), light

    def _advance(self, moment: float, taus: tuple[float, float]) -> None:
        forgotten = moment - _MEMORY * max(taus)
        if not forgotten <= self._at <= moment:
            self._at = max(forgotten, self.inserted_at)
            self._turns = np.zeros(self._panel.layout.shape)
            if forgotten > self.inserted_at:
                self._turns = self._panel.target(self._drives.drives(forgotten, forgotten)[0])
        drives = self._drives.drives(self._at, moment)
        for _, target, seconds in self._targets(drives, self._at, moment):
            self._turns = relax(self._turns, target, seconds, taus)[0]
        self._at = moment

    def _targets(
        self, drives: Sequence[Drive], start: float, end: float
    ) -> Iterator[tuple[Drive, Floats, float]]:
        """Each stretch of time in which neither the drive nor a loose track changes."""
        age = start - self.inserted_at
        for drive, seconds in spans(drives, start, end):
            changes = self._panel.electrodes.changes(age, age + seconds)
            for first, last in pairwise([age, *changes, age + seconds]):
                if last > first:
                    yield drive, self._panel.target(drive, (first + last) / 2), last - first
            age += seconds
