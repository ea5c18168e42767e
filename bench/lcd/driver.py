"""The controller: initialisation, the instruction set, and its two memories."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Literal

from bench.core.clock import Clock
from bench.lcd import instructions as op
from bench.lcd.bus import Bus, Waveform
from bench.lcd.instructions import Status
from bench.lcd.layout import Layout
from bench.lcd.link import READ_DATA, Link, NotResponding, Transfer, command, data
from bench.parts.model import Part
from bench.roms import load_rom

Ram = Literal["ddram", "cgram"]

_POWER_ON_WAIT = 0.040  # after 2.7 V; 15 ms would do after 4.5 V
_WAKE = op.function_set(bits=8, two_lines=False)


def set_address(ram: Ram, address: int) -> Transfer:
    return command(op.ddram_address(address) if ram == "ddram" else op.cgram_address(address))


class Lcd:
    """Each method is one batch, and the controller is ready again when it returns."""

    def __init__(self, bus: Bus, part: Part, clock: Clock) -> None:
        self.link = Link(bus, part, clock)
        self.layout = Layout(part.geometry.cols, part.geometry.rows, bool(part.geometry.wired_as))
        self.initialised = False
        self._clock, self._rom = clock, part.roms[0]
        self._powered_at: float | None = None
        self._entry_mode = op.entry_mode()
        self._display = op.display_control(on=False)
        self._shifted = False

    def power_cycled(self) -> None:
        """Note that VDD has just risen, so the controller is resetting itself."""
        self._powered_at = self._clock.now()
        self.initialised, self.link.bits, self.link.paced = False, 8, False

    def await_reset(self) -> Status:
        """Wait out the controller's own reset, which takes longer on a slow oscillator."""
        if self._powered_at is not None:
            self._clock.sleep(self._powered_at + _POWER_ON_WAIT - self._clock.now())
        self._powered_at = None
        return self.link.poll()

    def initialise(self, bits: int = 8) -> None:
        """Initialise by instruction, from any state, and leave the display clear and on."""
        function_set = op.function_set(bits=bits, two_lines=self.layout.two_lines)
        self.initialised = False
        if self._powered_at is not None:
            self.await_reset()
        self._wake(bits)
        self._display, self._entry_mode = op.display_control(on=True), op.entry_mode()
        self.link.step(command(function_set))
        self.link.step(command(op.display_control(on=False)))
        went_busy, status = self.link.step(command(op.CLEAR))
        if not went_busy:
            raise NotResponding("the busy flag did not rise after Clear", pins=["RW", "RS"])
        if status.address:
            detail = f"the address counter reads {status.address:02X} after Clear"
            raise NotResponding(detail, [0], [status.address])
        self.link.step(command(self._entry_mode))
        self.link.step(command(self._display))
        self.link.find_pace(self._entry_mode)
        self.initialised, self._shifted = True, False

    def _wake(self, bits: int) -> None:
        # The busy flag means nothing until the third strobe. In 4-bit mode the first one may
        # complete any instruction, Home included.
        waits = (max(4.2e-3, self.link.long_wait), max(1e-3, self.link.short_wait), 100e-6)
        self.link.bits = 8
        self.link.timed([(False, _WAKE, wait) for wait in waits])
        self.link.wait_ready()
        if bits == 4:
            self.link.timed([(False, op.function_set(bits=4, two_lines=False), 100e-6)])
            self.link.bits = 4
            self.link.wait_ready()

    def ready(self, bits: int = 8) -> None:
        """Bring the controller to this width, display on, keeping what it shows if it can."""
        if not self.initialised or self.link.bits != bits:
            self.initialise(bits)
            return
        wanted = ((self._entry_mode, op.entry_mode()), (self._display, op.display_control(on=True)))
        if changes := [command(usual) for present, usual in wanted if present != usual]:
            self.run(changes)

    def run(self, transfers: Sequence[Transfer]) -> bytes:
        """Any instructions, writes and reads in one batch. Returns what was read."""
        if not self.link.paced:
            self.link.find_pace(self._entry_mode)
        for rs, value in transfers:
            if value is not None and (self._entry_mode & 1 if rs else value < 0x40):
                self._follow(rs, value)
        return self.link.run(transfers)

    def _follow(self, rs: bool, value: int) -> None:
        """Keep track of the modes that `show` and `ready` must undo."""
        if rs or 0x18 <= value < 0x20:
            self._shifted = True
        elif op.is_long(value):
            self._shifted = False
            self._entry_mode |= 0x02 if value == op.CLEAR else 0
        elif 0x04 <= value < 0x08:
            self._entry_mode = value
        elif 0x08 <= value < 0x10:
            self._display = value
        elif value >= 0x20:
            self.initialised = False

    def status(self) -> Status:
        return self.link.status()

    def clear(self) -> None:
        self.run([command(op.CLEAR)])

    def home(self) -> None:
        self.run([command(op.HOME)])

    def entry_mode(self, increment: bool = True, shift: bool = False) -> None:
        self.run([command(op.entry_mode(increment=increment, shift=shift))])

    def display(self, on: bool = True, cursor: bool = False, blink: bool = False) -> None:
        self.run([command(op.display_control(on=on, cursor=cursor, blink=blink))])

    def shift_display(self, places: int) -> None:
        """To the right, or to the left if negative."""
        self.run([command(op.shift(display=True, right=places > 0))] * abs(places))

    def move_cursor(self, places: int) -> None:
        """To the right, or to the left if negative."""
        self.run([command(op.shift(display=False, right=places > 0))] * abs(places))

    def move_to(self, row: int, col: int) -> None:
        self.run([set_address("ddram", self.layout.address(row, col))])

    def write(self, codes: bytes) -> None:
        """Write from the cursor on."""
        self.run(data(codes))

    def write_ram(self, ram: Ram, address: int, values: bytes) -> None:
        self.run([set_address(ram, address), *data(values)])

    def read_ram(self, ram: Ram, address: int, count: int) -> bytes:
        # Setting the address refills the read buffer, which a write leaves stale.
        return self.run([set_address(ram, address), *[READ_DATA] * count])

    def show(
        self, rows_of_codes: Sequence[bytes | str], glyphs: Sequence[Sequence[int]] = ()
    ) -> None:
        """Fill every visible cell, with spaces after short rows. `glyphs` become codes 0, 1, ...

        A row is codes, or text for the part's ROM. One string is split at its line breaks.
        """
        given = rows_of_codes.splitlines() if isinstance(rows_of_codes, str) else rows_of_codes
        lines = [load_rom(self._rom).encode(row) if isinstance(row, str) else row for row in given]
        cols, rows = self.layout.cols, self.layout.rows
        if len(lines) > rows or any(len(codes) > cols for codes in lines):
            raise ValueError(f"the text does not fit a {cols}x{rows} display")
        if len(glyphs) > 8 or any(len(glyph) != 8 for glyph in glyphs):
            raise ValueError("there are at most eight glyphs, each of eight rows")
        batch = [command(op.HOME)] if self._shifted else []
        if self._entry_mode != op.entry_mode():
            batch.append(command(op.entry_mode()))
        if glyphs:
            batch += [set_address("cgram", 0), *data([row for glyph in glyphs for row in glyph])]
        for row in range(rows):
            codes = bytes(lines[row]) if row < len(lines) else b""
            for address, piece in self.layout.runs(row, codes.ljust(cols)):
                batch += [set_address("ddram", address), *data(piece)]
        self.run(batch)

    @contextmanager
    def bus_released(self) -> Iterator[None]:
        """E low and the other lines floating, so that no pull-up draws current."""
        self.link.bus.release()
        yield

    @contextmanager
    def timing(self, waveform: Waveform) -> Iterator[None]:
        bus = self.link.bus
        usual, bus.waveform = bus.waveform, waveform
        try:
            yield
        finally:
            bus.waveform = usual
