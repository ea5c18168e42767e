"""Users' TOML files, read into models with errors that name the file, the key and the cause."""

import difflib
import re
import tomllib
import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from bench.core.errors import FileError
from bench.core.text import UNREADABLE, decode, read_bytes, wrong_encoding

MAX_TOML_BYTES = 2**20
VIDEO_SUFFIXES = (".mp4", ".m4v", ".avi", ".mov", ".mkv", ".webm", ".gif")
_UP_TO_A_COMMENT = re.compile(r"""(?:[^"'#]|"(?:[^"\\]|\\.)*+"|'[^']*+')*+#""")
Model = TypeVar("Model", bound=BaseModel)


def fold_key(key: str) -> str:
    return re.sub(r"[-\s]+", "_", key.strip().lower())


def suggest(word: str, known: Iterable[str]) -> str:
    """A hint to follow an "unknown name" message."""
    names = sorted(known)
    close = difflib.get_close_matches(word.lower(), names, n=1)
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(names)}."


class Section(BaseModel):
    """A table in a user's file. Keys and choices ignore letter case. An unknown key is an error."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        str_strip_whitespace=True,
        allow_inf_nan=False,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _fold_keys(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        known = {field.alias or name: field for name, field in cls.model_fields.items()}
        folded: dict[str, Any] = {}
        for written, value in table.items():
            key = fold_key(written)
            if key not in known:
                raise ValueError(f"unknown key {written!r}: {suggest(key, known)}")
            if key in folded:
                raise ValueError(f"the key {key!r} is given twice")
            folded[key] = _choice(value, known[key].annotation)
        return folded


def _choice(value: object, annotation: object) -> object:
    """The choice that `value` spells, if the key has a fixed set of them."""
    choices = get_args(annotation) if get_origin(annotation) is Literal else ()
    spelt = value.strip().lower() if isinstance(value, str) else None
    return next((choice for choice in choices if str(choice).lower() == spelt), value)


def require_format(table: Mapping[str, Any], path: Path) -> None:
    """Call it first, since a newer format's keys would be taken for mistakes."""
    if str(table.get("format", 1)).strip() != "1":
        raise FileError(path, "this release reads format 1; upgrade lcdbench", "format")


def read_toml(path: Path) -> dict[str, Any]:
    """Comments may be in any code page, since nothing is taken from them."""
    text = decode(read_bytes(path, MAX_TOML_BYTES), path, lenient=True)
    if UNREADABLE not in text:
        return _parse_toml(text, path)
    doubtful = [(n, line) for n, line in enumerate(text.split("\n"), 1) if UNREADABLE in line]
    for number, line in doubtful:
        if not _UP_TO_A_COMMENT.match(line.partition(UNREADABLE)[0]):
            raise wrong_encoding(path, number)
    table = _parse_toml(text.replace(UNREADABLE, "?"), path)
    if table != _parse_toml(text.replace(UNREADABLE, "!"), path):  # in a multi-line string
        raise wrong_encoding(path, doubtful[0][0])
    return table


def _parse_toml(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise FileError(path, "the tables are nested too deeply") from None
    except ValueError as error:
        found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error))
        if not found:
            raise FileError(path, str(error)) from None
        line = text.split("\n")[int(found[2]) - 1].strip()
        line = re.sub(r"://.*", "://...", line)[:80]  # an address may hold a password
        raise FileError(path, f"{found[1]}{_hint(line)}: {line}", f"line {found[2]}") from None


def _hint(line: str) -> str:
    if odd := re.search("[\xa0\u200b\u3000\uff01-\uff5e]", re.sub('".*"|#.*', "", line)):
        return f" (replace the {unicodedata.name(odd[0]).lower()} with a plain one)"
    if re.search("[“”‘’]", line):
        return ' (use straight quotes, ")'
    if "\\" in line:
        return " (put a Windows path in 'single quotes')"
    if re.search(r"=\s*[^\"'\[{\s]", line):
        return ' (text and quantities need "quotes")'
    return ""


def validate(model: type[Model], table: Mapping[str, Any], path: Path) -> Model:
    """The table as a model. Validators find the file's folder in `info.context["folder"]`."""
    try:
        return model.model_validate(table, context={"folder": path.parent})
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(str(step + 1 if isinstance(step, int) else step) for step in first["loc"])
        if first["type"] == "missing":
            cause = "this key is required"
        elif first["type"] == "value_error":
            cause = first["msg"].removeprefix("Value error, ")
        else:
            cause = f"{first['msg']}, not {first['input']!r:.60}"
        raise FileError(path, cause, place or None) from None


def load_toml(model: type[Model], path: Path) -> Model:
    return validate(model, read_toml(path), path)
