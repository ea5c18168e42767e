"""The application: its routes behind the guard, and the form of its errors."""

import asyncio
from pathlib import Path
from typing import Any

from fastapi import APIRouter, FastAPI, Request, Response, Security
from fastapi.exceptions import RequestValidationError
from fastapi.security import HTTPBearer
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp

from bench import __version__
from bench.core.errors import BenchError, LcdBenchError, UsageError
from bench.line.job import cause_of
from bench.web import api_runs, api_station, pages_engineer, pages_operator
from bench.web.documents import API, Failure
from bench.web.guard import Access, Guard, refusal
from bench.web.rendering import error_page
from bench.web.run_queue import RunQueue

_STATUS_OF_CAUSE = {"invalid": 422, "key_reused": 422, "bench": 503}
_CODE_OF_STATUS = {404: "not_found", 405: "method_not_allowed"}
_FAILURES: dict[int | str, dict[str, Any]] = {
    409: {"model": Failure, "description": "The bench is busy, or the line's rules forbid it."},
    422: {"model": Failure, "description": "The request makes no sense."},
    "default": {"model": Failure, "description": "Any other error."},
}


def create_app(queue: RunQueue, access: Access) -> ASGIApp:
    app = FastAPI(
        title="lcdbench",
        version=__version__,
        summary="Start runs on this station, and fetch results.",
        openapi_url=f"{API}/openapi.json",
        docs_url=None,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.queue, app.state.access, app.state.reporting = queue, access, asyncio.Lock()
    described = (
        [Security(HTTPBearer(auto_error=False))] if access.token else []
    )  # Guard enforces it
    api = APIRouter(prefix=API, responses=_FAILURES, dependencies=described)
    api.include_router(api_runs.router)
    api.include_router(api_station.router)
    app.include_router(api)
    app.include_router(pages_operator.router, include_in_schema=False)
    app.include_router(pages_engineer.router, include_in_schema=False)
    app.mount("/static", _Assets(directory=Path(__file__).with_name("static")))
    for kind in (LcdBenchError, RequestValidationError, HTTPException):
        app.add_exception_handler(kind, _explain)
    return Guard(app, access)


class _Assets(StaticFiles):
    def file_response(self, full_path: Any, *rest: Any, **named: Any) -> Response:
        """Windows takes media types from its registry, where scripts are often plain text."""
        response = super().file_response(full_path, *rest, **named)
        kind = "javascript" if str(full_path).endswith(".js") else "css"
        response.headers["Content-Type"] = f"text/{kind}; charset=utf-8"
        return response


def _explain(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        status, message = error.status_code, error.detail
        code = _CODE_OF_STATUS.get(status, "invalid")
    elif isinstance(error, RequestValidationError):
        faults = (f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors()[:5])
        status, code, message = 422, "invalid", "; ".join(faults)
    else:
        code = cause_of(error)
        status = _STATUS_OF_CAUSE.get(code, 409)
        message = f"{error} {error.fix}".strip() if isinstance(error, BenchError) else str(error)
    is_order = (request.method, request.scope["path"]) == ("POST", f"{API}/runs")
    if is_order and not isinstance(error, LcdBenchError):  # it never reached the queue
        request.app.state.queue.show_refusal("", UsageError(message))
    if request.scope["path"].startswith(("/api/", "/static/")):
        return refusal(status, code, message)
    return error_page(request, status, message)
