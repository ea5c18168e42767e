"""`lcdbench init`: a commented station file to start from."""

from enum import Enum
from pathlib import Path
from typing import Annotated

import typer

from bench.cli.common import DEFAULT_REPORTS, IgnoredReportsOption, JsonOption, new_app, print_json
from bench.core.text import write_new
from bench.station.templates import station_template

app = new_app()


class Fixture(Enum):
    direct = "direct"
    reference = "reference"
    bare = "bare"
    i2c = "i2c"


@app.command()
def init(
    path: Annotated[Path, typer.Argument(metavar="[FILE]")] = Path("station.toml"),
    virtual: Annotated[
        bool, typer.Option("--virtual", help="Describe a virtual bench, not real hardware.")
    ] = False,
    reports: IgnoredReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
    fixture: Annotated[
        Fixture,
        typer.Option(
            case_sensitive=False,
            help="The breadboard, the custom board, or an FT232H alone: bare or to a backpack.",
        ),
    ] = Fixture.reference,
) -> None:
    """Write a commented station file. An existing file is never overwritten."""
    write_new(path, station_template(fixture.value, virtual=virtual))
    if as_json:
        print_json({"station": str(path), "simulated": virtual, "fixture": fixture.value})
    else:
        step = (
            "Edit it"
            if virtual or fixture.value in ("bare", "i2c")
            else "Put your instruments' addresses in it"
        )
        print(f"Wrote {path}. {step}, then run: lcdbench doctor --station {path}")
