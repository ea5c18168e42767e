"""`lcdbench runs`: list saved runs, or show one."""

from dataclasses import replace
from typing import Annotated

import typer
from rich.table import Table
from rich.text import Text

from bench.cli import selection
from bench.cli.common import (
    DEFAULT_REPORTS,
    JsonOption,
    ReportsOption,
    console,
    new_app,
    print_json,
)
from bench.records import wording
from bench.records.filter import RunFilter
from bench.records.model import Run, RunSummary
from bench.records.store import Store
from bench.reporting import html
from bench.reporting.terminal import run_summary

app = new_app()

SHOWN = 40
_STYLES = {"PASS": "green", "FAIL": "bold red"}


@app.command()
@selection.with_filters
def runs(
    which: RunFilter,
    run_id: Annotated[
        str | None, typer.Argument(metavar="[RUN]", help="Show the run whose id starts so.")
    ] = None,
    limit: Annotated[
        int | None,
        typer.Option(min=1, max=10**9, metavar="N", help=f"Default: {SHOWN}, or all with --json."),
    ] = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """List saved runs, newest first, or show one."""
    which = replace(which, voided=None)
    with Store(reports) as store:
        if run_id is not None:
            run = store.find(run_id)
            if as_json:
                print_json(run.to_json())
            else:
                _show(run)
        elif as_json:
            print_json([run.to_json() for run in store.summaries(which, limit)])
        elif found := store.summaries(which, limit or SHOWN):
            _list(found, store.count(which))
        else:
            console().print(f"No run in {reports} matches.")


def _list(found: list[RunSummary], total: int) -> None:
    columns = {
        "Run": [run.run_id for run in found],
        "Started": [f"{run.started_at.astimezone():%Y-%m-%d %H:%M}" for run in found],
        "Serial": [run.serial for run in found],
        "Part": [run.part for run in found],
        "Plan": [run.plan for run in found],
        "Lot": [run.lot or "" for run in found],
        "Rev": [run.rev or "" for run in found],
    }
    columns = {heading: cells for heading, cells in columns.items() if any(cells)}
    table = Table(box=None, pad_edge=False)
    for heading in (*columns, "Verdict"):
        table.add_column(heading, overflow="fold", no_wrap=heading == "Run")
    for run, *cells in zip(found, *columns.values(), strict=True):
        style = _STYLES.get(run.verdict, "yellow") if run.counts else "dim"
        table.add_row(*map(Text, cells), Text(_verdict(run), style))
    console().print(table)
    if total > len(found):
        console().print(f"The newest {len(found)} of {total} runs. --limit shows more.")


def _verdict(run: RunSummary) -> str:
    marks = {
        f" (was {run.verdict})": run.voided,
        " (corrected)": run.corrections and not run.voided,
        " (not swapped)": run.same_module_as,
        " SIMULATED": run.simulated,
    }
    return wording.outcome(run) + "".join(mark for mark, applies in marks.items() if applies)


def _show(run: Run) -> None:
    about = {
        "Started": html.when(run.started_at),
        "Station": f"{run.station}, nest {run.nest}",
        "Lot": run.lot,
        "Rev": run.rev,
        "Operator": run.operator,
        "Purpose": run.purpose,
        "Retest": run.retest_reason,
        "Context": wording.pairs(run.context),
        "Instruments": ", ".join(f"{i.model} {i.serial}".strip() for i in run.instruments),
        "Software": f"{run.software}, part file {run.part_hash}",
    }
    for name, text in about.items():
        if text:
            console().print(f"{name:<12} {text}")
    console().print(run_summary(run))
