"""Short proofs that the controller answers. Each raises `NotResponding` with its symptom."""

from collections.abc import Sequence

from bench.checks.electrical.contacts import CONTROL_PINS, Unconfirmed, start_again
from bench.hardware.fixture.rig import Rig
from bench.lcd import instructions as op
from bench.lcd.driver import Lcd, set_address
from bench.lcd.link import READ_DATA, READ_STATUS, NotResponding, command, data, is_long

# A walking one and a walking zero: each line alone at each level.
LINE_PATTERNS = bytes(
    pattern for bit in range(7, -1, -1) for pattern in (1 << bit, 0xFF ^ 1 << bit)
)


def prove_lines(lcd: Lcd) -> None:
    """Write and read back a pattern that every open, stuck or bridged line spoils.

    Each byte is seen to finish, since a fault on RS turns data into instructions. A stuck bit of
    RAM spoils one place only, and always alike. That is left to the RAM test.
    """
    seen = _echo(lcd, 0)
    if seen == LINE_PATTERNS or (
        _echo(lcd, len(LINE_PATTERNS)) == LINE_PATTERNS and _echo(lcd, 0) == seen
    ):
        return
    wrote, read = next(pair for pair in zip(LINE_PATTERNS, seen, strict=True) if len(set(pair)) > 1)
    raise NotResponding(
        f"{wrote:02X} was written and {read:02X} was read back", LINE_PATTERNS, seen
    )


def _echo(lcd: Lcd, start: int) -> bytes:
    lcd.link.step(set_address("ddram", start))
    for address, transfer in enumerate(data(LINE_PATTERNS), start + 1):
        _, status = lcd.link.step(transfer)
        if status.address != address:
            raise _miscount(status.address, address)
    return lcd.read_ram("ddram", start, len(LINE_PATTERNS))


def prove_busy_flag(lcd: Lcd) -> None:
    for name, transfer in (("a data write", (True, 0x20)), ("Clear", command(op.CLEAR))):
        if not is_long(transfer) and lcd.link.bus.sample_time(0.0)[0] > lcd.link.short_wait:
            continue  # over I2C it has ended before the first look
        went_busy, _ = lcd.link.step(transfer)
        if not went_busy and lcd.link.first_busy(transfer) is None:
            raise NotResponding(f"the busy flag did not rise after {name}", pins=CONTROL_PINS)


def prove_address_counter(lcd: Lcd) -> None:
    """Each of its bits can be set, and it carries into each on a write and on a read."""
    addresses = lcd.layout.addresses
    batch, expected = [], []
    for start in (0x00, 0x01, 0x03, 0x07, 0x0F, 0x1F, 0x27, 0x4E):
        place = addresses.index(start)
        for access in ((True, 0x20), READ_DATA):
            batch += [set_address("ddram", start), READ_STATUS, access, READ_STATUS]
            expected += [start, *[None] * (access == READ_DATA), addresses[place + 1]]
    for read, wanted in zip(lcd.run(batch), expected, strict=True):
        if wanted is not None and read != wanted:
            raise _miscount(read, wanted)


def prove_four_bits(lcd: Lcd) -> None:
    """Every nibble goes in and comes out in each half of a byte. Leaves the bus at 8 bits."""
    values = bytes(nibble << 4 | 15 - nibble for nibble in range(16))
    lcd.initialise(bits=4)
    start = set_address("ddram", 0x10)
    seen = lcd.run([start, *data(values), READ_STATUS, start, *[READ_DATA] * len(values)])
    lcd.initialise(bits=8)
    if seen[1:] != values:
        detail = f"in 4-bit mode {values.hex(' ')} reads back as {seen[1:].hex(' ')}"
        raise NotResponding(detail, values, seen[1:])
    if seen[0] != 0x10 + len(values):
        raise _miscount(seen[0], 0x10 + len(values), "in 4-bit mode ")


def prove_screen(lcd: Lcd, rows: Sequence[bytes], glyphs: Sequence[Sequence[int]] = ()) -> None:
    """The memories hold what `Lcd.show` was given."""
    dots = bytes(row & 0x1F for glyph in glyphs for row in glyph)
    batch = [set_address("cgram", 0), *[READ_DATA] * len(dots)]
    for row, codes in enumerate(rows):
        for address, piece in lcd.layout.runs(row, codes):
            batch += [set_address("ddram", address), *[READ_DATA] * len(piece)]
    seen = lcd.run(batch)
    seen = bytes(row & 0x1F for row in seen[: len(dots)]) + seen[len(dots) :]
    if seen != (wanted := dots + b"".join(rows)):
        raise NotResponding("a screen for the camera did not read back as written", wanted, seen)


def prove_function(rig: Rig) -> None:
    """The module can be initialised, written and read as things stand."""
    try:
        rig.lcd.initialise()
        rig.tend()
        prove_lines(rig.lcd)
    except NotResponding:
        rig.lcd.initialised = False
        raise


def works_once(rig: Rig) -> bool:
    """One try, for a search near a limit, where a failure need not repeat."""
    try:
        prove_function(rig)
    except NotResponding:
        return False
    return True


def malfunction(rig: Rig) -> str | None:
    """What goes wrong, twice over, as things stand. Raises `Unconfirmed` if it does so once."""
    try:
        prove_function(rig)
    except NotResponding as symptom:
        start_again(rig, symptom.detail)
        if works_once(rig):
            raise Unconfirmed.after(symptom) from None
        return symptom.detail
    return None


def _miscount(read: int, wanted: int, mode: str = "") -> NotResponding:
    detail = f"{mode}the address counter reads {read:02X} in place of {wanted:02X}"
    return NotResponding(detail, [wanted], [read])
