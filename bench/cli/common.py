"""Options and output that the commands share."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console

from bench.core.logs import shown_log

DEFAULT_REPORTS = Path("reports")

JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document and no more.")]
ReportsOption = Annotated[
    Path, typer.Option("--reports", metavar="DIR", help="Folder of the store and the reports.")
]
# For a command that uses no records, so that a script can give --reports to every command.
IgnoredReportsOption = Annotated[Path, typer.Option("--reports", hidden=True)]
StationOption = Annotated[
    Path | None,
    typer.Option(
        "--station",
        metavar="FILE",
        help="Station file. Else $LCDBENCH_STATION, else ./station.toml, else the virtual bench.",
    ),
]
PartOption = Annotated[
    str | None, typer.Option("--part", metavar="ID|FILE", help="A part's ID, or a part file.")
]
OperatorOption = Annotated[
    str | None, typer.Option("--operator", metavar="NAME", help="Who is at the bench.")
]
TestsOption = Annotated[
    list[Path] | None,
    typer.Option("--tests", metavar="PATH", help="Your own tests, to join the plan. Repeatable."),
]
FaultOption = Annotated[
    list[str] | None,
    typer.Option("--fault", metavar="SPEC", help="Virtual bench: name:key=value,... Repeatable."),
]
SeedOption = Annotated[
    int | None, typer.Option("--seed", min=0, help="Virtual bench: which unit to draw.")
]
RealtimeOption = Annotated[
    bool, typer.Option("--realtime", help="Virtual bench: make every delay real.")
]


def new_app(summary: str | None = None) -> typer.Typer:
    return typer.Typer(
        help=summary,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )


def with_verbose(app: typer.Typer) -> Any:
    """The app's command, with -v on it and on each of its subcommands."""

    def show(context: typer.Context, value: int) -> None:
        if value:
            context.with_resource(shown_log(value))

    said, model = "Log each step. -vv logs the traffic too.", new_app()
    verbose = typer.Option(0, "-v", "--verbose", count=True, callback=show, help=said)
    model.command()(lambda verbosity=verbose: None)
    [option] = typer.main.get_command(model).params
    option.expose_value = False
    commands = [top := typer.main.get_command(app)]
    for command in commands:
        commands += getattr(command, "commands", {}).values()
        command.params.append(option)
    return top


def print_json(document: object) -> None:
    sys.stdout.write(json.dumps(document, indent=2, allow_nan=False) + "\n")


def console(*, stderr: bool = False) -> Console:
    """A console on which users' text stays text. Use `rich.text.Text` for styles."""
    terminal = (sys.stderr if stderr else sys.stdout).isatty()
    width = None if terminal else 120
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)
