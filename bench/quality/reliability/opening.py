"""Opening a campaign, from a stress of a part's datasheet."""

from collections.abc import Sequence

from bench.core.errors import UsageError
from bench.core.files import fold_key, suggest
from bench.core.serials import serial_key
from bench.parts.model import Part
from bench.parts.stresses import Stress
from bench.quality.reliability.model import (
    CAMPAIGNS,
    Campaign,
    Exposure,
    Power,
    Terms,
    load_campaigns,
)
from bench.quality.selection import PLANS, require_distinct
from bench.records.events import new_event
from bench.records.request import MAX_NOTE, clean_label
from bench.records.store import Store

MAX_UNITS = 10_000


def find_stress(part: Part, name: str) -> tuple[str, Stress]:
    stresses = part.reliability.stresses
    if fold_key(name) not in stresses:
        hint = suggest(name, stresses) if stresses else "its file lists none."
        raise UsageError(f"{part.id} has no stress {name!r}: {hint}")
    return fold_key(name), stresses[fold_key(name)]


def exposures_of(stress: Stress) -> tuple[Exposure, ...]:
    return (
        *(
            Exposure(celsius=d.temperature, humidity=d.humidity, seconds=d.time)
            for d in stress.dwells
        ),
        *(Exposure(instruction=step.instruction, seconds=step.time) for step in stress.manual),
    )


def datasheet_terms(
    part: Part,
    stress_name: str,
    serials: Sequence[str],
    *,
    chamber: bool,
    confirmed: bool = False,
    plan: str = "incoming",
    operator: str | None = None,
    lot: str | None = None,
    rev: str | None = None,
    nest: int = 1,
) -> Terms:
    """`chamber` says that there is one to drive. `confirmed` answers the stress's `confirm`."""
    name, stress = find_stress(part, stress_name)
    if stress.confirm and not confirmed:
        raise UsageError(f"{stress.confirm} Give --confirm to run it all the same")
    if plan not in PLANS:
        raise UsageError(f"unknown plan {plan!r}: {suggest(plan, PLANS)}")
    power = _power(stress, chamber)
    if power != "off" and not stress.confirm:
        _require_operating_range(part, name, stress)
    return Terms(
        part=part.id,
        part_table=part.table,
        stress=name,
        title=stress.title,
        source=stress.source,
        exposures=exposures_of(stress),
        cycles=stress.cycles,
        recovery_s=part.reliability.recovery,
        criteria=part.reliability.criteria,
        serials=tuple(clean_label("serial", serial) for serial in serials),
        plan=plan,
        chamber=chamber and bool(stress.dwells),
        power=power,
        confirmed=stress.confirm,
        operator=operator and clean_label("operator", operator),
        lot=lot and clean_label("lot", lot),
        rev=rev and clean_label("revision", rev),
        nest=nest,
    )


def _power(stress: Stress, chamber: bool) -> Power:
    """With no temperature to read, the bench powers a unit only where the sheet demands it."""
    if stress.powered is True:
        return "each"
    return "one" if stress.powered and chamber else "off"


def _require_operating_range(part: Part, name: str, stress: Stress) -> None:
    rating = part.ratings.operating_temperature
    for dwell in stress.dwells:
        if not rating.min <= dwell.temperature <= rating.max:
            raise UsageError(
                f"{name} would power {part.id} at {dwell.temperature:g} °C, outside its operating "
                f"range of {rating.min:g} to {rating.max:g} °C. If its sheet asks for that, say so "
                f"in reliability.stresses.{name}.confirm"
            )


def open_campaign(
    store: Store, name: str, terms: Terms, *, station: str, simulated: bool
) -> Campaign:
    name = clean_label("campaign", name)
    if not 1 <= len(terms.serials) <= MAX_UNITS:
        raise UsageError(f"a campaign has from 1 to {MAX_UNITS:,} units, not {len(terms.serials)}")
    require_distinct(terms.serials)
    for other in load_campaigns(store, simulated):
        if other.name == name:
            raise UsageError(
                f"the campaign {name!r} was already opened; `lcdbench reliability run` resumes it"
            )
        taken = set() if other.ended else set(map(serial_key, other.terms.serials))
        if taken and (busy := [s for s in terms.serials if serial_key(s) in taken]):
            raise UsageError(f"{min(busy)} is in the campaign {other.name!r}, which has not ended")
    opened = new_event(
        CAMPAIGNS, name, "opened", terms.to_json(), station=station, simulated=simulated
    )
    store.append(opened)
    return Campaign(opened, terms)


def cancel(store: Store, campaign: Campaign, reason: str, *, station: str) -> None:
    """End a campaign for good. What it has found stays on record."""
    if campaign.ended:
        raise UsageError(f"the campaign {campaign.name!r} has ended already")
    campaign.record(store, "cancelled", station, reason=clean_label("reason", reason, MAX_NOTE))
