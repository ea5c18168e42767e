"""Three stations work out of touch. Whatever the order of their syncs, they decide alike.

CI tries two opposite orders. With LCDBENCH_SLIPS set, all six are tried.
"""

import os
import shutil
from contextlib import ExitStack
from datetime import UTC, datetime
from itertools import permutations

import pytest

from bench.quality.corrections import correct_run
from bench.quality.flow import gates
from bench.quality.flow.batch import find_batch, open_batch
from bench.quality.flow.route import Route
from bench.quality.lots import decisions
from bench.quality.lots.history import supplier_history
from bench.quality.lots.inspecting import amend, cancel_lot, identify
from bench.quality.lots.model import find_lot, load_lots
from bench.quality.lots.opening import Delivery, open_lot
from bench.quality.lots.progress import progress
from bench.records.events import Signature
from bench.records.store import Store
from bench.records.sync.exchange import Transfer, sync, transfer
from tests.quality.support import limited_to, lot_run, part

STATIONS = "abc"
SAMPLED = Route(name="r", gate=[{"name": "look", "kind": "manual", "aql": 6.5}])
UNITS = [f"U{n}" for n in range(8)]
# What is expected of each lot once everyone has heard everything.
LOTS = {
    "opened twice": "rejected",
    "opened twice, all good": "held",
    "one position": "rejected",
    "spare": "rejected",
    "cancelled": "undecided",
    "amended twice": "held",
    "voided and moved": "rejected",
    "moved twice": "held",
    "rightly voided": "accepted",
    "first": "rejected",
    "second": "rejected",
    "too lenient": "held",
}


def by(store):
    return Signature("op1", "seen", store.reports.name)


def opened(store, name, size=2, supplier=None, **terms):
    delivery = Delivery(name, supplier or name, part("jhd659"), size, **terms)
    return open_lot(store, delivery, station=store.reports.name, simulated=True)


def run(store, lot, place, defect=None, label=None):
    lot, here = find_lot(store, lot), store.reports.name
    unit = lot.terms.draw[place]
    if label:
        identify(store, lot, unit.position, label, station=here)
    made = lot_run(lot, label or unit.serial, defect, station=here, started_at=datetime.now(UTC))
    store.save(made)
    return made.run_id


def fill(store, lot, units=2, label=None):
    return [run(store, lot, place, label=label and f"{label}{place}") for place in range(units)]


def work_together(a):
    for name in ("one position", "amended twice", "voided and moved", "moved twice"):
        opened(a, name)
    opened(a, "rightly voided")
    opened(a, "spare", 90, seed=1)
    opened(a, "cancelled", 90)
    a_failure = {
        name: run(a, name, 0, "dot_missing") for name in ("voided and moved", "rightly voided")
    }
    for name in (*a_failure, "amended twice"):
        fill(a, name)
    return a_failure | {"moved twice": fill(a, "moved twice")[0]}


def work_apart(a, b, c, shared):
    for store, seed in ((a, 1), (b, 2)):
        opened(store, "opened twice", 90, seed=seed)
        opened(store, "opened twice, all good", 1 + seed)
    fill(a, "opened twice, all good")
    fill(a, "opened twice", 20)
    ours = {unit.serial for unit in find_lot(a, "opened twice").terms.draw}
    theirs = [unit.serial for unit in find_lot(b, "opened twice").terms.draw[:20]]
    run(b, "opened twice", theirs.index(min(set(theirs) - ours)), "dot_missing")
    fill(a, "one position", label="A")
    run(b, "one position", 0, "dot_missing", label="B0")
    fill(a, "spare", 20)
    cut_short = lot_run(find_lot(b, "spare"), find_lot(b, "spare").terms.draw[0].serial, "rainbow")
    checks = [each.model_copy(update={"outcome": "not_tested"}) for each in cut_short.checks]
    b.save(cut_short.model_copy(update={"checks": checks}))
    run(b, "spare", 8, "spot")  # the spare of a sample of 8
    cancel_lot(a, find_lot(a, "cancelled"), "opened in error", station="a")
    run(c, "cancelled", 0, "rainbow")
    for store, microamps in ((a, 700), (c, 800)):
        amend(store, find_lot(store, "amended twice"), limited_to(microamps), **vars(by(store)))
    correct_run(a, shared["voided and moved"], by(a), void=True)
    other = find_lot(b, "voided and moved").terms.draw[1].serial
    correct_run(b, shared["voided and moved"], by(b), labels={"serial": other})
    correct_run(b, shared["moved twice"], by(b), labels={"lot": "X"})
    correct_run(c, shared["moved twice"], by(c), labels={"lot": "Y"})
    correct_run(c, shared["rightly voided"], by(c), void=True)
    for name in ("first", "second"):
        opened(b, name, supplier="Acme")
        run(b, name, 0, "dot_missing")
    opened(c, "too lenient", supplier="Acme")
    fill(c, "too lenient")
    for store, name, passed in ((a, "B1", True), (b, "B2", False)):
        here = {"station": store.reports.name, "simulated": True}
        serials = UNITS if passed else [serial.lower() for serial in UNITS]
        open_batch(store, name, serials, part("jhd659"), SAMPLED, **here)
        due = [s for s in serials if gates.next_gate(store, s, True)["state"] == "ready"]
        gates.sign_off(store, due, "look", passed=passed, note="seen", operator="op1", **here)


def decided(store):
    statuses = [progress(store, lot) for lot in load_lots(store)]
    lots = {
        s["lot"]: "held" if s["holds"] and s["decision"] == "undecided" else s["decision"]
        for s in statuses
    }
    units = {serial: (gates.next_gate(store, serial, True) or {}).get("state") for serial in UNITS}
    history = supplier_history(store, "Acme", "jhd659", True).to_json()
    return lots, units, history, {status["lot"]: status for status in statuses}


def copy(source, target):
    transfer(source.database, target.database, Transfer(), lambda: False)


@pytest.fixture(scope="module")
def out_of_touch(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stations")
    with Store(folder / "a") as a, Store(folder / "b") as b, Store(folder / "c") as c:
        shared = work_together(a)
        copy(a, b)
        copy(a, c)
        work_apart(a, b, c, shared)
        alone = {store.reports.name: decided(store) for store in (a, b, c)}
    assert {alone["a"][0][name] for name in ("opened twice", "one position", "spare")} == {
        "accepted"
    }
    assert {alone["b"][0][name] for name in ("opened twice", "one position", "spare")} == {
        "rejected"
    }
    assert alone["c"][0]["too lenient"] == "accepted"
    assert set(alone["a"][1].values()) == {"released"}
    return folder, alone


def test_any_order_of_syncs_gives_every_station_the_same_decisions(
    postgres, out_of_touch, tmp_path
):
    folder, alone = out_of_touch
    results = []
    for order in list(permutations(STATIONS))[:: 1 if os.environ.get("LCDBENCH_SLIPS") else 5]:
        url, here = postgres.new_database(), shutil.copytree(folder, tmp_path / "".join(order))
        with ExitStack() as opened_stores:
            stores = {name: opened_stores.enter_context(Store(here / name)) for name in order}
            for name in (*order, *order[:2]):
                sync(stores[name], url)
            results += [decided(store) for store in stores.values()]
    assert all(result == results[0] for result in results)
    lots, units, history, _ = results[0]
    assert lots == LOTS
    assert set(units.values()) == {"held"}
    assert history["next_inspection"]["electrical"]["state"] == "tightened"
    once_rejected = {n for lots, *_ in alone.values() for n in lots if lots[n] == "rejected"}
    assert {name for name in once_rejected if lots[name] != "rejected"} == {"rightly voided"}


def test_a_person_ends_each_hold_and_no_failure_goes_with_it(out_of_touch, tmp_path):
    here = shutil.copytree(out_of_touch[0], tmp_path / "stations")
    with Store(here / "a") as a, Store(here / "b") as b, Store(here / "c") as c:
        copy(b, a)
        copy(c, a)
        for name in ("opened twice", "opened twice, all good"):
            decisions.settle(a, find_lot(a, name), by(a), keep="a")
        decisions.settle(a, find_lot(a, "too lenient"), by(a))
        amend(a, find_lot(a, "amended twice"), limited_to(700), **vars(by(a)))
        [moved] = [run for run in a.summaries() if run.disputed and run.lot == "moved twice"]
        correct_run(a, moved.run_id, by(a), undo="lot")
        gates.settle(a, find_batch(a, "B1"), by(a))
        lots, units, *_ = decided(a)
        assert lots == {name: "accepted" if was == "held" else was for name, was in LOTS.items()}
        assert set(units.values()) == {"held"}  # the other batch's sample was rejected
        gates.screen(a, find_batch(a, "B1"), "look", operator="op1", station="a")
        assert list(decided(a)[1].values()).count("held") == 2  # those that failed there
