"""lcdbench lot: incoming inspection."""

from dataclasses import replace
from functools import partial
from itertools import islice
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
    console,
    new_app,
    print_json,
)
from bench.cli.lot_records import add_record_commands
from bench.cli.quality import EncodingOption, LotArgument, OutOption, SheetOption, virtual_runner
from bench.cli.views import lot as views
from bench.cli.views.output import say, show_runs
from bench.core.errors import UsageError
from bench.core.tables import ReadOptions
from bench.demos.populations import demo_lot
from bench.parts.catalog import DEFAULT_PART, PART_IDS, load_part
from bench.quality.corrections import vouch_for_swap
from bench.quality.lots.inspecting import check_part, part_for, run_sample
from bench.quality.lots.model import find_lot
from bench.quality.lots.opening import Delivery, open_lot
from bench.quality.lots.packing import PackingList, read_packing_list
from bench.quality.lots.progress import EXIT_CODES, progress
from bench.quality.sampling.plans import parse_aql, parse_level, parse_severity, sampling_plan
from bench.records.model import Run
from bench.records.request import RunRequest
from bench.records.scans import read_serial
from bench.records.store import Store
from bench.station.config import load_station

app = new_app("Inspect an incoming lot by ISO 2859-1. Exit 0 accepted, 1 rejected, 4 undecided.")

LevelOption = Annotated[str, typer.Option("--level", help="I, II, III, or S-1 to S-4.")]
InspectionOption = Annotated[str, typer.Option("--inspection", help="normal or tightened.")]


@app.command()
def plan(
    size: Annotated[int, typer.Option(help="Units in the lot.")],
    aql: Annotated[str, typer.Option(help="In percent, from 0.10 to 6.5.")],
    level: LevelOption = "II",
    inspection: InspectionOption = "normal",
    reports: IgnoredReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """Look up one sampling plan."""
    found = sampling_plan(size, parse_aql(aql), level, parse_severity(inspection))
    if as_json:
        print_json({**found.to_json(), "size": size, "level": parse_level(level)})
        return
    units = f"all {size}" if found.n == size else f"{found.n} of {size}"
    say(f"Letter {found.letter}, {found.inspection} inspection: test {units} units.")
    say(f"Accept with at most {found.ac} defective, reject with {found.re} or more.")


@app.command("open")
def open_(
    name: Annotated[str | None, typer.Argument(metavar="LOT")] = None,
    supplier: Annotated[str | None, typer.Option(help="Whose history the lot joins.")] = None,
    part: PartOption = None,
    size: Annotated[int | None, typer.Option(help="Units in the lot.")] = None,
    packing_list: Annotated[Path | None, typer.Option(metavar="FILE", help="CSV or xlsx.")] = None,
    column: Annotated[str | None, typer.Option(help="The heading of the serials.")] = None,
    item: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Of a list of several items: which rows.")
    ] = None,
    sheet: SheetOption = None,
    encoding: EncodingOption = None,
    level: LevelOption = "II",
    inspection: Annotated[str, typer.Option(help="tightened overrides the history.")] = "normal",
    common_sample: Annotated[
        bool, typer.Option("--common-sample", help="Judge every class on the largest sample.")
    ] = False,
    test_plan: Annotated[str, typer.Option("--plan", help="What each unit gets.")] = "incoming",
    resubmits: Annotated[str | None, typer.Option(metavar="LOT", help="A rejected lot.")] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="Repeat a draw.")] = None,
    company: Annotated[str | None, typer.Option(help="Yours. Default: the last lot's.")] = None,
    order: Annotated[str | None, typer.Option(help="The purchase order's number.")] = None,
    operator: OperatorOption = None,
    station: StationOption = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """Plan a lot's sample and draw it. A packing list may give its name, supplier and part."""
    config = load_station(station)
    listed = PackingList(size or 0, (), None, None, None)
    if packing_list:
        options = ReadOptions(encoding, sheet)
        listed = read_packing_list(
            packing_list, name, column=column, options=options, item=item, size=size
        )
        console(stderr=as_json).print("\n".join(listed.how), soft_wrap=True)
        if size not in (None, listed.size):
            raise UsageError(f"--size is {size}, but {packing_list} lists {listed.size} units")
    name, supplier = name or listed.lot, supplier or listed.supplier
    if name is None or supplier is None:
        hint = "; the list has none, or none that reads without --encoding" if packing_list else ""
        raise UsageError(f"give the lot's {'name' if name is None else '--supplier'}{hint}")
    chosen = config.load_part(part or listed.part)
    if listed.part and listed.part.lower() in set(PART_IDS) - {chosen.id} and part in PART_IDS:
        raise UsageError(f"--part is {chosen.id}, but {packing_list} lists {listed.part}")
    delivery = Delivery(
        name,
        supplier,
        chosen,
        size=listed.size or size,
        serials=[read_serial(serial, chosen, config.serial) for serial in listed.serials],
        packing_list=packing_list.name if packing_list else None,
        plan=test_plan,
        level=level,
        tightened=parse_severity(inspection) == "tightened",
        common_sample=common_sample,
        resubmits=resubmits,
        operator=operator,
        seed=seed,
        company=company,
        order=order,
    )
    with Store(reports) as store:
        lot = open_lot(store, delivery, station=config.name, simulated=config.simulated)
        (print_json if as_json else views.show_status)(progress(store, lot))


@app.command()
def run(
    name: LotArgument,
    units: Annotated[int | None, typer.Option(min=1, help="Stop after this many.")] = None,
    curtail: Annotated[bool, typer.Option("--curtail", help="Stop once it is rejected.")] = False,
    part: PartOption = None,
    operator: OperatorOption = None,
    fault: FaultOption = None,
    station: StationOption = None,
    out: OutOption = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """Test the units that are still waiting, and decide. Run it again to resume."""
    from bench.runner.prompts import ask, terminal_operator
    from bench.runner.runner import Runner

    config = load_station(station)
    with Store(reports) as store:
        lot = find_lot(store, name, config.simulated)
        if part is None:
            chosen = part_for(lot, config.load_part() if config.part else None)
        else:
            chosen = load_part(part)
        check_part(lot, chosen)
        template = RunRequest(part=chosen, operator=operator, faults=tuple(fault or ()))
        person, fetch = None, None  # the virtual bench has its own hands and eyes
        unchanged = partial(vouch_for_swap, store)
        if not config.simulated:
            person = terminal_operator()
            read = partial(read_serial, part=chosen, station_rule=config.serial)
            fetch = views.fetch_by_scanning(store, lot, config.name, ask, read)
            unchanged = partial(views.ask_about_swap, store, config, ask, operator)
        with Runner(config, reports, operator=person) as runner:
            runner.check(replace(template, plan=lot.terms.plan))
            runs = run_sample(
                store, lot, runner.run,
                template=template, fetch=fetch, curtail=curtail, unchanged=unchanged,
            )  # fmt: skip
            last = show_runs(islice(runs, units))
        raise typer.Exit(_exit_code(views.report_lot(store, lot, out, as_json), last))


def _exit_code(decision: str, last: Run | None) -> int:
    if decision == "undecided" and last is not None and not last.verdict.judges_the_unit:
        return last.verdict.exit_code
    return EXIT_CODES[decision]


@app.command()
def demo(
    part: PartOption = None,
    size: Annotated[int, typer.Option(help="Units in the lot.")] = 90,
    reject: Annotated[bool, typer.Option("--reject", help="Plant a missing dot.")] = False,
    out: OutOption = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """Inspect a lot on the virtual bench. One unit has a tinted backlight."""
    part = part or DEFAULT_PART
    with virtual_runner(reports) as runner:
        store = runner.store
        lot, run_unit = demo_lot(store, load_part(part), runner.run, size=size, reject=reject)
        last = show_runs(
            run_sample(
                store,
                lot,
                run_unit,
                template=RunRequest(part=part),
                unchanged=partial(vouch_for_swap, store),
            )
        )
        raise typer.Exit(_exit_code(views.report_lot(store, lot, out, as_json), last))


add_record_commands(app)
