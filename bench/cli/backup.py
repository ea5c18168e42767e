"""`lcdbench backup`: a copy of a station's records and files, taken while it runs."""

from pathlib import Path
from typing import Annotated

import typer

from bench.cli import common
from bench.cli.views.output import say
from bench.station.backup.taking import take_backup
from bench.station.config import load_station

app = common.new_app()


@app.command()
def backup(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="The .zip to write, or a folder for a dated one.")
    ],
    station: common.StationOption = None,
    reports: common.ReportsOption = common.DEFAULT_REPORTS,
    as_json: common.JsonOption = False,
) -> None:
    """Copy the store, the calibrations, the station's files and the pictures of failed units.

    The station may go on testing. Passwords, tokens and users stay out.
    """
    made = take_backup(load_station(station), reports, file)
    manifest = made.manifest
    if as_json:
        found = {"file": str(made.path), "files": made.files, "pictures": made.pictures}
        common.print_json(manifest.model_dump(mode="json") | found)
        return
    say(f"{made.path}: {manifest.runs} runs, {manifest.events} events, {made.pictures} pictures.")
    if made.files:
        say(f"Files: {', '.join(made.files)}.")
    if manifest.removed:
        say(f"Left out as secret: {'; '.join(manifest.removed)}.")
