"""`lcdbench serve`: the operator's page, the engineer's pages and the JSON API."""

import signal
import sys
from contextlib import redirect_stdout, suppress
from typing import Annotated

import typer

from bench.cli import common

app = common.new_app()
_STRONG_TOKEN = 16


@app.command()
def serve(
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Any but loopback needs a token.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free one.")] = 8000,
    token: Annotated[
        str | None,
        typer.Option(envvar="LCDBENCH_TOKEN", help="What every browser and program must present."),
    ] = None,
    allow_host: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A host name that leads to this machine. Repeatable."),
    ] = None,
    station: common.StationOption = None,
    part: common.PartOption = None,
    plan: Annotated[str, typer.Option(help="The plan to start with.")] = "acceptance",
    lot: Annotated[str | None, typer.Option(help="The lot to start with.")] = None,
    rev: Annotated[str | None, typer.Option(help="The board revision to start with.")] = None,
    gate: Annotated[str | None, typer.Option(help="The route gate that this station is.")] = None,
    operator: common.OperatorOption = None,
    tests: common.TestsOption = None,
    realtime: common.RealtimeOption = False,
    reports: common.ReportsOption = common.DEFAULT_REPORTS,
    as_json: common.JsonOption = False,
) -> None:
    """Open the operator's page, the engineer's pages and the JSON API, until Ctrl-C."""
    from bench.web.guard import Access

    access = Access.for_host(host, token, allow_host or ())
    if token and len(token) < _STRONG_TOKEN:
        print(f"lcdbench: a token under {_STRONG_TOKEN} characters can be guessed", file=sys.stderr)

    from bench.line.job import Job
    from bench.runner.runner import Runner
    from bench.web.app import create_app
    from bench.web.opening import open_queue
    from bench.web.server import address_of, listen, serving

    job = Job(plan=plan, lot=lot, rev=rev, operator=operator, gate=gate)
    runner = Runner(station, reports, realtime=realtime, tests=tests or ())
    with (
        listen(host, port) as listener,
        suppress(KeyboardInterrupt),
        open_queue(runner, job, part, realtime=realtime) as queue,
        serving(create_app(queue, access), listener),
    ):
        if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:  # as in a shell's background job
            signal.signal(signal.SIGINT, signal.default_int_handler)
        _announce(address_of(listener), runner.config.name, runner.simulated, as_json)
        with redirect_stdout(sys.stderr):  # a user's test may print
            queue.work()


def _announce(url: str, station: str, simulated: bool, as_json: bool) -> None:
    if as_json:
        common.print_json({"url": url, "station": station, "simulated": simulated})
    else:
        print(f"{'SIMULATED ' * simulated}Station {station} is at {url} until Ctrl-C.")
    sys.stdout.flush()
