"""What a person decides about a lot: its disposition, a conflict, and taking an entry back."""

from collections.abc import Sequence

from bench.core.errors import UsageError
from bench.core.files import fold_key, suggest
from bench.quality.conflicts import settlement
from bench.quality.lots.disposition import ACTIONS
from bench.quality.lots.model import Lot, sign
from bench.quality.lots.progress import progress, switching_hold
from bench.records.events import Signature
from bench.records.model import Json
from bench.records.request import clean_label
from bench.records.store import Store

# What can be taken back, and its kind of event.
ENTRIES = {
    "sign_off": "signed",
    "disposition": "disposed",
    "cancellation": "cancelled",
    "settlement": "settled",
}


def dispose(
    store: Store, lot: Lot, action: str, by: Signature, reference: str | None = None
) -> None:
    """Say what becomes of a rejected lot. It stays rejected, in the supplier's history too."""
    if fold_key(action) not in ACTIONS:
        raise UsageError(f"unknown disposition {action!r}: {suggest(action, ACTIONS)}")
    status = progress(store, lot)
    if status["decision"] != "rejected":
        raise UsageError(f"the lot {lot.name!r} is {status['decision']}, not rejected")
    sign(
        store, lot, "disposed", by, action=fold_key(action), failed_units=status["failed_units"],
        reference=reference and clean_label("reference", reference),
    )  # fmt: skip


def settle(store: Store, lot: Lot, by: Signature, keep: str | None = None) -> None:
    """Choose among the openings of a lot, or accept the inspection that it was opened on."""
    openings, lenient = lot.standing("opened"), bool(switching_hold(store, lot))
    if not (lot.other_openings() or lenient):
        raise UsageError(f"the lot {lot.name!r} has nothing to settle")
    stations = {event.station: event for event in reversed(openings)}
    if keep is None and len(stations) == 1:
        keep = lot.station
    if keep not in stations:
        raise UsageError(f"say whose sample to --keep: {' or '.join(sorted(stations))}")
    accepted = any(event.data["inspection"] for event in lot.standing("settled"))
    data = settlement(stations[keep], openings, lot.standing("settled"))
    sign(store, lot, "settled", by, **data, kept=keep, inspection=lenient or accepted)


def withdraw(store: Store, lot: Lot, entry: str, by: Signature, points: Sequence[str] = ()) -> None:
    """Take back the latest entry of a kind, or the sign-offs that answer any of these points."""
    if (entry := fold_key(entry)) not in ENTRIES:
        raise UsageError(f"unknown entry {entry!r}: {suggest(entry, ENTRIES)}")
    found = lot.standing(ENTRIES[entry])
    if points:
        answers: list[Json] = [event.data for event in found]
        wanted = set(map(fold_key, points))
        found = [e for e, a in zip(found, answers, strict=True) if wanted & {*a.get("answers", ())}]
    else:
        found = found[-1:]
    if not found:
        raise UsageError(f"the lot {lot.name!r} has no such {entry.replace('_', '-')} to withdraw")
    sign(store, lot, "withdrawn", by, withdraws=[event.event_id for event in found])
