"""What the routes share."""

from typing import Annotated

from fastapi import Depends, HTTPException, Request, Response

from bench.core.errors import UsageError
from bench.line.job import User
from bench.records.model import Run
from bench.web.documents import Signed, StationState
from bench.web.run_queue import RunQueue


async def _queue(request: Request) -> RunQueue:
    queue: RunQueue = request.app.state.queue
    return queue


TheQueue = Annotated[RunQueue, Depends(_queue)]


class Caller:
    """Whoever sent a request: the user whose cookie it carries, if any."""

    def __init__(self, request: Request, queue: TheQueue) -> None:
        self._queue = queue
        self._cookie = f"lcdbench_user_{queue.config.nest}"  # cookies do not tell ports apart
        self.user = queue.sign_in.holder(request.cookies.get(self._cookie))

    def users(self, body: Signed | None) -> tuple[User, ...]:
        """The caller, and then whoever signed the request. Raises Refused for a wrong secret."""
        by, roles = body and body.by, self._queue.line.roles
        signer = by and roles.identify(by.name, by.secret.get_secret_value())
        return tuple(user for user in (self.user, signer) if user)

    def sign_in(self, user: User, response: Response) -> None:
        self.user, key = user, self._queue.change_user(user)
        response.set_cookie(self._cookie, key, httponly=True, samesite="strict")

    def state(self) -> StationState:
        return self._queue.state(self.user)


TheCaller = Annotated[Caller, Depends()]


def find_run(queue: RunQueue, run_id: str) -> Run:
    try:
        return queue.run(run_id)
    except UsageError:
        raise HTTPException(404, f"there is no run {run_id!r}") from None
