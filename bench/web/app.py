"""The application that `serve` runs: its routes, behind the guard."""

import asyncio
from typing import Any

from fastapi import APIRouter, Request, Response, Security
from fastapi.security import HTTPBearer
from starlette.types import ASGIApp

from bench.core.errors import LcdBenchError, UsageError
from bench.line.job import Refused
from bench.web import api_runs, api_station, pages_engineer, pages_operator
from bench.web.base import ERRORS, base_app, describe
from bench.web.documents import API, Failure
from bench.web.guard import Access, Guard, refusal
from bench.web.rendering import error_page
from bench.web.run_queue import RunQueue

_FAILURES: dict[int | str, dict[str, Any]] = {
    409: {"model": Failure, "description": "The bench is busy, or the line's rules forbid it."},
    422: {"model": Failure, "description": "The request makes no sense."},
    "default": {"model": Failure, "description": "Any other error."},
}


def create_app(queue: RunQueue, access: Access) -> ASGIApp:
    app = base_app(queue.config, access, "Start runs on this station, and fetch results.")
    app.state.queue, app.state.reporting = queue, asyncio.Lock()
    # This only describes the token in openapi.json. The guard enforces it.
    described = [Security(HTTPBearer(auto_error=False))] if access.token else []
    api = APIRouter(prefix=API, responses=_FAILURES, dependencies=described)
    api.include_router(api_runs.router)
    api.include_router(api_station.router)
    app.include_router(api)
    app.include_router(pages_operator.router, include_in_schema=False)
    app.include_router(pages_engineer.router, include_in_schema=False)
    for kind in ERRORS:
        app.add_exception_handler(kind, _explain)
    return Guard(app, access)


def _explain(request: Request, error: Exception) -> Response:
    status, code, message = describe(error)
    is_order = (request.method, request.scope["path"]) == ("POST", f"{API}/runs")
    if is_order and not isinstance(error, LcdBenchError):  # it never reached the queue
        request.app.state.queue.show_refusal("", UsageError(message))
    if request.scope["path"].startswith(("/api/", "/static/")):
        return refusal(status, code, message, error.facts if isinstance(error, Refused) else None)
    return error_page(request, status, message)
