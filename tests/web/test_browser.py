"""The operator's page in real Chromium, by keyboard alone."""

import re

import pytest
from playwright.sync_api import expect

from bench.quality.flow.batch import open_batch
from bench.quality.flow.route import Route
from tests.support import outputs_on, virtual_station
from tests.web.browsing import SCREEN, Tab, chromium
from tests.web.hosting import all_but, hosted
from tests.web.stock import HERE, MARKUP

OWN_CHECK = '''
import cv2, numpy, pytest
from bench.records.request import Question

@pytest.mark.plan("custom")
def test_lid(operator, measure):
    """The <b>lid</b> closes."""
    png = cv2.imencode(".png", numpy.zeros((30, 70), "uint8"))[1].tobytes()
    operator.instruct(Question("lid", "Close the <b>lid</b>.", png))
'''


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="module")
def station(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("station")
    (folder / "test_own.py").write_text(OWN_CHECK, encoding="utf-8")
    line = {"pass_shown_for": "3600 s"}
    config = virtual_station({"waivers": all_but("dots", "checklist"), "line": line}, ideal=True)
    with hosted(config, folder / "reports", tests=[folder / "test_own.py"]) as served:
        served.state_when(lambda state: not state["opening"])
        yield served


@pytest.fixture(scope="module")
def _context(browser):
    context = browser.new_context(viewport=SCREEN, locale="en-GB", reduced_motion="reduce")
    yield context
    context.close()


@pytest.fixture(scope="module")
def _tab(_context, station):
    return Tab(_context, station)


@pytest.fixture
def tab(_tab, station):
    """Any script error, breach of the policy or request to another site fails the test."""
    station.reset()
    trouble, own = [], (station.url, "data:")
    listeners = {
        "pageerror": lambda error: trouble.append(error),
        "dialog": lambda dialog: trouble.append(dialog.message),
        "request": lambda sent: sent.url.startswith(own) or trouble.append(sent.url),
        "console": lambda said: "Policy" in said.text and trouble.append(said.text),
    }
    for event, listener in listeners.items():
        _tab.page.on(event, listener)
    _tab.shows("READY")
    yield _tab
    for event, listener in listeners.items():
        _tab.page.remove_listener(event, listener)
    _tab.page.unroute_all()
    assert trouble == []


def at_the_checklist(tab, serial):
    tab.station.api.patch("station/job", json={"plan": "incoming"})
    tab.scan(serial)
    tab.shows("YOUR TURN", serial)
    return tab["#questions li"].count()


def test_pass_under_a_job_that_was_set_up(tab):
    tab.press("F2")
    expect(tab["#job-dialog [name=lot]"]).to_be_focused()
    tab.scan("L7")
    tab.press("Tab")
    tab.scan("B", "F4")
    expect(tab["#job-lot dd"]).to_have_text("L7")
    expect(tab["#scan"]).to_be_focused()
    tab.scan("good", "Tab")
    tab.shows("PASS", "good")
    expect(tab["#picture"]).to_be_visible()
    expect(tab["#shift-units"]).not_to_have_text("0")
    expect(tab[".badge"]).to_have_text("SIMULATED")
    assert (tab.run("good").verdict, tab.run("good").lot, tab.run("good").rev) == (
        "PASS",
        "L7",
        "B",
    )


def test_a_fault_that_a_newcomer_picks_fails_with_the_defect_on_the_picture(tab):
    tab.page.keyboard.type("stuck")
    tab.press("F3", "ArrowDown", "F4")
    expect(tab["#steps [data-outcome=running]"]).to_be_visible()
    tab.shows("FAIL", "stuck")
    expect(tab["#findings"]).to_contain_text("Stuck dotrow 0, column 3, dot x 2, dot y 5")
    marked = [file.kind for file in tab.run("stuck").attachments].index("defect")
    expect(tab["#picture"]).to_have_attribute("src", re.compile(f"/attachments/{marked}$"))
    expect(tab["#picture"]).to_be_visible()


def test_error_says_what_to_check_in_either_language(tab):
    tab.station.start("unlucky", faults=["supply_disconnect:at=0.4"])
    tab.shows("ERROR", "unlucky")
    expect(tab["#line"]).to_have_text("Check that the power supply is on and connected.")
    expect(tab["#warning"]).to_contain_text("may still be ON")
    tab.press("F9")
    tab.shows("设备故障", "unlucky")
    expect(tab["#line"]).to_contain_text("请检查电源")
    tab.press("F9")
    tab.shows("ERROR", "unlucky")


def test_abort(tab):
    at_the_checklist(tab, "stopped")
    tab.press("Escape")
    tab.shows("ABORTED", "stopped")
    assert tab.run("stopped").verdict == "ABORTED"
    assert not outputs_on(tab.station.runner.virtual)


def test_a_checklist_has_no_default_and_no_scan_answers_it(tab):
    questions = at_the_checklist(tab, "cracked")
    tab.scan("y y y")
    tab.press("F4")
    expect(tab["#warning"]).to_contain_text("y y y was scanned during this run")
    expect(tab["[aria-pressed=true]"]).to_have_count(0)
    tab.press("ArrowRight", *["ArrowLeft"] * (questions - 2))
    expect(tab["#act"]).to_be_disabled()
    tab.press("ArrowLeft", "F4")
    tab.shows("FAIL", "cracked")
    assert [defect.kind for defect in tab.run("cracked").defects] == ["glass_crack"]
    assert tab.run("y y y") is None


def test_an_instruction_from_a_users_own_check(tab):
    tab.station.start("lidded", wait=0, plan="custom")
    expect(tab["#questions"]).to_have_text("Close the <b>lid</b>.")
    expect(tab["#steps"]).to_have_text("The <b>lid</b> closes")
    expect(tab["#place img"]).to_have_js_property("naturalWidth", 70)
    picture = tab.station.url + tab.station.state()["prompt"]["questions"][0]["picture"]
    assert tab.station.api.get(picture).headers["content-type"] == "image/png"
    tab.press("F4")
    tab.shows("PASS", "lidded")
    expect(tab["#place"]).to_be_hidden()
    assert tab.station.api.get(picture).status_code == 404


def test_a_reload_and_a_second_tab_in_mid_run_lose_nothing(tab):
    questions = at_the_checklist(tab, "shared")
    tab.press("ArrowLeft")
    steps = tab["#steps"].inner_html()
    tab.page.reload()
    tab.shows("YOUR TURN", "shared")
    expect(tab["[aria-pressed=true]"]).to_have_count(1)
    second = Tab(tab.page.context, tab.station)
    second.shows("YOUR TURN", "shared")
    assert tab["#steps"].inner_html() == second["#steps"].inner_html() == steps
    second.press(*["ArrowLeft"] * questions, "F4")
    second.shows("PASS", "shared")
    second.page.close()
    tab.shows("PASS", "shared")


def test_markup_stays_text_and_a_retest_needs_its_reason(tab):
    tab.scan(MARKUP)
    tab.shows("PASS", MARKUP)
    tab.station.start("between", faults=["usb_unplug"])
    tab.shows("ERROR", "between")
    tab.scan(MARKUP)
    tab.shows("NOT TESTED", MARKUP)
    expect(tab["#earlier"]).to_contain_text(MARKUP)
    expect(tab["#findings li"].first).to_have_text("Earlier verdictPASS")
    tab.press("F4", "F4")
    expect(tab["#retest-dialog .complaint"]).to_have_text("Choose a reason, or write one.")
    tab.press("ArrowDown", "F4")
    tab.shows("PASS", MARKUP)
    assert tab.run(MARKUP).retest_reason == "Glass cleaned"
    assert tab["img:not(#place img)"].count() == 1


def test_a_pass_goes_when_the_link_does_and_a_lost_scan_never_brings_it_back(tab):
    tab.scan("first")
    tab.shows("PASS", "first")
    tab.page.route("**/api/v1/station?*", lambda route: None)  # silence, not a refusal
    tab.shows("NO SIGNAL")
    tab.page.route("**/api/v1/runs", lambda route: route.abort())
    with tab.page.expect_event("requestfailed", lambda sent: sent.method == "POST"):
        tab.scan("second")
    tab.page.unroute_all()
    tab.shows("NOT TESTED", "second")


def test_a_pass_does_not_stay_for_the_next_unit(tab, monkeypatch):
    monkeypatch.setattr(tab.station.queue.display, "_pass_shown_for", 0.0)
    assert tab.station.start("earlier").json()["verdict"] == "PASS"
    expect(tab["#earlier li"].first).to_contain_text("earlier")
    tab.shows("READY")


def test_a_stray_key_does_not_join_the_next_serial(tab):
    tab.press("x")
    expect(tab["#scan"]).to_have_js_property("selectionStart", 0)
    tab.scan("clean")
    tab.shows("PASS", "clean")


def test_the_alarm_must_be_acknowledged(tab):
    for number in range(3):
        tab.station.start(f"short{number}", faults=["supply_short"])
    expect(tab["#alarm"]).to_contain_text("3 units in a row have failed")
    tab.scan("next")
    tab.shows("NOT TESTED", "next")
    tab.press("F4")
    expect(tab["#alarm"]).to_be_hidden()


def test_a_hot_gate_asks_for_the_temperature(tab):
    queue = tab.station.queue
    route = Route(name="hot", gate=[{"name": "hot", "kind": "test", "temperature": "40 °C"}])
    open_batch(queue.store, "B1", ["warm"], queue.line.part("jhd659"), route, **HERE)
    tab.scan("warm")
    tab.shows("NOT TESTED", "warm")
    tab.press("F4")
    tab.scan("40,5", "F4")
    tab.shows("PASS", "warm")
    expect(tab["#job-gate dd"]).to_have_text("hot")
    assert tab.run("warm").context["celsius"] == "40.5"


def test_a_module_left_in_the_nest_shows_no_pass_until_the_operator_signs(tab, monkeypatch):
    first = tab.station.start("left").json()["run_id"]
    monkeypatch.setattr("bench.quality.unchanged.first_run_of_module", lambda *_: first)
    tab.station.start("again")
    tab.shows("SAME MODULE?", "again")
    tab.press("F4")
    expect(tab["#job-dialog [name=operator]"]).to_be_focused()
    tab.scan("op1", "F4")
    expect(tab["#job-operator dd"]).to_have_text("op1")
    tab.shows("SAME MODULE?", "again")
    tab.press("F4")
    tab.shows("PASS", "again")
    assert [(made.kind, made.operator) for made in tab.run("again").corrections] == [
        ("another", "op1")
    ]


def test_a_request_that_cannot_be_read_is_put_in_words(tab):
    tab.station.api.post("runs", json={"serial": "A", "celsius": "hot", "by": {}})
    tab.shows("NOT TESTED")
    expect(tab["#findings"]).to_contain_text("the secret is missing")
    expect(tab["#findings"]).not_to_contain_text("body.")
