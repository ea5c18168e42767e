"""Finds the camera calibration for a part. The virtual bench makes its own, and keeps it."""

import hashlib
import os
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import cache, lru_cache
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

import cv2
from platformdirs import user_cache_path

import bench
from bench.core.errors import BenchError, LcdBenchError
from bench.parts.model import Part
from bench.station.calibration import (
    Calibration,
    calibration_for,
    load_calibration,
    save_calibration,
)
from bench.station.config import StationConfig, station_from_table
from bench.station.links import LiveLinks
from bench.station.open import Station, connect
from bench.station.session import StationSession

if TYPE_CHECKING:
    from bench.station.virtual import VirtualStation

CACHE_VARIABLE = "LCDBENCH_CACHE"
_SOURCES = ("sim/optics", "vision", "checks/optical")
_MOST_CACHED = 200
_REFERENCE_SEEDS = 2**40  # far from those of the units that are tested


def with_calibration(station: Station, session: StationSession, part: Part) -> Station:
    if station.camera is None or station.port is None:
        return station
    if session.config.virtual:
        found = _virtual_calibration(_Wanted(part, session.config))
    else:
        found = calibration_for(session.config, part, station.clock.utcnow())
    if isinstance(found, str):
        return replace(station, calibration=None, calibration_problem=found)
    return replace(station, calibration=found)


class _Wanted:
    """A part under one virtual camera. Two are equal if they would calibrate alike."""

    def __init__(self, part: Part, config: StationConfig) -> None:
        assert config.virtual is not None
        self.part = part
        self.table = config.virtual.model_dump(include={"camera_seed", "ignores_exposure", "ideal"})
        light = (part.geometry, part.optics, part.inspection, part.led, part.vlcd)
        described = repr((part.id, light, self.table, _code()))
        self.key = hashlib.sha256(described.encode()).hexdigest()[:20]

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Wanted) and other.key == self.key


@cache
def _code() -> str:
    """Changes whenever the code that draws or measures a frame does."""
    digest = hashlib.sha256(f"{bench.__version__} {cv2.__version__}".encode())
    for folder in _SOURCES:
        for source in sorted((Path(bench.__file__).parent / folder).glob("*.py")):
            digest.update(source.read_bytes())
    return digest.hexdigest()


@lru_cache(maxsize=16)
def _virtual_calibration(wanted: _Wanted) -> Calibration | str:
    """The cache only saves time: one that is damaged or cannot be written is done without."""
    folder = Path(os.environ.get(CACHE_VARIABLE) or user_cache_path("lcdbench")) / "calibrations"
    path = folder / f"{wanted.part.id}-{wanted.key}.json"
    with suppress(LcdBenchError):
        return load_calibration(path)
    try:
        calibration = calibrate_virtually(wanted.part, wanted.table)
    except BenchError as error:
        return f"the virtual camera could not be calibrated: {error.message}"
    with suppress(LcdBenchError, OSError):
        save_calibration(calibration, path)
        for old in sorted(folder.glob("*.json"), key=os.path.getmtime)[:-_MOST_CACHED]:
            old.unlink()
        return load_calibration(path)  # as later runs will have it, to the last digit
    return calibration


def calibrate_virtually(part: Part, settings: dict[str, object]) -> Calibration:
    """As a real station is, with no photometer.

    It is done on a bench of its own, so that the unit in the caller's nest is left alone.
    """
    from bench.checks.optical.calibrate import Reference, calibrate
    from bench.station.virtual import VirtualStation

    config = station_from_table({"virtual": settings}, Path("virtual.toml"))
    with ExitStack() as opened:
        virtual = VirtualStation(config, realtime=False)
        opened.callback(virtual.close)
        links = LiveLinks(virtual.bench.clock, virtual.bench.open_capture)
        station = connect(virtual.hardware, links)
        opened.callback(station.close)
        seat = virtual_reference(virtual, config, part)
        seat()
        assert station.camera is not None
        rig, reference = station.rig(part), Reference("virtual")
        return calibrate(rig, station.camera, part, station.clock, reference=reference, reseat=seat)


def virtual_reference(
    virtual: "VirtualStation", config: StationConfig, part: Part
) -> Callable[[], None]:
    """Each call seats the reference unit afresh. Every virtual camera has one of its own."""
    assert config.virtual is not None
    seed, attempts = _REFERENCE_SEEDS + config.virtual.camera_seed, count()
    return lambda: virtual.seat(part, seed=seed, reference=True, attempt=next(attempts))
