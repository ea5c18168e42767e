"""What the set-up page sends and gets."""

from typing import Literal

from pydantic import Field, FiniteFloat, StrictBool

from bench.records.model import Problem, Record
from bench.web.documents import Body

Pattern = Literal["in_turn", "checkerboard", "text", "all_on", "all_off"]
OutputName = Literal["vlcd", "backlight"]
Topic = Literal["framing", "focus", "clipping", "glare"]


class Controls(Body):
    """A field that is left out stays as it is. A null voltage is the part's usual one."""

    on: StrictBool = False
    pattern: Pattern = "in_turn"
    text: str = Field("", max_length=200, description="A line a row. Empty gives the test text.")
    vlcd: FiniteFloat | None = None
    backlight: FiniteFloat | None = Field(None, description="Volts at the supply. 0 is off.")


class Output(Record):
    """A supply output that the page may set, from 0 to `most` volts, as the supply reads it."""

    usual: float
    most: float
    volts: float
    amps: float


class Advice(Record):
    """`key` names the wording, and `figures` fill it."""

    key: str
    good: bool = False
    figures: dict[str, str] = {}


class View(Record):
    """What the latest frames show. `contrast` is by an uncalibrated camera, for tuning VLCD."""

    frame: int = 0
    advice: dict[Topic, Advice] = {}
    text: list[str] | None = None
    contrast: float | None = None
    exposure_s: float | None = None


class LiveState(Record):
    """`controls` is what was asked for, and `powered` is whether the module has power."""

    version: str
    part: str
    controls: Controls
    powered: bool
    outputs: dict[OutputName, Output]
    view: View
    problem: Problem | None
