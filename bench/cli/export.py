"""`lcdbench export`: runs as CSV, JSON Lines, JUnit XML or STDF."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated, cast, get_args

import typer

from bench.cli import selection
from bench.cli.common import (
    DEFAULT_REPORTS,
    JsonOption,
    ReportsOption,
    console,
    new_app,
    print_json,
)
from bench.core.errors import UsageError
from bench.records.exports.formats import FORMATS, Format, csv_format, of_one_kind
from bench.records.exports.spreadsheet import Table
from bench.records.filter import RunFilter
from bench.records.folders import replacing
from bench.records.store import Store

app = new_app()


@app.command()
@selection.with_filters
def export(
    which: RunFilter,
    form: Annotated[
        str | None,
        typer.Argument(
            metavar="[csv|jsonl|junit|stdf]", help="Default: by the output's suffix, else csv."
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "--out",
            "-o",
            metavar="FILE",
            help="- is standard output. Default: in REPORTS.",
        ),
    ] = None,
    table: Annotated[
        str | None,
        typer.Option(metavar="ROWS", help="CSV: measurements (the default), defects or runs."),
    ] = None,
    decimal_comma: Annotated[
        bool, typer.Option("--decimal-comma", help="CSV: write 0,5 and separate with semicolons.")
    ] = False,
    run_id: Annotated[
        str | None, typer.Option("--run", metavar="RUN", help="Only the run whose id starts so.")
    ] = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """Write finished runs, oldest first. Simulated and real runs never share a file."""
    name = _format_name(form, output)
    chosen = _format(name, table, decimal_comma)
    to_stdout = output == Path("-")
    if to_stdout and as_json:
        raise UsageError("--json and --output - both want standard output")
    with Store(reports) as store:
        if run_id is not None:
            which = replace(which, run_id=store.find(run_id).run_id)
        asked, which = which, of_one_kind(store, replace(which, voided=None))
        count = store.count(which)
        left_out = store.count(replace(which, simulated=asked.simulated)) - count
        if output is None:
            rows = (table or "measurements").lower() if name == "csv" else "runs"
            stem = f"{rows}{'-simulated' * bool(which.simulated)}"
            output = reports / "exports" / f"{stem}{chosen.suffixes[0]}"
        if to_stdout:
            sys.stdout.buffer.writelines(chosen.chunks(store, which))
        else:
            with replacing(output) as file:
                file.writelines(chosen.chunks(store, which))
    if as_json:
        counts = {"runs": count, "simulated": which.simulated, "simulated_left_out": left_out}
        print_json({"path": str(output), "format": name, **counts})
        return
    said = f"Wrote {count} {'SIMULATED ' * bool(which.simulated)}run{'s' * (count != 1)}"
    said += "." if to_stdout else f" to {output}"
    if left_out:
        said += f"\nLeft out {left_out} simulated; --simulated exports those."
    console(stderr=to_stdout).print(said, soft_wrap=True)


def _format_name(form: str | None, output: Path | None) -> str:
    if form is not None:
        return selection.one_of("format", form, list(FORMATS))
    if output is None or not output.suffix:
        return "csv"
    for name, known in FORMATS.items():
        if output.suffix.lower() in known.suffixes:
            return name
    raise UsageError(f"no format is known by {output.suffix}: name one of {', '.join(FORMATS)}")


def _format(name: str, table: str | None, decimal_comma: bool) -> Format:
    if name == "csv":
        rows = selection.one_of("table", table or "measurements", list(get_args(Table)))
        return csv_format(cast(Table, rows), decimal_comma=decimal_comma)
    if table or decimal_comma:
        raise UsageError("--table and --decimal-comma are for csv")
    return FORMATS[name]
