"""The format of evidence.zip.

`header.json` holds the run, the part's and station's tables and any instrument profiles.
`tape.jsonl` has a line for each call that crossed a seam, in order. Frames are lossless PNG files.
"""

import base64
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bench.core.errors import Aborted, BenchError, LcdBenchError, Unavailable
from bench.hardware.protocols import Frame, Identity
from bench.records.request import Question

FORMAT = 1
HEADER, TAPE, CALIBRATION = "header.json", "tape.jsonl", "calibration"
Image = NDArray[np.uint8]


@dataclass(frozen=True)
class Entry:
    """`at` is the clock when the call returned. `clock` is each time that was read after it."""

    device: str
    call: str
    arguments: Any = None
    result: Any = None
    error: dict[str, str] | None = None
    at: float = 0.0
    clock: list[float] = field(default_factory=list)


def encode(value: Any, keep_image: Callable[[Image], str]) -> Any:
    if isinstance(value, bytes | bytearray):
        return {"bytes": base64.b64encode(value).decode()}
    if isinstance(value, Frame):
        return {"frame": {**vars(value), "image": keep_image(value.image)}}
    if isinstance(value, Identity):
        return {"identity": asdict(value)}
    if isinstance(value, Question):
        return value.key
    if isinstance(value, list | tuple):
        return [encode(item, keep_image) for item in value]
    return value


def decode(value: Any, load_image: Callable[[str], Image]) -> Any:
    if isinstance(value, list):
        return [decode(item, load_image) for item in value]
    if not (isinstance(value, dict) and value.keys() & {"frame", "identity", "bytes"}):
        return value
    if "frame" in value:
        return Frame(**{**value["frame"], "image": load_image(value["frame"]["image"])})
    return (
        Identity(**value["identity"]) if "identity" in value else base64.b64decode(value["bytes"])
    )


def encode_error(error: LcdBenchError) -> dict[str, str]:
    if isinstance(error, BenchError):
        return {"kind": "bench", "link": error.link, "message": error.message, "fix": error.fix}
    return {
        "kind": "aborted" if isinstance(error, Aborted) else "unavailable",
        "message": str(error),
    }


def decode_error(error: dict[str, str]) -> LcdBenchError:
    if error["kind"] == "bench":
        return BenchError(error["link"], error["message"], error["fix"])
    return (Aborted if error["kind"] == "aborted" else Unavailable)(error["message"])
