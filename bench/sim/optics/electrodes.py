"""The tracks on the glass, whole or broken, and the voltage that they bring to each dot."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from bench.sim.optics.crystal import rms_shares
from bench.sim.optics.dot_pattern import by_cell, by_dot
from bench.sim.optics.maths import Floats
from bench.sim.ports import Drive, Fault

Place = tuple[slice, slice]


@dataclass(frozen=True)
class _LooseTrack:
    """Open for `share` of each `period`."""

    place: Place
    period: float
    share: float
    phase: float

    def is_open(self, age: float) -> bool:
        return (age / self.period + self.phase) % 1 < self.share

    def changes(self, start: float, end: float) -> list[float]:
        cycles = range(math.floor(start / self.period), math.ceil(end / self.period) + 2)
        moments = (
            (n + part - self.phase) * self.period for n in cycles for part in (0, self.share)
        )
        return [moment for moment in moments if start < moment < end]


class Electrodes:
    """Arrays are indexed by dot row and dot column of the whole panel.

    `ghosts` is the share of its swing that each dot keeps when it should be off.
    """

    def __init__(
        self, shape: tuple[int, int], faults: Iterable[Fault], seed: int, split: bool = False
    ) -> None:
        self._shape, self._split = shape, split
        self._phase = np.random.default_rng([seed, 0xF11C]).random()
        self._least_vdd = np.zeros(shape)
        self._stuck = np.zeros(shape, dtype=bool)
        self.ghosts = np.zeros(shape)
        self._shorts: list[Place] = []
        self._loose: list[_LooseTrack] = []
        self._weak: list[Fault] = []
        down = np.arange(shape[0])[:, None]
        self._common = down % 16  # rows 2 and 3 continue rows 0 and 1
        if split:
            self._common = down + 8 * (np.arange(shape[1]) >= shape[1] // 2)
        for fault in faults:
            self._add(fault)

    def _add(self, fault: Fault) -> None:
        given, place = fault.values, _place(fault)
        if self._split and fault.name in ("common_open", "common_flicker"):
            place = (place[0], slice(self._shape[1] // 2))
        match fault.name:
            case "dot_missing" | "segment_open" | "common_open":
                self._least_vdd[place] = np.inf
            case "segment_low_vdd":
                self._least_vdd[place] = given["min_volts"]
            case "dot_stuck":
                self._stuck[place] = True
            case "segment_short":
                self._shorts.append((place[0], slice(place[1].start, place[1].stop + 1)))
            case "dot_weak" | "segment_weak" | "common_weak" | "cell_weak":
                self._weak.append(fault)
            case "dot_ghost" | "cell_ghost":
                self.ghosts[place] = given["percent"] / 100
            case "segment_flicker" | "common_flicker":
                loose = _LooseTrack(place, 1 / given["hz"], given["percent"] / 100, self._phase)
                self._loose.append(loose)

    def weakened(self, depths: Floats) -> Floats:
        """One weak dot is sized against its cell, as the eye sees it; many against themselves."""
        weakened = depths.copy()
        for fault in self._weak:
            whole = by_dot(by_cell(depths)) if fault.name == "dot_weak" else depths
            weakened[_place(fault)] = whole[_place(fault)] * fault.values["percent"] / 100
        return weakened

    def changes(self, start: float, end: float) -> list[float]:
        """The ages between these two at which a loose track opens or closes."""
        return sorted(age for track in self._loose for age in track.changes(start, end))

    def rms_volts(self, drive: Drive, age: float) -> Floats:
        """Two shorted segments that are driven apart meet half-way, so both dots half turn."""
        wanted = drive.dots.transpose(0, 2, 1, 3).reshape(self._shape).astype(float)
        wanted[self._stuck] = 1
        for pair in self._shorts:
            wanted[pair] = wanted[pair].mean(axis=1, keepdims=True)
        off, on = rms_shares(drive.commons) * max(drive.vlcd, 0.0)
        driven = (self._least_vdd <= drive.vdd) & (self._common < drive.commons)
        for track in self._loose:
            driven[track.place] &= not track.is_open(age)
        return np.asarray((off + (on - off) * wanted) * driven)


def _place(fault: Fault) -> Place:
    """The dots that a fault's keys name: a dot, a column, a cell or a line."""

    def span(cell: str, dot: str, size: int) -> slice:
        if cell not in fault.values:
            return slice(None)
        first = size * fault.values[cell] + fault.values.get(dot, 0)
        return slice(first, first + (1 if dot in fault.values else size))

    return span("row", "y", 8), span("col", "x", 5)
