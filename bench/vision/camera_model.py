"""All that a calibration has learned about the camera's view of one part."""

from dataclasses import dataclass, field

from bench.vision.arrays import Floats
from bench.vision.dust import Mote
from bench.vision.photometry import FlatField
from bench.vision.registration import Registration
from bench.vision.view import Border


@dataclass(frozen=True)
class CameraModel:
    """`registration` is where the reference unit lay, and `outlines` are the pixels that it lit.

    The `border` is too uneven to inspect, and a mark with less contrast than `faintest` may be
    noise. `veil` and `point_gains` bring contrast and the five points into line with a photometer.
    `colour` and `brightness` are the reference's, and so are the rg `cell_colours`, by row and col.
    `look` is the camera's controls, by name. `unsupported` gives, for each check that the picture
    is too poor for, the reason. A calibration of format 1 has none of the last three.
    """

    exposure_s: float
    curve: Floats
    curve_error: float
    flat: FlatField
    registration: Registration
    outlines: tuple[Floats, ...]
    blur_mm: float
    border: Border
    faintest: float
    motes: tuple[Mote, ...]
    veil: float
    point_gains: tuple[float, ...]
    colour: tuple[float, float]
    brightness: float
    look: dict[str, float] = field(default_factory=dict)
    unsupported: dict[str, str] = field(default_factory=dict)
    cell_colours: Floats | None = None
