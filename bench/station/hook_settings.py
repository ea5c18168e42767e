"""The [[line.hooks]] tables of a station file."""

import re
from typing import Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, JsonValue, field_validator, model_validator

from bench.core.files import Section
from bench.core.units import Seconds

_VARIABLE = r"^[A-Za-z_][A-Za-z0-9_]{0,99}$"
_VERDICTS = ("PASS", "FAIL", "ERROR", "ABORTED", "INCOMPLETE")


class HookSettings(Section):
    """One of `python`, `command` and `url` says what is called.

    `token_variable` names the environment variable with a bearer token: the file holds no secret.
    """

    name: str = Field(pattern=r"^[^/\x00-\x1f]{1,40}$")
    when: Literal["before", "after"]
    python: str | None = Field(None, pattern=r"^[\w.-]+(:[\w.]+)?$")
    options: dict[str, JsonValue] = {}
    command: tuple[str, ...] | None = Field(None, min_length=1)
    url: str | None = None
    token_variable: str | None = None
    timeout: Seconds = Field(5.0, gt=0, le=300)
    verdicts: tuple[str, ...] = Field(_VERDICTS, min_length=1)
    if_down: Literal["refuse", "test"] | None = None

    @field_validator("command", mode="before")
    @classmethod
    def _words(cls, command: object) -> object:
        if isinstance(command, str):
            raise ValueError('no shell reads it, so give each word: ["program", "argument"]')
        return command

    @field_validator("url")
    @classmethod
    def _web_address(cls, url: str) -> str:
        """The message leaves the address out, since it may hold a secret."""
        try:
            parts = urlsplit(url)
            usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            usable = False
        if not (usable and re.fullmatch(r"[!-~]+", url)):
            raise ValueError("write an address like https://mes.example/results, with no space")
        if parts.username is not None:
            raise ValueError("keep the password out of this file: see token_variable")
        return url

    @field_validator("token_variable")
    @classmethod
    def _not_the_token(cls, name: str) -> str:
        if not re.match(_VARIABLE, name):
            raise ValueError("give the name of an environment variable, not the token itself")
        return name

    @field_validator("verdicts", mode="before")
    @classmethod
    def _known_verdicts(cls, written: object) -> object:
        listed = written if isinstance(written, list) else [written]
        verdicts = [str(verdict).strip().upper() for verdict in listed]
        if not set(verdicts) <= set(_VERDICTS):
            raise ValueError(f"choose from {', '.join(_VERDICTS)}")
        return verdicts

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if sum(kind is not None for kind in (self.python, self.command, self.url)) != 1:
            raise ValueError("give one of python, command and url")
        if self.when == "before" and self.if_down is None:
            raise ValueError('say what happens while it is down: if_down = "refuse" or "test"')
        applies = {
            "options": (self.python, "python"),
            "token_variable": (self.url, "url"),
            "verdicts": (self.when == "after", 'when = "after"'),
            "if_down": (self.when == "before", 'when = "before"'),
        }
        for key, (fits, needed) in applies.items():
            if key in self.model_fields_set and not fits:
                raise ValueError(f"{key} goes with {needed}")
        return self
