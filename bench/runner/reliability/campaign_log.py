"""What one process writes of a campaign, and the unit that it keeps powered."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from bench.core.errors import ModuleFault
from bench.hardware.protocols import Climate
from bench.quality.reliability.model import Campaign
from bench.records.request import RunRequest
from bench.records.store import Store
from bench.runner.reliability.equipment import Equipment

ENTRY_S = 900.0  # the most exposure that a kill can lose


class CampaignLog:
    """`now` is in seconds from the campaign's opening, across every process that has run it."""

    def __init__(self, store: Store, campaign: Campaign, equipment: Equipment) -> None:
        self.store, self.campaign, self.equipment = store, campaign, equipment
        last: Any = next((e for e in reversed(campaign.events) if "t" in e.data), campaign.opened)
        self.left_off: float = last.data.get("t", 0.0)
        away = max(0.0, (datetime.now(UTC) - last.at).total_seconds())
        self._origin: float = equipment.clock.now() - self.left_off - away

    def now(self) -> float:
        return self.equipment.clock.now() - self._origin

    def write(self, kind: str, **data: Any) -> None:
        self.campaign.record(self.store, kind, self.equipment.station, **{"t": self.now()} | data)

    def excursion(self, cause: str, since: float, detail: str) -> None:
        """Time that was not credited, up to now."""
        self.write("excursion", cause=cause, since=since, detail=detail)
        self.equipment.say(f"Not credited: {detail}")

    def request(self, serial: str, phase: str, celsius: float | None = None) -> RunRequest:
        """With `celsius`, the unit gets its sheet's VLCD for that temperature."""
        air = {} if celsius is None else {"celsius": f"{celsius:g}"}
        campaign, terms = self.campaign, self.campaign.terms
        return RunRequest(
            serial,
            terms.plan,
            campaign.part,
            lot=terms.lot,
            rev=terms.rev,
            operator=terms.operator,
            purpose="reliability",
            context=campaign.context(serial, phase) | air,
            scanned=serial,
        )


@dataclass
class Entry:
    """What has been seen of one step since the last entry was written."""

    since: float
    credited_s: float = 0.0
    powered_s: float = 0.0
    amps: float | None = None
    readings: list[Climate] = field(default_factory=list)

    def to_json(self) -> dict[str, Any]:
        celsius = [reading.celsius for reading in self.readings]
        last = self.readings[-1] if self.readings else None
        return {
            "since": self.since,
            "credited_s": self.credited_s,
            "powered_s": self.powered_s,
            "amps": self.amps,
            "celsius": last and last.celsius,
            "humidity": last and last.humidity_percent,
            "lowest": min(celsius, default=None),
            "highest": max(celsius, default=None),
        }


class Monitor:
    """The unit in the nest during an exposure, if there is one. Once it fails, it stays off."""

    def __init__(self, log: CampaignLog, serial: str | None) -> None:
        self._log, self._nest, self.serial = log, log.equipment.nest, serial
        self.on = False

    @property
    def failed(self) -> bool:
        return bool(self._log.campaign.said("malfunction", serial=self.serial))

    def switch_on(self, celsius: float | None = None) -> None:
        if self.on or self.serial is None or self.failed:
            return
        try:
            self._nest.switch_on(self._log.request(self.serial, "exposure", celsius))
            self.on = True
        except ModuleFault as fault:
            self._note(fault)

    def probe(self) -> float | None:
        try:
            return self._nest.probe() if self.on else None
        except ModuleFault as fault:
            self._note(fault)
            return None

    def switch_off(self) -> None:
        if self.on:
            self.on = False
            self._nest.switch_off()

    def _note(self, fault: ModuleFault) -> None:
        self.on = False
        self._log.write("malfunction", serial=self.serial, defect=fault.kind, detail=fault.detail)
        self._log.equipment.say(f"{self.serial} failed while powered: {fault.detail}")
