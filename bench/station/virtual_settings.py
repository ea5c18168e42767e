"""The `[virtual]` table of a station file: what the virtual bench is built from."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from bench.core.files import Section

# A model's name, or false for none.
Model = Annotated[
    str | None, BeforeValidator(lambda written: None if written is False else written)
]


class VirtualSettings(Section):
    """The keys from `swap_lines` on are mistakes that someone could make, to try `doctor` on.

    `ideal` gives nearly even glass and a camera without a webcam's habits.
    `in_nest` is "empty", or a part other than the one that the run is told of.
    """

    fixture: Literal["reference", "direct", "trimmer", "bare"] = "reference"
    supply: str = "E36312A"
    meter: Model = "34461A"
    chamber: Model = "F4T"
    camera: bool = True
    camera_seed: int = Field(0, ge=0)
    ideal: bool = True
    swap_lines: tuple[str, str] | None = None
    swap_channels: tuple[int, int] | None = None
    ignores_exposure: bool = False
    in_nest: str | None = None
