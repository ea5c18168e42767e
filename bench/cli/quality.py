"""What the lot, compare, flow, reliability and stats commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bench.core.errors import UsageError
from bench.core.units import parse_quantity

if TYPE_CHECKING:
    from bench.runner.runner import Runner

WorldOption = Annotated[
    bool | None,
    typer.Option(
        "--simulated/--real", help="Which records to use. By default real ones, if there are any."
    ),
]
OutOption = Annotated[
    Path | None,
    typer.Option("--output", "--out", "-o", metavar="FILE", help="Where to write the HTML report."),
]
LotArgument = Annotated[str, typer.Argument(metavar="LOT")]
KeepOption = Annotated[
    str | None, typer.Option("--keep", metavar="STATION", help="Whose opening is to hold.")
]
GuidedOption = Annotated[
    bool, typer.Option("--guided", help="Guide the operator, even if the station has a chamber.")
]
SignerOption = Annotated[str, typer.Option("--operator", metavar="NAME", help="Who signs for it.")]
EncodingOption = Annotated[
    str | None, typer.Option("--encoding", metavar="NAME", help="A CSV file's code page: cp1252.")
]
SheetOption = Annotated[
    str | None, typer.Option("--sheet", metavar="NAME", help="Which worksheet of an xlsx file.")
]
DecimalOption = Annotated[
    str | None, typer.Option("--decimal", metavar=".|,", help="The decimal mark, if in doubt.")
]


def parse_share(option: str, written: str) -> float:
    try:
        return parse_quantity(written, "")
    except ValueError:
        raise UsageError(f"{option} is a share such as 1% or 0.01, not {written!r:.40}") from None


def virtual_runner(reports: Path) -> "Runner":
    """For a demonstration, which must not touch hardware whatever station file is at hand."""
    from bench.runner.runner import Runner
    from bench.station.config import STATION_FILE, station_from_table

    return Runner(station_from_table({"virtual": {}}, STATION_FILE), reports)
