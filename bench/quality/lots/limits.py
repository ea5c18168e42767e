"""The limits that a lot is judged by now, and whether a run under earlier ones meets them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from bench.core.errors import FileError
from bench.parts.catalog import part_from_table
from bench.parts.model import Part
from bench.quality.lots.model import Lot, load_lots
from bench.records.filter import RunFilter
from bench.records.model import Event, Measurement, RunSummary
from bench.records.store import Store

Bounds = tuple[float | None, float | None]

# The limits that judge one recorded value and set no condition of a test, with that value's name.
_MEASURED_AS = {
    "idd": "idd",
    "idd_total": "idd_total",
    "led.current": "led_current",
    "optics.contrast": "contrast_ratio",
    "optics.contrast_evenness": "contrast_evenness",
    "optics.uniformity": "backlight_uniformity",
    "optics.rainbow": "rainbow",
    "optics.colour_shift": "colour_shift",
    "optics.rise_time": "rise_time",
    "optics.fall_time": "fall_time",
}
_JUDGE_NOTHING = {"name", "maker", "source", "notes", "datasheet", "reliability", "aql"}


@dataclass(frozen=True)
class PartFile:
    """`table` is empty in an amendment of the first release, which kept only the hash."""

    hash: str
    table: dict[str, Any]

    @cached_property
    def part(self) -> Part | None:
        try:
            return part_from_table(self.table, Path("the lot's part")) if self.table else None
        except FileError:
            return None

    def has(self, part_hash: str) -> bool:
        """A later release may hash the same file differently."""
        return part_hash == self.hash or (self.part is not None and part_hash == self.part.digest)


def virtual_goods(store: Store, lot_name: str | None, part: Part) -> Part:
    """The part that a lot's virtual units are made to. Amending its limits changes no goods."""
    for lot in load_lots(store, True, lot_name) if lot_name else ():
        if lot.amendments and lot.terms.part == part.id:
            return PartFile(lot.terms.part_hash, lot.terms.part_table).part or part
    return part


class Limits:
    """`rivals` are amendments that stations made unaware of each other, if there are any."""

    def __init__(self, lot: Lot) -> None:
        self._lot = lot
        opening = PartFile(lot.terms.part_hash, lot.terms.part_table)
        amended = {e.event_id: _part_file(e) for e in lot.events if e.kind == "amended"}
        self._files = [opening, *amended.values()]
        standing = lot.standing("amended")
        standing = [event for event in standing if "part_table" in event.data] or standing[-1:]
        self.present = amended[standing[-1].event_id] if standing else opening
        self.rivals = standing if len({str(e.data["part_hash"]) for e in standing}) > 1 else []
        self._changes: dict[str, dict[str, Bounds] | None] = {}

    def knows(self, part_hash: str) -> bool:
        return any(file.has(part_hash) for file in self._files)

    def is_present(self, part_hash: str) -> bool:
        return self.present.has(part_hash)

    def are_met_by(self, store: Store, run: RunSummary) -> bool:
        """Whether a run under one of the lot's files says as much as one under the present file."""
        if self.is_present(run.part_hash):
            return True
        if run.part_hash not in self._changes:
            self._changes[run.part_hash] = self._changed_since(store, run.part_hash)
        changed = self._changes[run.part_hash]
        if not changed:
            return changed is not None
        taken = (m for m in store.get(run.run_id).measurements if m.name in changed and not m.at)
        return all(_within(m, changed[m.name]) for m in taken)

    def _changed_since(self, store: Store, part_hash: str) -> dict[str, Bounds] | None:
        """The present bounds of each value whose limit has changed. None if more has changed."""
        if self.present.part is None:
            return self._as_recorded(store)
        earlier = next((f.part for f in self._files if f.has(part_hash) and f.part), None)
        if earlier is None:
            return None
        changed = {}
        for path, limit, key in _differences(earlier.model_dump(), self.present.part.model_dump()):
            if path not in _MEASURED_AS or key not in ("min", "typ", "max"):
                return None
            changed[_MEASURED_AS[path]] = (limit["min"], limit["max"])
        return changed

    def _as_recorded(self, store: Store) -> dict[str, Bounds] | None:
        """With no copy of the present file, the limits that a pass under it was judged by."""
        which = RunFilter(lot=self._lot.name, simulated=self._lot.simulated, verdict="PASS")
        for run in store.summaries(which, newest_first=False):
            if run.part_hash == self.present.hash:
                taken = store.get(run.run_id).measurements
                return {m.name: (m.min, m.max) for m in taken if not m.at}
        return None


def _part_file(amendment: Event) -> PartFile:
    data: dict[str, Any] = amendment.data
    return PartFile(data["part_hash"], data.get("part_table", {}))


def _differences(
    old: dict[str, Any], new: dict[str, Any], path: str = ""
) -> Iterator[tuple[str, dict[str, Any], str]]:
    """Each key that differs, with the path and the contents of its table in `new`."""
    for key in (old.keys() | new.keys()) - _JUDGE_NOTHING:
        before, after = old.get(key), new.get(key)
        if isinstance(before, dict) and isinstance(after, dict):
            yield from _differences(before, after, f"{path}.{key}".lstrip("."))
        elif before != after:
            yield path, new, key


def _within(taken: Measurement, bounds: Bounds) -> bool:
    """A value that lies within its uncertainty of a new limit is measured again."""
    if taken.value is None:
        return True
    low, high = bounds
    doubt = taken.uncertainty or 0.0
    return (low in (None, taken.min) or taken.value - doubt >= (low or 0.0)) and (
        high in (None, taken.max) or taken.value + doubt <= (high or 0.0)
    )
