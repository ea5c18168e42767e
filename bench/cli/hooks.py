"""`lcdbench hooks`: the results that the factory's systems have yet to accept."""

from typing import Annotated

import typer

from bench.cli import common

app = common.new_app()


@app.command()
def hooks(
    send: Annotated[bool, typer.Option("--send", help="Try to deliver them now.")] = False,
    station: common.StationOption = None,
    reports: common.ReportsOption = common.DEFAULT_REPORTS,
    as_json: common.JsonOption = False,
) -> None:
    """Show each hook's backlog. With --send, it exits with 3 if any is left."""
    from bench.line.hooks.station_hooks import Hooks
    from bench.records.store import Store
    from bench.station.config import load_station

    config = load_station(station)
    with Store(reports) as store:
        deliveries = Hooks(store, config).deliveries
        backlogs = [delivery.send() if send else delivery.count() for delivery in deliveries]
    if as_json:
        common.print_json([backlog.to_json() for backlog in backlogs])
    else:
        lines = [f"{b.hook}: {b.waiting} waiting. {b.message}".strip() for b in backlogs]
        common.console().print("\n".join(lines) or f"{config.path} has no hook that gets results.")
    raise typer.Exit(3 if send and any(backlog.waiting for backlog in backlogs) else 0)
