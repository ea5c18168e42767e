"""`lcdbench report`: a unit's certificate, or the Allure report."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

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
from bench.records import wording
from bench.records.exports.formats import of_one_kind
from bench.records.filter import RunFilter
from bench.records.folders import file_name
from bench.records.model import Run
from bench.records.store import Store
from bench.reporting import certificate, html

app = new_app()


@app.command()
@selection.with_filters
def report(
    which: RunFilter,
    run_id: Annotated[
        str | None,
        typer.Argument(
            metavar="[SERIAL|RUN]",
            help="A serial, or the start of a run's id. Default: the latest.",
        ),
    ] = None,
    allure: Annotated[
        bool, typer.Option("--allure", help="Build the Allure report of each unit's latest run.")
    ] = False,
    output: Annotated[
        Path | None,
        typer.Option("--output", "--out", "-o", metavar="FILE", help="Default: in REPORTS."),
    ] = None,
    limit: Annotated[
        int, typer.Option(min=1, metavar="N", help="Allure: the latest N units.")
    ] = 100,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """Make a unit's test certificate, or the Allure report, as one HTML file."""
    with Store(reports) as store:
        if run_id is not None and store.count(RunFilter(serial=run_id)):
            which = replace(which, serial=run_id)
        elif run_id is not None:
            which = replace(which, run_id=store.find(run_id).run_id, voided=None)
        which = of_one_kind(store, which)
        path, runs = (
            _allure(store, which, limit, output) if allure else _certify(store, which, output)
        )
    run = runs[0]
    if as_json:
        shown = [{"run_id": r.run_id, "serial": r.serial, "verdict": r.verdict} for r in runs]
        kind = "allure" if allure else "certificate"
        print_json({"path": str(path), "kind": kind, "simulated": run.simulated, "runs": shown})
        return
    what = f"Certificate of {run.serial} ({wording.outcome(run)})"
    if allure:
        what = f"Allure report of {len(runs)} unit{'s' * (len(runs) != 1)}"
    console().print(f"{'SIMULATED ' * run.simulated}{what}: {path}", soft_wrap=True)


def _certify(store: Store, which: RunFilter, output: Path | None) -> tuple[Path, list[Run]]:
    run = store.get(store.summaries(which, limit=1)[0].run_id)
    default = (
        store.reports / "certificates" / f"{file_name(run.serial)}-{file_name(run.run_id)}.html"
    )
    return html.write(output or default, certificate.render(store, run)), [run]


def _allure(
    store: Store, which: RunFilter, limit: int, output: Path | None
) -> tuple[Path, list[Run]]:
    from bench.reporting import allure_report

    runs = allure_report.latest_runs(store, which, limit)
    default = store.reports / f"allure{'-simulated' * runs[0].simulated}.html"
    return allure_report.build(store, runs, output or default), runs
