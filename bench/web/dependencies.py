"""What the routes share."""

from typing import Annotated

from fastapi import Depends, HTTPException, Request

from bench.core.errors import UsageError
from bench.records.model import Run
from bench.web.run_queue import RunQueue


async def _queue(request: Request) -> RunQueue:
    queue: RunQueue = request.app.state.queue
    return queue


TheQueue = Annotated[RunQueue, Depends(_queue)]


def find_run(queue: RunQueue, run_id: str) -> Run:
    try:
        return queue.run(run_id)
    except UsageError:
        raise HTTPException(404, f"there is no run {run_id!r}") from None
