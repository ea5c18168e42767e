"""Busy times, the oscillator behind them, and the bus at the limits of its AC table."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from bench.checks.electrical import margin_search as search
from bench.checks.electrical.contacts import CONTROL_PINS
from bench.checks.electrical.diagnosis import diagnose, prove_bench
from bench.checks.electrical.function import LINE_PATTERNS, malfunction, works_once
from bench.core.reading import Reading
from bench.hardware.fixture import mpsse
from bench.hardware.fixture.rig import Rig
from bench.lcd import instructions as op
from bench.lcd.bus import Waveform
from bench.lcd.driver import Lcd, set_address
from bench.lcd.link import READ_DATA, Link, NotResponding, Transfer, command, is_long
from bench.parts.limits import TimeLimit
from bench.parts.model import Part

_FINEST = 8 / mpsse.TCK_HZ
_REPEATS, _SCAN_TRIES = 5, 64
_GROSS = 1.25  # times the longest allowed: well outside it, and inside a usual fixed delay
_CYCLES_AGREE = 0.03  # the sheets give 37 or 38 µs for the same ten cycles
_GOLDEN = 0.618034  # its multiples spread evenly over the scan


def timed_transfers(lcd: Lcd) -> Mapping[str, Transfer]:
    """One of each instruction, chosen to leave the controller's modes as they are."""
    return {
        "entry_mode": command(op.entry_mode()),
        "display_control": command(op.display_control(on=True)),
        "shift": command(op.shift(display=False, right=True)),
        "function_set": command(op.function_set(two_lines=lcd.layout.two_lines)),
        "cgram_address": set_address("cgram", 0),
        "ddram_address": set_address("ddram", 0),
        "read": READ_DATA,
        "write": (True, 0x20),
        "home": command(op.HOME),
        "clear": command(op.CLEAR),
    }


def execution_limit(part: Part, transfer: Transfer) -> TimeLimit:
    """The datasheet's time, at the slowest oscillator that it allows."""
    execution = part.execution
    seconds = execution.long if is_long(transfer) else execution.short
    return TimeLimit.model_construct(
        typ=seconds * execution.at / part.fosc.typ,
        max=seconds * execution.at / part.fosc.min,
        source=f"derived: {execution.source}, at the lowest fosc",
    )


def busy_time(lcd: Lcd, transfer: Transfer) -> Reading:
    """The longest that the busy flag stays high.

    In some controllers Clear and Home end with a line of the display's scan, so that they take
    anything up to the datasheet's time. Each wait is then tried at many points of the scan.
    """
    link = lcd.link
    busy, done = _bracket(link, transfer, tries=1)
    missed = 0.0
    if is_long(transfer) and not (
        all(_looks(link, transfer, 0.97 * busy, _REPEATS))
        and not any(_looks(link, transfer, 1.03 * done, _REPEATS))
    ):
        busy, done = _bracket(link, transfer, _SCAN_TRIES)
        missed = 3 * done / _SCAN_TRIES
    earliest, latest = link.bus.sample_time(busy)[0], link.bus.sample_time(done + missed)[1]
    return Reading((earliest + latest) / 2, (latest - earliest) / 2)


def _bracket(link: Link, transfer: Transfer, tries: int) -> tuple[float, float]:
    """Halve the wait before one look at the busy flag, until its fall is bracketed.

    A trial fits one USB packet and has one look, so neither the host's gaps nor the unknown
    length of many GPIO commands adds to the time.
    """
    busy = link.first_busy(transfer)
    if busy is None:
        raise NotResponding("the busy flag did not rise", pins=CONTROL_PINS)
    done = link.long_wait if is_long(transfer) else link.short_wait
    while any(_looks(link, transfer, done, tries)):
        if done > 0.2:
            raise NotResponding("the busy flag stays high", pins=["DB7"])
        busy, done = done, 2 * done
    while done - busy > max(_FINEST, (0.001 if tries == 1 else 0.01) * done):
        middle = (busy + done) / 2
        still_busy = any(_looks(link, transfer, middle, tries))
        busy, done = (middle, done) if still_busy else (busy, middle)
    return busy, done


def _looks(link: Link, transfer: Transfer, wait: float, tries: int) -> Iterator[bool]:
    for trial in range(tries):
        yield link.busy_after(transfer, wait, lead=trial * _GOLDEN % 1 * link.long_wait)


def at_least(seconds: Reading) -> Reading:
    """The time for which the flag was proven high, so that resolution alone fails no module."""
    return Reading(seconds.value - seconds.uncertainty, 2 * seconds.uncertainty)


def execution_times(lcd: Lcd) -> dict[str, Reading]:
    return {name: at_least(busy_time(lcd, each)) for name, each in timed_transfers(lcd).items()}


def too_slow(lcd: Lcd, part: Part, times: Mapping[str, Reading]) -> NotResponding | None:
    transfers = timed_transfers(lcd)
    for name, seconds in times.items():
        if not execution_limit(part, transfers[name]).holds(seconds.value):
            return _busy_too_long(name)
    return None


def grossly_slow(lcd: Lcd, part: Part) -> NotResponding | None:
    """One look at the busy flag after a short instruction, and one after Clear."""
    for name in ("entry_mode", "clear"):
        transfer = timed_transfers(lcd)[name]
        if lcd.link.busy_after(transfer, _GROSS * (execution_limit(part, transfer).max or 0.0)):
            return _busy_too_long(name)
    return None


def _busy_too_long(name: str) -> NotResponding:
    return NotResponding(
        f"the busy flag stayed high too long after {name}", pins=["DB7", "E", "RS"]
    )


@dataclass(frozen=True)
class Oscillator:
    """Its frequency by the datasheet's cycle counts, from Clear and from a short instruction.

    Clear gives it to 0.1 %, and the other to 5 %. A clone may count other cycles for either, so
    the figure is `trusted` only where the two agree.
    """

    by_clear: Reading
    by_short: Reading

    @property
    def trusted(self) -> bool:
        doubt = self.by_clear.uncertainty + self.by_short.uncertainty
        gap = abs(self.by_clear.value - self.by_short.value)
        return gap <= doubt + _CYCLES_AGREE * self.by_short.value

    def symptom(self, part: Part) -> NotResponding | None:
        if self.trusted and not part.fosc.holds(self.by_clear.value):
            return NotResponding("the oscillator is outside its limits", pins=["DB7", "E", "RS"])
        return None


def oscillator(lcd: Lcd, part: Part) -> Oscillator:
    short = busy_time(lcd, command(op.entry_mode()))
    by_short = _frequency(part.execution.short * part.execution.at, short)
    return Oscillator(oscillator_frequency(lcd, part), by_short)


def oscillator_frequency(lcd: Lcd, part: Part) -> Reading:
    """Clear takes a fixed number of cycles, which the datasheet's time and frequency give."""
    return _frequency(part.execution.long * part.execution.at, busy_time(lcd, command(op.CLEAR)))


def _frequency(cycles: float, seconds: Reading) -> Reading:
    hertz = cycles / seconds.value
    return Reading(hertz, hertz * seconds.uncertainty / seconds.value)


def prove_ac_table(rig: Rig) -> Reading:
    """Work the bus with E as short as the table allows, and return the pulse that was proven."""
    lcd, limits = rig.ready_lcd(), Waveform.at_limits(rig.part.timing)
    limits = replace(limits, write_pulse=limits.write_pulse - rig.bus.gpio_time[0])
    with lcd.timing(limits):
        symptom = malfunction(rig)
    if symptom is None:
        return search.true_pulse(rig, limits.write_pulse)
    prove_bench(rig, symptom)
    if malfunction(rig):
        raise diagnose(rig, symptom)
    raise search.slow_bus_fault(rig, limits.write_pulse, rig.bus.waveform.write_pulse)


def shmoo_pulses(part: Part) -> list[float]:
    """From no delay at all to a little over the table's minimum, in whole TCK cycles."""
    longest = round(1.2 * part.timing.pulse * mpsse.TCK_HZ)
    return [cycles / mpsse.TCK_HZ for cycles in range(0, longest + 1, 1 + longest // 20)]


def shmoo_row(rig: Rig, pulses: list[float]) -> list[bool]:
    """Which pulses write data correctly at the present VDD.

    This goes below the AC table on purpose. Only data writes are shortened, so that a strobe that
    is misread cannot become an instruction.
    """
    if not works_once(rig):
        return [False] * len(pulses)
    lcd, passed = rig.lcd, []
    for pulse in pulses:
        lcd.write_ram("ddram", 0, bytes(0xFF ^ value for value in LINE_PATTERNS))
        lcd.move_to(0, 0)
        with lcd.timing(rig.bus.waveform.with_pulse(pulse)):
            lcd.write(LINE_PATTERNS)
        passed.append(lcd.read_ram("ddram", 0, len(LINE_PATTERNS)) == LINE_PATTERNS)
    return passed
