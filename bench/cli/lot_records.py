"""The lot commands that test nothing: they show records, or add to them."""

from typing import Annotated

import typer

from bench.cli.common import (
    DEFAULT_REPORTS,
    JsonOption,
    PartOption,
    ReportsOption,
    StationOption,
    print_json,
)
from bench.cli.lot_decisions import amend, dispose, settle, withdraw
from bench.cli.quality import LotArgument, OutOption, SignerOption, WorldOption
from bench.cli.selection import part_id
from bench.cli.views import lot as views
from bench.cli.views.output import show_table
from bench.core.errors import UsageError
from bench.quality.lots import inspecting
from bench.quality.lots.approval import POINTS, sign_off
from bench.quality.lots.history import History, resume_supplier, supplier_history
from bench.quality.lots.model import find_lot, load_lots, supplier_key
from bench.quality.lots.progress import EXIT_CODES, list_lots
from bench.records.store import Store
from bench.station.config import load_station

SupplierArgument = Annotated[str, typer.Argument(metavar="SUPPLIER")]


def add_record_commands(app: typer.Typer) -> None:
    app.command("list")(list_)
    app.command("report", hidden=True)(status)
    for command in (status, approve, amend, dispose, withdraw, settle, cancel, history, resume):
        app.command()(command)


def status(
    name: LotArgument,
    company: Annotated[
        str | None, typer.Option(help="For the report, if the lot has none.")
    ] = None,
    order: Annotated[str | None, typer.Option(help="For the report, if the lot has none.")] = None,
    simulated: WorldOption = None,
    out: OutOption = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """Show a lot's decision, and write its report."""
    with Store(reports) as store:
        lot = find_lot(store, name, simulated)
        decision = views.report_lot(store, lot, out, as_json, company=company, order=order)
    raise typer.Exit(EXIT_CODES[decision])


def list_(
    only_open: Annotated[bool, typer.Option("--open", help="Only undecided ones.")] = False,
    limit: Annotated[int, typer.Option(min=1, help="How far back to look, in lots.")] = 100,
    simulated: WorldOption = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """List the lots, newest first."""
    with Store(reports) as store:
        lots = list_lots(store, simulated, only_open=only_open, limit=limit)
    if as_json:
        print_json(lots)
        return
    keys = ("lot", "supplier", "part", "size", "sample_size", "tested")
    show_table(
        ("Lot", "Supplier", "Part", ">Size", ">Sample", ">Tested", "Decision", ""),
        (
            [*(lot[key] for key in keys), views.standing(lot), "SIMULATED" * lot["simulated"]]
            for lot in lots
        ),
    )


def approve(
    name: LotArgument,
    operator: SignerOption,
    ok: Annotated[list[str] | None, typer.Option(help=f"Any of {', '.join(POINTS)}.")] = None,
    ng: Annotated[list[str] | None, typer.Option(help="A point that is not good.")] = None,
    conclusion: Annotated[str | None, typer.Option(metavar="TEXT")] = None,
    simulated: WorldOption = None,
    station: StationOption = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """Sign points of the sample approval checklist. --ok and --ng are repeatable."""
    with Store(reports) as store:
        lot = find_lot(store, name, simulated)
        sign_off(
            store,
            lot,
            operator=operator,
            station=load_station(station).name,
            good=ok or (),
            not_good=ng or (),
            conclusion=conclusion,
        )
        views.report_lot(store, lot, None, as_json)


def cancel(
    name: LotArgument,
    reason: Annotated[str, typer.Option(metavar="TEXT")],
    simulated: WorldOption = None,
    station: StationOption = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """Withdraw a lot that was opened in error. It stays on the record."""
    with Store(reports) as store:
        lot = find_lot(store, name, simulated)
        inspecting.cancel_lot(store, lot, reason, station=load_station(station).name)
        views.report_lot(store, lot, None, as_json)


def history(
    supplier: SupplierArgument,
    part: PartOption = None,
    simulated: WorldOption = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """Show a supplier's lots, and the inspection that the next one gets."""
    with Store(reports) as store:
        found = _history(store, supplier, part_id(part), simulated)
    (print_json if as_json else views.show_history)(found.to_json())


def resume(
    supplier: SupplierArgument,
    action: Annotated[str, typer.Option(metavar="TEXT", help="What the supplier has corrected.")],
    operator: SignerOption,
    part: PartOption = None,
    simulated: WorldOption = None,
    station: StationOption = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """Let a stopped supplier resume, on tightened inspection."""
    with Store(reports) as store:
        stopped = _history(store, supplier, part_id(part), simulated)
        name = load_station(station).name
        resumed = resume_supplier(store, stopped, action=action, operator=operator, station=name)
    (print_json if as_json else views.show_history)(resumed.to_json())


def _history(store: Store, supplier: str, part: str | None, simulated: bool | None) -> History:
    lots = [
        lot
        for lot in load_lots(store, simulated)
        if supplier_key(lot.terms.supplier) == supplier_key(supplier)
        and part in (None, lot.terms.part)
    ]
    if not lots:
        raise UsageError(f"there is no such lot from {supplier!r}; see `lcdbench lot list`")
    world = all(lot.simulated for lot in lots)
    parts = sorted({lot.terms.part for lot in lots if lot.simulated == world})
    if len(parts) > 1:
        raise UsageError(f"{supplier} has sent {', '.join(parts)}: choose one with --part")
    return supplier_history(store, supplier, parts[0], world)
