"""The calibration file's JSON, checked so that a damaged one is refused and not half believed."""

from dataclasses import asdict
from typing import Annotated, Final, Literal, Self

import numpy as np
from pydantic import AwareDatetime, Field, model_validator

from bench.core.files import Section
from bench.vision.arrays import Floats
from bench.vision.camera_model import CameraModel
from bench.vision.dust import Mote
from bench.vision.layout import Layout
from bench.vision.mapping import FULL, GlassMap
from bench.vision.photometry import FlatField
from bench.vision.registration import Registration
from bench.vision.view import Border

FORMAT: Final = 2
FORMATS = (1, FORMAT)  # the first lacks only keys that have a default

Positive = Annotated[float, Field(gt=0)]
Size = tuple[Positive, Positive]
Points = list[tuple[float, float]]


def _listed(values: Floats, digits: int) -> object:
    return np.round(values.astype(np.float64), digits).tolist()


def _colours_listed(cells: Floats | None) -> object:
    """JSON has no NaN, so a cell whose colour was not seen is null."""
    if cells is None:
        return None
    return [[None if np.isnan(cell).any() else _listed(cell, 4) for cell in row] for row in cells]


def _colours_of(cells: list[list[tuple[float, float] | None]] | None) -> Floats | None:
    if cells is None:
        return None
    return np.array([[cell or (np.nan, np.nan) for cell in row] for row in cells])


class LayoutTable(Section):
    cols: int = Field(ge=8, le=40)
    rows: Literal[1, 2, 4]
    dot_size: Size
    dot_pitch: Size
    cell_pitch: Size
    viewing_area: Size


class MoteTable(Section):
    left: int = Field(ge=0)
    top: int = Field(ge=0)
    gain: list[list[Annotated[float, Field(gt=0, le=1)]]] = Field(min_length=1)
    glow: list[list[tuple[float, float, float]]]
    lit_by: tuple[Positive, Positive, Positive]

    @model_validator(mode="after")
    def _rectangular(self) -> Self:
        if (
            len(self.glow) != len(self.gain)
            or len({*map(len, self.gain), *map(len, self.glow)}) > 1
        ):
            raise ValueError("gain and glow must be patches of one size")
        return self


class ModelTable(Section):
    exposure_s: float = Field(gt=0, le=1)
    curve: list[float] = Field(min_length=256, max_length=256)
    curve_error: float = Field(ge=0)
    frame: tuple[int, int]
    falloff: tuple[float, float, float]
    layout: LayoutTable
    to_pixels: Points = Field(min_length=FULL, max_length=FULL)
    outlines: list[Annotated[Points, Field(min_length=3)]] = Field(min_length=1)
    blur_mm: Positive
    margin_mm: float = Field(ge=0, le=2)
    corner_mm: float = Field(gt=0, le=5)
    faintest: float = Field(gt=0, lt=1)
    motes: list[MoteTable]
    veil: float = Field(gt=-1, lt=1)
    point_gains: tuple[Positive, Positive, Positive, Positive, Positive]
    colour: tuple[float, float]
    brightness: Positive
    look: dict[str, float] = {}
    unsupported: dict[str, str] = {}
    cell_colours: list[list[tuple[float, float] | None]] | None = None

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.curve[0] < 0 or (np.diff(self.curve) <= 0).any():
            raise ValueError("the curve must rise from zero or more")
        if abs(np.linalg.det(self.to_pixels[1:3])) < 1:
            raise ValueError("to_pixels has no scale")
        rows = [self.layout.cols] * self.layout.rows
        if self.cell_colours is not None and list(map(len, self.cell_colours)) != rows:
            raise ValueError("cell_colours must have one colour for each cell")
        for mote in self.motes:
            if (mote.left + len(mote.gain[0]) > self.frame[0]) or (
                mote.top + len(mote.gain) > self.frame[1]
            ):
                raise ValueError("a mote lies outside the frame")
        return self

    @classmethod
    def of(cls, model: CameraModel) -> Self:
        table = {key: value for key, value in vars(model).items() if key in cls.model_fields}
        return cls.model_validate(
            table
            | asdict(model.flat)
            | asdict(model.border)
            | {
                "curve": model.curve.tolist(),
                "cell_colours": _colours_listed(model.cell_colours),
                "layout": asdict(model.registration.layout),
                "to_pixels": model.registration.to_pixels.coefficients.tolist(),
                "outlines": [_listed(outline, 1) for outline in model.outlines],
                "motes": [
                    asdict(mote) | {"gain": _listed(mote.gain, 3), "glow": _listed(mote.glow, 4)}
                    for mote in model.motes
                ],
            }
        )

    def to_model(self) -> CameraModel:
        layout = Layout(**self.layout.model_dump())
        return CameraModel(
            exposure_s=self.exposure_s,
            curve=np.array(self.curve, np.float32),
            curve_error=self.curve_error,
            flat=FlatField(self.falloff, self.frame),
            registration=Registration(layout, GlassMap(np.array(self.to_pixels))),
            outlines=tuple(np.array(outline) for outline in self.outlines),
            blur_mm=self.blur_mm,
            border=Border(self.margin_mm, self.corner_mm),
            motes=tuple(
                Mote(m.left, m.top, np.array(m.gain), np.array(m.glow), m.lit_by)
                for m in self.motes
            ),
            faintest=self.faintest,
            veil=self.veil,
            point_gains=self.point_gains,
            colour=self.colour,
            brightness=self.brightness,
            look=self.look,
            unsupported=self.unsupported,
            cell_colours=_colours_of(self.cell_colours),
        )


class CalibrationTable(Section):
    format: Literal[1, 2] = FORMAT
    made_at: AwareDatetime
    part: str
    glass: str
    camera: dict[str, str]
    simulated: bool
    reference: str
    operator: str
    model: ModelTable
