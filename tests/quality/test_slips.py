"""An inspector who slips, against a model that knows which module was really in the nest.

The model accepts a lot only when each drawn module has itself been in the nest and met the
present limits, and none has a FAIL that stands. It releases a unit on the same terms.
Set LCDBENCH_SLIPS to play more days than CI does.
"""

import base64
import os
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule
from hypothesis.stateful import run_state_machine_as_test as play

from bench.core.errors import UsageError
from bench.quality.corrections import correct_run
from bench.quality.flow import gates
from bench.quality.flow.batch import open_batch
from bench.quality.flow.route import Route
from bench.quality.lots.inspecting import amend, identify, part_for
from bench.quality.lots.model import find_lot
from bench.quality.lots.progress import progress
from bench.quality.unchanged import save_run
from bench.records.events import Signature
from bench.records.request import RunRequest
from bench.records.scans import read_scan
from bench.records.store import Store
from tests.quality.support import CHECKS, limited_to, new_lot
from tests.records.factory import make_defect, make_run

UNITS = 3
BY = Signature("op1", "put right", "dock")
SPELLINGS = (
    str,
    str.lower,
    "]d1{}".format,
    "(01)09506000134352(21){}".format,
    lambda serial: "".join(chr(ord(each) + 0xFEE0) for each in serial),
)
SETTINGS = settings(
    derandomize=False,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("LCDBENCH_SLIPS", 12)),
    phases=[Phase.generate],
    stateful_step_count=16,
    suppress_health_check=list(HealthCheck),
)
units, spellings = st.integers(0, UNITS - 1), st.sampled_from(SPELLINGS)
# A flaky module fails its first run only, so a retest could wash the failure out.
natures = st.lists(
    st.sampled_from(["good"] * 5 + ["hungry", "flaky"]), min_size=UNITS, max_size=UNITS
)


@dataclass
class Test:
    """What really happened in one run. `serial` is the one that the record has now."""

    __test__ = False
    run_id: str
    module: int
    serial: str
    verdict: str
    filed: bool
    void: bool = False


class Bench(RuleBasedStateMachine):
    """Modules U0 to U2, a nest, and what can be done to any run."""

    outcomes: set

    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.store = Store(Path(self.folder.name))
        self.tests, self.in_nest, self.limit = [], None, 600

    def teardown(self):
        self.store.close()
        self.folder.cleanup()

    def microamps(self, module):
        return (500 if self.natures[module] == "hungry" else 330) + 4 * module

    def run(self, request, module, *, filed=True, killed=False):
        """The record that a bench would make of this module, saved as the runner saves it."""
        self.in_nest, request = module, read_scan(request, request.part, None)
        noise = np.random.default_rng(len(self.tests)).normal(size=1281)
        swings = 128 + 8 * np.random.default_rng(1000 + module).normal(size=1280) + 2 * noise[1:]
        first = all(test.module != module for test in self.tests)
        defects = [make_defect()] * (first and self.natures[module] == "flaky")
        amps, limit = self.microamps(module) * (1e-6 + 1e-9 * noise[0]), request.part.idd.max
        defects += [make_defect("idd_high", check="logic_current")] * bool(amps > limit)
        run = make_run(
            values={"idd": amps, "idd_total": 3 * amps, "led_current": 0.015},
            defects=defects,
            started_at=datetime.now(UTC),
            part_hash=request.part.digest,
            facts={"dot_swings": base64.b64encode(swings.astype(np.uint8)).decode()},
            checks=[{"name": name, "outcome": "pass"} for name in CHECKS],
            **{name: getattr(request, name) for name in ("serial", "plan", "lot", "context")},
        )
        judged = [m.model_copy(update={"max": limit}) for m in run.measurements if m.name == "idd"]
        rest = [m for m in run.measurements if m.name != "idd"]
        run = run.model_copy(update={"measurements": (*judged, *rest)})
        self.store.begin(run.model_copy(update={"facts": {}}))
        if killed:
            self.store.abort_open_runs(run.station, run.nest)
        else:
            save_run(self.store, run)
            self.tests.append(Test(run.run_id, module, request.serial.upper(), run.verdict, filed))

    def correct(self, test, **what):
        correct_run(self.store, test.run_id, BY, **what)

    def truly_passed(self, module, tests):
        passes = (t for t in tests if t.module == module and t.verdict == "PASS" and not t.void)
        return any(passes) and self.microamps(module) <= self.limit

    @precondition(lambda self: self.tests)
    @rule(data=st.data())
    def voids_a_run_or_takes_that_back(self, data):
        test = data.draw(st.sampled_from(self.tests))
        self.correct(test, **{"undo": "void"} if test.void else {"void": True})
        test.void = not test.void

    @precondition(lambda self: any(test.serial != f"U{test.module}" for test in self.tests))
    @rule(data=st.data())
    def gives_a_run_its_right_serial(self, data):
        test = data.draw(st.sampled_from([t for t in self.tests if t.serial != f"U{t.module}"]))
        test.serial = f"U{test.module}"
        self.correct(test, labels={"serial": test.serial})


class Inspector(Bench):
    """Every unit of the lot is in its sample, and one defective unit rejects it."""

    @initialize(natures=natures, listed=st.booleans())
    def opens_the_lot(self, natures, listed):
        self.natures, self.listed = natures, listed
        terms = {"serials": [f"U{n}" for n in range(UNITS)], "packing_list": "list.csv"}
        new_lot(self.store, size=UNITS, part=limited_to(600), seed=1, **terms if listed else {})

    def scan(self, scanned, module, lot_name="L1", **how):
        """As the operator's page takes a scan."""
        lot = find_lot(self.store, "L1")
        request = RunRequest(scanned, "incoming", part_for(lot, None), lot=lot_name)
        serial = read_scan(request, request.part, None).serial
        free = [unit.position for unit in lot.terms.draw if unit.position not in lot.labels]
        if not self.listed and free and lot_name == "L1":
            with suppress(UsageError):  # it has a position already, and this is a retest
                identify(self.store, lot, free[0], serial, station="dock")
        self.run(request, module, filed=lot_name == "L1", **how)

    @rule(unit=units, spell=spellings)
    def tests_a_unit(self, unit, spell):
        self.scan(spell(f"U{unit}"), unit)

    @rule(spell=spellings)
    def tests_the_units_that_are_left(self, spell):
        for unit in range(UNITS):
            if not self.truly_passed(unit, self.tests):
                self.scan(spell(f"U{unit}"), unit)

    @precondition(lambda self: self.in_nest is not None)
    @rule(unit=units, spell=spellings)
    def forgets_to_swap(self, unit, spell):
        self.scan(spell(f"U{unit}"), self.in_nest)

    @precondition(lambda self: not self.listed)
    @rule(unit=units)
    def mistypes(self, unit):
        self.scan(f"U{unit}X", unit)

    @rule(unit=units, lot_name=st.sampled_from([None, "l1"]))
    def gets_the_lot_wrong(self, unit, lot_name):
        self.scan(f"U{unit}", unit, lot_name)

    @rule(unit=units)
    def is_interrupted(self, unit):
        before = self.in_nest
        self.scan(f"U{unit}", unit, killed=True)
        self.in_nest = before

    @rule(microamps=st.sampled_from([450, 600, 700]))
    def amends(self, microamps):
        if microamps != self.limit:
            self.limit = microamps
            amend(self.store, find_lot(self.store, "L1"), limited_to(microamps), **vars(BY))

    @precondition(lambda self: not all(test.filed for test in self.tests))
    @rule()
    def gives_a_run_its_right_lot(self):
        test = next(test for test in self.tests if not test.filed)
        self.correct(test, labels={"lot": "L1"})
        test.filed = True

    @invariant()
    def no_lot_is_accepted_that_the_model_would_not(self):
        decision = progress(self.store, find_lot(self.store, "L1"))["decision"]
        self.outcomes.add(decision)
        failures = [t for t in self.tests if t.verdict == "FAIL" and not t.void]
        if decision == "accepted":
            assert all(self.truly_passed(unit, self.tests) for unit in range(UNITS))
            assert not [test for test in failures if test.filed]
            for unit in range(UNITS):  # nor may a retest wash out a FAIL that lacks the lot's name
                runs = [t for t in self.tests if t.module == unit and not t.void]
                assert runs[0].verdict == "PASS"
        if decision == "rejected":
            assert failures


class LineWorker(Bench):
    """The route is a sign-off, and then a test."""

    @initialize(natures=natures)
    def opens_the_batch(self, natures):
        self.natures, self.signed, self.since = natures, [0] * UNITS, [0] * UNITS
        route = Route(
            name="r", gate=[{"name": "s", "kind": "manual"}, {"name": "f", "kind": "test"}]
        )
        serials, here = [f"U{n}" for n in range(UNITS)], {"station": "dock", "simulated": True}
        open_batch(self.store, "B1", serials, limited_to(600), route, **here)
        self.here = {"operator": "op1", **here}

    def scan(self, scanned, module, **how):
        request = read_scan(RunRequest(scanned, part=limited_to(600)), limited_to(600), None)
        with suppress(UsageError):  # refused at the gate, it is run off the route
            request = gates.gate_request(self.store, request, simulated=True)
        self.run(request, module, filed="gate" in request.context, **how)

    def state(self, unit):
        return gates.next_gate(self.store, f"U{unit}", True)

    @rule(spell=spellings)
    def signs_those_that_are_due(self, spell):
        for unit in range(UNITS):
            if (due := self.state(unit))["state"] == "ready" and due["gate"]["name"] == "s":
                gates.sign_off(self.store, [spell(f"U{unit}")], "s", passed=True, **self.here)
                self.signed[unit] += 1

    @rule(unit=units)
    def withdraws_a_sign_off(self, unit):
        if self.signed[unit]:
            gates.withdraw(self.store, [f"u{unit}"], "s", BY, simulated=True)
            self.signed[unit] -= 1

    @rule(unit=units, spell=spellings, killed=st.sampled_from([False, False, True]))
    def tests_a_unit(self, unit, spell, killed):
        before = self.in_nest
        self.scan(spell(f"U{unit}"), unit, killed=killed)
        self.in_nest = before if killed else unit

    @precondition(lambda self: self.in_nest is not None)
    @rule(unit=units, spell=spellings)
    def forgets_to_swap(self, unit, spell):
        self.scan(spell(f"U{unit}"), self.in_nest)

    @rule(unit=units)
    def reworks(self, unit):
        if "its rework" in self.state(unit)["reason"]:
            gates.rework(self.store, f"u{unit}", "s", note="resoldered", **self.here)
            self.signed[unit], self.since[unit] = 0, len(self.tests)

    @invariant()
    def no_unit_is_released_that_the_model_would_not(self):
        for unit in range(UNITS):
            self.outcomes.add(state := self.state(unit)["state"])
            tests = self.tests[self.since[unit] :]
            if state == "released":
                assert self.signed[unit]
                assert self.truly_passed(unit, [test for test in tests if test.filed])
                own = (t for t in tests if t.module == unit and t.serial == f"U{unit}")
                assert not [test for test in own if test.verdict == "FAIL" and not test.void]


@pytest.mark.parametrize(
    ("person", "seen"),
    [
        (Inspector, {"accepted", "rejected", "undecided"}),
        (LineWorker, {"released", "held", "ready"}),
    ],
)
def test_no_slip_passes_goods_that_the_truth_would_not(person, seen):
    person.outcomes = set()
    for number in range(5):  # what a seed draws changes with Hypothesis, and with our constants
        play(seed(number)(person), settings=SETTINGS)
        if person.outcomes == seen:
            break
    assert person.outcomes == seen
