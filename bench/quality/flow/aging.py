"""An aging gate, which is a reliability campaign for the units that stand at it."""

from itertools import count

from bench.core.errors import UsageError
from bench.parts.stresses import Criteria
from bench.quality.flow.batch import Batch
from bench.quality.flow.route import Gate
from bench.quality.flow.unit_status import BatchStatus
from bench.quality.reliability.model import CAMPAIGNS, Campaign, Terms, load_campaigns
from bench.quality.reliability.opening import open_campaign
from bench.quality.reliability.results import unit_results
from bench.records.model import Verdict
from bench.records.store import Store


def campaigns_of(store: Store, batch: Batch) -> list[Campaign]:
    names = [name for name in store.keys(CAMPAIGNS, batch.simulated) if name.startswith(batch.name)]
    return [
        campaign
        for campaign in load_campaigns(store, batch.simulated, names)
        if any(c.get("batch") == batch.name for c in campaign.terms.contexts.values())
    ]


def aging_campaign(
    store: Store,
    batch: Batch,
    *,
    chamber: bool,
    station: str,
    nest: int = 1,
    operator: str | None = None,
) -> Campaign:
    """The batch's unfinished campaign on this station, else a new one for the units now due."""
    campaigns = campaigns_of(store, batch)
    for campaign in campaigns:
        untold = record_aging(store, batch, campaign, station=station)
        if campaign.opened.station == station and (untold or not campaign.ended):
            return campaign
    busy = {serial for each in campaigns if not each.ended for serial in each.terms.serials}
    overview, taken = BatchStatus(store, batch), set(store.keys(CAMPAIGNS, batch.simulated))
    for gate in batch.terms.gates:
        if gate.kind == "aging" and (due := [s for s in overview.ready_at(gate) if s not in busy]):
            name = next(n for i in count(1) if (n := f"{batch.name} {gate.name} {i}") not in taken)
            terms = _terms(overview, gate, due, chamber)
            terms = terms.model_copy(update={"operator": operator, "nest": nest})
            return open_campaign(store, name, terms, station=station, simulated=batch.simulated)
    raise UsageError(f"no unit of batch {batch.name} is due at an aging gate")


def record_aging(store: Store, batch: Batch, campaign: Campaign, *, station: str) -> int:
    """Pass each unit that had the whole exposure and then a PASS. Returns how many were new.

    One whose retest failed is held by that run. Any other stays due at the gate.
    """
    overview = BatchStatus(store, batch)
    overview.read(campaign.terms.serials)
    events = []
    for result in unit_results(store, campaign):
        told = {event.data["campaign"] for event in overview.unit(result.serial).of_kind("aged")}
        whole = result.exposed_s >= campaign.terms.required_s - 1e-3
        if (
            whole
            and result.retest
            and result.retest.verdict is Verdict.PASS
            and campaign.name not in told
        ):
            context = campaign.terms.contexts[result.serial]
            events.append(
                batch.event(
                    result.serial,
                    "aged",
                    station,
                    gate=context["gate"],
                    ticket=context["ticket"],
                    passed=True,
                    campaign=campaign.name,
                    hours=result.exposed_s / 3600,
                    operator=campaign.terms.operator,
                )
            )
    if events:
        store.append(*events)
    return len(events)


def aging_verdict(store: Store, batch: Batch, campaign: Campaign) -> Verdict:
    """FAIL if one of the campaign's units is held, and PASS once all have cleared its gate."""
    overview, gate = BatchStatus(store, batch), batch.gate(campaign.terms.stress)
    units = [overview.unit(serial) for serial in campaign.terms.serials]
    if any(unit.open_failures for unit in units):
        return Verdict.FAIL
    return Verdict.PASS if all(unit.has_passed(gate) for unit in units) else Verdict.INCOMPLETE


def _terms(overview: BatchStatus, gate: Gate, serials: list[str], chamber: bool) -> Terms:
    batch = overview.batch
    source = f"assumed: the route {batch.terms.route}"
    return Terms(
        part=batch.terms.part,
        part_table=batch.terms.part_table,
        stress=gate.name,
        title=gate.title,
        source=batch.terms.route,
        exposures=gate.exposures,
        cycles=gate.cycles,
        recovery_s=gate.recovery_s,
        criteria=Criteria(within_spec=True, source=source),
        serials=tuple(serials),
        plan=gate.plan or "acceptance",
        chamber=chamber,
        baseline=False,
        lot=batch.name,
        rev=batch.terms.rev,
        contexts={
            serial: {
                "batch": batch.name,
                "gate": gate.name,
                "ticket": overview.unit(serial).ticket(gate),
            }
            for serial in serials
        },
    )
