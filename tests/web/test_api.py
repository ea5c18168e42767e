"""The JSON API, as a factory system uses it."""

from concurrent.futures import ThreadPoolExecutor

import cv2
import numpy as np
import pytest

from bench.core.errors import BenchError
from bench.parts.catalog import part_path
from bench.records.model import Attachment
from tests.records.factory import make_run
from tests.support import ROOT, lcdbench, outputs_on, virtual_station
from tests.web.hosting import PATIENCE_S, all_but, hosted


@pytest.fixture(scope="module")
def _served(tmp_path_factory):
    config = virtual_station({"waivers": all_but("dots", "appearance", "checklist")}, ideal=True)
    with hosted(config, tmp_path_factory.mktemp("reports")) as station:
        yield station


@pytest.fixture
def station(_served):
    _served.reset()
    return _served


def code(answer):
    return answer.status_code, answer.json()["error"]["code"]


def at_a_prompt(station, serial, **order):
    started = station.start(serial, wait=0, plan="incoming", **order)
    assert (started.status_code, started.json()["verdict"]) == (202, "RUNNING")
    return started.json()["run_id"], station.state_when(lambda s: s["prompt"])["prompt"]


def ended(station, run_id):
    return station.api.get(f"runs/{run_id}", params={"wait": PATIENCE_S}).json()


def test_a_run_is_the_record_that_the_commands_show(station):
    answer = station.start("007", lot="L/1", rev="B", operator="op1")
    run = answer.json()
    assert (answer.status_code, run["verdict"], run["simulated"]) == (200, "PASS", True)
    assert run == station.queue.store.get(run["run_id"]).to_json()
    assert station.api.get(station.url + answer.headers["Location"]).json() == run
    listed = station.api.get("runs", params={"lot": "L/1"}).json()
    shown = lcdbench("runs", "--lot", "L/1", "--json", "--reports", station.queue.store.reports)
    assert (listed["total"], listed["runs"]) == (1, shown.json)
    assert station.state()["job"]["lot"] is None


def test_a_key_starts_one_run_however_often_it_is_sent(station):
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda _: station.start("K1", key="job-1"), range(4)))
    answers.append(station.start("K1", key="job-1"))
    assert len({answer.json()["run_id"] for answer in answers}) == 1
    assert station.api.get("runs", params={"serial": "K1"}).json()["total"] == 1
    assert code(station.start("K2", key="job-1")) == (422, "key_reused")
    assert station.state()["unit"]["verdict"] is None
    assert code(station.start("K1", key="job-2")) == (409, "needs_reason")


def test_a_busy_bench_takes_no_other_unit_and_no_other_job(station):
    run_id, _ = at_a_prompt(station, "B1")
    assert code(station.start("B2")) == (409, "busy")
    assert code(station.api.patch("station/job", json={"lot": "L2"})) == (409, "busy")
    assert station.api.post("station/abort", json={"run_id": "earlier"}).status_code == 404
    assert station.state()["unit"]["ignored"] == "B2"
    assert outputs_on(station.runner.virtual)
    station.api.post("station/abort", json={"run_id": run_id}).raise_for_status()
    assert ended(station, run_id)["verdict"] == "ABORTED"
    assert not outputs_on(station.runner.virtual)


def test_an_abort_that_comes_before_the_run_has_begun_is_kept(station, monkeypatch):
    admit = station.queue.line.admit

    def aborted_meanwhile(*arguments):
        assert station.queue.abort()
        return admit(*arguments)

    monkeypatch.setattr(station.queue.line, "admit", aborted_meanwhile)
    assert station.start("early").json()["verdict"] == "ABORTED"


def test_a_prompt_takes_only_whole_answers_to_itself(station):
    run_id, prompt = at_a_prompt(station, "P1")
    good = [True] * len(prompt["questions"])

    def answer(answers, prompt_id=prompt["prompt_id"]):
        return station.api.post("station/answer", json={"prompt_id": prompt_id, "answers": answers})

    assert code(answer(good, "earlier")) == (409, "no_such_prompt")
    assert code(answer(good[1:])) == (422, "invalid")
    assert code(answer(["yes"] * len(good))) == (422, "invalid")
    answer([False, *good[1:]]).raise_for_status()
    assert code(answer(good)) == (409, "no_such_prompt")
    assert [defect["kind"] for defect in ended(station, run_id)["defects"]] == ["glass_crack"]


def test_an_unattended_run_does_not_wait_at_a_prompt(station):
    assert station.start("U1", plan="incoming", attended=False).status_code == 200


def test_the_alarm_holds_the_api_too(station):
    station.start("good")
    for number in range(3):
        station.start(f"F{number}", faults=["supply_short"])
    assert code(station.start("F3")) == (409, "alarm")
    station.api.post("station/acknowledge")
    assert station.start("F3", faults=["usb_unplug"]).json()["verdict"] == "ERROR"


@pytest.mark.parametrize(
    "order",
    [
        {"serial": " "},
        {"serial": "A\x00"},
        {"serial": "A" * 101},
        {"serial": 7},
        {"part": str(part_path("jhd659"))},
        {"plan": "quick"},
        {"lot": ""},
        {"faults": ["nonsense"]},
        {"seed": -1},
        {"seriel": "A"},
    ],
)
def test_a_bad_order_tests_nothing(station, order):
    before = station.queue.store.count()
    assert code(station.start(**{"serial": "bad"} | order)) == (422, "invalid")
    assert (station.queue.store.count(), station.state()["busy"]) == (before, False)


@pytest.mark.parametrize("body", [b"", b"{", b"[]", b"\xff", b'{"serial": "\\ud800"}', b"[" * 9000])
def test_a_bad_body_is_the_callers_fault(station, body):
    answer = station.api.post("runs", content=body, headers={"Content-Type": "application/json"})
    assert answer.json()["error"]["code"] == "invalid"
    assert station.state()["busy"] is False


def test_even_an_order_that_cannot_be_read_takes_the_last_pass_down(station):
    assert station.start("shown").json()["verdict"] == "PASS"
    station.start(7)
    assert station.state()["unit"]["phase"] == "refused"


@pytest.mark.parametrize("query", ["sn=A", "since=soon", "limit=0", "verdict=fine"])
def test_a_bad_search_is_refused_and_not_widened(station, query):
    assert code(station.api.get(f"runs?{query}")) == (422, "invalid")


def test_a_verdict_that_cannot_be_saved_is_an_error(station, monkeypatch):
    def full(run):
        raise BenchError("store", "the disk is full")

    monkeypatch.setattr(station.queue.store, "finish", full)
    assert station.start("unsaved").json()["verdict"] == "ERROR"
    assert station.state()["unit"]["error"]["link"] == "store"


def test_the_picture_is_small_and_of_the_current_unit_alone(station):
    station.start("seen")
    jpeg = station.api.get("station/picture").content
    assert cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_COLOR).shape == (450, 800, 3)
    assert code(station.start("seen", scanned=False)) == (409, "needs_reason")
    assert station.api.get("station/picture").status_code == 204


def test_files_come_only_from_a_runs_own_attachments(station):
    store = station.queue.store
    paths = ["runs/files/note.html", "../outside.txt", "runs/files/gone.jpg"]
    files = [Attachment(name="n", kind="data", path=p, media_type="text/html") for p in paths]
    store.save(make_run(run_id="files", attachments=files))
    store.folder("files").mkdir(parents=True)
    for path in paths[:2]:
        (store.reports / path).write_text("<b>text</b>", encoding="utf-8")
    answers = [station.api.get(f"runs/files/attachments/{index}") for index in (0, 1, 2, 3, -1)]
    assert [answer.status_code for answer in answers] == [200, 404, 404, 404, 404]
    assert answers[0].headers["Content-Type"] == "application/octet-stream"
    assert code(station.api.get("runs/none")) == (404, "not_found")


def test_the_description_names_each_route_that_the_manual_does(station):

    manual = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    for path, methods in station.api.get("openapi.json").json()["paths"].items():
        for method in methods:
            assert f"`{method.upper()} {path.removeprefix('/api/v1')}`" in manual
    assert station.api.get(f"{station.url}/docs").status_code == 404


def test_the_offer_to_wipe_waits_only_for_somebody_who_is_there(station):
    dusty = {"faults": ["dust:mm=0.5"]}
    assert station.start("nobody", **dusty).json()["verdict"] == "FAIL"
    station.start("somebody", wait=0, attended=True, **dusty)
    [question] = station.state_when(lambda state: state["prompt"])["prompt"]["questions"]
    assert question["key"] == "wipe"
    station.reset()
