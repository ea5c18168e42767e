"""A station file without its secrets."""

import re
import tomllib
from pathlib import Path
from typing import Any

import tomlkit

from bench.core.files import MAX_TOML_BYTES, fold_key, read_toml
from bench.core.text import UNREADABLE, decode, read_bytes

REMOVED = "REMOVED"
_SECRET = r"(?:pass(?:word|wd|phrase)?|pwd|secret|token|key|auth\w*|credentials?|pin|密码)"
_SECRET_KEY = re.compile(rf"(?:\w*_|api|access)?{_SECRET}", re.IGNORECASE)
_SECRET_IN_TEXT = re.compile(
    rf"({_SECRET}[\"']?\s*(?:[:=：]|\bis\b)\s*|bearer\s+)\S.*", re.IGNORECASE
)
_URL = re.compile(
    r"([a-z][\w+.-]*://)(?:(\S*)@)?([^\s/?#\"']*)([^\s?#\"']*)(?:[?#][^\s\"']*)?", re.I
)
_RANDOM = re.compile(r"(?<=/)(?=[\w-]*\d)(?=[\w-]*[a-z])[\w-]{16,}", re.IGNORECASE)
# Settings whose names only sound secret.
_HARMLESS = {"start_key", "waivers", "serial"}


def without_secrets(path: Path) -> tuple[bytes, list[str]]:
    """The file's contents, and the keys that lost something. With none, it is byte for byte."""
    data = read_bytes(path, MAX_TOML_BYTES)
    read_toml(path)
    text = decode(data, path, lenient=True).replace(UNREADABLE, "?")
    document = tomlkit.parse(text)
    removed = _redact(document, (), path.parent)
    cleaned = re.sub(r"(?m)#.*$", lambda comment: _plain(comment[0]), tomlkit.dumps(document))
    if cleaned == text:
        return data, []
    try:
        intact = tomllib.loads(cleaned) == document.unwrap()
    except tomllib.TOMLDecodeError:  # a "#" inside a string was taken for a comment
        intact = False
    return (cleaned if intact else tomlkit.dumps(document.unwrap())).encode(), removed or [
        "a comment"
    ]


def _redact(container: Any, place: tuple[str, ...], folder: Path) -> list[str]:
    removed = []
    for key in list(container) if isinstance(container, dict) else range(len(container)):
        name = fold_key(key) if isinstance(key, str) else str(key + 1)
        value, here = container[key], (*place, name)
        if name in _HARMLESS or isinstance(value, bool):
            continue
        if _SECRET_KEY.fullmatch(name):
            kept: Any = REMOVED
        elif isinstance(value, dict | list):
            removed += _redact(value, here, folder)
            continue
        elif not isinstance(value, str):
            continue
        elif place[-1:] == ("command",) and key:
            kept = value if _is_flag_or_file(value, folder) else REMOVED
        else:
            kept = _plain(value, random_paths=name != "device")
        if kept != value:
            container[key] = kept
            removed.append(".".join(here))
    return removed


def _is_flag_or_file(word: str, folder: Path) -> bool:
    """Any other word of a command could be a password, and nothing would show it."""
    if re.fullmatch(r"-[A-Za-z]?|--[a-z][a-z-]*", word):
        return True
    try:
        return bool(word) and (folder / word).exists()
    except (OSError, ValueError):
        return False


def _plain(text: str, *, random_paths: bool = True) -> str:
    """An address keeps its user's name, and loses its password, its query and any long token."""

    def address(url: re.Match[str]) -> str:
        scheme, login, host, path = url.groups()
        is_user = login and (":" in login or scheme.lower().startswith("postgres"))
        user = f"{login.partition(':')[0]}@" if is_user else ""
        return scheme + user + host + (_RANDOM.sub(REMOVED, path) if random_paths else path)

    return _SECRET_IN_TEXT.sub(rf"\1{REMOVED}", _URL.sub(address, text))
