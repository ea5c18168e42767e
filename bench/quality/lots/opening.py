"""Opening a lot: its plans, from the supplier's history, and its random draw."""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

from bench.core.errors import UsageError
from bench.core.files import suggest
from bench.parts.model import Part
from bench.parts.optical import DefectClass
from bench.quality.lots.findings import classes_left_out
from bench.quality.lots.history import History, failures_before, lots_from, supplier_history
from bench.quality.lots.model import LOTS, Drawn, Lot, Terms, find_lot, load_lots
from bench.quality.lots.progress import progress
from bench.quality.sampling import plans
from bench.quality.sampling.draw import draw
from bench.quality.sampling.plans import SamplingPlan, Severity
from bench.quality.selection import PLANS, require_distinct
from bench.records.events import new_event
from bench.records.request import clean_label
from bench.records.store import Store

MAX_NAME = 80  # leaves room for a position in the labels made from it
_MIN_SPARES = 20


@dataclass(frozen=True)
class Delivery:
    """A lot to open. Give `size`, or `serials` and the name of the `packing_list` that had them.

    With `common_sample`, every class is looked up under the letter of the largest sample.
    """

    name: str
    supplier: str
    part: Part
    size: int | None = None
    serials: Sequence[str] = ()
    packing_list: str | None = None
    plan: str = "incoming"
    level: str = "II"
    tightened: bool = False
    common_sample: bool = False
    resubmits: str | None = None
    operator: str | None = None
    seed: int | None = None
    company: str | None = None
    order: str | None = None


def open_lot(store: Store, delivery: Delivery, *, station: str, simulated: bool) -> Lot:
    name, part = clean_label("lot", delivery.name, MAX_NAME), delivery.part
    supplier = clean_label("supplier", delivery.supplier)
    if delivery.plan not in PLANS:
        raise UsageError(f"unknown plan {delivery.plan!r}: {suggest(delivery.plan, PLANS)}")
    every_lot = load_lots(store, simulated)
    if any(lot.name == name for lot in every_lot):
        again = "to inspect it again, give it a new name and --resubmits"
        raise UsageError(f"the lot {name!r} was already opened; {again}")
    size, level = _size(delivery), plans.parse_level(delivery.level)
    history = supplier_history(store, supplier, part.id, simulated)
    if history.stopped:
        raise UsageError(
            f"inspection of {part.id} from {supplier} is stopped for {', '.join(history.stopped)}: "
            "five lots were rejected on tightened inspection. Record the supplier's corrective "
            "action with `lcdbench lot resume`"
        )
    classes = _plans(delivery, size, level, history)
    seed = secrets.randbits(48) if delivery.seed is None else delivery.seed
    largest = max(plan.n for plan in classes.values())
    positions = draw(seed, size, min(size, largest + max(largest, _MIN_SPARES)))
    terms = Terms(
        supplier=supplier,
        part=part.id,
        part_hash=part.digest,
        part_table=part.table,
        size=size,
        plan=delivery.plan,
        level=level,
        classes=classes,
        not_inspected=tuple(name for name in get_args(DefectClass) if name not in classes),
        seed=seed,
        seed_chosen=delivery.seed is not None,
        draw=tuple(_drawn(name, position, size, delivery.serials) for position in positions),
        packing_list=delivery.packing_list if delivery.serials else None,
        resubmits=_resubmitted(store, delivery, supplier, simulated),
        operator=delivery.operator and clean_label("operator", delivery.operator),
        company=_company(delivery, every_lot),
        order=delivery.order and clean_label("order", delivery.order),
    )
    opened = new_event(
        LOTS, name, "opened", {}, station=station, simulated=simulated, after=history.latest
    )
    earlier = lots_from(every_lot, supplier, part.id, simulated)
    known = failures_before(store, earlier, opened.at)
    store.append(opened.model_copy(update={"data": terms.to_json() | {"known_failures": known}}))
    return find_lot(store, name, simulated)


def _company(delivery: Delivery, earlier: list[Lot]) -> str | None:
    if delivery.company is not None:
        return clean_label("company", delivery.company)
    return next((lot.terms.company for lot in reversed(earlier) if lot.terms.company), None)


def _drawn(lot: str, position: int, size: int, serials: Sequence[str]) -> Drawn:
    serial = serials[position - 1] if serials else f"{lot}-{position:0{len(str(size))}d}"
    return Drawn(position=position, serial=serial)


def _size(delivery: Delivery) -> int:
    listed = len(delivery.serials)
    require_distinct(delivery.serials)
    if listed and delivery.size not in (None, listed):
        raise UsageError(f"the size is {delivery.size}, but the packing list has {listed} serials")
    if not listed and delivery.size is None:
        raise UsageError("give the lot's --size, or its --packing-list")
    return listed or delivery.size or 0


def _plans(delivery: Delivery, size: int, level: str, history: History) -> dict[str, SamplingPlan]:
    def severity(name: str) -> Severity:
        earned = name in history.classes and history.classes[name].state == "tightened"
        return "tightened" if earned or delivery.tightened else "normal"

    def look_up(letter: str) -> dict[str, SamplingPlan]:
        return {
            name: plans.sampling_plan(size, aql, level, severity(name), letter=letter)
            for name, aql in delivery.part.inspection.aql.items()
            if name not in classes_left_out(delivery.plan)
        }

    letter = plans.code_letter(size, level)
    classes = look_up(letter)
    if not classes:
        raise UsageError(f"the part {delivery.part.id} has no AQL for what this plan inspects")
    if not delivery.common_sample:
        return classes
    largest = max(plans.plan_for_letter(letter, p.aql, p.inspection).n for p in classes.values())
    return look_up(plans.letter_of_sample(largest))


def _resubmitted(store: Store, delivery: Delivery, supplier: str, simulated: bool) -> str | None:
    if delivery.resubmits is None:
        return None
    first = find_lot(store, delivery.resubmits, simulated)
    if not first.same_source(supplier, delivery.part.id):
        raise UsageError(
            f"the lot {first.name!r} was {first.terms.part} from {first.terms.supplier}"
        )
    if progress(store, first)["decision"] != "rejected":
        raise UsageError(f"the lot {first.name!r} was not rejected, so it cannot be resubmitted")
    return first.name
