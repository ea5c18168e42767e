"""Puts a station's run queue together."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from bench.line.job import Job
from bench.line.line import Line
from bench.records.request import RunRequest
from bench.records.sync.background import BackgroundSync
from bench.runner.runner import Runner
from bench.web.run_queue import RunQueue


@contextmanager
def open_queue(
    runner: Runner, job: Job, part: str | None = None, *, realtime: bool = False
) -> Iterator[RunQueue]:
    """`part` is an ID or a file. A real station that names none waits for one to be chosen."""
    config = runner.config
    own = config.load_part(part) if part or config.part or config.simulated else None
    with runner, BackgroundSync(runner.store, config.sync) as sync:
        line = Line(runner.store, config, own, runner.check)
        job = line.set_up(replace(job, part=own.id if own else None))
        if own:
            runner.check(RunRequest(part=own, plan=job.plan))
        yield RunQueue(runner, line, job, sync, may_pause=config.simulated and not realtime)
