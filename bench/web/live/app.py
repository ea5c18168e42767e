"""The set-up page and its routes, behind the guard."""

from typing import Annotated, get_args

from fastapi import Query, Request, Response
from starlette.types import ASGIApp

from bench.web.base import base_app
from bench.web.documents import API
from bench.web.guard import Access, Guard
from bench.web.live.documents import Controls, LiveState, Pattern, Topic
from bench.web.live.session import LONGEST_WAIT_S, LiveSession
from bench.web.rendering import page


def create_live_app(session: LiveSession, access: Access) -> ASGIApp:
    app = base_app(session.config, access, "Set up this station's camera.")

    @app.get("/", include_in_schema=False)
    def live(request: Request) -> Response:
        choices = {"patterns": get_args(Pattern), "topics": get_args(Topic)}
        return page(request, "live.html", 200, part=session.part, **choices)

    @app.get(f"{API}/live")
    async def get_state(
        after: str | None = None, wait: Annotated[float, Query(ge=0, le=LONGEST_WAIT_S)] = 0
    ) -> LiveState:
        """The outputs stay on only while somebody keeps asking for this."""
        session.note_viewer()
        await session.changes.until(lambda: session.changes.version != after, wait)
        return session.state()

    @app.patch(f"{API}/live")
    def set_controls(change: Controls) -> LiveState:
        session.set_controls(change)
        return session.state()

    @app.get(f"{API}/live/picture", response_class=Response)
    def get_picture() -> Response:
        """The latest frame with the grid on it, or 204 if there is none."""
        jpeg = session.picture
        return Response(jpeg, media_type="image/jpeg") if jpeg else Response(status_code=204)

    return Guard(app, access)
