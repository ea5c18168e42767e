"""Each instruction's effect on the address counter and the memories, and the state after reset.

What an instruction does to the glass alone is for the camera to judge.
"""

from collections.abc import Sequence

from bench.hardware.fixture.rig import Rig
from bench.lcd import instructions as op
from bench.lcd.driver import Lcd, set_address
from bench.lcd.link import READ_DATA, READ_STATUS, NotResponding, Transfer, command, data

_TEXT = b"LCD"
_GLYPH = bytes((0x15, 0x0A, 0x1F))
_START = 0x05
_THERE = set_address("ddram", _START)
_READ_BACK = [_THERE, *[READ_DATA] * len(_TEXT)]
_BACKWARDS, _FORWARDS = command(op.entry_mode(increment=False)), command(op.entry_mode())
_WRITE_ABC = [*data(b"abc"), READ_STATUS, _FORWARDS, *_READ_BACK]


def _then_status(*instructions: int) -> list[Transfer]:
    return [step for each in instructions for step in (command(each), READ_STATUS)]


def _trials() -> dict[str, tuple[Sequence[Transfer], bytes]]:
    """What to send, from `_TEXT` at `_START` with the cursor on it, and what must be read."""
    shifts = {
        display: [op.shift(display=display, right=right) for right in (True, False, False)]
        for display in (False, True)
    }
    return {
        "read": ([READ_DATA, READ_STATUS, READ_DATA], bytes((_TEXT[0], 6, _TEXT[1]))),
        "write": ([*data(b"x"), READ_STATUS, *_READ_BACK], b"\x06xCD"),
        "ddram_address": ([*_then_status(op.ddram_address(0x46)), *_READ_BACK], b"\x46" + _TEXT),
        "entry_mode": ([set_address("ddram", 7), _BACKWARDS, *_WRITE_ABC], b"\x04cba"),
        "entry_shift": ([command(op.entry_mode(shift=True)), *_WRITE_ABC], b"\x08abc"),
        "display_control": (
            [*_then_status(*range(0x08, 0x10), op.display_control(on=True)), *_READ_BACK],
            b"\x05" * 9 + _TEXT,
        ),
        "cursor_shift": ([*_then_status(*shifts[False]), *_READ_BACK], b"\x06\x05\x04" + _TEXT),
        "display_shift": ([*_then_status(*shifts[True]), *_READ_BACK], b"\x05\x05\x05" + _TEXT),
        "home": ([*_then_status(op.HOME), *_READ_BACK], b"\x00" + _TEXT),
        "clear": (
            [_BACKWARDS, *_then_status(op.CLEAR), _FORWARDS, *_READ_BACK],
            b"\x00" + b" " * len(_TEXT),
        ),
    }


def instruction_errors(lcd: Lcd) -> dict[str, str]:
    """The symptom of each instruction that misbehaves, in words."""
    return {name: symptom.detail for name, symptom in instruction_symptoms(lcd).items()}


def instruction_symptoms(lcd: Lcd) -> dict[str, NotResponding]:
    errors = {}
    for name, (transfers, wanted) in _trials().items():
        seen = lcd.run([_THERE, *data(_TEXT), _THERE, *transfers])
        if seen != wanted:
            detail = f"read {seen.hex(' ')} in place of {wanted.hex(' ')}"
            errors[name] = NotResponding(detail, wanted, seen)
    lcd.write_ram("ddram", _START, _TEXT)
    lcd.write_ram("cgram", _START, _GLYPH)
    seen = bytes(row & 0x1F for row in lcd.read_ram("cgram", _START, len(_GLYPH)))
    seen += lcd.read_ram("ddram", _START, len(_TEXT))
    if seen != _GLYPH + _TEXT:
        detail = "CGRAM and DDRAM are not kept apart"
        errors["cgram_address"] = NotResponding(detail, _GLYPH + _TEXT, seen)
    seen = lcd.run([set_address("ddram", 0x27), *data(b" "), READ_STATUS])
    if seen[0] != (second_line := lcd.layout.addresses[0x28]):
        detail = f"address 27 is followed by {seen[0]:02X}"
        errors["function_set"] = NotResponding(detail, [second_line], seen)
    return errors


def reset_errors(rig: Rig) -> list[str]:
    return [symptom.detail for symptom in reset_symptoms(rig)]


def reset_symptoms(rig: Rig) -> list[NotResponding]:
    """Leave the controller as far from its reset state as can be, cycle VDD, and look."""
    lcd = rig.ready_lcd()
    lcd.initialise(bits=4)
    lcd.write(b"#" * 0x2A)
    lcd.entry_mode(increment=False)
    rig.power_cycle()
    status = lcd.await_reset()
    if byte := status.busy << 7 | status.address:
        return [NotResponding(f"the status is {byte:02X} in place of 00", [0], [byte])]
    # Nothing may be set before it has been looked at, so this goes round the driver's modes.
    link, errors = lcd.link, []
    link.find_pace(op.ddram_address(0))
    seen = link.run([set_address("ddram", 0), *[READ_DATA] * 0x28, READ_STATUS])
    if seen[:-1] != (spaces := b" " * 0x28):
        detail = "DDRAM is not cleared, or the bus is not 8 bits wide"
        errors.append(NotResponding(detail, spaces, seen))
    if seen[-1] != 0x28:
        detail = f"40 reads from 00 end at {seen[-1]:02X}, so it is not one line, counting up"
        errors.append(NotResponding(detail, [0x28], seen[-1:]))
    return errors
