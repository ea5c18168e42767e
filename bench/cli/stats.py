"""lcdbench stats: yield, defects, capability, control charts and gauge R&R."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from bench.cli import selection
from bench.cli.common import DEFAULT_REPORTS, JsonOption, ReportsOption, new_app, print_json
from bench.cli.quality import (
    DecimalOption,
    EncodingOption,
    OutOption,
    SheetOption,
    WorldOption,
    virtual_runner,
)
from bench.cli.views import stats as views
from bench.cli.views.output import save_report, say, show_runs
from bench.core.errors import FileError, UsageError
from bench.core.tables import ReadOptions
from bench.demos import populations
from bench.parts.catalog import DEFAULT_PART
from bench.quality.statistics.gauge import gauge_rr
from bench.quality.statistics.measurements import describe, in_subgroups
from bench.quality.statistics.overview import SECTIONS, statistics
from bench.quality.statistics.series import read_series
from bench.quality.statistics.studies import read_study, study_from_store
from bench.records.model import Json
from bench.records.store import Store
from bench.reporting.gauge import gauge_page
from bench.reporting.statistics import statistics_page

app = new_app()

_SECTIONS_OF = {
    "all": SECTIONS,
    "demo": SECTIONS,
    "yield": ("yield",),
    "pareto": ("pareto",),
    "heatmap": ("heat_maps",),
    "capability": ("measurements",),
    "chart": ("measurements",),
}
_TOPICS = [*_SECTIONS_OF, "grr"]


@app.command()
def stats(
    topic: Annotated[str, typer.Argument(metavar="[TOPIC]", help=", ".join(_TOPICS))] = "all",
    subject: Annotated[
        str | None,
        typer.Argument(
            metavar="[NAME|FILE]",
            help="For capability, chart and grr: a measurement, or a CSV or xlsx file.",
        ),
    ] = None,
    part: selection.Part = None,
    lot: selection.Lot = None,
    rev: selection.Rev = None,
    plan: selection.Plan = None,
    station: selection.StationName = None,
    since: selection.Since = None,
    until: selection.Until = None,
    simulated: WorldOption = None,
    by: Annotated[str, typer.Option(help="grr: compare by operator or station.")] = "operator",
    tolerance: Annotated[float | None, typer.Option(help="grr: the limits' width.")] = None,
    subgroup: Annotated[
        str | None,
        typer.Option(
            metavar="N|NAME",
            help="X-bar and R: so many in a row; lot, rev, station, operator or day; or a heading.",
        ),
    ] = None,
    column: Annotated[str | None, typer.Option(help="A file: the values' heading.")] = None,
    low: Annotated[float | None, typer.Option("--min", help="A file: the lower limit.")] = None,
    high: Annotated[float | None, typer.Option("--max", help="A file: the upper limit.")] = None,
    sheet: SheetOption = None,
    encoding: EncodingOption = None,
    decimal: DecimalOption = None,
    units: Annotated[int, typer.Option(min=2, help="demo: how many to test.")] = 24,
    out: OutOption = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """Statistics of the production runs in the store, or of a spreadsheet, with an HTML report."""
    topic = selection.one_of("topic", topic, _TOPICS)
    file = Path(subject) if subject and _is_file(subject) else None
    _check_arguments(topic, subject, file, (low, high))
    if subgroup and "measurements" not in _SECTIONS_OF.get(topic, ()):
        raise UsageError("--subgroup goes with capability and chart")
    grouping = int(subgroup) if subgroup and subgroup.isdecimal() else subgroup
    options = ReadOptions(encoding, sheet, decimal)
    if topic == "demo":
        lot, simulated = _test_a_shift(reports, part or DEFAULT_PART, units), True
    which = selection.selected(
        part=part,
        lot=lot,
        rev=rev,
        plan=plan,
        station=station,
        since=since,
        until=until,
        simulated=simulated,
    )
    if topic == "grr":
        if file:
            study = read_study(file, column, options)
        else:
            with Store(reports) as store:
                study = study_from_store(store, which, subject or "", by)
        result = gauge_rr(study, tolerance)
    elif file:
        result = _of_file(file, column or "value", options, (low, high), grouping)
    else:
        with Store(reports) as store:
            names = [subject] if subject else None
            result = statistics(store, which, _SECTIONS_OF[topic], names, grouping)
    page = gauge_page(result) if topic == "grr" else statistics_page(result)
    name = "-".join(filter(None, (topic, file.stem if file else subject, lot, rev)))
    result["report"] = save_report(page, out, reports / "statistics", name, result["simulated"])
    if as_json:
        print_json(result)
    else:
        _show(topic, result)


def _is_file(subject: str) -> bool:
    """A measurement's name has no dot or folder in it."""
    return not subject.isidentifier() or Path(subject).is_file()


def _check_arguments(
    topic: str, subject: str | None, file: Path | None, limits: tuple[float | None, ...]
) -> None:
    if subject and topic not in ("capability", "chart", "grr"):
        raise UsageError(f"{topic} takes no measurement or file, such as {subject!r}")
    if topic == "grr" and not subject:
        raise UsageError("give the study's file, or the measurement to study, such as idd")
    given = [limit for limit in limits if limit is not None]
    if given and (not file or topic == "grr" or not all(map(math.isfinite, given))):
        raise UsageError("--min and --max take numbers, for the capability or chart of a file")


def _test_a_shift(reports: Path, part: str, units: int) -> str:
    with virtual_runner(reports) as runner:
        lot = populations.fresh_name(runner.store, "DEMO")
        show_runs(populations.shift(lot, part, runner.run, units))
    return lot


def _of_file(
    file: Path,
    heading: str,
    options: ReadOptions,
    limits: tuple[float | None, float | None],
    subgroup: int | str | None,
) -> Json:
    """Limits that are given replace the sheet's own."""
    column = read_series(file, heading, options, subgroup if isinstance(subgroup, str) else None)
    low, high = (
        own if given is None else given
        for given, own in zip(limits, (column.low, column.high), strict=True)
    )
    column = replace(column, low=low, high=high)
    if isinstance(subgroup, int):
        column = in_subgroups(column, subgroup)
    if len(column.values) < 2:
        raise FileError(file, "there is only one value")
    return {
        "simulated": False,
        "selection": {"file": file.name},
        "measurements": [describe(column)],
    }


def _show(topic: str, result: Json) -> None:
    (views.show_gauge if topic == "grr" else views.show_statistics)(result)
    for measurement in result["measurements"] if topic == "chart" else ():
        views.show_chart(measurement)
    say(f"Report: {result['report']}")
