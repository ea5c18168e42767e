"""Every link in turn. A broken one holds back only those that it would make unsafe or unfair."""

from contextlib import ExitStack, suppress
from pathlib import Path

from bench.checks.doctor import module
from bench.checks.doctor.devices import Devices, check_store
from bench.checks.doctor.findings import Findings
from bench.checks.doctor.records import check_backups
from bench.checks.doctor.wiring import check_channels
from bench.core.errors import LcdBenchError, Unavailable
from bench.hardware.camera.exposure import prove_exposure
from bench.hardware.fixture.rig import Rig
from bench.hardware.protocols import Camera
from bench.parts.model import Part
from bench.station.calibration import calibration_for
from bench.station.open import Station, require_interface
from bench.station.session import StationSession


def examine(session: StationSession, part: Part | None, reports: Path, findings: Findings) -> None:
    """Without a part, no module is powered. The outputs end off whatever is found."""
    if part:
        require_interface(session.hardware, part)
    check_store(reports, findings)
    check_backups(session.config, findings)
    with ExitStack() as opened:
        devices = Devices(session, findings, opened)
        port, supply, meter = devices.port(), devices.supply(part), devices.meter()
        camera = devices.camera()
        devices.chamber()
        if session.hardware.camera_only:
            return
        rig = None
        if part is None:
            findings.add("fixture", "not_checked", "no part was named", "Name one with --part.")
        elif port is None or findings.broken("supply") or findings.broken("meter"):
            findings.add("fixture", "not_checked", "mend the links above first")
        else:
            rig = Station(session.hardware, session.links.clock, port, supply, meter).rig(part)
            opened.callback(_power_down, rig, findings)
            _check_fixture(session, rig, findings)
        if camera:
            _check_exposure(camera, rig, findings)
        if camera and part:
            _check_calibration(session, part, findings)


def _check_fixture(session: StationSession, rig: Rig, findings: Findings) -> None:
    if rig.probe and session.hardware.supply:
        with findings.about("channels and relays"):
            said = check_channels(rig, rig.probe, session.hardware.supply.assigned)
            findings.add("channels and relays", "ok", said)
    elif session.hardware.supply:
        said = "with no meter on the fixture, a swap would go unseen"
        findings.add("channels and relays", "not_checked", said, "Check the leads by hand.")
    module.check_drive(rig, findings)
    if findings.broken("channels and relays"):
        findings.add("power", "not_checked", "mend the channels and relays first")
    else:
        module.check_module(rig, findings)


def _check_exposure(camera: Camera, rig: Rig | None, findings: Findings) -> None:
    with findings.about("exposure"):
        if rig is None or not rig.powered or findings.broken("backlight"):
            raise Unavailable("it needs a lit module in the nest")
        with suppress(LcdBenchError):
            rig.ready_lcd().clear()
        lit_at = max(rig.light(), rig.clock.now())
        camera.frame_after(lit_at + 5 * rig.part.optics.fall_time.typ)
        proof = prove_exposure(camera)
        findings.add(
            "exposure",
            "ok",
            f"the level is {proof.long_level:.0f} at {proof.long_s * 1e3:g} ms and "
            f"{proof.short_level:.0f} at {proof.short_s * 1e3:g} ms",
        )


def _check_calibration(session: StationSession, part: Part, findings: Findings) -> None:
    link = "camera calibration"
    if session.virtual:
        findings.add(link, "ok", "the virtual bench makes its own")
        return
    with findings.about(link):
        found = calibration_for(session.config, part, session.links.clock.utcnow())
        if isinstance(found, str):
            findings.add(link, "warning", found, "Until then the optical checks are not tested.")
        else:
            findings.add(link, "ok", f"made on {found.made_at.date()}")


def _power_down(rig: Rig, findings: Findings) -> None:
    with findings.about("outputs off"):
        rig.power_down()
