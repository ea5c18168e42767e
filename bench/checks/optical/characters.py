"""Text read back by camera, and the whole character ROM."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from bench.checks.measure import Measure
from bench.checks.optical.inspection import Inspection
from bench.checks.optical.registered_camera import Shot
from bench.checks.optical.text_screen import text_screen
from bench.roms import load_rom
from bench.vision.dots import HALF
from bench.vision.drawing import Mark, picture
from bench.vision.reading.glyphs import decode_cells
from bench.vision.rom_match import RomMatch, SeenGlyph, match_rom

ROM_CODES = bytes(range(0x10, 0x100))
_MOST_LISTED = 10


@dataclass(frozen=True)
class Pages:
    """Some screens of characters, and how they compare with the part's ROMs."""

    shots: Sequence[Shot]
    match: RomMatch
    text: Sequence[str] = ()


def read_text(inspection: Inspection) -> Pages:
    """The text screen, decoded as `lcdbench read` decodes a photograph."""
    part, screens, rows = inspection.part, inspection.screens, text_screen(inspection.part)
    readable = inspection.captures.states.readable
    if screens.changed_at != inspection.text_shown_at or not _still_shows(inspection, rows):
        screens.show_codes(rows)
    shot = inspection.photograph()
    decoding = decode_cells(inspection.levels(shot).clip(0, 1))
    seen = zip(
        b"".join(rows), decoding.dots.reshape(-1, 8, 5), readable.reshape(-1, 8, 5), strict=True
    )
    glyphs = [SeenGlyph(*each, place=(0, cell)) for cell, each in enumerate(seen)]
    return Pages([shot], match_rom(glyphs, part.roms, part.approved_glyphs), decoding.text)


def _still_shows(inspection: Inspection, rows: Sequence[bytes]) -> bool:
    """Another check may have used the display since the patterns left the text on it."""
    lcd = inspection.screens.rig.ready_lcd()
    runs = [run for n, row in enumerate(rows) for run in lcd.layout.runs(n, row)]
    return all(lcd.read_ram("ddram", address, len(codes)) == codes for address, codes in runs)


def read_rom(inspection: Inspection) -> Pages:
    """Every code from 10 to FF, a screenful at a time."""
    part, cols = inspection.part, inspection.part.geometry.cols
    readable = inspection.captures.states.readable.reshape(-1, 8, 5)
    # Cells with a dot hidden under a blemish are left out, so that no glyph goes unseen.
    clear = np.flatnonzero(readable.all(axis=(1, 2)))
    cells = clear if len(clear) >= len(readable) // 2 else np.arange(len(readable))
    shots, glyphs = [], []
    for start in range(0, len(ROM_CODES), len(cells)):
        page = list(zip(cells.tolist(), ROM_CODES[start:], strict=False))
        codes = bytearray(b" " * len(readable))
        for cell, code in page:
            codes[cell] = code
        inspection.screens.show_codes(
            [bytes(codes[n : n + cols]) for n in range(0, len(codes), cols)]
        )
        shots.append(inspection.photograph())
        dots = inspection.levels(shots[-1]).reshape(-1, 8, 5) > HALF
        glyphs += [
            SeenGlyph(code, dots[cell], readable[cell], (len(shots) - 1, cell))
            for cell, code in page
        ]
    return Pages(shots, match_rom(glyphs, part.roms, part.approved_glyphs))


def wrong_characters(pages: Pages) -> str | None:
    match = pages.match
    return "the camera saw wrong characters" if match.wrong or not match.accepted else None


def report_glyphs(inspection: Inspection, pages: Pages, name: str, measure: Measure) -> None:
    """One defect for a wrong ROM, else one for each wrong glyph, with a picture."""
    match, registration = pages.match, inspection.captures.registered.registration
    if not match.accepted:
        wanted = " or ".join(inspection.part.roms)
        detail = f"the characters are those of ROM {match.rom}, not of {wanted}"
        measure.defect("wrong_rom", detail, {"rom": match.rom})
    for glyph, dots in match.wrong[: _MOST_LISTED if match.accepted else 0]:
        detail = f"character {glyph.code:02X} has {len(dots)} wrong dot{'s' * (len(dots) > 1)}"
        if glyph.code in load_rom(match.rom).disputed:
            detail += (
                "; the makers' charts disagree on it, so if a reference unit draws it so too, add"
                f' {glyph.code:02X} = "{glyph.rows.hex(" ").upper()}" to approved_glyphs'
            )
        measure.defect("rom_glyph", detail, {"code": glyph.code, "x": dots[0][0], "y": dots[0][1]})
    page = match.wrong[0][0].place[0] if match.wrong else 0
    cells = registration.layout.dot_centres.reshape(-1, 40, 2)
    on_page = [glyph for glyph, _ in match.wrong if glyph.place[0] == page][:_MOST_LISTED]
    marks = [Mark(cells[glyph.place[1]], f"{glyph.code:02X}") for glyph in on_page]
    drawn = partial(picture, pages.shots[page].image, registration, marks)
    measure.attach_image(name, drawn, "defect" if marks else "frame")
