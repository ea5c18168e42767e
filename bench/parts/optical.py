"""A part's geometry, optical limits and appearance criteria. Lengths are in metres."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from bench.core.files import Section
from bench.core.units import Metres, Ratio, format_quantity
from bench.parts.limits import RatioLimit, ResponseLimit, Source

Length = Annotated[Metres, Field(gt=0, le=1)]
Size = tuple[Length, Length]
Count = Annotated[int, Field(ge=0)]

DefectClass = Literal[
    "electrical", "dimension", "glass", "spot", "pixel", "bubble", "contrast", "rainbow"
]


class Geometry(Section):
    """Sizes are (width, height). A cell has 5 x 8 dots.

    `wired_as = "8x2"` is a 16x1 whose right half is the controller's second line.
    """

    cols: int = Field(ge=8, le=40)
    rows: Literal[1, 2, 4]
    wired_as: Literal["8x2"] | None = None
    dot_size: Size
    dot_pitch: Size
    cell_pitch: Size
    viewing_area: Size
    module_size: Size
    source: Source

    @property
    def active_area(self) -> tuple[float, float]:
        """From the first dot's outer edge to the last one's."""
        return (
            (self.cols - 1) * self.cell_pitch[0] + 4 * self.dot_pitch[0] + self.dot_size[0],
            (self.rows - 1) * self.cell_pitch[1] + 7 * self.dot_pitch[1] + self.dot_size[1],
        )

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.wired_as and (self.cols, self.rows) != (16, 1):
            raise ValueError('only a 16x1 can be wired_as "8x2": set cols = 16 and rows = 1')
        if self.cols * self.rows > 80:
            raise ValueError("one controller drives at most 80 characters")
        for axis, dots in enumerate((5, 8)):
            if self.dot_size[axis] > self.dot_pitch[axis]:
                raise ValueError("dot_size is larger than dot_pitch")
            if dots * self.dot_pitch[axis] > self.cell_pitch[axis]:
                raise ValueError("cell_pitch is too small for 5 x 8 dots at this dot_pitch")
            if self.active_area[axis] > self.viewing_area[axis]:
                needed = " x ".join(format_quantity(side, "m") for side in self.active_area)
                raise ValueError(f"the characters do not fit in viewing_area: they take {needed}")
            if self.viewing_area[axis] > self.module_size[axis]:
                raise ValueError("viewing_area is larger than module_size")
        return self


class Optics(Section):
    """`contrast` is the brighter state's luminance over the darker one's, in either polarity.

    `contrast_evenness` and `uniformity` are a minimum over a maximum. `colour_shift` (from the
    reference unit) and `rainbow` (across the glass) are distances in the camera's rg chromaticity.
    `rainbow` leaves out the smooth change of colour with the viewing angle, which is
    `colour_gradient`. `brightness` is over the reference unit's.
    """

    polarity: Literal["positive", "negative"]
    contrast: RatioLimit
    contrast_evenness: RatioLimit
    uniformity: RatioLimit
    colour_shift: RatioLimit
    rainbow: RatioLimit
    colour_gradient: RatioLimit = RatioLimit(
        max=0.18, source="assumed: photographs of good modules show up to 0.13"
    )
    brightness: RatioLimit = RatioLimit(
        min=0.6, source="assumed: JDA1602 §9 lets one point of a backlight have 60% of another's"
    )
    rise_time: ResponseLimit
    fall_time: ResponseLimit


class SizeClass(Section):
    """At most `allowed` blemishes larger than the class before and no larger than `up_to`."""

    up_to: Length
    allowed: Count


class RoundRule(Section):
    """Round blemishes by mean diameter. One larger than the last class is a reject."""

    ignore_up_to: Length
    classes: tuple[SizeClass, ...]
    total: Count | None = None

    @model_validator(mode="after")
    def _ascending(self) -> Self:
        sizes = [self.ignore_up_to, *(size.up_to for size in self.classes)]
        if sizes != sorted(set(sizes)):
            raise ValueError("the size classes must ascend from ignore_up_to")
        return self


class LineClass(Section):
    width: Length
    length: Length


class LineRule(Section):
    """`allowed` lines in all that fit a class. One that fits none is a reject."""

    ignore_up_to: Length
    classes: tuple[LineClass, ...]
    allowed: Count
    round_above: Length


class PinholeClass(Section):
    """For dots at least `from_width` wide: no larger than `up_to`, nor than `of_width` of a dot."""

    from_width: Metres
    up_to: Length
    of_width: Ratio


class PinholeRule(Section):
    ignore_below: Length
    classes: tuple[PinholeClass, ...]


class Inspection(Section):
    """Appearance criteria, and the AQL of each defect class in percent."""

    source: Source
    aql: dict[DefectClass, Annotated[float, Field(gt=0)]]
    spots: RoundRule
    lines: LineRule
    cluster_distance: Length
    cluster_allowed: Count
    spots_and_lines_allowed: Count
    pinholes: PinholeRule
    bubbles: RoundRule
    blotch: RatioLimit = RatioLimit(
        max=0.22, source="assumed: photographs of good modules show up to 19%, and 35% is plain"
    )
    dot_size: RatioLimit
    dot_gap: RatioLimit
