"""A request, checked against the station, the part and the plan before anything is touched."""

import secrets
import zlib
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from pydantic import JsonValue

from bench import __version__
from bench.core.errors import FileError, UsageError
from bench.core.files import suggest
from bench.core.serials import serial_key
from bench.hardware.fixture.kinds import KINDS
from bench.parts.model import Part
from bench.records.model import Run, Waiver
from bench.records.request import UNLABELLED, RunRequest
from bench.records.scans import read_scan
from bench.runner.plans import CUSTOM, Check, built_in_plans
from bench.runner.suite import Suite
from bench.station.config import StationConfig

# Not a test, but a condition of the station that can be waived like one.
INSTRUMENT_CALIBRATION = "instrument_calibration"


@dataclass(frozen=True)
class ValidatedRequest:
    request: RunRequest
    part: Part
    checks: list[Check]
    waivers: tuple[Waiver, ...]
    faults: list[str]

    @property
    def seed(self) -> int:
        if self.request.seed is not None:
            return self.request.seed
        return zlib.crc32(serial_key(self.request.serial or "").encode())

    @property
    def driven_part(self) -> Part:
        """At a hot gate or in a chamber, the part has the VLCD for that temperature."""
        celsius = self.request.context.get("celsius")
        return self.part if celsius is None else self.part.at(float(celsius))

    def new_run(self, config: StationConfig) -> Run:
        request, now, token = self.request, datetime.now(UTC), secrets.token_hex(5)
        facts: dict[str, JsonValue] = {"seed": self.seed, "faults": list(self.faults)}
        facts = facts if config.simulated else {}
        if (vlcd := self.driven_part.vlcd) != self.part.vlcd:
            facts["vlcd_for_temperature"] = f"{vlcd.typ:g} V ({vlcd.source})"
        return Run(
            run_id=f"{now:%Y%m%d-%H%M%S}-{token}",
            serial=request.serial or UNLABELLED + token,
            part=self.part.id,
            plan=request.plan,
            simulated=config.simulated,
            started_at=now,
            station=config.name,
            nest=config.nest,
            lot=request.lot,
            rev=request.rev,
            operator=request.operator,
            purpose=request.purpose,
            retest_reason=request.retest_reason,
            context=request.context,
            part_hash=self.part.digest,
            software=f"lcdbench {__version__}",
            waivers=self.waivers,
            facts=facts,
        )


def validate(request: RunRequest, config: StationConfig, suite: Suite) -> ValidatedRequest:
    if config.camera_only:
        if request.plan not in ("acceptance", CUSTOM):
            raise UsageError(f"{request.plan} drives the module, and {config.path} has no [ftdi]")
        request = replace(request, plan=CUSTOM)
    checks = suite.checks(request.plan)
    part = config.load_part(request.part)
    kind = KINDS.get(config.virtual.fixture if config.virtual else config.fixture.kind)
    left_out = part.inapplicable.union(kind.left_out if kind else ())
    checks = [check for check in checks if check.by_user or check.name not in left_out]
    request = read_scan(request, part, config.serial)
    faults = []
    if config.simulated:
        from bench.station.virtual import checked_faults, require_script_fits

        require_script_fits(config, part)
        faults = checked_faults(part, request.faults)
        if request.seed is not None and not 0 <= request.seed < 2**63:
            raise UsageError("a seed is a whole number from 0 to 2**63 - 1")
    elif request.faults or request.seed is not None or request.wear:
        raise UsageError(f"faults and seeds are for the virtual bench, and {config.path} is real")
    return ValidatedRequest(request, part, checks, _waivers(config, checks, suite), faults)


def _waivers(config: StationConfig, checks: list[Check], suite: Suite) -> tuple[Waiver, ...]:
    """Those that bear on this plan. A name that no plan knows is a mistake."""
    if not config.waivers:
        return ()
    known = _names(checks).union(*(_names(suite.checks(plan)) for plan in built_in_plans()))
    for name in config.waivers.keys() - known:
        cause = f"there is no such check or measurement: {suggest(name, known)}"
        raise FileError(config.path, cause, f"waivers.{name}")
    here = _names(checks)
    return tuple(Waiver(name=n, reason=why) for n, why in config.waivers.items() if n in here)


def _names(checks: list[Check]) -> set[str]:
    names = {name for check in checks for name in (check.name, *check.measures)}
    return names | {INSTRUMENT_CALIBRATION}
