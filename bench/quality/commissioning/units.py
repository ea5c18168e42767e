"""The stored runs of the known-good, known-bad and reference units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from bench.core.errors import UsageError
from bench.core.serials import serial_key
from bench.quality.selection import one_world
from bench.records.filter import RunFilter
from bench.records.model import Run
from bench.records.request import clean_label
from bench.records.store import Store

MIN_UNITS = 10
_MEASURED = RunFilter(
    verdict=("PASS", "FAIL", "INCOMPLETE"), purpose=("production", "engineering", "reference")
)


@dataclass(frozen=True)
class Chosen:
    """Units by their lot's name, or one by one."""

    lots: Sequence[str] = ()
    serials: Sequence[str] = ()

    def filters(self, among: RunFilter) -> dict[str, RunFilter]:
        """Each thing that was named, in words, with the filter that finds its runs."""
        lots = (clean_label("lot", lot) for lot in self.lots)
        serials = (clean_label("serial", serial) for serial in self.serials)
        return {f"lot {lot!r}": replace(among, lot=lot) for lot in lots} | {
            f"unit {serial!r}": replace(among, serial=serial) for serial in serials
        }


@dataclass(frozen=True)
class KnownUnits:
    """Oldest first. `good` has each unit's latest run of each plan, and `bad` has every run."""

    good: Sequence[Run]
    bad: Sequence[Run] = ()
    reference: Run | None = None


def runs_to_use(store: Store, good: Chosen, part: str | None, simulated: bool | None) -> RunFilter:
    """The one part, and the one world, in which the good units were measured."""
    named = good.filters(replace(_MEASURED, part=part, simulated=simulated))
    if not named:
        raise UsageError("name the known-good units with --lot or --good, or try --demo")
    simulated = all(one_world(store, which).simulated for which in named.values())
    among = replace(_MEASURED, part=part, simulated=simulated)
    parts = sorted({run.part for run in _runs(store, good, among)})
    if len(parts) > 1:
        raise UsageError(f"these units were run as {', '.join(parts)}: choose one with --part")
    return replace(among, part=parts[0])


def known_units(
    store: Store, among: RunFilter, good: Chosen, bad: Chosen, reference: str | None
) -> KnownUnits:
    """A unit named as bad is not good, whatever its lot. Without a serial for the reference unit,
    it is the one that was last run with --reference.
    """
    bad_runs = _runs(store, bad, among)
    is_bad = {serial_key(run.serial) for run in bad_runs}
    for serial in good.serials:
        if serial_key(serial) in is_bad:
            raise UsageError(f"{serial!r} is named as both good and bad")
    which = replace(among, serial=reference) if reference else replace(among, purpose="reference")
    of_reference = store.latest(which)
    latest = {
        (serial_key(run.serial), run.plan): run
        for run in _runs(store, good, replace(among, repeated=False))
        if serial_key(run.serial) not in is_bad
    }
    units = len({unit for unit, _ in latest})
    if units < MIN_UNITS:
        raise UsageError(
            f"commissioning takes at least {MIN_UNITS} good units, each with its own serial, "
            f"and these runs are of {units}"
        )
    return KnownUnits(sorted(latest.values(), key=_age), bad_runs, of_reference)


def _runs(store: Store, chosen: Chosen, among: RunFilter) -> list[Run]:
    """A name that finds nothing is refused: a mistyped bad unit must not drop out unseen."""
    found: dict[str, Run] = {}
    for name, which in chosen.filters(among).items():
        runs = {run.run_id: run for run in store.runs(which)}
        if not runs:
            world = "simulated" if among.simulated else "real"
            as_part = f" as {among.part}" if among.part else ""
            raise UsageError(f"no {world} run has measured {name}{as_part}; see `lcdbench runs`")
        found |= runs
    return sorted(found.values(), key=_age)


def _age(run: Run) -> float:
    return run.started_at.timestamp()
