"""A campaign: what was asked of it, and how far its events say that it has come."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from bench.core.serials import serial_key
from bench.parts.catalog import part_from_table
from bench.parts.model import Part
from bench.parts.stresses import Criteria
from bench.quality.selection import not_found
from bench.records.events import new_event
from bench.records.filter import Choice, RunFilter
from bench.records.model import Event, Record, Run, Verdict
from bench.records.request import clean_label
from bench.records.store import Store

CAMPAIGNS = "campaign"
Phase = Literal["baseline", "retest"]
Power = Literal["off", "one", "each"]


class Exposure(Record):
    """A climate to hold, or an `instruction` for what no chamber does."""

    seconds: float
    celsius: float | None = None
    humidity: float | None = None
    instruction: str = ""

    def __str__(self) -> str:
        if self.celsius is None:
            return self.instruction
        return f"{self.celsius:g} °C" + (
            "" if self.humidity is None else f", {self.humidity:g} %RH"
        )


class Terms(Record):
    """Fixed at the opening, so that a changed part file cannot move a campaign's limits.

    A nest powers one unit. With `power` "one", the first unit is powered and the rest lie beside
    it. With "each", the sheet demands power, and the units go through the stress one at a time.
    `contexts` adds to the context of each serial's runs. `doubles` is for the virtual bench: the
    unit whose current doubles under the stress.
    """

    part: str
    part_table: dict[str, Any]
    stress: str
    title: str
    source: str
    exposures: tuple[Exposure, ...]
    cycles: int
    recovery_s: float
    criteria: Criteria
    serials: tuple[str, ...]
    plan: str
    chamber: bool
    power: Power = "off"
    baseline: bool = True
    confirmed: str | None = None
    operator: str | None = None
    lot: str | None = None
    rev: str | None = None
    nest: int = 1
    contexts: dict[str, dict[str, str]] = {}
    doubles: str | None = None

    @property
    def required_s(self) -> float:
        """Of each unit."""
        return self.cycles * sum(exposure.seconds for exposure in self.exposures)

    @property
    def turns(self) -> list[tuple[str, ...]]:
        """The units that go through the stress together."""
        return [(serial,) for serial in self.serials] if self.power == "each" else [self.serials]

    @property
    def recovery_step(self) -> int:
        """The steps of a turn are its exposures, cycle after cycle, and then this one."""
        return self.cycles * len(self.exposures)


@dataclass
class Campaign:
    """`credited` is seconds by turn and step. Each event's "t" is seconds from the opening."""

    opened: Event
    terms: Terms
    events: list[Event] = field(default_factory=list)
    credited: dict[tuple[int, int], float] = field(default_factory=lambda: defaultdict(float))
    _by_kind: dict[str, list[dict[str, Any]]] = field(default_factory=lambda: defaultdict(list))

    @property
    def name(self) -> str:
        return self.opened.key

    @property
    def simulated(self) -> bool:
        return self.opened.simulated

    @cached_property
    def part(self) -> Part:
        return part_from_table(self.terms.part_table, Path(f"the part of campaign {self.name}"))

    @property
    def ended(self) -> bool:
        return bool(self.said("finished") or self.said("cancelled"))

    def said(self, kind: str, **matching: object) -> list[dict[str, Any]]:
        """The data of the events of one kind, oldest first."""
        return [data for data in self._by_kind[kind] if matching.items() <= data.items()]

    def loaded(self, turn: int) -> list[str] | None:
        """The units that went into the stress. None before that."""
        return next((said["serials"] for said in self.said("loaded", turn=turn)), None)

    def excludes(self, turn: int, serial: str, baseline: Run | None) -> bool:
        """A unit that was left out stays so, even if its failed baseline is voided later."""
        failed = baseline is not None and baseline.verdict is Verdict.FAIL
        return failed or serial not in (self.loaded(turn) or [serial])

    def exposed_s(self, turn: int) -> float:
        return sum(self.credited[turn, step] for step in range(self.terms.recovery_step))

    def apply(self, event: Event) -> None:
        self.events.append(event)
        data: dict[str, Any] = event.data
        self._by_kind[event.kind].append(data)
        if event.kind == "logged":
            self.credited[data["turn"], data["step"]] += data["credited_s"]

    def record(self, store: Store, kind: str, station: str, **data: Any) -> None:
        data["campaign_id"] = self.opened.event_id
        event = new_event(
            CAMPAIGNS, self.name, kind, data, station=station, simulated=self.simulated
        )
        store.append(event)
        self.apply(event)

    def context(self, serial: str, phase: str) -> dict[str, str]:
        own = {"campaign": self.name, "campaign_id": self.opened.event_id, "phase": phase}
        return self.terms.contexts.get(serial, {}) | own

    def runs(self, store: Store, phase: Phase) -> dict[str, Run]:
        """By serial, the first run that the bench did not spoil. No later one replaces it."""
        which = RunFilter(
            serial=self.terms.serials,
            simulated=self.simulated,
            verdict=(Verdict.PASS, Verdict.FAIL, Verdict.INCOMPLETE),
            context={"campaign_id": self.opened.event_id, "phase": phase},
            repeated=False,
        )
        first = {serial_key(run.serial): run for run in reversed(list(store.runs(which)))}
        return {s: first[serial_key(s)] for s in self.terms.serials if serial_key(s) in first}


def load_campaigns(
    store: Store, simulated: bool | None = None, name: Choice = None
) -> list[Campaign]:
    found: dict[object, Campaign] = {}
    for event in store.events(CAMPAIGNS, name, simulated):
        if event.kind == "opened":
            found[event.event_id] = Campaign(event, Terms.model_validate(event.data))
        elif campaign := found.get(event.data["campaign_id"]):
            campaign.apply(event)
    return list(found.values())


def find_campaign(
    store: Store, name: str, simulated: bool | None = None, station: str | None = None
) -> Campaign:
    """Of several with one name, a real one comes first, and then that of `station`."""
    found = load_campaigns(store, simulated, clean_label("campaign", name))
    if not found:
        raise not_found("campaign", name, simulated, store, "reliability")
    return min(found, key=lambda each: (each.simulated, each.opened.station != station))
