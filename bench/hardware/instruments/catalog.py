"""Finding the profile of an instrument: the user's own file, or one that comes with lcdbench."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from bench.core.errors import FileError
from bench.core.files import fold_key, read_toml, suggest, validate
from bench.hardware.instruments.identity import Nameplate
from bench.hardware.instruments.profile import READBACKS, Profile

PROFILES = Path(__file__).with_name("profiles")
AnyProfile = TypeVar("AnyProfile", bound=Profile)


def built_in(kind: str) -> dict[str, Path]:
    """The files of one kind, by the name that `extends` uses."""
    return {path.stem: path for path in sorted((PROFILES / kind).glob("*.toml"))}


def load_profile(model: type[AnyProfile], kind: str, path: Path) -> AnyProfile:
    return validate(model, _table(kind, path), path)


def describes(profile: Profile, nameplate: Nameplate) -> bool:
    maker_fits = any(maker.upper() in nameplate.maker.upper() for maker in profile.makers)
    return maker_fits and nameplate.model.upper() in map(str.upper, profile.models)


def recognise(model: type[AnyProfile], kind: str, nameplate: Nameplate) -> AnyProfile | None:
    """Files are named after their first model, so the likely one is read first."""
    files = built_in(kind)
    for name in sorted(files, key=lambda name: name != nameplate.model.lower()):
        profile = load_profile(model, kind, files[name])
        if describes(profile, nameplate):
            return profile
    return None


def _table(kind: str, path: Path) -> dict[str, Any]:
    table = _merge({}, read_toml(path), path)
    parent = table.pop("extends", None)
    if parent is not None:
        files, name = built_in(kind), str(parent).strip().lower()
        if name not in files:
            raise FileError(path, f"unknown {kind} {parent!r}: {suggest(name, files)}", "extends")
        table = _merge(_table(kind, files[name]), table, path)
    if str(table.get("kind", kind)).strip().lower() != kind:
        raise FileError(path, f"a {kind} profile is needed here, not {table['kind']!r}", "kind")
    return table | {"kind": kind}


def _merge(base: Mapping[str, Any], changes: Mapping[str, Any], path: Path) -> dict[str, Any]:
    """`commands` and `pacing` are merged key by key. Anything else is replaced whole.

    A command that is changed does not inherit its readback, which may be in another dialect.
    """
    stale = [
        READBACKS.get(fold_key(key)) for key in changes if base.get(fold_key(key)) != changes[key]
    ]
    merged = {key: value for key, value in base.items() if key not in stale}
    seen = set()
    for written, value in changes.items():
        key = fold_key(written)
        if key in seen:
            raise FileError(path, "this key is given twice", key)
        seen.add(key)
        if key in ("commands", "pacing") and isinstance(value, Mapping):
            value = _merge(base.get(key, {}), value, path)
        merged[key] = value
    return merged
