"""A shift of unlabelled units in real Chromium, by foot switch and by touch, on small screens."""

import re
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from bench.line import roles
from bench.records.filter import RunFilter
from bench.web.language import texts
from tests.line.staff import BADGES, PINS, quick_station, users_file
from tests.support import lcdbench
from tests.web.browsing import SMALL_SCREENS, Tab, chromium
from tests.web.hosting import hosted

KNOWN = [{"serial": "GOLD", "verdict": "PASS"}, {"serial": "RED", "verdict": "FAIL"}]
HEAR = """window.heard = [];
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (at) { heard.push(this.frequency.value); start.call(this, at); };
"""  # noqa: E501


class Shift(Tab):
    def __init__(self, context, station, language, monkeypatch):
        super().__init__(context, station, [SMALL_SCREENS[language == "zh"]])
        self.words, self.faults, self.line = texts(language), (), station.queue.line
        self.now, admit = 0.0, self.line.admit
        self.line.seconds = lambda: self.now

        def with_the_module_in_hand(job, scan, usual):
            return admit(job, replace(scan, faults=self.faults), usual)

        monkeypatch.setattr(self.line, "admit", with_the_module_in_hand)

    def banner(self, key, serial=""):
        self.shows(self.words["banner" if key.islower() else "verdict"][key], serial)

    def test(self, verdict, serial, start=None):
        """Seat a module that deserves this verdict, and start. Returns the notes that sounded."""
        self.faults, self.now = ("supply_short",) * (verdict == "FAIL"), self.now + 10
        self.page.evaluate("heard = []")
        before = self.station.state()["unit"]
        (start or self["#start"].tap)()
        self.station.state_when(lambda s: s["unit"] not in (None, before) and not s["busy"])
        self.banner(verdict, re.compile(f"{serial}$"))
        return self.page.evaluate("heard")

    def give_pin(self, name, pin=None):
        self["#user-dialog select"].select_option(name)
        for digit in pin or PINS[name]:
            self[f"#user-dialog .keypad [value='{digit}']"].tap()
        self.fits()
        self["#user-dialog [data-confirm]"].tap()

    def give_reason(self):
        self["#retest"].tap()
        self["#retest-dialog .option"].first.tap()
        self.fits()
        self["#retest-dialog [data-confirm]"].tap()


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture(params=[("en", "Space"), ("zh", "b")], ids=["en", "zh"])
def shift(request, browser, tmp_path, monkeypatch):
    language, key = request.param
    monkeypatch.setattr(roles, "_BADGE_GAP_S", 0)
    line = {"users": users_file(tmp_path), "known_units": KNOWN, "alarm_failures": 2}
    config = quick_station(unlabelled=True, start_key=key, pass_shown_for="3600 s", **line)
    with (
        hosted(config, tmp_path / "reports") as station,
        browser.new_context(locale=language, has_touch=True, reduced_motion="reduce") as context,
    ):
        context.add_init_script(HEAR)
        errors = []
        context.on("weberror", lambda error: errors.append(error.error))
        shift = Shift(context, station, language, monkeypatch)
        shift.pedal = lambda: shift.press(key)
        yield shift
        assert errors == []


def test_a_shift_by_key_and_by_touch(shift):
    words, store = shift.words, shift.station.queue.store
    shift.banner("sign_in")
    expect(shift["#start"]).to_be_hidden()
    shift["#act"].tap()
    shift.give_pin("op1", "9999")
    expect(shift["#user-dialog .complaint"]).to_have_text(words["refusal"]["wrong_secret"])
    shift.give_pin("op1")

    shift.banner("shift_check")
    good = shift.test("PASS", "GOLD", shift.pedal)
    expect(shift["#warning"]).to_contain_text("RED")
    bad = shift.test("FAIL", "RED")
    assert good
    assert bad
    assert set(good).isdisjoint(bad)

    assert shift.test("PASS", "-0001", shift.pedal) == good
    with shift.page.expect_response("**/runs") as bounce:
        shift.pedal()
    assert bounce.value.json()["error"]["code"] == "double_scan"
    shift.test("FAIL", "-0002")
    shift.test("FAIL", "-0002", shift.give_reason)

    def with_an_inspector():
        shift.give_reason()
        expect(shift["#user-title"]).to_contain_text(words["role"]["inspector"])
        shift.give_pin("op1")
        expect(shift["#user-dialog .complaint"]).to_have_text(words["refusal"]["needs_role"])
        shift.give_pin("qc1")
        expect(shift["#user-dialog"]).to_be_hidden()

    shift.test("PASS", "-0002", with_an_inspector)

    shift.scan(BADGES["op2"].lower())  # which begins with one of the foot switch's keys
    expect(shift["#job-operator dd"]).to_have_text("op2")
    shift.banner("ready")
    shift.test("FAIL", "-0003", shift.pedal)
    shift.test("FAIL", "-0004")
    expect(shift["#alarm"]).to_be_visible()
    shift["#act"].tap()
    expect(shift["#user-dialog [name=secret]"]).to_be_focused()
    shift.scan(BADGES["qc1"])
    expect(shift["#alarm"]).to_be_hidden()
    shift.test("PASS", "-0005", shift.pedal)

    shift["#set-up"].tap()
    shift["#job-dialog [name=part]"].select_option("jhb1602i")
    shift["#job-dialog [name=plan]"].select_option("characterization")
    shift["#job-dialog [name=lot]"].fill("PO-2026-004711")
    shift["#job-dialog [name=rev]"].fill("B2")
    shift.fits()
    shift["#job-dialog [data-confirm]"].tap()
    shift.give_pin("eng1")
    shift.banner("shift_check")
    expect(shift["#job-part dd"]).to_have_text("JHB1602I")
    shift["#user"].tap()
    shift["#sign-out"].tap()
    shift.banner("sign_in")

    runs = store.summaries(RunFilter(purpose="production"), newest_first=False)
    assert [(r.serial[-1], r.verdict, r.operator, r.context.get("approved_by")) for r in runs] == [
        ("1", "PASS", "op1", None),
        ("2", "FAIL", "op1", None),
        ("2", "FAIL", "op1", None),
        ("2", "PASS", "op1", "qc1"),
        ("3", "FAIL", "op2", None),
        ("4", "FAIL", "op2", None),
        ("5", "PASS", "op2", None),
    ]
    assert (shift.line.shift()["units"], shift.line.shift()["first_pass"]) == (5, 2)
    log = lcdbench("users", "log", "--reports", store.reports).out
    assert re.search(r"op1  signed in.*op2  signed in.*qc1  alarm ack.*eng1  job set", log, re.S)
