"""The station file: which hardware there is, and the station's own rules."""

import os
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, ValidationInfo, field_validator, model_validator

from bench.core.errors import FileError, UsageError
from bench.core.files import Section, fold_key, read_toml, require_format, validate
from bench.core.serials import SerialRule
from bench.hardware.board import BoardSettings
from bench.hardware.camera.settings import CameraSettings, is_video
from bench.hardware.fixture.settings import FixtureSettings, FtdiSettings
from bench.hardware.instruments.settings import ChamberSettings, MeterSettings, SupplySettings
from bench.parts.catalog import DEFAULT_PART, load_part, part_from_table, part_path
from bench.parts.model import ANY_DISPLAY, Part
from bench.records.settings import RetentionSettings, SyncSettings
from bench.station.backup_settings import BackupSettings
from bench.station.line_settings import LineSettings
from bench.station.virtual_settings import VirtualSettings

STATION_VARIABLE = "LCDBENCH_STATION"
STATION_FILE = Path("station.toml")
_HARDWARE = ("ftdi", "supply", "meter", "camera", "chamber")


class StationConfig(Section):
    """A station is real if it has `[ftdi]` or `[camera]`, and virtual if it has `[virtual]`."""

    format: Literal[1] = 1
    name: str = Field("", max_length=60, pattern=r"^[^\x00-\x1f]*$")
    nest: int = Field(1, ge=1, le=255)
    part: str | None = None
    tests: tuple[Path, ...] = ()
    plugins: tuple[str, ...] = ()
    pytest_options: tuple[str, ...] = ()
    guard_band: bool = False
    waivers: dict[str, Annotated[str, Field(min_length=1, max_length=1000)]] = {}
    serial: SerialRule | None = None
    ftdi: FtdiSettings | None = None
    fixture: FixtureSettings = Field(default_factory=FixtureSettings)
    supply: SupplySettings | None = None
    meter: MeterSettings | None = None
    camera: CameraSettings | None = None
    chamber: ChamberSettings | None = None
    board: BoardSettings | None = None
    virtual: VirtualSettings | None = None
    line: LineSettings = Field(default_factory=LineSettings)
    retention: RetentionSettings = Field(default_factory=RetentionSettings)
    sync: SyncSettings = Field(default_factory=SyncSettings)
    backup: BackupSettings | None = None

    _path: Path = PrivateAttr(STATION_FILE)
    _table: dict[str, Any] = PrivateAttr(default_factory=dict)

    @property
    def path(self) -> Path:
        return self._path

    @property
    def folder(self) -> Path:
        """Paths in the file are taken from here."""
        return self._path.parent

    @property
    def table(self) -> dict[str, Any]:
        """The file's contents."""
        return self._table

    @property
    def simulated(self) -> bool:
        return self.virtual is not None

    @property
    def camera_only(self) -> bool:
        """Whether the user's own board drives the display."""
        return self.virtual.board is not None if self.virtual else self.ftdi is None

    @property
    def video(self) -> Path | None:
        return (
            Path(str(self.camera.device)) if self.camera and is_video(self.camera.device) else None
        )

    def load_part(self, asked: str | Part | None = None) -> Part:
        """The part that was asked for, else the station's. A real station never guesses."""
        if asked is not None:
            return asked if isinstance(asked, Part) else load_part(asked)
        if self.part is not None:
            try:
                return load_part(str(part_path(self.part, self.folder)))
            except FileError:
                raise
            except UsageError as error:
                raise FileError(self.path, str(error), "part") from None
        if self.simulated:
            return load_part(DEFAULT_PART)
        if self.camera_only:
            table = {**load_part(DEFAULT_PART).table, "id": ANY_DISPLAY, "name": "Any display"}
            return part_from_table(table, self.path)
        raise UsageError(f"say which part is in the nest, with --part or with part in {self.path}")

    @field_validator("tests", "plugins", "pytest_options", mode="before")
    @classmethod
    def _one_or_many(cls, tests: object) -> object:
        return [tests] if isinstance(tests, str) else tests

    @field_validator("tests")
    @classmethod
    def _beside_the_file(cls, tests: tuple[Path, ...], info: ValidationInfo) -> tuple[Path, ...]:
        return tuple((info.context or {}).get("folder", Path()) / path for path in tests)

    @field_validator("waivers")
    @classmethod
    def _waivable(cls, waivers: dict[str, str]) -> dict[str, str]:
        named = {fold_key(name).removeprefix("test_"): why for name, why in waivers.items()}
        if "power_up" in named:
            raise ValueError("power_up protects the module and the bench, and cannot be waived")
        return named

    @model_validator(mode="after")
    def _real_or_virtual(self) -> Self:
        hardware = [name for name in _HARDWARE if getattr(self, name) is not None]
        if self.virtual is not None and hardware:
            raise ValueError(f"a station with [virtual] cannot have [{hardware[0]}] too")
        if self.virtual is None and self.ftdi is None and self.camera is None:
            raise ValueError(
                "add [ftdi] for a real station, [camera] to watch a board of your own, "
                "or [virtual] for the virtual bench"
            )
        if self.fixture.kind == "direct" and self.supply and self.supply.v0:
            raise ValueError("the direct fixture sets V0 with its trimmer: delete v0 from [supply]")
        for name in ("supply", "meter", "chamber"):
            if "::HOST::" in getattr(getattr(self, name), "resource", ""):
                raise ValueError(f"{name}.resource still says HOST: write the {name}'s address")
        return self

    @model_validator(mode="after")
    def _board_or_fixture(self) -> Self:
        if self.video and (self.ftdi or self.supply or self.meter):
            raise ValueError("a video file shows the past, so it cannot go with other hardware")
        if self.board and not self.camera_only:
            raise ValueError("[board] is for a station with a camera and no [ftdi]")
        if self.camera_only and self.supply and not self.board:
            raise ValueError("add [ftdi], or [board] with the ratings of what the supply feeds")
        if self.board and not (self.supply or self.virtual):
            raise ValueError("[board] needs a [supply] to power it")
        if self.board and self.supply and len(self.supply.assigned) > 1:
            raise ValueError("a board takes one channel: give supply.vdd, and no led or v0")
        return self


def station_from_table(table: dict[str, Any], path: Path) -> StationConfig:
    table = {fold_key(key): value for key, value in table.items()}
    require_format(table, path)
    if not table.get("name"):
        table["name"] = "virtual" if "virtual" in table else _host_name()
    config = validate(StationConfig, table, path)
    config._path, config._table = path, table
    return config


def _host_name() -> str:
    import platform

    return platform.node()[:60] or "station"


def load_station(path: Path | None = None) -> StationConfig:
    """`path`, else $LCDBENCH_STATION, else ./station.toml, else the virtual bench."""
    if path is None and (named := os.environ.get(STATION_VARIABLE)):
        path = Path(named)
    if path is None and not os.path.lexists(STATION_FILE):
        return station_from_table({"virtual": {}}, STATION_FILE)
    path = path or STATION_FILE
    return station_from_table(read_toml(path), path)
