"""Small populations of virtual units, to show each quality flow at work."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import count

from bench.parts.model import Part
from bench.quality.lots.model import Lot, load_lots
from bench.quality.lots.opening import Delivery, open_lot
from bench.records.filter import RunFilter
from bench.records.model import Run
from bench.records.request import RunRequest, RunUnit
from bench.records.store import Store

# By unit: the faults of its first run, then of each retest.
_SHIFT: dict[int, tuple[tuple[str, ...], ...]] = {
    3: (("dot_missing:row=0,col=3,x=2,y=5",),),
    6: (("pin_open:pin=DB3",), ()),
    9: (("usb_unplug",), ()),
    11: (("dot_missing:row=0,col=3,x=2,y=5", "dot_missing:row=1,col=9,x=0,y=1"),),
    14: (("segment_open:row=1,col=12,x=3",),),
    17: (("spot:mm=0.5,x_mm=20,y_mm=5",),),
}
_RESPIN_RISE = 1.25


def fresh(stem: str, taken: Collection[str]) -> str:
    """The stem with the first number that is free, so that a demonstration can be repeated."""
    return next(name for number in count(1) if (name := f"{stem}-{number}") not in taken)


def fresh_name(store: Store, stem: str) -> str:
    """A name that no simulated lot or run has yet."""
    taken = {lot.name for lot in load_lots(store, True)}
    return fresh(stem, taken | set(store.counts("lot", RunFilter(simulated=True, voided=None))))


def demo_lot(
    store: Store, part: Part, run_unit: RunUnit, *, size: int, reject: bool
) -> tuple[Lot, RunUnit]:
    """An open lot, and a way to run it that makes the second unit drawn a bad one."""
    name = fresh_name(store, "DEMO-LOT")
    delivery = Delivery(
        name, "Demo supplier", part, size=size, operator="op1", company="Demo company", order="PO-1"
    )
    lot = open_lot(store, delivery, station="virtual", simulated=True)
    fault = "dot_missing:row=0,col=3,x=2,y=5" if reject else "backlight_colour"

    def with_fault(request: RunRequest) -> Run:
        bad = request.serial == lot.terms.draw[1].serial
        return run_unit(replace(request, faults=(fault,) if bad else ()))

    return lot, with_fault


def respin(name: str, part: str, run_unit: RunUnit, units: int) -> Iterator[Run]:
    """Revisions NAME-A and NAME-B. B draws a quarter more logic current, within its limit."""

    def request(rev: str, number: int) -> RunRequest:
        serial = f"{name}-{rev}{number + 1:02d}"
        return RunRequest(serial, part=part, lot=name, rev=f"{name}-{rev}", purpose="engineering")

    currents = []
    for number in range(units):
        run = run_unit(replace(request("A", number), seed=number))
        currents.append(run.value("idd"))
        yield run
    for number, current in enumerate(reversed(currents)):
        faults = (f"idd_high:amps={_RESPIN_RISE * current:.7f}",) if current else ()
        yield run_unit(replace(request("B", number), seed=units + number, faults=faults))


def shift(name: str, part: str, run_unit: RunUnit, units: int) -> Iterator[Run]:
    """Production with a few bad units, one that is mended, and a run that the bench spoils."""
    for number in range(1, units + 1):
        request = RunRequest(f"{name}-{number:03d}", part=part, lot=name, seed=number)
        for attempt, faults in enumerate(_SHIFT.get(number % 20, ((),))):
            reason = "mended" if attempt else None
            yield run_unit(replace(request, faults=faults, retest_reason=reason))
