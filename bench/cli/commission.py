"""lcdbench commission: what known-good units say about the limits."""

from itertools import count
from pathlib import Path
from typing import Annotated

import typer

from bench.cli.common import (
    DEFAULT_REPORTS,
    JsonOption,
    PartOption,
    ReportsOption,
    StationOption,
    new_app,
    print_json,
)
from bench.cli.quality import OutOption, WorldOption, parse_share, virtual_runner
from bench.cli.views.output import heading, save_report, say, show_runs, show_table
from bench.core.errors import FileError, UsageError
from bench.demos import commissioning as demonstration
from bench.demos.populations import fresh_name
from bench.parts.catalog import DEFAULT_PART, PART_IDS, load_part, part_path
from bench.parts.model import Part
from bench.quality.commissioning.part_file import write_part_file
from bench.quality.commissioning.review import FALSE_REJECTS, review
from bench.quality.commissioning.units import MIN_UNITS, Chosen, known_units, runs_to_use
from bench.quality.commissioning.wording import bounds
from bench.records.model import Json
from bench.records.store import Store
from bench.reporting import commissioning
from bench.reporting.html import quantity
from bench.station.config import StationConfig, load_station

app = new_app()
Names = list[str] | None


@app.command()
def commission(
    lot: Annotated[
        Names, typer.Option("--lot", metavar="LOT", help="A lot of known-good units. Repeatable.")
    ] = None,
    good: Annotated[
        Names, typer.Option(metavar="SN", help="A known-good unit. Repeatable.")
    ] = None,
    bad_lot: Annotated[
        Names, typer.Option(metavar="LOT", help="A lot of known-bad units. Repeatable.")
    ] = None,
    bad: Annotated[Names, typer.Option(metavar="SN", help="A known-bad unit. Repeatable.")] = None,
    part: PartOption = None,
    reference: Annotated[
        str | None, typer.Option(metavar="SN", help="The reference unit. Else the calibration's.")
    ] = None,
    false_rejects: Annotated[
        str, typer.Option(metavar="SHARE", help="Of good units, to allow for at each limit.")
    ] = f"{FALSE_REJECTS:.1%}",
    write: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The part file to write. Else PART-commissioned.toml."),
    ] = None,
    demo: Annotated[bool, typer.Option("--demo", help="Test units on the virtual bench.")] = False,
    units: Annotated[int, typer.Option(min=MIN_UNITS, help="With --demo: good units.")] = MIN_UNITS,
    station: StationOption = None,
    simulated: WorldOption = None,
    out: OutOption = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """Propose values for a part's assumed limits, from stored runs of ten or more good units.

    Exit 0, or 1 if a known-bad unit would not fail with the proposed limits.
    """
    share = parse_share("--false-rejects", false_rejects)
    if write and (write.exists() or write.suffix.lower() != ".toml"):
        raise FileError(write, "name a .toml file that does not exist yet")
    good_units, bad_units = Chosen(lot or (), good or ()), Chosen(bad_lot or (), bad or ())
    config = None if demo else load_station(station)
    if demo:
        if lot or good or bad_lot or bad:
            raise UsageError("--demo tests units of its own, so name none")
        part, simulated = part or DEFAULT_PART, True
        name = _test_units(reports, part, units)
        good_units, bad_units = Chosen([name]), Chosen([f"{name}-BAD"])
    elif config and config.part and not part:
        is_id = config.part.lower() in PART_IDS
        part = config.part if is_id else str(part_path(config.part, config.folder))
    with Store(reports) as store:
        among = runs_to_use(store, good_units, part and load_part(part).id, simulated)
        part = part or str(among.part)
        model = load_part(part)
        if config and not reference and not among.simulated:
            reference = _calibrated_on(config, model)
        result = review(model, known_units(store, among, good_units, bad_units, reference), share)
    write = write or _unused_name(model.id, result["simulated"])
    write_part_file(write, part, result)
    result["part_file"] = str(write)
    page = commissioning.commissioning_page(result)
    folder, name = reports / "commissioning", write.stem.removesuffix(".simulated")
    result["report"] = save_report(page, out, folder, name, result["simulated"])
    (print_json if as_json else _show)(result)
    raise typer.Exit(1 if commissioning.escapes(result) else 0)


def _test_units(reports: Path, part: str, units: int) -> str:
    with virtual_runner(reports) as runner:
        name = fresh_name(runner.store, "DEMO")
        show_runs(demonstration.known_units(name, part, runner.run, units))
    return name


def _calibrated_on(config: StationConfig, part: Part) -> str:
    """The reference unit's serial, if the calibration has it."""
    from bench.station.calibration import calibration_path, load_calibration

    path = calibration_path(config, part)
    return load_calibration(path).reference if path.is_file() else ""


def _unused_name(part: str, simulated: bool) -> Path:
    numbers = (f"-{number}" * (number > 1) for number in count(1))
    names = (Path(f"{part}-commissioned{n}{'.simulated' * simulated}.toml") for n in numbers)
    return next(name for name in names if not name.exists())


def _show(result: Json) -> None:
    units = f"{result['good_units']} good units and {len(result['bad_units'])} bad"
    heading(f"{result['part']}: {units}", result["simulated"])
    show_table(
        ("Measurement", ">Mean", ">SD", "Limit", ">Least margin", ">False rejects"),
        (
            (
                m["name"],
                quantity(m["mean"], m["unit"]),
                quantity(m["sd"], m["unit"], 2),
                bounds(m["present"], m["unit"]) or None,
                quantity(m["present"]["margin"], m["unit"], 3),
                commissioning.share(m["present"]["false_rejects"]),
            )
            for m in result["measurements"]
        ),
    )
    say()
    show_table(("Assumed limit", "Now", "Proposed", "Why"), commissioning.proposal_rows(result))
    say()
    for unit in result["bad_units"]:
        if unit["rejected_for"]:
            say(f"Known-bad unit {unit['serial']} fails: {', '.join(unit['rejected_for'])}.")
    for line in (*commissioning.expectation(result), *result["notes"]):
        say(line)
    for line in result["warnings"]:
        say(line, "bold yellow")
    say(f"Report: {result['report']}")
    say(f"To use the proposals: lcdbench run --part {result['part_file']}", "bold")
