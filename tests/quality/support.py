"""Records and commands for the quality tests, with no bench behind them."""

import csv
from functools import cache
from itertools import count
from pathlib import Path

from bench.parts.catalog import load_part, part_from_table
from bench.parts.defects import defect_class
from bench.quality.lots.opening import Delivery, open_lot
from bench.records.model import CheckResult
from tests.records.factory import make_defect, make_run
from tests.support import SHARED, lcdbench, require

CHECKS = ("power_up", "dots", "contrast", "colour", "appearance", "checklist")
FOUND_BY = {
    "supply_short": "power_up",
    "dot_missing": "dots",
    "low_contrast": "contrast",
    "rainbow": "colour",
    "spot": "appearance",
}
_minutes = count()

part = cache(load_part)


@cache
def limited_to(microamps, **conditions):
    """The usual part, with another limit on IDD."""
    table = part("jhd659").table
    idd = table["idd"] | {"max": f"{microamps} uA"} | conditions
    return part_from_table(table | {"idd": idd}, Path("part.toml"))


def shared_file(name):
    path = SHARED / "data" / name
    require(path.is_file(), f"{name} of the shared data is missing")
    return path


def shared_rows(name):
    return list(csv.DictReader(shared_file(name).read_text(encoding="utf-8").splitlines()))


def new_lot(store, name="L1", size=90, supplier="Acme", simulated=True, **terms):
    """At 90 units: electrical 20/0, dimension 13/0, spot and bubble 8/0, the others 20/1."""
    delivery = Delivery(name, supplier, terms.pop("part", part("jhd659")), size, **terms)
    return open_lot(store, delivery, station="dock", simulated=simulated)


def lot_run(lot, serial, defect=None, **fields):
    """A run of the lot's plan. A supply short leaves every later check untested."""
    rest = "not_tested" if defect == "supply_short" else "pass"
    checks = [
        CheckResult(name=name, outcome="fail" if name == FOUND_BY.get(defect) else rest)
        for name in CHECKS
    ]
    defects = [make_defect(defect, defect_class(defect), FOUND_BY[defect])] if defect else []
    usual = {
        "serial": serial,
        "lot": lot.name,
        "plan": lot.terms.plan,
        "part_hash": lot.terms.part_hash,
        "simulated": lot.simulated,
        "checks": checks,
        "measurements": [],
    }
    return make_run(next(_minutes), defects=defects, **usual | fields)


def drawn(lot):
    return [unit.serial for unit in lot.terms.draw]


def inspect(store, lot, defects=None, units=None):
    """Run the front of the draw. `defects` is by place in it."""
    units = units or max(plan.n for plan in lot.terms.classes.values())
    serials = enumerate(drawn(lot)[:units])
    store.save_all(lot_run(lot, serial, (defects or {}).get(place)) for place, serial in serials)


def command(*arguments):
    """The exit code and the JSON document."""
    printed = lcdbench(*arguments, "--json")
    return printed.code, printed.json
