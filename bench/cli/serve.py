"""`lcdbench serve`: the operator's page, the engineer's pages and the JSON API."""

import sys
from contextlib import redirect_stdout, suppress
from typing import Annotated

import typer

from bench.cli import common, serving

app = common.new_app()


@app.command()
def serve(
    host: serving.HostOption = "127.0.0.1",
    port: serving.PortOption = 8000,
    token: serving.TokenOption = None,
    allow_host: serving.AllowHostOption = None,
    read_token: Annotated[
        str | None,
        typer.Option(envvar="LCDBENCH_READ_TOKEN", help="A second token, which may only read."),
    ] = None,
    station: common.StationOption = None,
    part: common.PartOption = None,
    plan: Annotated[str | None, typer.Option(help="The plan to start with.")] = None,
    lot: Annotated[str | None, typer.Option(help="The lot to start with.")] = None,
    rev: Annotated[str | None, typer.Option(help="The board revision to start with.")] = None,
    gate: Annotated[str | None, typer.Option(help="The route gate that this station is.")] = None,
    unlabelled: Annotated[
        bool, typer.Option("--unlabelled", help="The units have no serials: number them.")
    ] = False,
    operator: common.OperatorOption = None,
    tests: common.TestsOption = None,
    realtime: common.RealtimeOption = False,
    reports: common.ReportsOption = common.DEFAULT_REPORTS,
    as_json: common.JsonOption = False,
) -> None:
    """Open the operator's page, the engineer's pages and the JSON API, until Ctrl-C.

    With no option that sets the job, the last job goes on.
    """
    access = serving.access_for(host, token, allow_host, read_token)

    from bench.line.job import Job
    from bench.runner.runner import Runner
    from bench.web import server
    from bench.web.app import create_app
    from bench.web.opening import open_queue

    job = Job(None, plan or Job.plan, lot, rev, operator, gate, unlabelled)
    resume = (job, part, plan) == (Job(), None, None)
    runner = Runner(station, reports, realtime=realtime, tests=tests or ())
    with (
        server.listen(host, port) as listener,
        suppress(KeyboardInterrupt),
        open_queue(runner, job, part, realtime=realtime, resume=resume) as queue,
        server.serving(create_app(queue, access), listener),
    ):
        serving.announce(listener, runner.config, as_json)
        with redirect_stdout(sys.stderr):  # a user's test may print
            queue.work()
