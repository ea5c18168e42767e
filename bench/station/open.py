"""A station's devices, opened and made safe."""

from contextlib import ExitStack, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from bench.core.clock import Clock
from bench.core.errors import BenchError, FileError, Unavailable, UsageError
from bench.hardware.board import Board, require_fit
from bench.hardware.fixture.rig import Rig, make_safe
from bench.hardware.instruments.channels import check_assignment
from bench.hardware.instruments.connect import open_meter, open_supply
from bench.hardware.protocols import Camera, Device, MpssePort, Supply, Voltmeter
from bench.parts.model import Part
from bench.records.model import Instrument
from bench.station.config import StationConfig
from bench.station.links import Links

if TYPE_CHECKING:
    from bench.station.calibration import Calibration


@dataclass(frozen=True)
class Station:
    """Hardware that the station lacks is None. Without a `calibration`, the problem says why."""

    config: StationConfig
    clock: Clock
    port: MpssePort | None
    supply: Supply | None = None
    meter: Voltmeter | None = None
    camera: Camera | None = None
    calibration: "Calibration | None" = None
    calibration_problem: str = "the camera has not been calibrated"

    @property
    def devices(self) -> dict[str, Device]:
        roles = {
            "ft232h": self.port,
            "supply": self.supply,
            "meter": self.meter,
            "camera": self.camera,
        }
        return {role: device for role, device in roles.items() if device is not None}

    def rig(self, part: Part) -> Rig:
        """The fixture around one unit."""
        config = self.config
        if self.port is None:
            raise Unavailable("this station has no FT232H to drive the module with")
        return Rig(
            self.port,
            config.fixture,
            part,
            self.clock,
            supply=self.supply,
            channels=config.supply,
            meter=self.meter,
        )

    def board(self) -> Board | None:
        """The user's own board, if this station powers one."""
        if not (self.supply and self.config.supply and self.config.board):
            return None
        channel = self.supply.channel(self.config.supply.vdd)
        return Board(self.config.board, channel, self.meter, self.clock)

    def require_fit_for(self, part: Part) -> None:
        require_interface(self.config, part)
        if self.supply and self.config.supply:
            try:
                if self.config.board:
                    require_fit(self.config.board, self.supply.channel(self.config.supply.vdd))
                else:
                    check_assignment(self.supply, self.config.supply, part)
            except UsageError as error:
                raise FileError(self.config.path, str(error)) from None

    def instruments(self) -> tuple[Instrument, ...]:
        dated = {"supply": self.config.supply, "meter": self.config.meter}
        found = []
        for role, device in self.devices.items():
            fields = {"role": role, **vars(device.identity)}
            for key in ("calibrated_on", "calibration_due"):
                if day := getattr(dated.get(role), key, None):
                    fields[key] = day.isoformat()
            if role == "camera" and self.calibration:
                fields["calibrated_on"] = self.calibration.made_at.date().isoformat()
            found.append(Instrument(**fields))
        return tuple(found)

    def verify(self) -> None:
        for device in self.devices.values():
            device.verify()

    def make_safe(self) -> None:
        make_safe(self.port, self.config.fixture, self.clock, self.supply, self.config.supply)

    def close(self) -> None:
        for device in self.devices.values():
            device.close()


def require_interface(config: StationConfig, part: Part) -> None:
    """I2C traffic would work a parallel fixture's switches, and the reverse reaches nothing."""
    kind = config.fixture.kind
    if config.ftdi and (kind == "i2c") != (part.interface == "i2c"):
        cause = f'it is "{kind}", and the interface of {part.id} is "{part.interface}"'
        raise FileError(config.path, cause, "fixture.kind")
    if kind == "i2c" and (config.supply or config.meter):
        raise FileError(config.path, "USB powers a backpack: delete [supply] and [meter]")


def connect(config: StationConfig, links: Links) -> Station:
    """Whatever a killed process left on goes off first, even if another device is missing."""
    clock = links.clock
    port: MpssePort | None = None
    supply = meter = camera = None
    with ExitStack() as opened:
        try:
            if config.ftdi:
                port = links.port(config.ftdi)
                opened.callback(port.close)
        except BenchError:
            with suppress(BenchError):
                _open_supply_safely(config, links, None, opened)
            raise
        supply = _open_supply_safely(config, links, port, opened)
        if config.meter:
            meter = open_meter(config.meter, clock, links.instrument("meter", config.meter))
            opened.callback(meter.close)
        if config.camera:
            camera = links.camera(config.camera)
        opened.pop_all()
    return Station(config, clock, port, supply, meter, camera)


def _open_supply_safely(
    config: StationConfig, links: Links, port: MpssePort | None, opened: ExitStack
) -> Supply | None:
    supply = None
    if config.supply:
        supply = open_supply(config.supply, links.clock, links.instrument("supply", config.supply))
        opened.callback(supply.close)
    try:
        make_safe(port, config.fixture, links.clock, supply, config.supply)
    except UsageError as error:
        raise FileError(config.path, str(error), "supply") from None
    return supply
