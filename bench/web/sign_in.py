"""The one user who is signed in at the station, and the browser that they did it from."""

import hmac
import secrets
from dataclasses import dataclass
from datetime import UTC, datetime

from bench.line.job import User
from bench.line.line import Line


@dataclass(frozen=True)
class _Session:
    user: User
    key: str
    shift: datetime


class SignIn:
    """Rights go with the browser's cookie, so another caller never acts in this user's name.

    A sign-in ends at the next one, at the end of the shift, and when the server stops.
    """

    def __init__(self, line: Line) -> None:
        self._line = line
        self._session: _Session | None = None

    @property
    def user(self) -> User | None:
        session = self._session
        return session.user if session and session.shift == self._shift() else None

    def holder(self, key: str | None) -> User | None:
        session = self._session
        holds = session and hmac.compare_digest((key or "").encode(), session.key.encode())
        return self.user if holds and session is self._session else None

    def begin(self, user: User) -> str:
        """Returns the key for the cookie."""
        self._session = _Session(user, secrets.token_urlsafe(), self._shift())
        self._line.record_sign_in(user)
        return self._session.key

    def end(self) -> None:
        if user := self.user:
            self._line.record_sign_in(user, "signed_out")
        self._session = None

    def _shift(self) -> datetime:
        return self._line.config.line.shift_start(datetime.now(UTC))
