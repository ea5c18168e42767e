"""Reads an evidence.zip, which may have come from anyone."""

import json
import zipfile
import zlib
from datetime import datetime
from pathlib import Path
from typing import Any

from bench.core.errors import FileError
from bench.core.files import fold_key
from bench.core.images import read_image
from bench.evidence import format
from bench.parts.catalog import part_from_table
from bench.records.model import Run
from bench.station.calibration import Calibration, load_calibration
from bench.station.config import StationConfig, station_from_table

MAX_MEMBER_BYTES = 256 * 2**20
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    KeyError,
    TypeError,
    ValueError,
    AttributeError,
)


class Evidence:
    """`scratch` is an empty folder for the files that have to be unpacked to be read."""

    def __init__(self, path: Path, scratch: Path) -> None:
        self.path, self._scratch = path, scratch
        try:
            header = json.loads(self._member(format.HEADER))
            if header["format"] != format.FORMAT:
                raise FileError(
                    path, f"this release reads format {format.FORMAT}; upgrade lcdbench"
                )
            self.began = datetime.fromisoformat(header["began"])
            self.run = Run.model_validate(header["run"])
            self.part = part_from_table(header["part"], path)
            self.station = self._station(header)
            self.tests = [str(name) for name in header["tests"]]
            self.calibration: Calibration | str = header["calibration_problem"] or load_calibration(
                self._unpack(format.CALIBRATION)
            )
            lines = self._member(format.TAPE).splitlines()
            self.entries = [format.Entry(**json.loads(line)) for line in lines]
            if not self.entries:
                raise ValueError("the tape is empty")
        except _DAMAGE as error:
            raise FileError(path, f"this is not whole lcdbench evidence: {error}") from None

    def image(self, name: str) -> format.Image:
        try:
            return read_image(self._unpack(name))
        except _DAMAGE as error:
            raise FileError(self.path, f"the frame is damaged: {error}", name) from None

    def save_frames(self, folder: Path) -> int:
        """Write each frame as a PNG file, in the order taken. Returns how many."""
        folder.mkdir(parents=True, exist_ok=True)
        results = (entry.result for entry in self.entries if isinstance(entry.result, dict))
        names = [str(result["frame"]["image"]) for result in results if "frame" in result]
        for number, name in enumerate(names):
            try:
                (folder / f"frame-{number:04}.png").write_bytes(self._member(name))
            except _DAMAGE as error:
                raise FileError(self.path, f"the frame is damaged: {error}", name) from None
        return len(names)

    def exchanges(self) -> list[tuple[float, bytes, bytes]]:
        """Each USB round trip: when it began at the earliest, its commands and its replies."""
        found, since = [], self.entries[0].at
        for entry in self.entries:
            if (entry.device, entry.call) == ("ft232h", "exchange") and not entry.error:
                commands, replies = format.decode([entry.arguments[0], entry.result], self.image)
                found.append((since, commands, replies))
            since = max([entry.at, *entry.clock])
        return found

    def _station(self, header: dict[str, Any]) -> StationConfig:
        table = dict(header["station"])
        for role in ("supply", "meter"):
            if role not in table:
                continue
            table[role] = {k: v for k, v in table[role].items() if fold_key(k) != "profile"}
            if role in header["profiles"]:
                profile = self._scratch / f"{role}.toml"
                profile.write_bytes(format.decode(header["profiles"][role], self.image))
                table[role]["profile"] = str(profile)
        table = {key: value for key, value in table.items() if fold_key(key) != "tests"}
        return station_from_table(table, self.path)

    def _member(self, name: str) -> bytes:
        try:
            with zipfile.ZipFile(self.path) as archive, archive.open(name) as member:
                data = member.read(MAX_MEMBER_BYTES + 1)
        except OSError as error:
            raise FileError(self.path, error.strerror or str(error)) from None
        if len(data) > MAX_MEMBER_BYTES:
            raise FileError(self.path, f"it is larger than {MAX_MEMBER_BYTES >> 20} MiB", name)
        return data

    def _unpack(self, name: str) -> Path:
        unpacked = self._scratch / "member"
        unpacked.write_bytes(self._member(name))
        return unpacked
