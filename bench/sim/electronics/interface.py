"""The controller's bus interface: strobes, nibbles, the busy flag and the AC table.

Every edge has two times. `t` is when it happens, and decides what the chip does. `sure` leaves out
the FT232H's GPIO commands, whose length nobody guarantees, and decides what is a violation.
"""

import math
from collections.abc import Callable

from bench.sim.electronics.controller import Controller
from bench.sim.electronics.pins import ADDRESS, DATA, HIGH_NIBBLE, PULLED_UP, RS, RW, E
from bench.sim.spec import ModuleSpec

Report = Callable[[str, str, float], None]

_ROUNDING_S = 1e-9  # the clock's own, after weeks of virtual time
_RESET_S = 0.010
_UNRESET_WAITS_S = (100e-6, 4.1e-3, 15e-3)  # initialising by instruction, last first (p45)
_NEVER = -math.inf


class Interface:
    """`before_change` is told the time of each instruction before it takes effect."""

    def __init__(
        self,
        spec: ModuleSpec,
        controller: Controller,
        report: Report,
        before_change: Callable[[float], None] = lambda _: None,
    ) -> None:
        self.controller = controller
        self.levels = PULLED_UP
        self.out_mask = self.out_value = 0
        self.alive = False
        self.fosc = spec.fosc_hz
        self.shortest_pulse = 0.0
        self._spec, self._bus = spec, spec.bus
        self._report, self._before_change = report, before_change
        self._rose = self._rose_sure = self._fell_sure = _NEVER
        self._address_sure = self._data_sure = _NEVER
        self._busy_until = self._busy_until_sure = self._counter_due = _NEVER
        self._flag_rises = _NEVER
        self._latched = self._old_address = self._first_nibble = 0
        self._second_nibble = self._in_strobe = self._read_busy = False
        self._slow_starts: list[float] = []

    def power_on(self, t: float, reset: bool) -> None:
        self._before_change(t)
        if reset:
            self.controller.reset()
        else:
            self.controller.scramble()
        self._slow_starts = [] if reset else list(_UNRESET_WAITS_S)
        self._second_nibble = not self.controller.eight_bit and self.controller.coin()
        self._busy_until = t + (_RESET_S if reset else self._slow_starts.pop())
        self._busy_until_sure = self._counter_due = _NEVER

    def halt(self) -> None:
        self.alive = self._in_strobe = False
        self.out_mask = 0

    def excuse_busy(self) -> None:
        """The host has been shown a clear busy flag, so it may go on."""
        self._busy_until = self._busy_until_sure = _NEVER

    def change(self, levels: int, t: float, sure: float) -> None:
        before = self.levels
        changed = levels ^ before
        self.levels = levels
        if not self.alive:
            return
        if changed & E and before & E:
            self._fall(before, t, sure)
        if changed & ADDRESS:
            if before & levels & E:
                self._report("address_hold", "RS or R/W changed while E was high", t)
            elif sure - self._fell_sure < self._bus.address_hold_s:
                self._too_short("address_hold", sure - self._fell_sure, self._bus.address_hold_s, t)
            self._address_sure = sure
        if changed & (DATA if self.controller.eight_bit else HIGH_NIBBLE):
            if sure - self._fell_sure < self._bus.data_hold_s and not self._latched & RW:
                self._too_short("data_hold", sure - self._fell_sure, self._bus.data_hold_s, t)
            self._data_sure = sure
        if changed & levels & E:
            self._rise(before, t, sure)

    def stray_pulse(self, t: float, sure: float) -> None:
        """E goes to its other level and back, long enough to count, with the rest as they are."""
        levels = self.levels
        for edge in (levels ^ E, levels):
            self._rose -= self.shortest_pulse
            self.change(edge, t, sure)

    def output(self, t: float, sure: float) -> tuple[int, int]:
        """The lines that the chip has had time to drive, and their levels."""
        if not self.out_mask:
            return 0, 0
        bus = self._bus
        if sure - self._rose_sure < bus.read_delay_s:
            self._too_short("read_delay", sure - self._rose_sure, bus.read_delay_s, t)
        if t - self._rose < 0.9 * self.shortest_pulse * bus.read_delay_s / bus.pulse_s:
            return 0, 0
        return self.out_mask, self.out_value

    @property
    def showing_busy_flag(self) -> bool:
        return bool(self.out_mask) and not self._latched & RS and not self._second_nibble

    def _rise(self, before: int, t: float, sure: float) -> None:
        bus, controller = self._bus, self.controller
        if sure - self._address_sure < bus.address_setup_s:
            self._too_short("address_setup", sure - self._address_sure, bus.address_setup_s, t)
        if sure - self._rose_sure < bus.cycle_s:
            self._too_short("cycle_time", sure - self._rose_sure, bus.cycle_s, t)
        self._rose, self._rose_sure, self._latched, self._in_strobe = t, sure, before, True
        if not before & RW:
            return
        if before & RS:
            byte = controller.buffer
            self._read_busy = self._is_busy("read_while_busy", t, sure)
        else:
            byte = self._old_address if t < self._counter_due else controller.address
            if t < self._busy_until:
                byte |= 0x80 if t >= self._flag_rises else 0
            else:
                self._busy_until_sure = _NEVER
        if controller.eight_bit:
            self.out_mask, self.out_value = DATA, byte
        else:
            self.out_mask = HIGH_NIBBLE
            self.out_value = (byte << 4 if self._second_nibble else byte) & HIGH_NIBBLE

    def _fall(self, before: int, t: float, sure: float) -> None:
        if not self._in_strobe:
            return
        bus, latched = self._bus, self._latched
        self._fell_sure, self.out_mask, self._in_strobe = sure, 0, False
        if sure - self._rose_sure < bus.pulse_s:
            self._too_short("pulse_width", sure - self._rose_sure, bus.pulse_s, t)
        if not latched & RW and sure - self._data_sure < bus.data_setup_s:
            self._too_short("data_setup", sure - self._data_sure, bus.data_setup_s, t)
        if t - self._rose < self.shortest_pulse:
            return
        if latched & RW:
            if latched & RS and self._read_busy:
                return
        elif self._is_busy("write_while_busy", t, sure):
            return
        byte = before & DATA
        at_least = self._slow_starts.pop() if self._slow_starts and not latched & RW else 0.0
        if not self.controller.eight_bit:
            self._second_nibble = not self._second_nibble
            if self._second_nibble:
                self._first_nibble = byte & HIGH_NIBBLE
                return
            byte = self._first_nibble | byte >> 4
        if latched & ADDRESS != RW:
            self._execute(latched, byte, at_least, t, sure)

    def _execute(self, latched: int, byte: int, at_least: float, t: float, sure: float) -> None:
        controller, cycles, late = self.controller, self._spec.short_cycles, 0.0
        self._before_change(t)
        self._old_address = address = controller.address
        if latched & RS:
            late = 1.5 / self.fosc  # tADD: the counter moves after the flag clears (p25)
            if not (controller.finish_read() if latched & RW else controller.write(byte)):
                self._report("undefined_address", f"DDRAM has no address {address:#04x}", t)
        elif controller.instruct(byte):
            cycles = self._long_cycles(t)
        self._flag_rises = t + self._spec.flag_lag_cycles / self.fosc
        busy = max(cycles / self.fosc, at_least)
        self._busy_until, self._busy_until_sure = t + busy, sure + busy
        self._counter_due = t + busy + late

    def _long_cycles(self, t: float) -> float:
        most, least = self._spec.long_cycles, 2 * self._spec.short_cycles
        return most - (t * self.fosc) % (most - least) if self._spec.follow_scan else most

    def _is_busy(self, kind: str, t: float, sure: float) -> bool:
        early = self._busy_until - t
        if early > _ROUNDING_S:
            self._report(kind, f"ignored, {early * 1e6:.2f} µs early", t)
            return True
        if self._busy_until_sure - sure > _ROUNDING_S:
            self._report(kind, "in time only because GPIO commands take some", t)
        return False

    def _too_short(self, kind: str, took: float, needs: float, t: float) -> None:
        if needs - took > _ROUNDING_S:
            self._report(
                kind, f"{abs(took) * 1e9:.0f} ns, and the part needs {needs * 1e9:.0f} ns", t
            )
