"""Which files are a station's own."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bench.core.errors import FileError
from bench.core.files import fold_key, read_toml
from bench.station.config import StationConfig

_STATION_KEYS = {"ftdi", "virtual", "camera"}
_PART_OR_ROUTE_KEYS = {"extends", "geometry", "gate"}


def station_files(config: StationConfig) -> dict[Path, bool]:
    """Each file, and whether it is a station file and so may hold secrets.

    Files are picked by what they are, never by where they lie, so that a list of users or of
    passwords in the same folder stays out.
    """
    folder = config.folder
    named = [
        *(folder / part for part in (config.part,) if part),
        *(s.profile for s in (config.supply, config.meter) if s and s.profile),
    ]
    found = {path: False for first in named for path in _with_bases(first)}
    for path in sorted((*folder.glob("*.toml"), *folder.glob("parts/*.toml"))):
        keys = _table(path).keys()
        if keys & _STATION_KEYS:
            found[path] = True
        elif keys & _PART_OR_ROUTE_KEYS:
            found |= dict.fromkeys(_with_bases(path), False)
    calibration = (config.camera and config.camera.calibration) or folder / "calibration"
    found |= dict.fromkeys((calibration, *sorted(calibration.glob("*.json"))), False)
    found |= dict.fromkeys((file for path in config.tests for file in _python_files(path)), False)
    found[config.path] = True
    return {tidy(path): secret for path, secret in found.items() if path.is_file()}


def tidy(path: Path) -> Path:
    """Absolute and without "..", but with its links: a linked file is restored where it stood."""
    return Path(os.path.normpath(path.absolute()))


def _table(path: Path) -> dict[str, Any]:
    try:
        return {fold_key(key): value for key, value in read_toml(path).items()}
    except FileError:
        return {}


def _with_bases(path: Path) -> Iterator[Path]:
    """A file and those that it extends. A built-in part's ID names no file."""
    seen = set()
    while path.is_file() and path.resolve() not in seen:
        seen.add(path.resolve())
        yield path
        path = path.parent / str(_table(path).get("extends", ""))


def _python_files(path: Path) -> Iterator[Path]:
    if path.is_file():
        yield from (path, path.with_name("conftest.py"))
    for parent, folders, names in os.walk(path):
        venvs = {name for name in folders if Path(parent, name, "pyvenv.cfg").exists()}
        folders[:] = sorted(name for name in folders if name[0] != "." and name not in venvs)
        yield from (Path(parent, name) for name in sorted(names) if name.endswith(".py"))
