"""Puts a station's run queue together."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from bench.line.job import Job
from bench.records.request import RunRequest
from bench.records.sync.background import BackgroundSync
from bench.runner.runner import Runner
from bench.station.backup.schedule import scheduled_backups
from bench.web.run_queue import RunQueue


@contextmanager
def open_queue(
    runner: Runner,
    job: Job,
    part: str | None = None,
    *,
    realtime: bool = False,
    resume: bool = False,
) -> Iterator[RunQueue]:
    """`part` is an ID or a file. A real station that names none waits for one to be chosen.

    With `resume`, the job that the station last had takes the place of `job`.
    """
    config, line = runner.config, runner.line
    own = config.load_part(part) if part or config.part or config.simulated else None
    if own:
        line.add_part(own)
    with (
        runner,
        BackgroundSync(runner.store, config.sync) as sync,
        scheduled_backups(config, runner.store.reports),
    ):
        recorded = line.recorded_job() if resume else None
        if recorded is None:
            unlabelled = job.unlabelled or config.line.unlabelled
            job = line.set_up(replace(job, part=own.id if own else None, unlabelled=unlabelled))
            if own:
                runner.check(RunRequest(part=own, plan=job.plan))
            line.record_job(job, None)
        yield RunQueue(
            runner, line, recorded or job, sync, may_pause=config.simulated and not realtime
        )
