"""The units that a command is about, from its arguments or from a file."""

from pathlib import Path
from typing import Annotated

import typer

from bench.core.errors import FileError, UsageError
from bench.core.serials import SerialRule
from bench.core.tables import ReadOptions
from bench.parts.model import Part
from bench.quality.lots.packing import read_packing_list
from bench.records.scans import read_serial

SerialsArgument = Annotated[list[str] | None, typer.Argument(metavar="[SERIAL]...")]
ListOption = Annotated[
    Path | None, typer.Option("--list", metavar="FILE", help="The serials, as CSV or xlsx.")
]
ColumnOption = Annotated[str | None, typer.Option("--column", help="The heading of the serials.")]


def given_serials(
    serials: list[str] | None,
    listed: Path | None,
    column: str | None,
    options: ReadOptions,
    part: Part | None = None,
    station_rule: SerialRule | None = None,
) -> list[str]:
    if bool(serials) == bool(listed):
        raise UsageError("give the units' serials, or a --list of them, but not both")
    if listed is not None:
        found = read_packing_list(listed, column=column, options=options, has_size_option=False)
        serials = list(found.serials)
        if not serials:
            raise FileError(listed, "there is no column of serials; name it with --column")
    return [read_serial(serial, part, station_rule) for serial in serials or ()]
