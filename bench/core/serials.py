"""Serials: taking one out of what a scanner sent, and telling whether two name the same unit."""

import re
import unicodedata
from collections.abc import Iterable
from urllib.parse import unquote

from pydantic import field_validator

from bench.core.errors import UsageError
from bench.core.files import Section

MAX_SCAN = 500

# The separators of GS1 and ISO 15434 codes are control characters. They are kept as their symbols.
_SEPARATORS = str.maketrans("\x1d\x1e\x04", "␝␞␄")
_DASHES = dict.fromkeys(map(ord, "‐‑‒–—―−"), "-")
_ORDINARY = re.compile(r"(?!01)[0-9A-Za-z_.-]+")
_AIM_PREFIX = re.compile(r"^(?:\][A-Za-z][0-9A-Za-z]\s*)+(?=\S)")
_WEB_ADDRESS = re.compile(r"(?:[a-z][a-z0-9+]*://|www\.)\S", re.IGNORECASE)
_GS1_PREFIXES = ("]C1", "]e0", "]d2", "]Q3", "]J1")
# GS1 fields that need no separator: their whole length, by the first two digits.
_GS1_LENGTHS = {
    "00": 20, "01": 16, "02": 16, "03": 16, "04": 18, "20": 4, "41": 16,
    **{str(first): 8 for first in range(11, 20)},
    **{str(first): 10 for first in range(31, 37)},
}  # fmt: skip


def serial_key(serial: str) -> str:
    """What is the same in every way of writing one unit's serial. Compare these, and show none.

    The store keeps these keys, so a change here needs a migration that makes them again.
    """
    if _ORDINARY.fullmatch(serial):
        return serial.upper()
    plain = _plain(serial)
    return (_serial_field(plain) or plain).casefold().upper()


def same_serial(one: str, other: str) -> bool:
    return serial_key(one) == serial_key(other)


def printable_scan(scanned: str) -> str:
    """The scan with a code's separators made visible, so that it can be stored and shown."""
    return scanned.strip().translate(_SEPARATORS)


class SerialRule(Section):
    """The [serial] table of a part or station file. Both keys are regular expressions.

    `pattern` is a whole serial. `code` is a whole longer code, with the serial in its one group.
    """

    pattern: str | None = None
    code: str | None = None

    @field_validator("pattern", "code")
    @classmethod
    def _compiles(cls, written: str) -> str:
        if not 0 < len(written) <= MAX_SCAN:
            raise ValueError(f"a pattern has from 1 to {MAX_SCAN} characters")
        try:
            re.compile(written)
        except (re.error, OverflowError, RecursionError) as error:
            raise ValueError(f"{written!r} is not a regular expression: {error}") from None
        return written

    @field_validator("code")
    @classmethod
    def _one_group(cls, written: str) -> str:
        if re.compile(written).groups != 1:
            raise ValueError("put the serial, and nothing else, in (brackets)")
        return written

    def read(self, scanned: str, part_numbers: Iterable[str] = ()) -> str:
        """The serial in a scan, in the letter case that was scanned. Else a UsageError."""
        plain = _plain(scanned)
        in_code = re.fullmatch(self.code, plain, re.IGNORECASE) if self.code else None
        serial = (in_code and in_code[1]) or _serial_field(plain) or plain
        if self.pattern:
            serial = _fitting(self.pattern, serial)
        if serial == plain and (other := _not_a_serial(scanned.strip(), plain, part_numbers)):
            raise UsageError(f"{scanned!r:.120} is {other}, not a serial; scan the unit's serial")
        return serial


def _plain(scanned: str) -> str:
    """Without full-width forms, invisible characters or the scanner's AIM prefix."""
    text = unicodedata.normalize("NFKC", printable_scan(scanned)).translate(_DASHES)
    if not text.isascii():
        text = "".join(each for each in text if unicodedata.category(each) != "Cf")
    return _AIM_PREFIX.sub("", " ".join(text.split())).strip("␝␞␄ ")


def _serial_field(code: str) -> str | None:
    """GS1's field 21, or the field S of an ISO 15434 label such as a distributor prints."""
    if code.startswith("[)>"):
        found = re.search(r"␝S([^␝␞]+)", code, re.IGNORECASE)
    elif _WEB_ADDRESS.match(code):
        found = re.search(r"/01/\d{8,14}(?:/[^?#]*)?/21/([^/?#]+)", code)
        return unquote(found[1]) if found else None
    elif re.match(r"\(\d{2,4}\)", code):
        found = re.search(r"\(21\) ?(.+?) ?(?:␝|\(\d{2,4}\)|$)", code)
    else:
        return _gs1_serial(code) if "␝" in code or _starts_with_gtin(code) else None
    return found[1] if found else None


def _starts_with_gtin(code: str) -> bool:
    """Field 01 with a right check digit, which tells a GS1 code from a long number."""
    if not re.match(r"01[0-9]{14}", code):
        return False
    return sum(int(digit) * (3, 1)[n % 2] for n, digit in enumerate(code[2:16])) % 10 == 0


def _gs1_serial(code: str) -> str | None:
    for field in code.split("␝"):
        while length := _GS1_LENGTHS.get(field[:2]):
            field = field[length:]
        if field.startswith("21"):
            return field[2:] or None
    return None


def _fitting(pattern: str, text: str) -> str:
    """The text if it fits, else the one run of whole words in it that does."""
    fits = re.compile(pattern, re.IGNORECASE).fullmatch
    if fits(text):
        return text
    words = list(re.finditer(r"[^\W_]+", text))
    spans = (text[a.start() : b.end()] for n, a in enumerate(words) for b in words[n:])
    found = {serial_key(span): span for span in spans if fits(span)}
    if len(found) == 1:
        return found.popitem()[1]
    if found:
        both = " or ".join(list(found.values())[:2])
        raise UsageError(f"{text!r:.120} holds more than one serial: {both}; see serial.code")
    raise UsageError(f"{text!r:.120} is not a serial: those here have the pattern {pattern}")


def _not_a_serial(scanned: str, plain: str, part_numbers: Iterable[str]) -> str | None:
    def letters(text: str) -> str:
        return "".join(filter(str.isalnum, text)).casefold()

    if not plain:
        return "empty"
    if _WEB_ADDRESS.match(plain):
        return "a web address"
    if letters(plain) in set(map(letters, part_numbers)) - {""}:
        return "a part number"
    coded = scanned.startswith(_GS1_PREFIXES) and _starts_with_gtin(plain)
    if coded or "␝" in plain or re.match(r"\[\)>|\(0[012]\) ?\d{14}", plain):
        return "a product's or a carton's code"
    return None
