"""What `serve` and `live` both build on: the static files, signing in, and the form of errors."""

from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from bench import __version__
from bench.core.errors import BenchError, LcdBenchError
from bench.line.job import cause_of
from bench.station.config import StationConfig
from bench.web import pages_shared
from bench.web.documents import API
from bench.web.guard import Access, refusal

ERRORS = (LcdBenchError, RequestValidationError, HTTPException)
_STATUS_OF_CAUSE = {
    **dict.fromkeys(("sign_in", "needs_role", "wrong_secret"), 403),
    **dict.fromkeys(("invalid", "key_reused"), 422),
    **dict.fromkeys(("bench", "hook_down"), 503),
    "locked": 429,
}
_CODE_OF_STATUS = {404: "not_found", 405: "method_not_allowed"}


def base_app(config: StationConfig, access: Access, summary: str) -> FastAPI:
    """Add routes to it, and serve it inside a `Guard`."""
    app = FastAPI(
        title="lcdbench",
        version=__version__,
        summary=summary,
        openapi_url=f"{API}/openapi.json",
        docs_url=None,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.config, app.state.access = config, access
    app.include_router(pages_shared.router, include_in_schema=False)
    app.mount("/static", _Assets(directory=Path(__file__).with_name("static")))
    for kind in ERRORS:
        app.add_exception_handler(kind, _as_json)
    return app


def describe(error: Exception) -> tuple[int, str, str]:
    """An error's status, code and message."""
    if isinstance(error, HTTPException):
        return error.status_code, _CODE_OF_STATUS.get(error.status_code, "invalid"), error.detail
    if isinstance(error, RequestValidationError):
        return 422, "invalid", "; ".join(map(_in_words, error.errors()[:5]))
    code = cause_of(error)
    message = f"{error} {error.fix}".strip() if isinstance(error, BenchError) else str(error)
    return _STATUS_OF_CAUSE.get(code, 409), code, message


def _in_words(fault: dict[str, Any]) -> str:
    """Pydantic says "body.serial: Field required", and an operator may be the one to read it."""
    name = next((step for step in fault["loc"][:0:-1] if isinstance(step, str)), None)
    if name is None:
        return "the request must be a JSON object"
    if fault["type"] == "missing":
        return f"the {name} is missing"
    if fault["type"] == "extra_forbidden":
        return f"{name!r} is not something that a request may give"
    return f"the {name} cannot be used: {fault['msg'][:1].lower()}{fault['msg'][1:]}"


def _as_json(request: Request, error: Exception) -> Response:
    return refusal(*describe(error))


class _Assets(StaticFiles):
    def file_response(self, full_path: Any, *rest: Any, **named: Any) -> Response:
        """Windows takes media types from its registry, where scripts are often plain text."""
        response = super().file_response(full_path, *rest, **named)
        kind = "javascript" if str(full_path).endswith(".js") else "css"
        response.headers["Content-Type"] = f"text/{kind}; charset=utf-8"
        return response
