"""`lcdbench restore`: bring back what a backup holds, and lose nothing that is here."""

import os
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from bench.cli import common
from bench.cli.views.output import say
from bench.station.backup import restoring
from bench.station.config import STATION_VARIABLE

app = common.new_app()


@app.command()
def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A backup.")],
    check: Annotated[bool, typer.Option("--check", help="Only verify the backup.")] = False,
    station: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Where the station file goes. Else $LCDBENCH_STATION."),
    ] = None,
    reports: common.ReportsOption = common.DEFAULT_REPORTS,
    as_json: common.JsonOption = False,
) -> None:
    """Verify a backup, then add the records and files that are missing here.

    No record is removed and no file overwritten. A damaged store is kept under another name.
    """
    if station is None and os.environ.get(STATION_VARIABLE):
        station = Path(os.environ[STATION_VARIABLE])
    result = restoring.restore(file, reports, station, check_only=check)
    manifest, records = result.manifest, result.records
    if as_json:
        about = manifest.model_dump(mode="json") if manifest else None
        common.print_json(asdict(result) | {"manifest": about, "checked_only": check})
        return
    of = (
        f" of {manifest.station}, {manifest.made_at.astimezone():%Y-%m-%d %H:%M}"
        if manifest
        else ""
    )
    say(f"{file} is a sound backup{of}.")
    if check:
        say(f"It holds {records.runs} runs and {records.events} events.")
    else:
        say(f"Added {records.runs} runs, {records.events} events and {result.pictures} pictures.")
        _show_details(result)


def _show_details(result: restoring.Restored) -> None:
    if result.files:
        say(f"Files: {', '.join(result.files)}.")
    for path, spare in result.kept.items():
        say(f"{path} was left as it is. The backup's own is {spare}.")
    if conflicts := result.records.conflicts:
        say(f"These differ in the backup, and were left as they are: {', '.join(conflicts[:20])}.")
    if saved := result.salvaged:
        say(f"The damaged store is now {result.damaged}. {saved.records} newer records were saved.")
        if saved.lost or saved.gaps:
            named = f": {', '.join(saved.lost[:20])}" if saved.lost else ""
            say(f"Some records in it cannot be read{named}.", "bold yellow")
            say("A FAIL may be among them. Sync, or test the units since the backup again.")
    if result.manifest and result.manifest.removed and result.files:
        say(f"Enter these again: {'; '.join(result.manifest.removed)}.", "bold yellow")
