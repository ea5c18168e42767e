"""How the pieces of the virtual bench meet. Times are those of its clock."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from bench.core.clock import Clock


@dataclass(frozen=True)
class Fault:
    """A parsed `--fault`, with every key present. A bench fault strikes `at` seconds into a run."""

    name: str
    values: Mapping[str, Any]


class World(Clock, Protocol):
    """The clock and the lock that the pieces share. In virtual time, `sleep` moves the clock."""

    @property
    def lock(self) -> AbstractContextManager[Any]:
        """Re-entrant. Held while any piece's state is read or changed."""

    @property
    def realtime(self) -> bool: ...

    def before_time_moves(self, catch_up: Callable[[], None]) -> None:
        """Have `catch_up` called before each sleep and USB transfer, to take in commands sent."""

    def struck(self, bench_fault: str) -> bool:
        """Whether this bench fault has been asked for and its moment has come."""

    def violation(self, kind: str, detail: str) -> None:
        """Log something that real hardware would not have forgiven."""


class SupplyOutput(Protocol):
    """The terminals of one channel, with their settling and whatever is wired to them."""

    def program(self, on: bool, volts: float, amps: float) -> None:
        """What the regulator aims at from now on, its setting errors included."""

    def actual(self) -> tuple[float, float, bool]:
        """Volts, amps, and whether the current limit is in control, now."""


class MeterInput(Protocol):
    def mean_volts(self, start: float, end: float) -> float:
        """The true mean across the terminals over a time that has passed."""


@dataclass(frozen=True)
class Drive:
    """What the glass and the backlight get from `at` on.

    `dots` is indexed by row, col, y, x, with cursor and blink drawn in. `commons` is how many the
    controller scans: 8, 11 or 16.
    """

    at: float
    dots: NDArray[np.bool_]
    vlcd: float
    led_amps: float
    commons: int = 16
    frame_hz: float = 75.0
    celsius: float = 25.0
    vdd: float = 5.0


class DriveSource(Protocol):
    def drives(self, start: float, end: float) -> Sequence[Drive]:
        """The drive in force at `start`, then each change up to `end`, which has passed."""
