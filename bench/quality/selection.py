"""Which records count together."""

from collections.abc import Iterable
from dataclasses import replace

from bench.core.errors import UsageError
from bench.core.serials import serial_key
from bench.records.filter import RunFilter
from bench.records.store import Store

PLANS = ("acceptance", "incoming", "characterization")


def stands_in_for(plan: str, required: str) -> bool:
    """Whether a pass of `plan` shows all that a pass of `required` would.

    Characterization has no operator's checklist, so it does not stand in for incoming.
    """
    return plan in PLANS and required in (plan, "acceptance")


def one_world(store: Store, wanted: RunFilter) -> RunFilter:
    """The filter, held to real or to simulated runs. By default, real ones if any match."""
    if wanted.simulated is not None:
        return wanted
    real, simulated = replace(wanted, simulated=False), replace(wanted, simulated=True)
    only_simulated = not store.summaries(real, limit=1) and store.summaries(simulated, limit=1)
    return simulated if only_simulated else real


def not_found(
    what: str, name: str, simulated: bool | None, store: Store, command: str
) -> UsageError:
    """The error for a lot, batch or campaign that `lcdbench COMMAND list` would not show."""
    world = {None: "", True: "simulated ", False: "real "}[simulated]
    hint = f"see `lcdbench {command} list`"
    return UsageError(f"there is no {world}{what} {name!r} in {store.reports}; {hint}")


def require_distinct(serials: Iterable[str]) -> None:
    seen: dict[str, str] = {}
    for serial in serials:
        if (earlier := seen.get(serial_key(serial))) is not None:
            also = "" if earlier == serial else f", once as {earlier!r}"
            raise UsageError(f"the serial {serial!r} is listed twice{also}")
        seen[serial_key(serial)] = serial
