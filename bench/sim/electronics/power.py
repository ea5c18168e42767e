"""The power side through time: it follows each ramp in steps, and remembers for the meter."""

import heapq
import math
from bisect import bisect_right
from collections.abc import Callable
from itertools import count, pairwise
from typing import Any, Literal

from bench.sim.electronics.nets import Nets
from bench.sim.electronics.rails import RELAY_S, SUPPLY_UP_S, Rails, Ramp, Source
from bench.sim.wiring import Wiring

Role = Literal["vdd", "led", "v0"]

_STEPS = 16
_HISTORY = 128
_SAMPLES = 32


class Power:
    """`observe` is called at every change and every step of a ramp, in order of time."""

    def __init__(self, rails: Rails, observe: Callable[[float], None]) -> None:
        self.rails, self._observe = rails, observe
        self.due = math.inf
        self._agenda: list[tuple[float, int, dict[str, Any]]] = []
        self._order = count()
        self._times, self._history = [-math.inf], [rails]

    def advance(self, t: float) -> None:
        """Work through what is due by `t`."""
        while self.due <= t:
            moment, _, changes = heapq.heappop(self._agenda)
            self.due = self._agenda[0][0] if self._agenda else math.inf
            if changes:
                self.change(moment, **changes)
            else:
                self._observe(moment)

    def change(self, t: float, **changes: Any) -> None:
        self.rails = self.rails._replace(**changes)
        if len(self._times) >= 2 * _HISTORY:
            del self._times[:_HISTORY], self._history[:_HISTORY]
        self._times.append(max(t, self._times[-1]))
        self._history.append(self.rails)
        self._observe(t)

    def program(self, t: float, role: Role, on: bool, volts: float, amps: float) -> None:
        old: Source = getattr(self.rails, role)
        source = reprogrammed(old, t, on, volts, amps, self.rails.wiring)
        if source != old:
            self.change(t, **{role: source})
            self._follow(old.volts, source.volts)

    def enable(self, t: float, on: bool) -> None:
        """PWR_EN works the load switch and the V0 relay."""
        old, board = self.rails.switch, self.rails.board
        self.change(t, switch=old.towards(float(on), t, *board.switch_s))
        self._follow(old, self.rails.switch)
        if not board.rs_switches_v0:
            self._plan(t + RELAY_S, {"v0_relay": on})

    def select(self, t: float, position: int) -> None:
        self._plan(t + self.rails.board.select_s, {"meter_position": position})

    def mean_volts(
        self, start: float, end: float, edges: list[float], loads_at: Callable[[float], Nets]
    ) -> float:
        """The mean at the meter. `edges` are the times in between at which the pins changed."""
        if end <= start:
            return self._at(end).meter_volts(end, loads_at(end))
        changes = self._times[bisect_right(self._times, start) : bisect_right(self._times, end)]
        busy = len(edges) > _SAMPLES
        total = 0.0
        for low, high in pairwise(sorted({start, end, *changes, *([] if busy else edges)})):
            rails = self._at(low)
            moving = busy or any(ramp.end > low for ramp in rails.ramps)
            samples = math.ceil(_SAMPLES * (high - low) / (end - start)) if moving else 1
            width = (high - low) / samples
            for sample in range(samples):
                t = low + (sample + 0.5) * width
                total += rails.meter_volts(t, loads_at(t)) * width
        return total / (end - start)

    def _at(self, t: float) -> Rails:
        return self._history[max(0, bisect_right(self._times, t) - 1)]

    def _follow(self, old: Ramp, new: Ramp) -> None:
        if new is not old:
            for step in range(1, _STEPS):
                self._plan(new.start + (new.end - new.start) * step / _STEPS, {})
            self._plan(new.end, {})

    def _plan(self, t: float, changes: dict[str, Any]) -> None:
        heapq.heappush(self._agenda, (t, next(self._order), changes))
        self.due = self._agenda[0][0]


def reprogrammed(
    source: Source, t: float, on: bool, volts: float, amps: float, wiring: Wiring
) -> Source:
    ramp = source.volts.towards(
        max(volts, 0.0) if on else 0.0, t, SUPPLY_UP_S, wiring.supply_fall_s
    )
    if ramp is not source.volts:
        charge_s = wiring.supply_farads * (ramp.goal - ramp.origin) / max(amps, 1e-4)
        limited = charge_s > SUPPLY_UP_S
        ramp = ramp._replace(end=t + charge_s if limited else ramp.end, exponential=not limited)
    return Source(ramp, max(amps, 0.0) if on else source.limit, on)
