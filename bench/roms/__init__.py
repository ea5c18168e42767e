"""Character ROMs: the one piece of data that the renderer and the reader share.

Each file has a line a code: the code in hex, its character ("-" for none, U+XXXX for white space
and the hyphen), eight rows with bit 4 as the left dot, and "?" where the makers' charts disagree.
"""

import unicodedata
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.resources import files

import numpy as np
from numpy.typing import NDArray

ROM_NAMES = ("a00", "splc780d-001", "a02", "cyrillic")
_LOOK_ALIKE = str.maketrans("ﾟº\u00b5\u2126АВЕКМНОРСТХаеорсух", "°°\u03bc\u03a9ABEKMHOPCTXaeopcyx")


@dataclass(frozen=True)
class Rom:
    name: str
    characters: tuple[str | None, ...]
    glyphs: tuple[tuple[int, ...], ...]
    disputed: frozenset[int]

    @cached_property
    def dots(self) -> NDArray[np.bool_]:
        """Indexed by code, y, x. Codes 00-0F come from CGRAM and are blank here."""
        rows = np.array(self.glyphs, dtype=np.uint8)
        dots: NDArray[np.bool_] = (rows[..., None] >> np.arange(4, -1, -1) & 1).astype(np.bool_)
        dots.flags.writeable = False
        return dots

    def encode(self, text: str) -> bytes:
        """The codes that show `text`, in which characters 0-7 are the custom ones.

        Raises ValueError for a character that the ROM lacks.
        """
        text = unicodedata.normalize("NFC", text)
        codes = [self._codes.get(c, self._codes.get(by_look(c))) for c in text]
        if None in codes:
            lacked = text[codes.index(None)]
            raise ValueError(
                f"ROM {self.name} has no {lacked!r} (U+{ord(lacked):04X}), in {text!r}"
            )
        return bytes(code for code in codes if code is not None)

    @cached_property
    def _codes(self) -> dict[str, int]:
        named = [(c, code) for code, c in reversed(list(enumerate(self.characters))) if c]
        custom = {chr(code): code for code in range(8)}
        return {by_look(c): code for c, code in named} | dict(named) | custom


def by_look(text: str) -> str:
    """One spelling for the characters that share a glyph, such as Latin and Cyrillic A."""
    return text.translate(_LOOK_ALIKE)


@cache
def load_rom(name: str) -> Rom:
    """One of `ROM_NAMES`."""
    text = files(__name__).joinpath(f"{name}.txt").read_text(encoding="utf-8")
    lines = [line.split() for line in text.splitlines()]
    return Rom(
        name=name,
        characters=tuple(_character(line[1]) for line in lines),
        glyphs=tuple(tuple(int(row, 16) for row in line[2:10]) for line in lines),
        disputed=frozenset(int(line[0], 16) for line in lines if line[10:] == ["?"]),
    )


def _character(field: str) -> str | None:
    if field == "-":
        return None
    return chr(int(field[2:], 16)) if field.startswith("U+") else field
