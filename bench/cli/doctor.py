"""`lcdbench doctor`: check each link of the station, and name the fix."""

from dataclasses import asdict

import typer
from rich.table import Column, Table
from rich.text import Text

from bench.checks.doctor.findings import Finding, Findings
from bench.checks.doctor.sequence import examine
from bench.cli.common import (
    DEFAULT_REPORTS,
    JsonOption,
    PartOption,
    ReportsOption,
    StationOption,
    console,
    new_app,
    print_json,
)
from bench.station.config import load_station
from bench.station.session import StationSession

app = new_app()

_MARKS = {
    "ok": ("ok", "green"),
    "warning": ("WARNING", "yellow"),
    "broken": ("BROKEN", "bold red"),
    "not_checked": ("-", "dim"),
}


@app.command()
def doctor(
    station: StationOption = None,
    part: PartOption = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """Check each link of the station and name the fix. Seat a good module first.

    Exits with 3 if a link is broken. Warnings and absent hardware exit with 0.
    """
    config = load_station(station)
    chosen = config.load_part(part) if part or config.part or config.simulated else None
    findings = Findings() if as_json else Findings(_show)
    with StationSession(config, reports) as session:
        if session.virtual and chosen:
            session.suit(chosen)
            session.virtual.seat(chosen, seed=0, reference=True)
        if not as_json:
            console().print(f"Station {config.name}" + " (SIMULATED)" * config.simulated)
        examine(session, chosen, reports, findings)
    if as_json:
        print_json(
            {
                "station": config.name,
                "simulated": config.simulated,
                "part": chosen.id if chosen else None,
                "ok": not findings.broken(),
                "links": [asdict(finding) for finding in findings.found],
            }
        )
    else:
        console().print("\nA link is broken." if findings.broken() else "\nNo link is broken.")
    raise typer.Exit(3 if findings.broken() else 0)


def _show(finding: Finding) -> None:
    mark, style = _MARKS[finding.status]
    row = Table.grid(Column(width=8), Column(width=22), Column(overflow="fold"))
    said = "\n".join(filter(None, (finding.message, finding.fix)))
    row.add_row(Text(mark, style), Text(finding.link), Text(said))
    console().print(row)
