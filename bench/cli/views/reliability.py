"""What lcdbench reliability prints."""

import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from bench.cli.common import print_json
from bench.cli.views.output import heading, save_report, say, show_table
from bench.core.units import format_quantity
from bench.parts.model import Part
from bench.quality.reliability.model import Campaign
from bench.quality.reliability.opening import exposures_of
from bench.quality.reliability.report_data import campaign_report_data
from bench.records.model import Json, Verdict
from bench.records.store import Store

_POWER = {True: "each unit in turn", "optional": "one unit", False: "no"}


def narrator(simulated: bool) -> Callable[[str], None]:
    """Progress on standard error. A terminal that has gone must not keep the chamber hot."""

    def tell(text: str) -> None:
        with suppress(OSError):
            print(f"{'SIMULATED  ' * simulated}{text}", file=sys.stderr, flush=True)

    return tell


def show_stresses(part: Part, as_json: bool) -> None:
    listed = part.reliability.stresses
    if as_json:
        print_json(
            [{"name": name, **each.model_dump(mode="json")} for name, each in listed.items()]
        )
        return
    rows = []
    for name, stress in listed.items():
        steps = (f"{format_quantity(each.seconds, 's')}: {each}" for each in exposures_of(stress))
        rows.append((name, stress.cycles, "\n".join(steps), _POWER[stress.powered], stress.source))
    show_table(("Stress", ">Cycles", "Steps", "Powered", "Source"), rows)


def report_campaign(store: Store, campaign: Campaign, out: Path | None, as_json: bool) -> int:
    """Write the report, show the campaign, and return the exit code."""
    from bench.reporting.reliability import campaign_page

    report_data = campaign_report_data(store, campaign)
    page, folder = campaign_page(report_data), store.reports / "reliability"
    report_data["report"] = save_report(page, out, folder, campaign.name, campaign.simulated)
    (print_json if as_json else _show_campaign)(report_data)
    return Verdict(report_data["verdict"]).exit_code


def _show_campaign(report_data: Json) -> None:
    title = f"{report_data['campaign']}: {report_data['title']} on {report_data['part']}"
    heading(f"{title}, {report_data['state']}: {report_data['verdict']}", report_data["simulated"])
    excursions = len(report_data["excursions"])
    say(f"{_progress(report_data)} credited. Excursions and stops: {excursions}.")
    show_table(
        ("Serial", "Verdict", ">Exposed (h)", ">Powered (h)", "Why"),
        (
            (u["serial"], u["verdict"], _hours(u["exposed_s"]), _hours(u["powered_s"]), u["reason"])
            for u in report_data["results"]
        ),
    )
    for note in report_data["notes"]:
        say(note)
    _show_mtbf(report_data["mtbf"])
    say(f"Report: {report_data['report']}")


def show_campaigns(campaigns: list[Json]) -> None:
    if not campaigns:
        say("There are no campaigns. `lcdbench reliability start` opens one.")
        return
    keys = ("campaign", "part", "stress", "units", "state", "verdict")
    show_table(
        ("Campaign", "Part", "Stress", ">Units", "State", "Verdict", ">Credited", ""),
        (
            (*(c[key] for key in keys), _progress(c), "SIMULATED" * c["simulated"])
            for c in campaigns
        ),
    )


def show_part_mtbf(found: Json) -> None:
    heading(f"{found['part']}, campaigns: {len(found['campaigns'])}", found["simulated"])
    _show_mtbf(found)


def _show_mtbf(mtbf: Json) -> None:
    claim = mtbf["claim_hours"]
    claimed = f"The sheet claims {claim:,.0f} h." if claim else "The sheet makes no claim."
    if not mtbf["device_hours"]:
        say(f"MTBF: no powered hours of a judged unit, so nothing is shown. {claimed}")
        return
    bounds = " and ".join(f"{b['hours']:,.0f} h at {b['confidence']:.0%}" for b in mtbf["bounds"])
    say(
        f"MTBF: at least {bounds} confidence, from {mtbf['device_hours']:,.0f} powered "
        f"device-hours, failures: {mtbf['failures']}. {claimed}"
    )


def _progress(campaign: Json) -> str:
    return f"{_hours(campaign['credited_s'])} of {_hours(campaign['required_s'])} h"


def _hours(seconds: float) -> str:
    return f"{seconds / 3600:.1f}"
