"""What supplies and meters share: recognition, setting up, reading back, and the error queue."""

import logging
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import ClassVar, Generic

from bench.hardware.instruments.catalog import (
    AnyProfile,
    built_in,
    describes,
    load_profile,
    recognise,
)
from bench.hardware.instruments.identity import Nameplate, ask_nameplate, require_same
from bench.hardware.instruments.profile import Requirement
from bench.hardware.instruments.session import Session
from bench.hardware.protocols import Identity

_log = logging.getLogger(__name__)

_ERROR = re.compile(r'([-+]?\d{1,6})(?:\s*,\s*|\s+)"?([A-Za-z].*?)"?')
_MAX_ERRORS = 100
_FIRST_PAUSE_S = 0.1  # before a read from an unknown model; a Siglent on USB needs 10-20 ms
RETRY_PAUSE_S = 0.15  # a DP832 may take 120 ms to act on a command
_OWN_PROFILE = 'Write a profile for it and name that in the station file: profile = "FILE.toml".'


@dataclass(frozen=True)
class Setting:
    """A command, the query that reads it back if there is one, and how to judge the reply."""

    command: str
    query: str | None
    took: Callable[[str], bool | None]


class ScpiInstrument(Generic[AnyProfile]):
    """Connects when it is made, and again by itself on the first call after a failure."""

    kind: ClassVar[str]
    profile: AnyProfile

    def __init__(self, session: Session, model: type[AnyProfile]) -> None:
        path = getattr(session.settings, "profile", None)
        self._own_profile = load_profile(model, self.kind, path) if path else None
        self._model = model
        self._nameplate: Nameplate | None = None
        self._in_doubt: dict[str, Setting] = {}
        self.session = session
        session.greet = self._greet
        session.pause_before_read = 0.0 if session.settings.port else _FIRST_PAUSE_S
        if self._own_profile:
            self._pace(self._own_profile)
        session.connect()

    @property
    def identity(self) -> Identity:
        assert self._nameplate is not None
        return self._nameplate.at(self.session.settings.resource)

    def close(self) -> None:
        self.session.close()

    def ping(self) -> None:
        """Prove with one query that the connection is still alive. Old errors are dropped."""
        self.take_errors()

    def apply(self, name: str, setting: Setting) -> None:
        """Send a setting and read it back. One that did not take is sent once more.

        The lost command may yet arrive and undo a later one. So until the run is verified, a
        setting of that `name` is also read before it is changed.
        """
        session, command = self.session, setting.command
        if setting.query is None:
            session.write(command)
            session.write(command)  # all that can be done about a command that may be lost
            self.confirm(f"after {command}")
            return
        if name in self._in_doubt:
            self._require_held(self._in_doubt[name])
            self._in_doubt[name] = setting
        session.write(command)
        if (reply := self._other_reply(setting)) is None:
            return
        _log.warning("the %s read %.40r after %s: sending it again", self.kind, reply, command)
        # This also fails if the replies are one behind, which a retry would hide.
        self.confirm(f"after {command}")
        session.write(command)
        session.clock.sleep(RETRY_PAUSE_S)
        if (reply := self._other_reply(setting)) is not None:
            session.fail(
                f"did not take {command}, twice: {setting.query} gives {reply:.40}", self._refused
            )
        self._in_doubt[name] = setting

    def verify_settings(self) -> None:
        """Prove that the settings which once had to be sent twice have not been undone."""
        settings, self._in_doubt = self._in_doubt, {}
        for setting in settings.values():
            self._require_held(setting)

    def confirm(self, doing: str) -> None:
        """Wait until all commands so far have been carried out, and raise if any was refused."""
        if errors := self.take_errors():
            self.session.fail(f"reported {'; '.join(errors[:3])} {doing}", self._refused)

    def take_errors(self) -> list[str]:
        errors: list[str] = []
        while len(errors) < _MAX_ERRORS:
            reply = self.session.ask(self.profile.next_error)
            found = _ERROR.fullmatch(reply)
            if not found:
                self.session.garbled(self.profile.next_error, reply)
            if int(found[1]) == 0:
                break
            errors.append(f'error {int(found[1])} "{found[2]:.80}"')
        return errors

    def require(self, requirements: Iterable[Requirement]) -> None:
        for wanted in requirements:
            reply = self.session.ask(wanted.query)
            if not wanted.judge(reply):
                self.session.fail(f"{wanted.problem} ({wanted.query} gave {reply:.40})", wanted.fix)

    @property
    def _refused(self) -> str:
        return (
            f"Check the {self.kind}'s display, and that no other program is using it. "
            "If it has a profile of your own, check the commands there."
        )

    def _other_reply(self, setting: Setting) -> str | None:
        """What the instrument reads back, unless that is the setting."""
        assert setting.query is not None
        reply = self.session.ask(setting.query)
        return None if setting.took(reply) else reply

    def _require_held(self, setting: Setting) -> None:
        if (reply := self._other_reply(setting)) is not None:
            self.session.fail(
                f"is no longer at {setting.command}: {setting.query} gives {reply:.40}",
                self._refused,
            )

    def _greet(self) -> None:
        session = self.session
        self._in_doubt.clear()
        nameplate = ask_nameplate(session)
        require_same(session, nameplate, self._nameplate)
        if self._nameplate is None:
            self.profile = self._profile_of(nameplate)
            self._nameplate = nameplate
            self._pace(self.profile)
            session.clock.sleep(self.profile.pacing.after_reply)
            if missing := self.profile.without_readback():
                _log.warning(
                    "the %s's profile has no %s, so settings are sent twice and not read back",
                    self.kind,
                    ", ".join(missing),
                )
        if self.profile.language:
            self.require([self.profile.language])
        for command in self.profile.wake:
            session.write(command)
        self.take_errors()
        self._set_up()

    def _set_up(self) -> None:
        for command in self.profile.setup:
            self.session.write(command)
        if self.profile.setup:
            self.confirm("while it was being set up")

    def _pace(self, profile: AnyProfile) -> None:
        session, pacing = self.session, profile.pacing
        session.pause_after_write = pacing.after_write
        session.pause_after_reply = pacing.after_reply
        session.pause_before_read = 0.0 if session.settings.port else pacing.before_read

    def _profile_of(self, nameplate: Nameplate) -> AnyProfile:
        own = self._own_profile
        if own and not describes(own, nameplate):
            self.session.fail(
                f"is {nameplate}, but its profile is for {', '.join(own.models)}",
                f"Check {self.kind}.resource in the station file, and the profile's makers and "
                "models.",
            )
        profile = own or recognise(self._model, self.kind, nameplate)
        if profile is None:
            known = ", ".join(built_in(self.kind)).upper()
            self.session.fail(
                f"is {nameplate}, which is not a {self.kind} that lcdbench knows ({known})",
                f"Check that the addresses are not swapped. If it is a {self.kind}: {_OWN_PROFILE}",
            )
        return profile
