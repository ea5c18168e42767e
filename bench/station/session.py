"""A station that this process owns, real or virtual, whose devices stay open between units."""

from __future__ import annotations

import logging
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Self

import cv2

from bench.core.clock import RealClock
from bench.core.console import closing_as_ctrl_c
from bench.core.errors import BenchError, UsageError
from bench.core.memory import keep_freed_frames
from bench.parts.model import Part
from bench.station.config import StationConfig
from bench.station.links import Links, LiveLinks, VideoLinks
from bench.station.lock import own_station
from bench.station.open import Station, connect

if TYPE_CHECKING:
    from bench.station.virtual import VirtualStation

_log = logging.getLogger(__name__)

# Instruments drop a quiet connection, and people unplug things between shifts.
_IDLE_S = 20.0


class StationSession:
    """`config` is the user's file. `hardware` is the same, with a virtual bench's addresses in."""

    recorded = False  # a replay brings the calibration that its run had

    def __init__(self, config: StationConfig, reports: Path, *, realtime: bool = False) -> None:
        if realtime and not config.simulated:
            raise UsageError(f"--realtime is for the virtual bench, and {config.path} is real")
        self.config = self.hardware = config
        live = LiveLinks(RealClock(), cv2.VideoCapture)
        self.links: Links = VideoLinks() if config.video else live
        self.virtual: VirtualStation | None = None
        self.station: Station | None = None
        self._reports, self._realtime = reports, realtime
        self._held = ExitStack()
        self._used_at = 0.0

    def __enter__(self) -> Self:
        keep_freed_frames()
        with ExitStack() as held:
            held.enter_context(own_station(self.config, self._reports))
            if self.config.simulated:
                from bench.station.virtual import VirtualStation

                self.virtual = virtual = VirtualStation(self.config, realtime=self._realtime)
                held.callback(virtual.close)
                self.hardware = virtual.hardware
                self.links = LiveLinks(virtual.bench.clock, virtual.bench.open_capture)
            else:
                held.enter_context(closing_as_ctrl_c())
            held.callback(self.disconnect)
            self._held = held.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._held.close()

    def open(self, part: Part, links: Links | None = None) -> Station:
        """The open devices. Given other `links`, they are opened afresh through those."""
        if self.virtual:
            self.virtual.bench.remove()
        self.suit(part)
        if links or self.config.video or not self._still_there():
            self.disconnect()
        self.station = self.station or connect(self.hardware, links or self.links)
        self._used_at = self.links.clock.now()
        self._refuse_a_stray_twin(self.station)
        self.station.require_fit_for(part)
        return self.station

    def suit(self, part: Part) -> None:
        """A virtual bench that names no fixture takes the one that the part needs."""
        if self.virtual and self.virtual.needs_rewiring_for(part):
            self.disconnect()
            self.hardware = self.virtual.rewire_for(part)

    def disconnect(self) -> None:
        station, self.station = self.station, None
        if station:
            station.close()

    def _refuse_a_stray_twin(self, station: Station) -> None:
        """While a virtual bench is open in this process, pyftdi's "any FT232H" finds that one."""
        chip = station.port.identity if station.port else None
        if chip and chip.serial.startswith("SIM") and chip.serial not in chip.address:
            self.disconnect()
            raise UsageError("close the virtual bench before opening a real station")

    def _still_there(self) -> bool:
        """A cable may have been pulled and put back, or an instrument restarted, between units."""
        if (station := self.station) is None:
            return True
        try:
            if self.links.clock.now() - self._used_at > _IDLE_S:
                station.verify()
            else:
                if station.port:
                    station.port.verify()
                for instrument in filter(None, (station.supply, station.meter)):
                    instrument.ping()
        except BenchError as error:
            _log.info("%s: opening the station again", error)
            return False
        return True
