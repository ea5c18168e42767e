"""lcdbench flow: batches of units on a QC route."""

from pathlib import Path
from typing import Annotated

import typer

from bench.cli.common import (
    DEFAULT_REPORTS,
    FaultOption,
    IgnoredReportsOption,
    JsonOption,
    OperatorOption,
    PartOption,
    ReportsOption,
    StationOption,
    new_app,
    print_json,
)
from bench.cli.flow_records import BatchArgument, SerialArgument, add_record_commands
from bench.cli.quality import EncodingOption, GuidedOption, OutOption, SheetOption, virtual_runner
from bench.cli.serials import ColumnOption, ListOption, SerialsArgument, given_serials
from bench.cli.views import flow as views
from bench.cli.views.output import say, show_runs
from bench.cli.views.reliability import narrator
from bench.core.errors import UsageError
from bench.core.tables import ReadOptions
from bench.core.text import write_new
from bench.core.units import parse_quantity
from bench.parts.catalog import DEFAULT_PART, load_part
from bench.quality.flow.aging import aging_verdict
from bench.quality.flow.batch import find_batch, open_batch
from bench.quality.flow.gates import gate_request, next_gate, routed_serial
from bench.quality.flow.report_data import batch_status
from bench.quality.flow.route import BUILT_IN, load_route
from bench.records.request import RunRequest, clean_label
from bench.records.store import Store
from bench.station.config import load_station

app = new_app("Take units through the gates of a QC route. A unit cannot skip a gate.")

ROUTE_FILE = Path("route.toml")


@app.command()
def init(
    path: Annotated[Path, typer.Argument(metavar="[FILE]")] = ROUTE_FILE,
    reports: IgnoredReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """Write the route of JHD629 §16 as a file to edit."""
    write_new(path, BUILT_IN.read_text(encoding="utf-8"))
    if as_json:
        print_json({"route": str(path)})
    else:
        say(f"Wrote {path}. `lcdbench flow route {path}` checks it.")


@app.command()
def route(
    path: Annotated[Path | None, typer.Argument(metavar="[FILE]")] = None,
    part: PartOption = None,
    station: StationOption = None,
    reports: IgnoredReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """Check a route file, and show the gates that it gives a part."""
    read, chosen = load_route(_route_file(path)), load_station(station).load_part(part)
    gates = read.for_part(chosen)
    if as_json:
        print_json({"route": read.name, "part": chosen.id, "gates": [g.to_json() for g in gates]})
    else:
        views.show_route(f"{read.name}, for {chosen.id}", gates)


def _route_file(path: Path | None) -> Path | None:
    return path or (ROUTE_FILE if ROUTE_FILE.exists() else None)


@app.command("open")
def open_(
    name: BatchArgument,
    serials: SerialsArgument = None,
    listed: ListOption = None,
    column: ColumnOption = None,
    sheet: SheetOption = None,
    encoding: EncodingOption = None,
    route_file: Annotated[
        Path | None,
        typer.Option("--route", metavar="FILE", help="Else ./route.toml, else JHD629 §16."),
    ] = None,
    part: PartOption = None,
    rev: Annotated[str | None, typer.Option(help="The units' hardware revision.")] = None,
    operator: OperatorOption = None,
    station: StationOption = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """Put a batch of units on a route."""
    config = load_station(station)
    chosen, read = config.load_part(part), load_route(_route_file(route_file))
    options = ReadOptions(encoding, sheet)
    units = given_serials(serials, listed, column, options, chosen, config.serial)
    with Store(reports) as store:
        batch = open_batch(
            store, name, units, chosen, read,
            station=config.name, simulated=config.simulated, rev=rev, operator=operator,
        )  # fmt: skip
        (print_json if as_json else views.show_status)(batch_status(store, batch))


@app.command("test")
def take_gate(
    serial: SerialArgument,
    gate: Annotated[str | None, typer.Option(help="Refuse a unit that is not due here.")] = None,
    celsius: Annotated[
        str | None, typer.Option(metavar="DEGREES", help="The unit's temperature, at a hot test.")
    ] = None,
    operator: OperatorOption = None,
    fault: FaultOption = None,
    station: StationOption = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """Test the unit in the nest at its next gate. The exit code is the run's."""
    from bench.runner.gates import run_at_gate
    from bench.runner.prompts import terminal_operator
    from bench.runner.runner import Runner

    config = load_station(station)
    with Store(reports) as store:
        scan, serial = serial, routed_serial(store, serial, config.serial, config.simulated)
        asked = RunRequest(serial, operator=operator, faults=tuple(fault or ()), scanned=scan)
        request = gate_request(
            store, asked, simulated=config.simulated, gate=gate, celsius=_degrees(celsius)
        )
        person = None if config.simulated else terminal_operator()
        with Runner(config, reports, operator=person) as runner:
            run = run_at_gate(runner, request)
        status = next_gate(store, serial, config.simulated)
    assert status is not None
    if as_json:
        print_json(run.to_json() | {"flow": status})
    else:
        views.show_run(run, status)
    raise typer.Exit(run.verdict.exit_code)


def _degrees(written: str | None) -> float | None:
    if written is None:
        return None
    try:
        return parse_quantity(f"{written} °C" if written[-1:].isdigit() else written, "°C")
    except ValueError as error:
        raise UsageError(f"--celsius: {error}") from None


@app.command()
def age(
    name: BatchArgument,
    guided: GuidedOption = False,
    operator: OperatorOption = None,
    station: StationOption = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """Age the units that are due for it, and test them. Run it again to resume."""
    from bench.runner import gates
    from bench.runner.prompts import TerminalOperator
    from bench.runner.runner import Runner

    config = load_station(station)
    operator = operator and clean_label("operator", operator)
    with Store(reports) as store:
        batch = find_batch(store, name, config.simulated)
        person = None if config.simulated else TerminalOperator()
        with Runner(config, reports, operator=person) as runner:
            tell = narrator(config.simulated)
            campaign = gates.age(runner, batch, guided=guided, operator=operator, say=tell)
        status = batch_status(store, batch) | {"campaign": campaign.name}
        verdict = aging_verdict(store, batch, campaign)
    (print_json if as_json else views.show_status)(status)
    raise typer.Exit(verdict.exit_code)


@app.command()
def demo(
    part: PartOption = None,
    units: Annotated[int, typer.Option(min=1, max=100, help="Units in the batch.")] = 3,
    out: OutOption = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """Take a batch through every gate on the virtual bench. One unit is reworked."""
    from bench.demos.route import demo_batch, walk_on

    with virtual_runner(reports) as runner:
        store = runner.store
        batch = demo_batch(store, load_part(part or DEFAULT_PART), units, runner.config.name)
        show_runs(walk_on(runner, batch, narrator(True)))
        history = views.save_history(store, batch.terms.serials[-1], True, None)["report"]
        raise typer.Exit(views.report_batch(store, batch, out, as_json, history=history))


add_record_commands(app)
