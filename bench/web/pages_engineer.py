"""The engineer's pages. Each report is the one that its command saves.

Plotting and statistics are imported on first use, since most stations never show these pages.
"""

import asyncio
from collections.abc import AsyncIterator
from dataclasses import replace
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response

from bench.core.errors import UsageError
from bench.quality.flow.batch import UNITS, find_batch
from bench.quality.lots.model import find_lot
from bench.quality.lots.progress import list_lots
from bench.web.dependencies import TheQueue, find_run
from bench.web.rendering import link, records_page
from bench.web.search import Search

router = APIRouter()
Searched = Annotated[Search, Query()]


async def _in_turn(request: Request) -> AsyncIterator[None]:
    """Matplotlib is not made for threads, and the run in hand needs the processor more."""
    turn: asyncio.Lock = request.app.state.reporting
    async with turn:
        yield


_ONE_AT_A_TIME = [Depends(_in_turn)]


@router.get("/runs")
def runs(request: Request, queue: TheQueue, search: Searched) -> Response:
    which, size, offset = replace(search.to_filter(), voided=None), search.limit, search.offset
    total, asked = queue.store.count(which), dict(request.query_params)
    return records_page(
        request,
        "runs.html",
        "runs",
        runs=queue.store.summaries(which, size, offset),
        total=total,
        offset=offset,
        newer=offset and link("/runs", **asked | {"offset": max(0, offset - size)}),
        older=offset + size < total and link("/runs", **asked | {"offset": offset + size}),
    )


@router.get("/runs/{run_id}", dependencies=_ONE_AT_A_TIME)
def run(request: Request, queue: TheQueue, run_id: str) -> Response:
    from bench.reporting import certificate

    store, found = queue.store, find_run(queue, run_id)
    return records_page(
        request,
        "run.html",
        "runs",
        certificate.render(store, found),
        run=found,
        files=[(n, file) for n, file in enumerate(found.attachments) if store.file(file)],
        routed=bool(store.events(UNITS, found.serial, found.simulated)),
    )


@router.get("/lots")
def lots(request: Request, queue: TheQueue) -> Response:
    return records_page(request, "lots.html", "lots", lots=list_lots(queue.store))


@router.get("/lot", dependencies=_ONE_AT_A_TIME)
def lot(request: Request, queue: TheQueue, name: str, simulated: bool | None = None) -> Response:
    from bench.quality.lots.report_data import lot_report_data
    from bench.reporting.lot import lot_page

    report = lot_page(
        lot_report_data(queue.store, find_lot(queue.store, name, simulated)), queue.store
    )
    return records_page(request, "records.html", "lots", report)


@router.get("/batches")
def batches(request: Request, queue: TheQueue) -> Response:
    from bench.quality.flow.report_data import STATES, list_batches

    found = list_batches(queue.store)[::-1]
    return records_page(request, "batches.html", "batches", batches=found, states=STATES)


@router.get("/batch", dependencies=_ONE_AT_A_TIME)
def batch(request: Request, queue: TheQueue, name: str, simulated: bool | None = None) -> Response:
    from bench.quality.flow.report_data import batch_status
    from bench.reporting.flow import batch_page

    report = batch_page(batch_status(queue.store, find_batch(queue.store, name, simulated)))
    return records_page(request, "batches.html", "batches", report)


@router.get("/unit", dependencies=_ONE_AT_A_TIME)
def unit(request: Request, queue: TheQueue, serial: str, simulated: bool | None = None) -> Response:
    from bench.quality.flow.report_data import unit_history
    from bench.reporting.flow import history_page

    report = history_page(unit_history(queue.store, serial, simulated))
    return records_page(request, "batches.html", "batches", report)


@router.get("/compare", dependencies=_ONE_AT_A_TIME)
def compare(
    request: Request, queue: TheQueue, a: str = "", b: str = "", part: str = ""
) -> Response:
    from bench.quality.comparison.revisions import compare_revisions
    from bench.reporting.comparison import comparison_page

    report, message = None, ""
    if a.strip() and b.strip():
        try:
            result = compare_revisions(queue.store, a.strip(), b.strip(), part=part.strip() or None)
            report = comparison_page(result)
        except UsageError as error:
            message = str(error)
    revisions = [rev for rev in queue.store.counts("rev") if rev]
    status = 422 if message else 200
    return records_page(
        request, "compare.html", "compare", report, status, revisions=revisions, message=message
    )


@router.get("/campaigns")
def campaigns(request: Request, queue: TheQueue) -> Response:
    from bench.quality.reliability.report_data import list_campaigns

    found = list_campaigns(queue.store)[::-1]
    return records_page(request, "campaigns.html", "campaigns", campaigns=found)


@router.get("/campaign", dependencies=_ONE_AT_A_TIME)
def campaign(
    request: Request, queue: TheQueue, name: str, simulated: bool | None = None
) -> Response:
    from bench.quality.reliability.model import find_campaign
    from bench.quality.reliability.report_data import campaign_report_data
    from bench.reporting.reliability import campaign_page

    report = campaign_page(
        campaign_report_data(queue.store, find_campaign(queue.store, name, simulated))
    )
    return records_page(request, "records.html", "campaigns", report)


@router.get("/statistics", dependencies=_ONE_AT_A_TIME)
def statistics(request: Request, queue: TheQueue, search: Searched) -> Response:
    from bench.quality.statistics import overview
    from bench.reporting.statistics import statistics_page

    report = statistics_page(overview.statistics(queue.store, search.to_filter()))
    return records_page(request, "statistics.html", "statistics", report)


@router.get("/sync")
def sync(request: Request, queue: TheQueue) -> Response:
    return records_page(request, "sync.html", "sync", hooks=queue.line.hooks.backlogs)
