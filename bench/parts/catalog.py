"""Finds a part by ID or path, and merges in the files that it extends."""

import re
from pathlib import Path
from typing import Any

from bench.core.errors import FileError, UsageError
from bench.core.files import fold_key, read_toml, require_format, suggest, validate
from bench.core.text import write_new
from bench.parts.digest import digest_of
from bench.parts.inheritance import leaves, overdrives, unsupported, with_origins
from bench.parts.model import Part

PART_IDS = ("jhd659", "jhd162a", "jhb1602i", "jhd629", "jda1602")
DEFAULT_PART = "jhd659"
_FOLDER = Path(__file__).with_name("files")
_BASES = (*PART_IDS, "common")
_REMOVABLE = {"notes", "stresses", "min", "typ", "max"}


def part_path(name: str, folder: Path = Path(), ids: tuple[str, ...] = PART_IDS) -> Path:
    """The file of a part's ID, or the path `name` taken from `folder`."""
    if name.strip().lower() in ids:
        return _FOLDER / f"{name.strip().lower()}.toml"
    path = folder / name
    if path.suffix.lower() == ".toml" or len(Path(name).parts) > 1 or path.is_file():
        return path
    raise UsageError(f"unknown part {name!r}: {suggest(name, ids)} A part file's path works too")


def load_part(name: str) -> Part:
    path = part_path(name)
    table, origins = _read(path, ())
    inherited = {key: origins[key].name for key, _ in leaves(table) if origins[key] != path}
    if cause := unsupported(str(table.get("controller", ""))):
        raise FileError(path, cause, "controller")
    try:
        part = part_from_table(table, path)
        for key, cause in overdrives(part, inherited):
            raise FileError(path, cause, key)
    except FileError as error:
        cause = with_origins(error.cause, error.place or "", inherited, table)
        raise FileError(path, cause, error.place) from None
    part._inherited = inherited
    return part


def write_template(path: Path) -> None:
    """A commented part file to fill in, with an ID made from its name."""
    part_id = re.sub(r"[^a-z0-9._-]+", "-", path.stem.lower()).strip("._-")[:40]
    text = (_FOLDER.parent / "template.toml").read_text(encoding="utf-8")
    usable = part_id and part_id not in _BASES
    write_new(path, text.replace("my-module", part_id) if usable else text)


def part_from_table(table: dict[str, Any], path: Path) -> Part:
    part = validate(Part, table, path)
    part._table = table
    part._digest = digest_of(part)
    return part


def _read(path: Path, children: tuple[Path, ...]) -> tuple[dict[str, Any], dict[str, Path]]:
    """The merged table, and the file that gave each key."""
    if path.resolve() in children:
        raise FileError(path, "the file extends itself", "extends")
    table = _fold(read_toml(path), path)
    require_format(table, path)
    if "extends" not in table:
        return table, {key: path for key, _ in leaves(table)}
    base = table.pop("extends")
    try:
        base_path = part_path(str(base), path.parent, _BASES)
    except UsageError as error:
        raise FileError(path, str(error), "extends") from None
    inherited, origins = _read(base_path, (*children, path.resolve()))
    if "name" in inherited and table.get("id", inherited.get("id")) != inherited.get("id"):
        table.setdefault("name", f"Based on {inherited['name']}")
    merged, own = _merge(inherited, table, path, ()), dict(leaves(table))
    return merged, {
        key: path if key in own else origins.get(key, path) for key, _ in leaves(merged)
    }


def _fold(table: dict[str, Any], path: Path) -> dict[str, Any]:
    folded: dict[str, Any] = {}
    for key, value in table.items():
        if fold_key(key) in folded:
            raise FileError(path, "this key is given twice", key)
        folded[fold_key(key)] = _fold(value, path) if isinstance(value, dict) else value
    return folded


def _merge(
    base: dict[str, Any], changes: dict[str, Any], path: Path, place: tuple[str, ...]
) -> dict[str, Any]:
    """`false` removes a note, a stress or a bound. A changed limit loses its old origin."""
    merged = dict(base)
    for key, value in changes.items():
        if value is False and _REMOVABLE & {key, *place[-1:]}:
            merged.pop(key, None)
        elif isinstance(value, dict) and isinstance(base.get(key), dict):
            merged[key] = _merge(base[key], value, path, (*place, key))
        else:
            merged[key] = value
    changed = any(not isinstance(v, dict) and v != base.get(k) for k, v in changes.items())
    if changed and "source" in base and "source" not in changes:
        merged["source"] = f"{path.name}, overriding {base['source']}"
    return merged
