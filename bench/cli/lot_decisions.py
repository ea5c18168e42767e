"""The lot commands with which a person decides something, and signs for it."""

from typing import Annotated

import typer

from bench.cli.common import DEFAULT_REPORTS, JsonOption, PartOption, ReportsOption, StationOption
from bench.cli.quality import KeepOption, LotArgument, SignerOption, WorldOption
from bench.cli.signing import ReasonOption, signature
from bench.cli.views import lot as views
from bench.parts.catalog import load_part
from bench.quality.lots import decisions, inspecting
from bench.quality.lots.model import find_lot
from bench.records.store import Store
from bench.station.config import load_station


def amend(
    name: LotArgument,
    reason: ReasonOption,
    operator: SignerOption,
    part: PartOption = None,
    simulated: WorldOption = None,
    station: StationOption = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """Judge the lot by a part file that has changed since it was opened."""
    config = load_station(station)
    by = signature(config, operator, reason)
    with Store(reports) as store:
        lot = find_lot(store, name, simulated)
        own = config.load_part() if config.part and not part else None
        changed = own if own and own.id == lot.terms.part else load_part(part or lot.terms.part)
        inspecting.amend(store, lot, changed, **vars(by))
        views.report_lot(store, lot, None, as_json)


def dispose(
    name: LotArgument,
    action: Annotated[str, typer.Argument(metavar="return|sort|concession")],
    reason: ReasonOption,
    operator: SignerOption,
    reference: Annotated[
        str | None, typer.Option(metavar="TEXT", help="The return's or the concession's number.")
    ] = None,
    simulated: WorldOption = None,
    station: StationOption = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """Say what becomes of a rejected lot."""
    by = signature(load_station(station), operator, reason)
    with Store(reports) as store:
        lot = find_lot(store, name, simulated)
        decisions.dispose(store, lot, action, by, reference)
        views.report_lot(store, lot, None, as_json)


def settle(
    name: LotArgument,
    reason: ReasonOption,
    operator: SignerOption,
    keep: KeepOption = None,
    simulated: WorldOption = None,
    station: StationOption = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """End the hold on a lot that a station opened while it was out of touch."""
    by = signature(load_station(station), operator, reason)
    with Store(reports) as store:
        lot = find_lot(store, name, simulated)
        decisions.settle(store, lot, by, keep)
        views.report_lot(store, lot, None, as_json)


def withdraw(
    name: LotArgument,
    reason: ReasonOption,
    operator: SignerOption,
    entry: Annotated[
        str, typer.Argument(metavar="[sign-off|disposition|cancellation|settlement]")
    ] = "sign-off",
    point: Annotated[
        list[str] | None, typer.Option(help="The sign-offs that answer this, not the latest.")
    ] = None,
    simulated: WorldOption = None,
    station: StationOption = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """Take back the latest sign-off, or another entry. It stays on the record."""
    by = signature(load_station(station), operator, reason)
    with Store(reports) as store:
        lot = find_lot(store, name, simulated)
        decisions.withdraw(store, lot, entry, by, point or ())
        views.report_lot(store, lot, None, as_json)
