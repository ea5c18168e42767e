"""What the routes share."""

from typing import Annotated

from fastapi import Depends, HTTPException, Request

from bench.core.errors import UsageError
from bench.records.model import Run
from bench.web.run_queue import Desk


async def _desk(request: Request) -> Desk:
    desk: Desk = request.app.state.desk
    return desk


TheDesk = Annotated[Desk, Depends(_desk)]


def find_run(desk: Desk, run_id: str) -> Run:
    try:
        return desk.run(run_id)
    except UsageError:
        raise HTTPException(404, f"there is no run {run_id!r}") from None
