"""What every server has: the choice of language, and the form that asks for the token."""

import re
from urllib.parse import parse_qs

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import RedirectResponse

from bench.web.guard import COOKIE, Access, session_cookie
from bench.web.language import LANGUAGES
from bench.web.rendering import LANGUAGE_COOKIE, page

router = APIRouter()
_YEAR_S = 365 * 86400


@router.get("/language/{language}")
def switch_language(language: str, next: str = "/") -> Response:
    if language not in LANGUAGES:
        raise HTTPException(404, f"the languages are {', '.join(LANGUAGES)}")
    answer = _back_to(next)
    answer.set_cookie(LANGUAGE_COOKIE, language, max_age=_YEAR_S, samesite="lax")
    return answer


@router.get("/login")
def login_form(request: Request) -> Response:
    if request.app.state.access.token is None:
        return _back_to("/")
    return page(request, "login.html", wrong=False)


@router.post("/login")
async def login(request: Request, next: str = "/") -> Response:
    """The token comes in the body, so that it is in no address bar, history or proxy's log."""
    access: Access = request.app.state.access
    form = parse_qs((await request.body()).decode(errors="replace"))
    token = form.get("token", [""])[0].strip()
    if not access.accepts(token):
        return page(request, "login.html", 401, wrong=True)
    answer = _back_to(next)
    answer.set_cookie(
        COOKIE, session_cookie(token), max_age=_YEAR_S, httponly=True, samesite="strict"
    )
    return answer


def _back_to(path: str) -> RedirectResponse:
    """Never to another site."""
    is_ours = re.fullmatch(r"/(?![/\\])[!-~]*", path)
    return RedirectResponse(path if is_ours else "/", 303)
