"""Campaigns as JSON, for the commands, the reports and the pages."""

from collections.abc import Iterator
from dataclasses import asdict

from bench.core.units import format_quantity
from bench.quality.reliability.bands import band_of
from bench.quality.reliability.criteria import CURRENTS
from bench.quality.reliability.model import Campaign, Exposure, load_campaigns
from bench.quality.reliability.results import UnitResult, campaign_verdict, shown_mtbf, unit_results
from bench.records import wording
from bench.records.filter import RunFilter
from bench.records.model import Json, Run, Verdict
from bench.records.store import Store

_NOTABLE_RISE = 1.5


def list_campaigns(store: Store, simulated: bool | None = None) -> list[Json]:
    return [_summary(each, unit_results(store, each)) for each in load_campaigns(store, simulated)]


def campaign_report_data(store: Store, campaign: Campaign) -> Json:
    """Times in `log` and `excursions` are seconds from the opening."""
    terms, results = campaign.terms, unit_results(store, campaign)
    return _summary(campaign, results) | {
        "source": terms.source,
        "criteria_source": terms.criteria.source,
        "plan": terms.plan,
        "operator": terms.operator,
        "lot": terms.lot,
        "chamber": next((began["chamber"] for began in campaign.said("began")), None),
        "guided": not terms.chamber,
        "power": terms.power,
        "cycles": terms.cycles,
        "recovery_s": terms.recovery_s,
        "exposures": [_exposure(campaign, exposure) for exposure in terms.exposures],
        "results": [_unit(result) for result in results],
        "mtbf": shown_mtbf(results, campaign.part.reliability.life),
        "excursions": _excursions(campaign),
        "notes": _notes(campaign, results) + _corrections(store, campaign),
        "log": [_entry(campaign, entry) for entry in campaign.said("logged")],
    }


def part_mtbf(store: Store, part: str, claim_s: float | None, simulated: bool | None) -> Json:
    """Over every campaign of the part, cancelled ones too. Real ones come before simulated."""
    campaigns = [each for each in load_campaigns(store, simulated) if each.terms.part == part]
    if simulated is None:
        simulated = bool(campaigns) and all(each.simulated for each in campaigns)
    campaigns = [each for each in campaigns if each.simulated == simulated]
    results = [result for each in campaigns for result in unit_results(store, each)]
    names = [each.name for each in campaigns]
    return {"part": part, "simulated": simulated, "campaigns": names} | shown_mtbf(results, claim_s)


def _summary(campaign: Campaign, results: list[UnitResult]) -> Json:
    terms, turns = campaign.terms, range(len(campaign.terms.turns))
    return {
        "campaign": campaign.name,
        "simulated": campaign.simulated,
        "part": terms.part,
        "stress": terms.stress,
        "title": terms.title,
        "station": campaign.opened.station,
        "opened_at": campaign.opened.at.isoformat(),
        "state": _state(campaign),
        "verdict": campaign_verdict(results).value,
        "units": len(results),
        "required_s": terms.required_s * len(turns),
        "credited_s": sum(map(campaign.exposed_s, turns)),
    }


def _state(campaign: Campaign) -> str:
    """The store cannot tell a campaign that is running from one whose program was killed."""
    for state in ("cancelled", "finished"):
        if campaign.said(state):
            return state
    if not campaign.events:
        return "not begun"
    return "stopped" if campaign.events[-1].kind == "stopped" else "under way"


def _exposure(campaign: Campaign, exposure: Exposure) -> Json:
    described = {"title": str(exposure), "seconds": exposure.seconds}
    if exposure.celsius is None:
        return described | {"tolerance": None, "aim": None, "celsius": None, "humidity": None}
    band = band_of(exposure, campaign.terms, campaign.part)
    return described | {
        "tolerance": str(band),
        "aim": band.aim.celsius,
        "celsius": list(band.celsius),
        "humidity": band.humidity and list(band.humidity),
    }


def _entry(campaign: Campaign, entry: Json) -> Json:
    keys = ("t", "since", "serial", "amps", "celsius", "humidity", "lowest", "highest")
    exposing = 0 <= entry["step"] < campaign.terms.recovery_step
    return {key: entry[key] for key in keys} | {"exposed_s": entry["credited_s"] * exposing}


def _unit(result: UnitResult) -> Json:
    def run(found: Run | None) -> Json | None:
        return {"run_id": found.run_id, "verdict": found.verdict.value} if found else None

    findings = [asdict(finding) for finding in result.findings]
    runs = {"baseline": run(result.baseline), "retest": run(result.retest)}
    return vars(result) | {"findings": findings} | runs


def _excursions(campaign: Campaign) -> list[Json]:
    """With each stop, up to the next start."""
    found = [
        {"since": e["since"], "until": e["t"], "cause": e["cause"], "detail": e["detail"]}
        for e in campaign.said("excursion")
    ]
    starts = [began["t"] for began in campaign.said("began")]
    for stop in campaign.said("stopped"):
        until = next((start for start in starts if start >= stop["t"]), None)
        unsafe = "".join(f"; the {link} could not be made safe" for link in stop["unsafe"])
        detail = stop["reason"] + unsafe
        found.append({"since": stop["t"], "until": until, "cause": "stopped", "detail": detail})
    return sorted(found, key=lambda excursion: excursion["since"])


def _notes(campaign: Campaign, results: list[UnitResult]) -> list[str]:
    terms = campaign.terms
    notes = [f"Cancelled: {said['reason']}" for said in campaign.said("cancelled")]
    if terms.confirmed:
        notes.append(f"Confirmed before the start: {terms.confirmed}")
    if not terms.chamber:
        notes.append("The bench timed the exposure. Its conditions rest on the operator's word.")
    if terms.power == "one" and len(results) > 1:
        notes.append("A nest powers one unit. The others lay unpowered, which the sheet allows.")
    if terms.power == "each" and len(results) > 1:
        notes.append("The sheet demands power and a nest powers one unit, so the units took turns.")
    ramps = [
        a["t"] - a["since"] for a in campaign.said("arrived") if 0 < a["step"] < terms.recovery_step
    ]
    if ramps:
        slowest = format_quantity(max(ramps), "s", 2)
        notes.append(
            f"The chamber took up to {slowest} from one temperature to the next. "
            "That is milder than a shock, in which units are moved between two chambers."
        )
    return notes + [note for result in results for note in _reservations(result)]


def _corrections(store: Store, campaign: Campaign) -> list[str]:
    own = {"campaign_id": campaign.opened.event_id}
    which = RunFilter(since=campaign.opened.at, context=own, voided=None)
    return [
        f"{run.context['phase'].capitalize()} of {run.serial}: {remark}"
        for run in store.summaries(which, newest_first=False)
        for remark in wording.remarks(run)
    ]


def _reservations(result: UnitResult) -> Iterator[str]:
    """What an engineer should know of a unit that its sheet lets pass."""
    if result.verdict != "PASS" or result.retest is None:
        return
    if result.retest.verdict is Verdict.FAIL:
        kinds = ", ".join(dict.fromkeys(defect.kind for defect in result.retest.defects))
        yield (
            f"{result.serial} meets this sheet's criteria, but failed its retest against the "
            f"limits for a new unit: {kinds}."
        )
    for name in CURRENTS:
        before, after = result.baseline and result.baseline.value(name), result.retest.value(name)
        if before and after and (ratio := after / before) > _NOTABLE_RISE:
            rise = f"{ratio:.2f} × its baseline's {name}"
            yield f"{result.serial} draws {rise}, which this sheet allows."
