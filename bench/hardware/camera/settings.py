"""The `[camera]` table of a station file."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from bench.core.files import VIDEO_SUFFIXES, Section
from bench.core.units import Seconds

BackendName = Literal["auto", "v4l2", "dshow", "msmf", "avfoundation", "ffmpeg"]


def _folded(written: Any) -> Any:
    name = written.strip().lower() if isinstance(written, str) else written
    return "dshow" if name == "directshow" else name


def is_url(device: int | str) -> bool:
    return isinstance(device, str) and re.match(r"[A-Za-z][\w+.-]+://", device) is not None


def is_video(device: int | str) -> bool:
    return str(device).lower().endswith(VIDEO_SUFFIXES) and not is_url(device)


class CameraSettings(Section):
    """`device` is an index, a V4L2 path, a stream's URL or a video file.

    `latency` is the longest that the camera or the network holds a frame back. `gain`, `focus` and
    `white_balance` are in the camera's own units.
    """

    device: int | str
    backend: Annotated[BackendName, BeforeValidator(_folded)] = "auto"
    width: int = Field(1920, ge=160, le=8192)
    height: int = Field(1080, ge=120, le=8192)
    format: str = Field("MJPG", pattern=r"^[A-Za-z0-9]{4}$")
    frame_rate: float = Field(25, ge=1, le=240)
    exposure: Seconds = Field(0.04, ge=1e-4, le=1)
    gain: float | None = Field(None, ge=0)
    white_balance: float | None = Field(None, ge=0)
    focus: float | None = Field(None, ge=0)
    latency: Seconds | None = Field(None, ge=0, le=5)
    control_frames: int = Field(3, ge=1, le=30)
    timeout: Seconds = Field(3.0, ge=0.1, le=60)
    calibration: Path | None = None
    calibration_days: int = Field(30, ge=1, le=3660)

    @field_validator("device", mode="before")
    @classmethod
    def _device(cls, written: Any, info: ValidationInfo) -> int | str:
        text = str(written).strip() if type(written) in (int, str) else ""
        if is_video(text):
            return str((info.context or {}).get("folder", Path()) / text)
        if re.fullmatch(r"[0-9]{1,2}", text):
            return int(text)
        if is_url(text) and not re.match(r"(https?|rtsps?)://", text):
            raise ValueError("a stream's URL starts with http://, https://, rtsp:// or rtsps://")
        if text.isprintable() and (text.startswith("/") or is_url(text)):
            return text
        raise ValueError(
            "give an index from 0 to 99, a path such as /dev/video0, a stream's URL"
            f" or a video file, not {written!r:.60}"
        )

    @field_validator("calibration")
    @classmethod
    def _beside_the_station_file(cls, path: Path | None, info: ValidationInfo) -> Path | None:
        folder: Path = (info.context or {}).get("folder", Path())
        return None if path is None else folder / path

    @model_validator(mode="after")
    def _backend_takes_the_device(self) -> Self:
        if is_url(self.device) or is_video(self.device):
            kind, fitting = "a URL" if is_url(self.device) else "a video file", ["ffmpeg"]
        elif isinstance(self.device, str):
            kind, fitting = "a path", ["v4l2"]
        else:
            kind, fitting = "an index", ["v4l2", "dshow", "msmf", "avfoundation"]
        if self.backend not in ("auto", *fitting):
            raise ValueError(
                f"backend {self.backend} cannot open {kind}: use {' or '.join(fitting)}"
            )
        return self
