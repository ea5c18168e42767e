"""The API's station: its state, and what an operator does to it."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Response
from fastapi.concurrency import run_in_threadpool

from bench.quality.lots.progress import list_lots
from bench.quality.selection import PLANS
from bench.records.filter import RunFilter
from bench.web.dependencies import TheQueue
from bench.web.documents import Abort, Answers, Choices, JobChange, Progress, StationState

router = APIRouter(prefix="/station", tags=["station"])
RECENT_RUNS = 4


@router.get("")
async def get_state(
    queue: TheQueue,
    after: Annotated[str | None, Query(description="A `version` to wait for a change of.")] = None,
    wait: Annotated[float, Query(ge=0, le=300, description="Seconds to wait for it.")] = 0,
) -> StationState:
    """All that the operator's page shows of the bench."""
    await queue.changes.until(lambda: queue.changes.version != after, wait)
    return await run_in_threadpool(queue.state)


@router.get("/progress")
def get_progress(queue: TheQueue) -> Progress:
    """The shift's yield, how far the lot's sample is, and this station's latest runs."""
    here = RunFilter(station=queue.config.name, simulated=queue.config.simulated)
    found = {
        "shift": queue.line.shift(),
        "lot": queue.line.lot_standing(queue.job),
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
def change_job(change: JobChange, queue: TheQueue) -> StationState:
    """Change what later scans are tested as."""
    queue.change_job(change)
    return queue.state()


@router.post("/abort")
def abort(queue: TheQueue, which: Abort | None = None) -> StationState:
    """Stop the run. It ends ABORTED, with the outputs off."""
    which = which or Abort()
    if not queue.abort(which.run_id, which.number):
        raise HTTPException(404, "no such run is on the bench")
    return queue.state()


@router.post("/answer")
def answer(given: Answers, queue: TheQueue) -> StationState:
    """Answer the open prompt."""
    queue.operator.answer(given.prompt_id, given.answers)
    return queue.state()


@router.post("/acknowledge")
def acknowledge(queue: TheQueue) -> StationState:
    """Acknowledge the alarm, so that testing can go on."""
    queue.acknowledge()
    return queue.state()


@router.post("/check")
def check_bench(queue: TheQueue) -> StationState:
    """Try to open the devices again. When `opening` is false, `problem` has the result."""
    queue.check_bench()
    return queue.state()
