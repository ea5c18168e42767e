"""What the glass shows: dots, characters and display modes."""

from functools import partial

import pytest

from bench.checks.electrical.diagnosis import seen_twice
from bench.checks.measure import Measure
from bench.checks.optical.characters import read_rom, read_text, report_glyphs, wrong_characters
from bench.checks.optical.confirm import Wipe
from bench.checks.optical.dot_confirmation import check_dots
from bench.checks.optical.inspection import Inspection
from bench.checks.optical.modes import find_mode_faults, report_mode_faults
from bench.parts.model import Part

WORKING = ["power_up", "initialisation", "bus_lines", "busy_flag", "ram", "logic_current"]


@pytest.mark.check(after=[*WORKING, "backlight"], measures=["dot_faults", "dots_vdd"])
def test_dots(inspection: Inspection, wipe: Wipe, measure: Measure) -> None:
    """Every dot turns fully on and off, whatever its neighbours do, down to the least VDD."""
    check_dots(inspection, measure, partial(wipe.offer, inspection, measure))


@pytest.mark.check(after=["dots"], measures=["text_errors"])
def test_text(inspection: Inspection, part: Part, measure: Measure) -> None:
    """Text is read back by the camera."""
    pages = seen_twice(inspection.screens.rig, partial(read_text, inspection), wrong_characters)
    measure.fact("text", list(pages.text))
    measure.count("text_errors", len(pages.match.wrong), f"derived: ROM {' or '.join(part.roms)}")
    report_glyphs(inspection, pages, "text", measure)


@pytest.mark.check(after=["dots", "text"], measures=["rom_errors"])
def test_rom(inspection: Inspection, part: Part, measure: Measure) -> None:
    """Every character of the ROM has an approved form."""
    pages = seen_twice(inspection.screens.rig, partial(read_rom, inspection), wrong_characters)
    measure.fact("rom", pages.match.rom)
    measure.count("rom_errors", len(pages.match.wrong), f"derived: ROM {' or '.join(part.roms)}")
    report_glyphs(inspection, pages, "rom", measure)


@pytest.mark.check(after=["dots", "oscillator"], measures=["display_mode_faults"])
def test_display_modes(inspection: Inspection, measure: Measure) -> None:
    """Cursor, blink, shift and display-off show as they should."""
    faults = seen_twice(
        inspection.screens.rig,
        partial(find_mode_faults, inspection),
        lambda faults: faults[0].detail if faults else None,
    )
    measure.count("display_mode_faults", len(faults), "derived: the instruction table")
    report_mode_faults(inspection, faults, measure)
