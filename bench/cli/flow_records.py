"""The commands of lcdbench flow that need no hardware: recording, and reading the record."""

from typing import Annotated

import typer

from bench.cli.common import DEFAULT_REPORTS, JsonOption, ReportsOption, StationOption, print_json
from bench.cli.quality import KeepOption, OutOption, SignerOption, WorldOption
from bench.cli.serials import SerialsArgument
from bench.cli.signing import ReasonOption, signature
from bench.cli.views import flow as views
from bench.core.errors import UsageError
from bench.quality.flow import gates
from bench.quality.flow.batch import find_batch
from bench.quality.flow.report_data import batch_status, list_batches
from bench.quality.flow.unit_status import BatchStatus
from bench.records.store import Store
from bench.station.config import StationConfig, load_station

BatchArgument = Annotated[str, typer.Argument(metavar="BATCH")]
SerialArgument = Annotated[str, typer.Argument(metavar="SERIAL")]
GateArgument = Annotated[str, typer.Argument(metavar="GATE")]
NoteOption = Annotated[str, typer.Option("--note", metavar="TEXT", help="What was found or done.")]


def sign(
    gate: GateArgument,
    operator: SignerOption,
    serials: SerialsArgument = None,
    passed: Annotated[bool | None, typer.Option("--pass/--fail", help="Required.")] = None,
    batch: Annotated[
        str | None, typer.Option(help="Every unit of this batch that is due at the gate.")
    ] = None,
    note: NoteOption = "",
    station: StationOption = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """Sign units off at a manual gate."""
    if passed is None:
        raise UsageError("say --pass or --fail")
    if bool(serials) == bool(batch):
        raise UsageError("give the units' serials, or --batch, but not both")
    config = load_station(station)
    with Store(reports) as store:
        if batch:
            found = find_batch(store, batch, config.simulated)
            serials = BatchStatus(store, found).ready_at(found.gate(gate))
        else:
            serials = [_serial(store, config, scan) for scan in serials or ()]
        if not serials:
            raise UsageError(f"no unit of batch {batch} is due at {gate}")
        gates.sign_off(
            store, serials, gate, passed=passed, operator=operator, note=note,
            station=config.name, simulated=config.simulated,
        )  # fmt: skip
        views.show_statuses(gates.next_gates(store, serials, config.simulated), as_json)


def rework(
    serial: SerialArgument,
    back_to: Annotated[str, typer.Option(metavar="GATE", help="Where it starts again.")],
    note: NoteOption,
    operator: SignerOption,
    station: StationOption = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """Record what was done to a unit, and send it back."""
    config = load_station(station)
    with Store(reports) as store:
        serial = _serial(store, config, serial)
        gates.rework(
            store, serial, back_to, note=note, operator=operator,
            station=config.name, simulated=config.simulated,
        )  # fmt: skip
        views.show_statuses(gates.next_gates(store, [serial], config.simulated), as_json)


def scrap(
    serial: SerialArgument,
    note: NoteOption,
    operator: SignerOption,
    station: StationOption = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """Take a unit off the route for good."""
    config = load_station(station)
    with Store(reports) as store:
        world, serial = config.simulated, _serial(store, config, serial)
        gates.scrap(
            store, serial, note=note, operator=operator, station=config.name, simulated=world
        )
        views.show_statuses(gates.next_gates(store, [serial], world), as_json)


def screen(
    name: BatchArgument,
    gate: GateArgument,
    operator: SignerOption,
    note: NoteOption = "",
    station: StationOption = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """Have every unit inspected at a sampled gate, as after a rejected sample."""
    config = load_station(station)
    with Store(reports) as store:
        batch = find_batch(store, name, config.simulated)
        gates.screen(store, batch, gate, operator=operator, station=config.name, note=note)
        status = batch_status(store, find_batch(store, name, config.simulated))
    (print_json if as_json else views.show_status)(status)


def withdraw(
    entry: Annotated[str, typer.Argument(metavar="GATE|rework|scrap")],
    serials: Annotated[list[str], typer.Argument(metavar="SERIAL...")],
    reason: ReasonOption,
    operator: SignerOption,
    station: StationOption = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """Take back units' latest sign-off at a gate, or their latest rework or scrapping."""
    config = load_station(station)
    by = signature(config, operator, reason)
    with Store(reports) as store:
        serials = [_serial(store, config, scan) for scan in serials]
        gates.withdraw(store, serials, entry, by, simulated=config.simulated)
        views.show_statuses(gates.next_gates(store, serials, config.simulated), as_json)


def settle(
    name: BatchArgument,
    reason: ReasonOption,
    operator: SignerOption,
    keep: KeepOption = None,
    station: StationOption = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """Keep units in this batch that another station has put in a second one."""
    config = load_station(station)
    by = signature(config, operator, reason)
    with Store(reports) as store:
        gates.settle(store, find_batch(store, name, config.simulated), by, keep)
        status = batch_status(store, find_batch(store, name, config.simulated))
    (print_json if as_json else views.show_status)(status)


def _serial(store: Store, config: StationConfig, scan: str) -> str:
    return gates.routed_serial(store, scan, config.serial, config.simulated)


def status(
    name: BatchArgument,
    simulated: WorldOption = None,
    out: OutOption = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """Show a batch and write its report. Exit 0 all through, 1 something held, 4 under way."""
    with Store(reports) as store:
        batch = find_batch(store, name, simulated)
        raise typer.Exit(views.report_batch(store, batch, out, as_json))


def history(
    serial: SerialArgument,
    simulated: WorldOption = None,
    out: OutOption = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """Show a unit's whole history and write it. Exit 0 released, 1 held or scrapped, else 4."""
    with Store(reports) as store:
        serial = gates.routed_serial(store, serial, None, simulated)
        found = views.save_history(store, serial, simulated, out)
    (print_json if as_json else views.show_history)(found)
    raise typer.Exit({"released": 0, "held": 1, "scrapped": 1}.get(found["state"], 4))


def list_(
    simulated: WorldOption = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """List the batches."""
    with Store(reports) as store:
        (print_json if as_json else views.show_batches)(list_batches(store, simulated))


def add_record_commands(app: typer.Typer) -> None:
    for command in (sign, rework, scrap, screen, withdraw, settle, status, history):
        app.command()(command)
    app.command("list")(list_)
