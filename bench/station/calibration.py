"""A camera's calibration for one part: its file, and whether it still holds."""

import json
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path

from bench.core.errors import FileError
from bench.core.files import validate
from bench.core.text import decode, read_bytes
from bench.hardware.camera.settings import CameraSettings
from bench.parts.model import Part
from bench.records.folders import replacing
from bench.station.calibration_format import FORMAT, FORMATS, CalibrationTable, ModelTable
from bench.station.config import StationConfig
from bench.vision.camera_model import CameraModel

MAX_BYTES = 16 * 2**20
_CLOCK_SLACK = timedelta(days=1)
_PICTURE_SETTINGS = ("device", "width", "height", "exposure", "gain", "white_balance", "focus")


@dataclass(frozen=True)
class Calibration:
    """`glass` and `camera` are what it was made for. `reference` is the reference unit's serial."""

    made_at: datetime
    part: str
    glass: str
    model: CameraModel
    camera: dict[str, str] = field(default_factory=dict)
    simulated: bool = True
    reference: str = ""
    operator: str = ""


def describe_glass(part: Part) -> str:
    """What a calibration depends on. A change to a limit leaves it valid."""
    geometry = part.geometry
    sizes = (geometry.dot_size, geometry.dot_pitch, geometry.cell_pitch, geometry.viewing_area)
    lengths = " ".join(f"{width * 1e3:g}x{height * 1e3:g}" for width, height in sizes)
    return f"{geometry.cols}x{geometry.rows} {part.optics.polarity} {lengths}"


def describe_camera(settings: CameraSettings | None) -> dict[str, str]:
    """The settings that change the picture. A stream's address loses its password and query."""
    if settings is None:
        return {}
    described = {key: str(getattr(settings, key)) for key in _PICTURE_SETTINGS}
    return {**described, "device": described["device"].split("?")[0].rsplit("@", 1)[-1]}


def calibration_path(config: StationConfig, part: Part) -> Path:
    """`camera.calibration` is a .json file, or a folder with one for each part."""
    named = (config.camera and config.camera.calibration) or config.folder / "calibration"
    return named if named.suffix.lower() == ".json" else named / f"{part.id}.json"


def save_calibration(calibration: Calibration, path: Path) -> None:
    """The old file stays until the new one is whole."""
    fields = {**vars(calibration), "model": ModelTable.of(calibration.model)}
    try:
        with replacing(path) as file:
            file.write(CalibrationTable(**fields).model_dump_json().encode() + b"\n")
    except OSError as error:
        raise FileError(path, f"it cannot be written: {error.strerror or error}") from None


def load_calibration(path: Path) -> Calibration:
    try:
        document = json.loads(decode(read_bytes(path, MAX_BYTES), path))
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict) or "format" not in document:
        raise FileError(path, "this is not a calibration, or it is damaged")
    if document["format"] not in FORMATS:
        raise FileError(path, f"this release reads formats up to {FORMAT}", "format")
    table = validate(CalibrationTable, document, path)
    fields = {name: getattr(table, name) for name in CalibrationTable.model_fields}
    del fields["format"]
    return Calibration(**{**fields, "model": table.model.to_model()})


def calibration_for(config: StationConfig, part: Part, now: datetime) -> Calibration | str:
    """The station's calibration for this part, or the reason that it has none that holds."""
    if config.camera is None:
        return "this station has no camera"
    path, cure = calibration_path(config, part), f"run `lcdbench calibrate --part {part.id}`"
    if not path.exists():
        return f"the camera has not been calibrated for {part.id}: {cure}"
    try:
        calibration = load_calibration(path)
    except FileError as error:
        return f"{error}: {cure}"
    problem = calibration_problem(calibration, config, part, now)
    return f"{path.name} {problem}: {cure}" if problem else calibration


def calibration_problem(
    calibration: Calibration, config: StationConfig, part: Part, now: datetime
) -> str | None:
    if calibration.simulated and not config.simulated:
        return "was made on the virtual bench"
    if calibration.part != part.id:
        return f"is for {calibration.part}"
    if calibration.glass != describe_glass(part):
        return "was made before the part's geometry changed"
    for key, value in describe_camera(config.camera).items():
        if calibration.camera.get(key) != value:
            return f"was made with another camera.{key}"
    if calibration.made_at > now + _CLOCK_SLACK:
        return f"is dated {calibration.made_at:%Y-%m-%d}, which by this computer is in the future"
    if config.camera and now - calibration.made_at > timedelta(config.camera.calibration_days):
        due = calibration.made_at + timedelta(config.camera.calibration_days)
        return f"expired on {due:%Y-%m-%d}"
    return None
