"""The API's runs: start one, wait for it, fetch and list results."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Header, HTTPException, Query, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import FileResponse

from bench.records.model import Run, Verdict
from bench.web.dependencies import TheCaller, TheQueue, find_run
from bench.web.documents import RunList, RunOrder, Signed
from bench.web.guard import DOWNLOAD, refusal
from bench.web.search import Search

router = APIRouter(prefix="/runs", tags=["runs"])
Wait = Annotated[float, Query(ge=0, le=300, description="Seconds to wait for the verdict.")]
_SHOWN = ("image/jpeg", "image/png", "image/svg+xml")


@router.post(
    "",
    response_model=Run,
    responses={202: {"model": Run, "description": "The run has not ended yet."}},
)
async def start_run(
    order: RunOrder,
    queue: TheQueue,
    caller: TheCaller,
    response: Response,
    wait: Wait = 0,
    idempotency_key: Annotated[str | None, Header(min_length=1, max_length=100)] = None,
) -> Run | Response:
    """Test the unit in the nest. The same key and serial again give the same run."""
    scanned = order.serial if order.scanned else None
    if scanned and (user := await run_in_threadpool(queue.line.roles.badge_holder, scanned)):
        answer = refusal(409, "badge", f"that was a badge, and {user.name} is signed in")
        await run_in_threadpool(caller.sign_in, user, answer)
        return answer
    users = await run_in_threadpool(caller.users, order)
    started = await run_in_threadpool(queue.submit, order, idempotency_key, users)
    run = await get_run(await asyncio.wrap_future(started), queue, wait)
    response.status_code = 202 if run.verdict is Verdict.RUNNING else 200
    response.headers["Location"] = f"/api/v1/runs/{run.run_id}"
    return run


@router.get("")
def list_runs(queue: TheQueue, search: Annotated[Search, Query()]) -> RunList:
    """Newest first, from every station that syncs with this one."""
    which = search.to_filter()
    runs = queue.store.summaries(which, search.limit, search.offset)
    return RunList(
        total=queue.store.count(which), limit=search.limit, offset=search.offset, runs=runs
    )


@router.get("/{run_id}")
async def get_run(run_id: str, queue: TheQueue, wait: Wait = 0) -> Run:
    """As `lcdbench run --json` prints it. Until it ends, its verdict is RUNNING."""
    await queue.changes.until(lambda: not queue.is_running(run_id), wait)
    return await run_in_threadpool(find_run, queue, run_id)


@router.post("/{run_id}/another-module")
def confirm_another_module(
    run_id: str, queue: TheQueue, caller: TheCaller, body: Signed | None = None
) -> Run:
    """Sign that a run with `same_module_as` was of another module after all, so that it counts."""
    queue.confirm_another_module(find_run(queue, run_id).run_id, caller.users(body))
    return find_run(queue, run_id)


@router.get("/{run_id}/attachments/{index}", response_class=FileResponse)
def get_attachment(run_id: str, index: int, queue: TheQueue) -> FileResponse:
    """A file of the run, by its place in `attachments`, from 0."""
    attachments = find_run(queue, run_id).attachments
    file = queue.store.file(attachments[index]) if 0 <= index < len(attachments) else None
    if file is None:
        raise HTTPException(404, "this station does not have that file")
    shown = attachments[index].media_type in _SHOWN
    return FileResponse(
        file,
        media_type=attachments[index].media_type if shown else "application/octet-stream",
        filename=file.name,
        content_disposition_type="inline" if shown else "attachment",
        headers={"Content-Security-Policy": DOWNLOAD},
    )
