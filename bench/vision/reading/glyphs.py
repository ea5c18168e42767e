"""From dot levels to ROM codes and text, and which ROM drew them."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bench.roms import ROM_NAMES, load_rom

CUSTOM = "\ufffd"
BLOCK = "\u2588"
# Costs count dots: one that is firmly in the wrong state costs 1, one at half level nothing.
CUSTOM_COST = 1.6
OTHER_ROM_COST = 0.9
ROM_MARGIN = 0.5
SURE = 0.5
# The ROM charts call DF a katakana sound mark. Every display uses it as the degree sign.
_READ_AS = {"ﾟ": "°"}


@dataclass(frozen=True, eq=False)
class Cell:
    """One character cell. `dots` (by y, x) are as seen, and never mended to suit the glyph.

    A custom character has no `code`. `wrong_dots` are the (x, y) at which `dots` differ from the
    code's glyph; the underline cursor is not among them. `confidence` runs from 0, where another
    reading is as good, to 1.
    """

    dots: NDArray[np.bool_]
    code: int | None
    character: str
    confidence: float
    wrong_dots: tuple[tuple[int, int], ...] = ()
    cursor: bool = False

    @property
    def custom(self) -> bool:
        return self.code is None

    @property
    def sure(self) -> bool:
        return self.confidence >= SURE

    @property
    def bitmap(self) -> tuple[int, ...]:
        """The eight bytes that would draw these dots from CGRAM."""
        return tuple(int(row) for row in self.dots @ (16, 8, 4, 2, 1))


@dataclass(frozen=True)
class Decoding:
    """`rom_candidates` are the ROMs that the glyphs seen cannot tell apart, likeliest first.

    `misfit` is roughly the number of dots that the best of them leaves unexplained.
    """

    cells: tuple[tuple[Cell, ...], ...]
    rom_candidates: tuple[str, ...]
    misfit: float = 0.0

    @property
    def rom(self) -> str | None:
        """None where it is undetermined."""
        return self.rom_candidates[0] if len(self.rom_candidates) == 1 else None

    @property
    def text(self) -> list[str]:
        return ["".join(cell.character for cell in row) for row in self.cells]

    @property
    def codes(self) -> list[list[int | None]]:
        return [[cell.code for cell in row] for row in self.cells]

    @property
    def dots(self) -> NDArray[np.bool_]:
        """Indexed by row, col, y, x."""
        return np.array([[cell.dots for cell in row] for row in self.cells])


@dataclass(frozen=True)
class GlyphTable:
    """Every distinct glyph of every ROM. `codes[rom, glyph]` is -1 where a ROM lacks it.

    Some clones draw A02's letters at the others' height. Those glyphs are in no ROM, and `raised`
    gives their codes.
    """

    dots: NDArray[np.bool_]
    codes: NDArray[np.int64]
    raised: dict[int, int]

    @cached_property
    def common(self) -> NDArray[np.bool_]:
        """ASCII in any ROM, the degree sign and the block."""
        common = np.asarray(((self.codes >= 0x20) & (self.codes < 0x7F)).any(axis=0))
        common[list(self.raised)] = True
        return np.asarray(common | np.isin(self.codes[ROM_NAMES.index("a00")], (0xDF, 0xFF)))


@cache
def glyph_table() -> GlyphTable:
    """Where a ROM draws two codes alike, the first from 20 (the space) upward stands for both."""
    codes: dict[tuple[int, ...], list[int]] = {}
    for index, name in enumerate(ROM_NAMES):
        for code in (*range(0x20, 0x100), *range(0x10, 0x20)):
            known = codes.setdefault(load_rom(name).glyphs[code], [-1] * len(ROM_NAMES))
            if known[index] < 0:
                known[index] = code
    raised = {}
    for code in range(0x21, 0x7F):
        if (glyph := (*load_rom("a02").glyphs[code][1:], 0)) not in codes:
            raised[len(codes)] = code
            codes[glyph] = [-1] * len(ROM_NAMES)
    rows = np.array(list(codes), dtype=np.uint8)
    dots = (rows[..., None] >> np.arange(4, -1, -1) & 1).astype(np.bool_)
    return GlyphTable(dots, np.array(list(codes.values())).T, raised)


def decode_cells(levels: ArrayLike, rom: str | None = None) -> Decoding:
    """Read `levels[row, col, y, x]`, which run from 0 (off) to 1 (on).

    With `rom`, only its glyphs are considered.
    """
    seen = np.asarray(levels, dtype=np.float32)
    if seen.ndim != 4 or seen.shape[2:] != (8, 5) or not np.isfinite(seen).all():
        raise ValueError(f"levels must be finite and shaped (rows, cols, 8, 5), not {seen.shape}")
    flat = seen.reshape(-1, 8, 5)
    cursors = _cursors(flat)
    doubt = _doubt(flat)
    costs = _costs(flat, cursors) / doubt[:, None]
    candidates = (rom,) if rom else _identify_rom(costs)
    ours = glyph_table().codes[ROM_NAMES.index(candidates[0])] >= 0
    misfit = float(np.minimum(costs[:, ours].min(axis=1), CUSTOM_COST).sum())
    costs = costs + np.where(ours, 0, np.inf if rom else OTHER_ROM_COST)
    # The murkier a cell, the more it counts that ASCII is far commoner than the rest.
    costs += 0.6 * (1 - 1 / doubt[:, None]) * ~glyph_table().common
    cells = [_cell(*each, candidates[0]) for each in zip(flat, costs, cursors, strict=True)]
    cols = seen.shape[1]
    rows = tuple(tuple(cells[start : start + cols]) for start in range(0, len(cells), cols))
    return Decoding(rows, candidates, misfit)


def _cursors(levels: NDArray[np.float32]) -> NDArray[np.bool_]:
    """Cells whose lowest line is lit, unless it is the foot of a block."""
    lit = levels > 0.5
    return np.asarray(lit[:, 7].all(axis=1) & (lit[:, :7].sum(axis=(1, 2)) < 28))


def _costs(levels: NDArray[np.float32], cursors: NDArray[np.bool_]) -> NDArray[np.float32]:
    votes = np.clip(2 * levels - 1, -1, 1)
    votes[cursors, 7] *= 0.02  # enough to prefer a glyph whose own lowest line is lit
    votes = votes.reshape(-1, 40)
    glyphs = glyph_table().dots.reshape(-1, 40).astype(np.float32)
    return np.asarray(np.maximum(votes, 0).sum(axis=1, keepdims=True) - votes @ glyphs.T)


def _doubt(levels: NDArray[np.float32]) -> NDArray[np.float32]:
    """By cell: 1 where the dots are plainly on or off. Amid noise a wrong dot counts for less."""
    lit = levels > 0.5
    scatter = np.sqrt(((levels.clip(0, 1) - lit) ** 2).mean(axis=(1, 2)))
    marked = scatter[lit.sum(axis=(1, 2)) > 2]
    usual = float(np.median(marked)) if len(marked) else 0.0
    own = 18 * (scatter - 0.1).clip(0, 0.25)
    return np.asarray(1 + np.maximum(own, 10 * min(max(usual - 0.06, 0), 0.15)), np.float32)


def _firmness(levels: NDArray[np.float32]) -> float:
    """From 0 to 1, by the five dots that are nearest to half level."""
    return min(float(np.sort(np.abs(levels - 0.5), axis=None)[:5].mean()) / 0.2, 1.0)


def _identify_rom(costs: NDArray[np.floating]) -> tuple[str, ...]:
    """One letter can tell a ROM. One symbol cannot, for it may be a custom character."""
    table = glyph_table()
    is_letter = np.asarray(((table.codes > 0x20) & (table.codes < 0x7B)).any(axis=0))
    weights = np.where(is_letter[costs.argmin(axis=1)], 1, 0.3)
    totals = [
        float(np.minimum(costs[:, codes >= 0].min(axis=1), CUSTOM_COST) @ weights)
        for codes in table.codes
    ]
    close = [index for index, total in enumerate(totals) if total <= min(totals) + ROM_MARGIN]
    return tuple(ROM_NAMES[index] for index in close)


def _cell(levels: NDArray[np.float32], costs: NDArray[np.floating], cursor: bool, rom: str) -> Cell:
    dots = levels > 0.5
    best, second = np.argpartition(costs, 1)[:2]
    if costs[best] > CUSTOM_COST:
        # Bar graphs often draw their own block, with the cursor line left off.
        character = BLOCK if dots[:7].all() else CUSTOM
        return Cell(dots, None, character, min(_firmness(levels), float(costs[best]) - CUSTOM_COST))
    table = glyph_table()
    owners = table.codes[:, best] >= 0
    if not owners[ROM_NAMES.index(rom)]:
        rom = ROM_NAMES[owners.argmax()] if owners.any() else "a02"
    code = table.raised.get(int(best), int(table.codes[ROM_NAMES.index(rom), best]))
    character = load_rom(rom).characters[code] or CUSTOM
    wrong = dots != table.dots[best]
    cursor = cursor and not table.dots[best, 7].all()
    wrong[7] &= not cursor
    margin = min(float(costs[second]), CUSTOM_COST) - float(costs[best])
    places = tuple((int(x), int(y)) for y, x in np.argwhere(wrong))
    confidence = min(margin, _firmness(levels))
    return Cell(dots, code, _READ_AS.get(character, character), confidence, places, bool(cursor))
