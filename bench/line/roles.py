"""Who someone is, by badge or PIN, and whether their role allows what they ask."""

import logging
import math
import threading
import time
from collections.abc import Sequence
from typing import get_args

from bench.line.job import Refused, User
from bench.line.users import Account, UsersFile, load_users, name_key
from bench.records import counters
from bench.records.store import Store
from bench.station.config import StationConfig
from bench.station.line_settings import Action, LineSettings, Needed

FREE_GUESSES = 3
_LONGEST_WAIT_S, _FORGOTTEN_AFTER_S = 900, 86400
_BADGE_GAP_S = 0.5
_RANKS: tuple[Needed, ...] = get_args(Needed)
_DOING: dict[Action, str] = {
    "test": "testing",
    "job": "changing what is tested, or how",
    "alarm": "acknowledging the alarm",
    "retest": "testing a failed unit again",
    "another_module": "saying that it is another module",
    "correction": "a correction",
}
_log = logging.getLogger(__name__)


def _listed(settings: LineSettings) -> UsersFile:
    return load_users(settings.users) if settings.users else UsersFile(salt="0" * 32)


def require_role(settings: LineSettings, action: Action, users: Sequence[User]) -> str | None:
    """The name of the first of these who may do it, or None if it needs nobody."""
    listed, needed = _listed(settings), getattr(settings.roles, action)
    if not listed.user or needed == "anyone":
        return None
    for account in filter(None, (listed.named(user.name) for user in users)):
        if _RANKS.index(account.role) >= _RANKS.index(needed):
            return account.name
    if needed == "operator":
        raise Refused("sign_in", f"sign in first: {_DOING[action]} needs an operator")
    raise Refused("needs_role", f"{_DOING[action]} needs an {needed}", role=needed)


class Roles:
    """The file is read at each use, so a user who is removed loses their rights at once."""

    def __init__(self, store: Store, config: StationConfig) -> None:
        self._store, self._settings = store, config.line
        self._badge_lock, self._badge_missed_at = threading.Lock(), -math.inf

    @property
    def accounts(self) -> tuple[Account, ...]:
        """With none, anyone may do anything."""
        return _listed(self._settings).user

    def require(self, action: Action, users: Sequence[User]) -> str | None:
        return require_role(self._settings, action, users)

    def identify(self, name: str | None, secret: str) -> User:
        """By name and PIN, or with no name by badge. Raises Refused."""
        user = self._by_pin(name, secret) if name else self.badge_holder(secret)
        if user is None:
            _log.info("a wrong %s was given", "PIN" if name else "badge")
            what = "that is not this user's PIN" if name else "nobody has that badge"
            raise Refused("wrong_secret", what)
        return user

    def badge_holder(self, scanned: str) -> User | None:
        """Every scan comes here, so that no badge is recorded as a serial.

        A miss therefore cannot lock anyone out. It only keeps the next look-up waiting.
        """
        listed = _listed(self._settings)
        if not any(account.badge for account in listed.user):
            return None
        with self._badge_lock:
            time.sleep(max(0.0, self._badge_missed_at + _BADGE_GAP_S - time.monotonic()))
            account = listed.with_badge(scanned)
            if account is None:
                self._badge_missed_at = time.monotonic()
        return account.user if account else None

    def _by_pin(self, name: str, pin: str) -> User | None:
        """A guess is counted in the store before it is tried, so none escapes by a restart."""
        listed, now = _listed(self._settings), int(time.time())
        if listed.named(name) is None:
            return None
        guesses, guessed_at = f"guesses/{name_key(name)}", f"guessed_at/{name_key(name)}"
        with self._store.database.write(synced=False) as connection:
            since = abs(now - counters.get(connection, guessed_at))  # the clock may be set back
            wrong = counters.get(connection, guesses) if since < _FORGOTTEN_AFTER_S else 0
            wait = min(5 * 2 ** min(wrong - FREE_GUESSES, 10), _LONGEST_WAIT_S) - since
            if wrong >= FREE_GUESSES and wait > 0:
                message = f"too many wrong PINs: try again in {wait} s"
                raise Refused("locked", message, seconds=str(wait))
            counters.put(connection, guesses, wrong + 1)
            counters.put(connection, guessed_at, now)
        account = listed.with_pin(name, pin)
        if account:
            with self._store.database.write(synced=False) as connection:
                counters.put(connection, guesses, 0)
        return account.user if account else None
