"""A backup's file: a ZIP whose last bytes are the SHA-256 of all those before them."""

import hashlib
import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import BinaryIO

from pydantic import BaseModel, ValidationError

from bench.core.errors import FileError
from bench.records.folders import STORE_NAME, replacing

FORMAT = 1
MANIFEST = "backup.json"
# The three folders in it: the reports folder, the station file's, and files from anywhere else.
REPORTS, STATION, ELSEWHERE = "reports", "station", "elsewhere"
STORE = f"{REPORTS}/{STORE_NAME}"
_MARK = b"lcdbench backup, SHA-256 "
_DIGEST_BYTES = 64
_MAX_MANIFEST = 2**20


class Manifest(BaseModel):
    """`elsewhere` gives the paths of files from outside the station's folder, by their members'
    names. `removed` names the secrets that were left out.
    """

    format: int = FORMAT
    made_at: datetime
    software: str
    station: str
    station_file: str | None = None
    runs: int
    events: int
    elsewhere: dict[str, str] = {}
    removed: list[str] = []


@contextmanager
def writing(path: Path) -> Iterator[zipfile.ZipFile]:
    """The file appears only once it is whole, and has been read back for its checksum."""
    with replacing(path) as file:
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
            archive.comment = _MARK + b"0" * _DIGEST_BYTES
            yield archive
        file.flush()
        with Path(file.name).open("rb") as written:
            digest = _digest(written)
        file.seek(-_DIGEST_BYTES, os.SEEK_END)
        file.write(digest)


@contextmanager
def verified(path: Path) -> Iterator[tuple[zipfile.ZipFile, Manifest]]:
    """Raises FileError unless every byte is as it was written."""
    with path.open("rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - len(_MARK) - _DIGEST_BYTES))
        if not (end := file.read()).startswith(_MARK):
            raise FileError(path, "this is not a backup, or it was cut short or repacked")
        if _digest(file) != end[len(_MARK) :]:
            raise FileError(path, "the backup was damaged or altered: its checksum is wrong")
        try:
            with zipfile.ZipFile(file) as archive:
                manifest = _manifest(archive, path)
                for name in set(archive.namelist()) - {MANIFEST}:
                    _require_plain(name, path)
                yield archive, manifest
        except zipfile.BadZipFile as error:
            raise FileError(path, f"the backup is damaged: {error}") from None


def manifest_of(path: Path) -> Manifest | None:
    """A quick look, with no checksum. None if this is no backup that this release reads."""
    try:
        with zipfile.ZipFile(path) as archive:
            return _manifest(archive, path)
    except (OSError, zipfile.BadZipFile, FileError):
        return None


def _manifest(archive: zipfile.ZipFile, path: Path) -> Manifest:
    try:
        with archive.open(MANIFEST) as file:
            manifest = Manifest.model_validate_json(file.read(_MAX_MANIFEST))
    except (KeyError, ValidationError):
        manifest = None
    if manifest is None or manifest.format != FORMAT:
        raise FileError(path, f"this release reads backups of format {FORMAT}; upgrade lcdbench")
    return manifest


def _require_plain(name: str, path: Path) -> None:
    """No member may land outside its folder, on any system."""
    top, *rest = name.split("/")
    odd = any(step in ("", ".", "..") or PureWindowsPath(step).parts != (step,) for step in rest)
    drive = any(PureWindowsPath(step).drive for step in rest)
    beside_the_store = name != STORE and name.lower().startswith(STORE)
    if top not in (REPORTS, STATION, ELSEWHERE) or not rest or odd or drive or beside_the_store:
        raise FileError(path, f"the backup holds {name!r:.80}, which has no place in one")


def inside(name: str) -> PurePosixPath:
    """A member's path within its folder."""
    return PurePosixPath(name.partition("/")[2])


def _digest(file: BinaryIO) -> bytes:
    left, digest = file.seek(0, os.SEEK_END) - _DIGEST_BYTES, hashlib.sha256()
    file.seek(0)
    while left > 0 and (block := file.read(min(left, 2**20))):
        digest.update(block)
        left -= len(block)
    return digest.hexdigest().encode()
