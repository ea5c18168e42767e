"""A scan under a lot that was opened for inspection."""

from itertools import chain

from bench.core.errors import UsageError
from bench.line.job import Refused
from bench.parts.model import Part
from bench.quality.lots.inspecting import check_part, identify, part_for, require_not_cancelled
from bench.quality.lots.model import Lot, load_lots
from bench.quality.lots.progress import progress, sample_unit
from bench.records.model import Json
from bench.records.store import Store


def inspected_lot(store: Store, name: str | None, simulated: bool) -> Lot | None:
    """None for a lot that is only a label."""
    return next(iter(load_lots(store, simulated, name)), None) if name else None


def part_of(store: Store, lot: Lot, named: Part) -> Part:
    """The part with the limits that the lot is judged by. Raises Refused for an unusable lot."""
    try:
        require_not_cancelled(store, lot)
        part = part_for(lot, named) if named.id == lot.terms.part else named
    except UsageError as error:
        raise Refused("lot", str(error)) from None
    require_usable(lot, part)
    return part


def require_usable(lot: Lot, part: Part) -> None:
    """Raises Refused unless the lot is judged by this part's limits."""
    try:
        check_part(lot, part)
    except UsageError as error:
        raise Refused("lot", str(error)) from None


def place_in_sample(store: Store, lot: Lot, serial: str) -> Json | None:
    """The sample's unit of this serial. With no packing list, a new serial is the next drawn.

    A lot that is being sorted takes any serial, and gives it no place.
    """
    if lot.sorting:
        return None
    status = progress(store, lot)
    unit = sample_unit(status, serial) or _next_unnamed(lot, status)
    if unit is None:
        wanted = ", ".join(status["waiting"][:3])
        hint = f"; it is waiting for {wanted}" if wanted else ", which is complete"
        raise Refused("not_in_sample", f"{serial!r} is not in the sample of {lot.name!r}{hint}")
    return unit


def take_place(store: Store, lot: Lot, unit: Json, serial: str, station: str) -> None:
    try:
        identify(store, lot, unit["position"], serial, station=station)
    except UsageError as error:
        raise Refused("not_in_sample", str(error)) from None


def standing(store: Store, lot: Lot) -> Json:
    """How far the sample is, a known serial that waits, and the position for a new one."""
    status = progress(store, lot)
    named = (u for u in status["sample"] if lot.terms.packing_list or u["position"] in lot.labels)
    return {
        **{key: status[key] for key in ("lot", "decision", "sample_size", "tested", "holds")},
        "next_serial": next((unit["serial"] for unit in named if unit["waiting"]), None),
        "next_position": (_next_unnamed(lot, status) or {}).get("position"),
    }


def _next_unnamed(lot: Lot, status: Json) -> Json | None:
    if lot.terms.packing_list:
        return None
    waiting = [unit for unit in status["sample"] if unit["waiting"]]
    unnamed = (unit for unit in waiting if unit["position"] not in lot.labels)
    never_run = (unit for unit in waiting if not unit["runs"])  # as after a mistyped serial
    return next(chain(unnamed, never_run), None)
