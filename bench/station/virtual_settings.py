"""The `[virtual]` table of a station file: what the virtual bench is built from."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, StringConstraints

from bench.core.files import Section
from bench.core.units import Amps, Seconds

# A model's name, or false for none.
Model = Annotated[
    str | None, BeforeValidator(lambda written: None if written is False else written)
]
Glyph = Annotated[tuple[Annotated[int, Field(ge=0, le=31)], ...], Field(min_length=8, max_length=8)]


class ScriptedScreen(Section):
    at: Annotated[Seconds, Field(ge=0)]
    text: tuple[Annotated[str, StringConstraints(strip_whitespace=False)], ...]


class VirtualBoard(Section):
    """A board that shows each screen so long after power-up. `glyphs` are characters 0-7."""

    screens: tuple[ScriptedScreen, ...] = Field(max_length=1000)
    glyphs: tuple[Glyph, ...] = Field((), max_length=8)
    amps: Annotated[Amps, Field(gt=0)] = 0.05


class VirtualSettings(Section):
    """The keys from `swap_lines` on are mistakes that someone could make, to try `doctor` on.

    `ideal` gives nearly even glass and a camera without a webcam's habits.
    `in_nest` is "empty", or a part other than the one that the run is told of.
    """

    fixture: Literal["reference", "direct", "trimmer", "bare", "i2c"] = "reference"
    supply: str = "E36312A"
    meter: Model = "34461A"
    chamber: Model = "F4T"
    camera: bool = True
    camera_seed: int = Field(0, ge=0)
    ideal: bool = False
    board: VirtualBoard | None = None
    swap_lines: tuple[str, str] | None = None
    swap_channels: tuple[int, int] | None = None
    ignores_exposure: bool = False
    in_nest: str | None = None
