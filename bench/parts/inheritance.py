"""What a part file took from the file that it extends, and where that would harm its module."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from bench.core.units import format_quantity
from bench.parts.model import Part

# The name of the file that gave each inherited key, such as "led.ratings.power".
Inherited = Mapping[str, str]

# Controllers with other instructions, supply currents or pins, though some share the connector.
_UNSUPPORTED = re.compile(
    r"ST70[3-4]\d|ST79\d\d|ST75\d\d|[WR]S0010|US2066|SSD\d{4}|SH1\d{3}|KS01\d\d|KS007[3-8]|T6963"
    r"|RW106\d|AIP31068|PCF21\d\d|PT6314|SPLC(79\d|093)",
    re.IGNORECASE,
)
_CHIP = re.compile(r"[A-Z]\w*\d{3}\w*", re.IGNORECASE)
_COMPATIBLE = re.compile(r"78[0-3]|06[569]|070|1278|3881|7603|7985|64[02][68]|compatible", re.I)


def leaves(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from leaves(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def unsupported(controller: str) -> str | None:
    """Why a module with this controller cannot be tested. Words that name no chip are let by."""
    if known := _UNSUPPORTED.search(controller):
        return f"{known[0]} is not supported: the bench tests HD44780 and its direct clones"
    if (chip := _CHIP.search(controller)) and not _COMPATIBLE.search(controller):
        return f'{chip[0]} is not supported. If it is a direct clone, add "HD44780 compatible"'
    return None


def overdrives(part: Part, inherited: Inherited) -> Iterator[tuple[str, str]]:
    """Each limit that the bench would exceed with the file's values: its key, and how."""
    for keys, value, unit, limit_key, limit in _drives(part):
        mixed = len({inherited.get(key) for key in (*keys, limit_key)}) > 1
        if limit is not None and value > limit * (1 + 1e-9) and mixed:
            given, most = format_quantity(value, unit), format_quantity(limit, unit)
            yield limit_key, f"{' times '.join(keys)} is {given}, above {limit_key} of {most}"


def _drives(part: Part) -> Iterator[tuple[tuple[str, ...], float, str, str, float | None]]:
    led, volts, amps = part.led, "led.rated_voltage", "led.rated_current"
    if led is None:
        return
    watts = led.rated_voltage * led.rated_current
    yield (volts, amps), watts, "W", "led.ratings.power", led.ratings.power
    yield (volts,), led.rated_voltage, "V", "led.forward_voltage.max", led.forward_voltage.max
    yield (amps,), led.rated_current, "A", "led.current.max", led.current.max


def with_origins(cause: str, place: str, inherited: Inherited, table: Mapping[str, Any]) -> str:
    """The cause of an error, and where each key that it names came from."""
    values, notes = dict(leaves(table)), []
    for word in dict.fromkeys(re.findall(r"\w+(?:\.\w+)*", cause)):
        key = next((key for key in (f"{place}.{word}", word) if key in inherited), None)
        if key and ("." in word or "_" in word):
            notes.append(f"{key} = {values[key]} is inherited from {inherited[key]}")
    return f"{cause}. {'; '.join(notes)}: give this module's own" if notes else cause
