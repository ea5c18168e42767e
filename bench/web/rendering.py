"""Fills the pages' templates. Whatever a template shows is escaped."""

from datetime import datetime
from functools import cache
from pathlib import Path
from urllib.parse import urlencode

import jinja2
from fastapi import Request
from fastapi.responses import HTMLResponse
from markupsafe import Markup

from bench.reporting import html
from bench.web.guard import REPORT_PAGE
from bench.web.language import LANGUAGES, choose, texts

LANGUAGE_COOKIE = "lcdbench_language"


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: html.NOTHING if value is None else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["when"] = _when
    environment.globals["link"] = link
    return environment


def _when(moment: datetime | str | None) -> str | None:
    moment = datetime.fromisoformat(moment) if isinstance(moment, str) else moment
    return f"{moment.astimezone():%Y-%m-%d %H:%M:%S}" if moment else None


def link(path: str, **query: object) -> str:
    """Names go in the query, since they may hold a slash or be dots."""
    given = urlencode({key: value for key, value in query.items() if value is not None})
    return f"{path}?{given}" if given else path


def page(request: Request, template: str, status: int = 200, **context: object) -> HTMLResponse:
    config = request.app.state.config
    language = choose(
        request.cookies.get(LANGUAGE_COOKIE),
        config.line.language,
        request.headers.get("accept-language", ""),
    )
    other = next(name for name in LANGUAGES if name != language)
    here = f"{request.url.path}?{request.url.query}".rstrip("?")
    common = {
        "t": texts(language),
        "language": LANGUAGES[language],
        "switch_language": link(f"/language/{other}", next=here),
        "station": config.name,
        "simulated": config.simulated,
        "query": request.query_params,
    }
    text = _environment().get_template(template).render(common | context)
    return HTMLResponse(text.encode("utf-8", "replace"), status)


def records_page(
    request: Request,
    template: str,
    section: str,
    report: str | None = None,
    status: int = 200,
    **context: object,
) -> HTMLResponse:
    """An engineer's page. `report` is a page that a command would save, to be shown within it."""
    styles = _between(report, "<style>", "</style>") if report else _report_styles()
    body = _between(report, "<body>", "</body>") if report else None
    sync = request.app.state.queue.sync.status
    answer = page(
        request, template, status, section=section, styles=styles, report=body, sync=sync, **context
    )
    answer.headers["Content-Security-Policy"] = REPORT_PAGE
    return answer


def error_page(request: Request, status: int, message: str) -> HTMLResponse:
    return records_page(request, "error.html", "", status=status, message=message)


def _between(report: str, opening: str, closing: str) -> Markup:
    """A report has escaped its users' text, so these tags can only be its own."""
    return Markup(report.partition(opening)[2].partition(closing)[0])


@cache
def _report_styles() -> Markup:
    return Markup((html.TEMPLATES / "report.css").read_text(encoding="utf-8"))
