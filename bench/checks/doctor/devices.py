"""The store and each device, opened one at a time so that one failure hides no other."""

import shutil
import tempfile
from contextlib import ExitStack
from pathlib import Path

from bench.checks.doctor.findings import Findings
from bench.checks.doctor.records import require_sound_store
from bench.core.errors import BenchError
from bench.core.units import format_quantity
from bench.hardware.fixture.safety import make_safe
from bench.hardware.instruments.channels import check_assignment
from bench.hardware.instruments.connect import open_chamber, open_meter, open_supply
from bench.hardware.instruments.identity import calibration_missing, calibration_problem
from bench.hardware.instruments.settings import InstrumentSettings
from bench.hardware.protocols import Camera, Device, MpssePort, Supply, Voltmeter
from bench.parts.model import Part
from bench.records.filter import RunFilter
from bench.records.store import Store
from bench.station.session import StationSession

_LITTLE_SPACE = 500e6


def check_store(reports: Path, findings: Findings) -> None:
    with findings.about("store"):
        try:
            reports.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryFile(dir=reports) as trial:
                trial.write(bytes(2**16))
            free = shutil.disk_usage(reports).free
        except OSError as error:
            raise BenchError(
                "store",
                f"cannot write in {reports}: {error.strerror}",
                "Free some space, or name another folder with --reports.",
            ) from None
        require_sound_store(reports)
        with Store(reports) as store:
            said = f"{reports} holds {store.count(RunFilter())} runs, with {free / 1e9:.1f} GB free"
        if free < _LITTLE_SPACE:
            findings.add("store", "warning", said, "Free some space, or lower retention.max_size.")
        else:
            findings.add("store", "ok", said)


class Devices:
    """Each method returns its device, or None if it is absent or broken."""

    def __init__(self, session: StationSession, findings: Findings, opened: ExitStack) -> None:
        self._session, self._findings, self._opened = session, findings, opened
        self._config, self._links, self._clock = (
            session.hardware,
            session.links,
            session.links.clock,
        )

    def port(self) -> MpssePort | None:
        if self._config.ftdi is None:
            return None
        with self._findings.about("ft232h"):
            port = self._links.port(self._config.ftdi)
            self._opened.callback(port.close)
            make_safe(port, self._config.fixture, self._clock)
            started = self._clock.now()
            port.verify()
            took = format_quantity(self._clock.now() - started, "s", 2)
            self._findings.add("ft232h", "ok", f"{_named(port)} answers in {took}")
            return port
        return None

    def supply(self, part: Part | None) -> Supply | None:
        if not (settings := self._config.supply):
            self._absent("supply", "VDD and the backlight cannot be set")
            return None
        with self._findings.about("supply"):
            supply = open_supply(settings, self._clock, self._links.instrument("supply", settings))
            self._opened.callback(supply.close)
            make_safe(None, self._config.fixture, self._clock, supply, settings)
            if part and not self._config.camera_only:
                check_assignment(supply, settings, part)
            supply.verify()
            volts = supply.channel(settings.vdd).state().volts
            said = f"{_named(supply)}; outputs off, and the VDD channel reads {volts:.2f} V"
            self._findings.add("supply", "ok", said)
            self._dated("supply", settings)
            return supply
        return None

    def meter(self) -> Voltmeter | None:
        if not (settings := self._config.meter):
            self._absent("meter", "no current is measured")
            return None
        with self._findings.about("meter"):
            meter = open_meter(settings, self._clock, self._links.instrument("meter", settings))
            self._opened.callback(meter.close)
            volts = format_quantity(meter.read_volts(10.0).value, "V", 2)
            meter.verify()
            self._findings.add("meter", "ok", f"{_named(meter)} reads {volts}")
            self._dated("meter", settings)
            return meter
        return None

    def camera(self) -> Camera | None:
        if not (settings := self._config.camera):
            self._absent("camera", "the glass is not inspected")
            return None
        with self._findings.about("camera"):
            camera = self._links.camera(settings)
            self._opened.callback(camera.close)
            frame = camera.frame_after(self._clock.now())
            height, width = frame.image.shape[:2]
            said = f"{_named(camera)} gives {width}x{height} at {frame.exposure_s * 1e3:g} ms"
            self._findings.add("camera", "ok", said)
            return camera
        return None

    def chamber(self) -> None:
        """It is only read, since it may be in the middle of a campaign."""
        virtual = self._session.virtual
        if settings := virtual.chamber_settings() if virtual else self._config.chamber:
            with self._findings.about("chamber"):
                link = self._links.instrument("chamber", settings)
                chamber = open_chamber(settings, self._clock, link)
                self._opened.callback(chamber.close)
                said = f"{_named(chamber)} reads {chamber.climate().celsius:.1f} °C"
                self._findings.add("chamber", "ok", said)

    def _absent(self, role: str, lost: str) -> None:
        said = f"the station has no {role}, so {lost}"
        if role == "camera" or self._config.fixture.kind != "i2c":
            said += " and runs end INCOMPLETE"
        self._findings.add(role, "not_checked", said)

    def _dated(self, role: str, settings: InstrumentSettings) -> None:
        link, today = f"{role} calibration", self._clock.utcnow().astimezone().date()
        problem = calibration_problem(role, settings, today)
        if problem is None:
            self._findings.add(link, "ok", f"due on {settings.calibration_due}")
        elif calibration_missing(settings):
            self._findings.add(link, "warning", problem, "Add it, or runs end INCOMPLETE.")
        else:
            waived = "instrument_calibration" in self._config.waivers
            fix = "Have it calibrated, and put the new dates in the station file."
            self._findings.add(link, "warning" if waived else "broken", problem, fix)


def _named(device: Device) -> str:
    identity = device.identity
    return f"{identity.model} {identity.serial}".strip()
