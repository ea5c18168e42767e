"""The API's station: its state, and what an operator does to it."""

import time
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from bench.line.job import Refused
from bench.quality.lots.progress import list_lots
from bench.quality.selection import PLANS
from bench.records.filter import RunFilter
from bench.web.dependencies import Caller, TheCaller, TheQueue
from bench.web.documents import (
    Abort,
    Answers,
    Choices,
    Credentials,
    JobChange,
    Progress,
    Signed,
    StationState,
)

router = APIRouter(prefix="/station", tags=["station"])
RECENT_RUNS = 4


@router.get("")
async def get_state(
    request: Request,
    queue: TheQueue,
    after: Annotated[str | None, Query(description="A `version` to wait for a change of.")] = None,
    wait: Annotated[float, Query(ge=0, le=300, description="Seconds to wait for it.")] = 0,
    page: Annotated[bool, Query(description="An operator's page is asking.")] = False,
) -> StationState:
    """All that the operator's page shows of the bench."""
    if page and request.app.state.access.admits(request):  # a read-only page cannot answer
        queue.operator.page_seen_at = time.monotonic()
    await queue.changes.until(lambda: queue.changes.version != after, wait)
    return await run_in_threadpool(Caller(request, queue).state)  # as of now, not of the request


@router.get("/progress")
def get_progress(queue: TheQueue) -> Progress:
    """The shift's yield, how far the lot's sample is, and this station's latest runs."""
    here = RunFilter(station=queue.config.name, simulated=queue.config.simulated)
    found = {
        "shift": queue.line.shift(),
        "lot": queue.line.lot_progress(queue.job),
        "recent": queue.store.summaries(here, RECENT_RUNS),
    }
    return Progress.model_validate(found)


@router.get("/choices")
def get_choices(queue: TheQueue) -> Choices:
    """The parts, plans, open incoming lots and gates that a job may name."""
    lots = list_lots(queue.store, queue.config.simulated, only_open=True)
    return Choices(
        parts=queue.line.part_ids,
        plans=list(PLANS),
        lots=[lot["lot"] for lot in lots],
        gates=queue.line.gates(),
        users=sorted(account.name for account in queue.line.roles.accounts if account.pin),
    )


@router.get("/picture", response_class=Response, responses={200: {"content": {"image/jpeg": {}}}})
def get_picture(queue: TheQueue) -> Response:
    """The camera's latest frame of the current unit, or 204 if it has taken none."""
    jpeg = queue.display.picture()
    return Response(jpeg, media_type="image/jpeg") if jpeg else Response(status_code=204)


@router.get(
    "/prompts/{prompt_id}/{index}",
    response_class=Response,
    responses={200: {"content": {"image/png": {}}}},
)
def get_prompt_picture(prompt_id: str, index: int, queue: TheQueue) -> Response:
    """The picture of a question, while its prompt is open."""
    png = queue.operator.picture(prompt_id, index)
    if png is None:
        raise HTTPException(404, "no open question has that picture")
    return Response(png, media_type="image/png")


@router.patch("/job")
def change_job(change: JobChange, queue: TheQueue, caller: TheCaller) -> StationState:
    """Change what later scans are tested as."""
    queue.change_job(change, caller.users(change))
    return caller.state()


@router.post("/abort")
def abort(queue: TheQueue, caller: TheCaller, which: Abort | None = None) -> StationState:
    """Stop the run. It ends ABORTED, with the outputs off. This never needs a role."""
    which = which or Abort()
    if not queue.abort(which.run_id, which.number):
        raise HTTPException(404, "no such run is on the bench")
    return caller.state()


@router.post("/answer")
def answer(given: Answers, queue: TheQueue, caller: TheCaller) -> StationState:
    """Answer the open prompt."""
    queue.line.roles.require("test", caller.users(given))
    queue.operator.answer(given.prompt_id, given.answers)
    return caller.state()


@router.post("/acknowledge")
def acknowledge(queue: TheQueue, caller: TheCaller, body: Signed | None = None) -> StationState:
    """Acknowledge the alarm, so that testing can go on."""
    queue.acknowledge(caller.users(body))
    return caller.state()


@router.post("/check")
def check_bench(queue: TheQueue, caller: TheCaller, body: Signed | None = None) -> StationState:
    """Try to open the devices again. When `opening` is false, `problem` has the result."""
    queue.line.roles.require("test", caller.users(body))
    queue.check_bench()
    return caller.state()


@router.post("/sign-in")
def sign_in(
    given: Credentials, queue: TheQueue, caller: TheCaller, response: Response
) -> StationState:
    """Become the station's operator, in place of the last. The answer sets a cookie."""
    user = queue.line.roles.identify(given.name, given.secret.get_secret_value())
    caller.sign_in(user, response)
    return caller.state()


@router.post("/sign-out")
def sign_out(queue: TheQueue, caller: TheCaller) -> StationState:
    """End the caller's own sign-in."""
    if caller.user is None:
        raise Refused("sign_in", "you are not signed in")
    queue.change_user(None)
    return queue.state()
