"""Each unit's verdict in a campaign."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

from bench.quality.reliability.criteria import Finding, current_while_powered, judge
from bench.quality.reliability.model import Campaign
from bench.quality.reliability.mtbf import mtbf
from bench.records.model import Run, Verdict
from bench.records.store import Store

UnitVerdict = Literal["PASS", "FAIL", "INCOMPLETE", "EXCLUDED"]
_POWERED = "powered_function"  # the finding that every unit has, once it has been switched on


@dataclass(frozen=True)
class UnitResult:
    """An EXCLUDED unit failed its baseline, and was not stressed."""

    serial: str
    verdict: UnitVerdict
    reason: str
    exposed_s: float
    powered_s: float
    findings: list[Finding]
    baseline: Run | None
    retest: Run | None


def unit_results(store: Store, campaign: Campaign) -> list[UnitResult]:
    baselines, retests = campaign.runs(store, "baseline"), campaign.runs(store, "retest")
    logged = defaultdict(list)
    for entry in campaign.said("logged"):
        logged[entry["serial"]].append(entry)
    results = []
    for turn, serials in enumerate(campaign.terms.turns):
        exposed_s = campaign.exposed_s(turn)
        for serial in serials:
            baseline, retest = baselines.get(serial), retests.get(serial)
            if campaign.excludes(turn, serial, baseline):
                reason = "it failed its baseline, and was not stressed"
                results.append(UnitResult(serial, "EXCLUDED", reason, 0, 0, [], baseline, None))
                continue
            findings = judge(campaign.terms.criteria, baseline, retest) if retest else []
            findings += _while_powered(campaign, serial, logged[serial])
            verdict, reason = _verdict(campaign, turn, findings, retested=retest is not None)
            powered_s = sum(entry["powered_s"] for entry in logged[serial])
            results.append(
                UnitResult(
                    serial, verdict, reason, exposed_s, powered_s, findings, baseline, retest
                )
            )
    return results


def campaign_verdict(results: Iterable[UnitResult]) -> Verdict:
    verdicts = {result.verdict for result in results}
    if "FAIL" in verdicts:
        return Verdict.FAIL
    return Verdict.PASS if verdicts == {"PASS"} else Verdict.INCOMPLETE


def shown_mtbf(results: Iterable[UnitResult], claim_s: float | None) -> dict[str, Any]:
    """From powered hours alone, of units that are known to have passed or failed."""
    counted = [
        result
        for result in results
        if result.verdict in ("PASS", "FAIL") and any(f.name == _POWERED for f in result.findings)
    ]
    hours = sum(result.powered_s for result in counted) / 3600
    failures = sum(result.verdict == "FAIL" for result in counted)
    return {"units": len(counted), **mtbf(hours, failures, claim_s)}


def _while_powered(campaign: Campaign, serial: str, logged: list[dict[str, Any]]) -> list[Finding]:
    name, title, wanted = _POWERED, "Function while powered", "no malfunction"
    findings = []
    if faults := campaign.said("malfunction", serial=serial):
        findings.append(Finding(name, title, wanted, "fail", faults[0]["detail"]))
    elif any(entry["powered_s"] for entry in logged):
        findings.append(Finding(name, title, wanted, "pass"))
    series = defaultdict(list)
    for entry in logged:
        if (entry["amps"] or 0) > 0:
            series[entry["step"] % len(campaign.terms.exposures)].append(entry["amps"])
    if series and (below := campaign.terms.criteria.current_ratio_below):
        findings.append(current_while_powered(below, list(series.values())))
    return findings


def _verdict(
    campaign: Campaign, turn: int, findings: list[Finding], *, retested: bool
) -> tuple[UnitVerdict, str]:
    if failed := [finding for finding in findings if finding.outcome == "fail"]:
        if runaway := campaign.said("overstressed", turn=turn):
            reached = f"{runaway[0]['celsius']:.0f} °C"
            return "INCOMPLETE", f"it failed, but the chamber had run away to {reached}"
        return "FAIL", "; ".join(map(_shortfall, failed))
    if not retested or campaign.exposed_s(turn) < campaign.terms.required_s - 1e-3:
        return "INCOMPLETE", "it has not been through the whole stress and its retest"
    if missed := [finding for finding in findings if finding.outcome == "not_tested"]:
        return "INCOMPLETE", "; ".join(map(_shortfall, missed))
    return "PASS", ""


def _shortfall(finding: Finding) -> str:
    if finding.ratio is not None:
        return f"{finding.title}: {finding.ratio:.2f} × its first value"
    return f"{finding.title}: {finding.detail or finding.requirement}"
