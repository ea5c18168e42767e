"""`lcdbench correct`: put a slip right, with a signed event. The run itself is never changed."""

from typing import Annotated

import typer

from bench.cli import selection
from bench.cli.common import (
    DEFAULT_REPORTS,
    JsonOption,
    ReportsOption,
    StationOption,
    new_app,
    print_json,
)
from bench.cli.quality import SignerOption
from bench.cli.signing import ReasonOption, signature
from bench.cli.views.output import heading, say
from bench.quality.corrections import correct_run, part_of
from bench.records import wording
from bench.records.model import Json, Run, Verdict
from bench.records.scans import read_serial
from bench.records.store import Store
from bench.station.config import load_station

app = new_app()

_KINDS = ["void", "serial", "lot", "rev", "another"]


@app.command()
def correct(
    run_id: Annotated[str, typer.Argument(metavar="RUN", help="A run's id, or its start.")],
    reason: ReasonOption,
    operator: SignerOption,
    void: Annotated[bool, typer.Option("--void", help="The run is not to count.")] = False,
    serial: Annotated[str | None, typer.Option(metavar="SN", help="Its right serial.")] = None,
    lot: Annotated[str | None, typer.Option(help='Its right lot, or "" for none.')] = None,
    rev: Annotated[str | None, typer.Option(help='Its right revision, or "" for none.')] = None,
    another: Annotated[
        bool, typer.Option("--another", help="The module was swapped, though it seemed not to be.")
    ] = False,
    undo: Annotated[
        str | None, typer.Option(metavar="KIND", help=f"Take back one of: {', '.join(_KINDS)}.")
    ] = None,
    station: StationOption = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """Void a run, or give it its right serial, lot or revision."""
    config = load_station(station)
    by = signature(config, operator, reason)
    labels = {name: text or None for name, text in (("lot", lot), ("rev", rev)) if text is not None}
    with Store(reports) as store:
        run = store.find(run_id)
        if serial is not None:
            part = part_of(store, run, config.load_part() if config.part else None)
            labels["serial"] = read_serial(serial, part, config.serial)
        undo = undo and selection.one_of("correction", undo, _KINDS)
        done = correct_run(
            store, run.run_id, by, void=void, labels=labels, another=another, undo=undo
        )
    (print_json if as_json else _show)(done)


def _show(done: Json) -> None:
    run = Run.model_validate(done["run"])
    heading(f"Run {run.run_id} of {run.serial}: {wording.outcome(run)}", run.simulated)
    for remark in wording.remarks(run):
        say(remark)
    if run.voided and run.verdict is Verdict.FAIL:
        found = "; ".join(map(wording.defect, run.defects[:3]))
        say(f"A FAIL no longer counts, and every report will say so. It found: {found}", "bold red")
    for change in done["changes"]:
        what, was, now = change["what"], change["was"], change["now"]
        say(f"The {what} is still {now}." if was == now else f"The {what} was {was}, and is {now}.")
