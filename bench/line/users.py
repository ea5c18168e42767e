"""The users file: names, roles, and scrypt hashes of their PINs and badges."""

import hashlib
import hmac
import json
import secrets
import unicodedata
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from bench.core.errors import FileError, UsageError
from bench.core.files import Section, fold_key, read_toml, require_format, validate
from bench.core.serials import serial_key
from bench.line.job import User
from bench.records.folders import replacing
from bench.records.request import clean_label
from bench.station.line_settings import Role

LEAST_PIN, LEAST_BADGE = 4, 6
_HASH = r"^[0-9a-f]{64}$"
_HEADING = "# Written by `lcdbench users`. It holds hashes of secrets: do not share it."


def name_key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


class Account(Section):
    name: str = Field(pattern=r"^[^\x00-\x1f]{1,100}$")
    role: Role
    pin: str | None = Field(None, pattern=_HASH, repr=False)
    badge: str | None = Field(None, pattern=_HASH, repr=False)

    @property
    def user(self) -> User:
        return User(self.name, self.role)


class UsersFile(Section):
    """Badges share the file's salt, so that one hash of a scan finds its holder."""

    format: Literal[1] = 1
    salt: str = Field(pattern=r"^[0-9a-f]{32}$")
    user: tuple[Account, ...] = Field((), max_length=2000)

    @model_validator(mode="after")
    def _each_once(self) -> Self:
        if len({name_key(account.name) for account in self.user}) < len(self.user):
            raise ValueError("two users have the same name")
        return self

    def named(self, name: str) -> Account | None:
        return next((a for a in self.user if name_key(a.name) == name_key(name)), None)

    def with_pin(self, name: str, pin: str) -> Account | None:
        given, account = self._hash_pin(name, pin), self.named(name)
        return account if account and hmac.compare_digest(given, account.pin or "") else None

    def with_badge(self, badge: str) -> Account | None:
        given = self._hash_badge(badge)
        return next((a for a in self.user if hmac.compare_digest(given, a.badge or "")), None)

    def adding(self, name: str, role: Role, pin: str, badge: str) -> Self:
        """It replaces a user of that name. One of the two secrets may be empty."""
        name, others = clean_label("name", name), self.without(name)
        if not (pin or badge):
            raise UsageError("a user needs a PIN or a badge")
        if 0 < len(pin) < LEAST_PIN or 0 < len(badge) < LEAST_BADGE:
            raise UsageError(f"a PIN has {LEAST_PIN} characters or more, and a badge {LEAST_BADGE}")
        if badge and (holder := others.with_badge(badge)):
            raise UsageError(f"that badge is {holder.name}'s")
        account = Account(
            name=name,
            role=role,
            pin=self._hash_pin(name, pin) if pin else None,
            badge=self._hash_badge(badge) if badge else None,
        )
        return self.model_copy(update={"user": (*others.user, account)})

    def without(self, name: str) -> Self:
        gone = self.named(name)
        return self.model_copy(update={"user": tuple(a for a in self.user if a is not gone)})

    def _hash_pin(self, name: str, pin: str) -> str:
        return self._hash(unicodedata.normalize("NFKC", pin).strip(), f"pin/{name_key(name)}")

    def _hash_badge(self, badge: str) -> str:
        """A scanner's prefix and Caps Lock change a badge no more than they do a serial."""
        return self._hash(serial_key(badge), "badge")

    def _hash(self, secret: str, purpose: str) -> str:
        text, salt = (each.encode("utf-8", "replace") for each in (secret, self.salt + purpose))
        return hashlib.scrypt(text, salt=salt, n=2**14, r=8, p=1, dklen=32).hex()


def load_users(path: Path, *, may_be_new: bool = False) -> UsersFile:
    """A station that names the file and lacks it must not run as if it had no users."""
    if not path.exists():
        if may_be_new:
            return UsersFile(salt=secrets.token_hex(16))
        raise FileError(path, "the users file is missing: add each user with `lcdbench users add`")
    table = {fold_key(key): value for key, value in read_toml(path).items()}
    require_format(table, path)
    return validate(UsersFile, table, path)


def save_users(users: UsersFile, path: Path) -> None:
    lines = [_HEADING, "format = 1", f'salt = "{users.salt}"']
    for account in users.user:
        fields = account.model_dump(exclude_none=True)
        lines += ["", "[[user]]"]
        lines += [f"{key} = {json.dumps(text, ensure_ascii=False)}" for key, text in fields.items()]
    with replacing(path) as file:
        Path(file.name).chmod(0o600)
        file.write("\n".join([*lines, ""]).encode())
