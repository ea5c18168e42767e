"""Known-good and known-bad virtual units, to show commissioning at work."""

from collections.abc import Iterator
from dataclasses import replace

from bench.records.model import Run
from bench.records.request import RunRequest, RunUnit

_BAD = ("rainbow", "backlight_colour", "dot_missing:row=0,col=3,x=2,y=5")


def known_units(name: str, part: str, run_unit: RunUnit, units: int) -> Iterator[Run]:
    """The reference unit NAME-REF, the lot NAME of good units, and the lot NAME-BAD."""
    request = RunRequest(part=part, purpose="engineering")
    yield run_unit(replace(request, serial=f"{name}-REF", seed=0, purpose="reference"))
    for number in range(1, units + 1):
        yield run_unit(replace(request, serial=f"{name}-G{number:02d}", lot=name, seed=number))
    for number, fault in enumerate(_BAD, 1):
        bad = replace(request, serial=f"{name}-B{number}", lot=f"{name}-BAD", faults=(fault,))
        yield run_unit(replace(bad, seed=units + number))
