"""Every route that changes anything, with each role, with none, and with the read-only token."""

import pytest

from bench.line import roles
from bench.line.alarm import Alarm
from bench.line.job import User
from bench.records.filter import RunFilter
from bench.records.labels import FIRST_RUN
from tests.line.staff import BADGES, PINS, ROLES, pin_of, quick_station, users_file
from tests.records.factory import make_run
from tests.web.hosting import client, hosted

TOKEN, READ_TOKEN = "a-token-for-these-tests", "a-token-that-only-reads"
RANKS = (None, "op1", "qc1", "eng1")
HERE = {"station": "virtual", "simulated": True, "part": "jhd659"}
OWN_CHECK = """
import pytest
from bench.records.request import Question

@pytest.mark.plan("acceptance")
def test_lid(operator):
    operator.instruct(Question("lid", "Close the lid."))
"""


@pytest.fixture(scope="module")
def _served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("station")
    (folder / "test_own.py").write_text(OWN_CHECK, encoding="utf-8")
    config = quick_station(users=users_file(folder), alarm_errors=0)
    own = [folder / "test_own.py"]
    with hosted(config, folder / "reports", TOKEN, own, READ_TOKEN) as station:
        station.api.headers["Authorization"] = f"Bearer {TOKEN}"
        yield station


@pytest.fixture
def station(_served, monkeypatch):
    monkeypatch.setattr(roles, "_BADGE_GAP_S", 0)
    yield _served
    _served.queue.line.watch.acknowledge(None)
    _served.api.cookies.clear()


def end_the_run(station):
    station.queue.abort()
    station.state_when(lambda state: not (state["busy"] or state["opening"]))


def code(answer):
    return answer.status_code, answer.json()["error"]["code"]


def failed_twice(station, serial):
    for number in range(2):
        run = make_run(run_id=f"{serial}-{number}", serial=serial, verdict="FAIL", **HERE)
        station.queue.store.save(run)
    return {"serial": serial, "retest_reason": "reseated"}


def prompted(station, serial):
    station.start(serial, wait=0, by=pin_of("op1")).raise_for_status()
    prompt = station.state_when(lambda state: state["prompt"])["prompt"]
    return {"prompt_id": prompt["prompt_id"], "answers": [True]}


def alarmed(station, _):
    station.queue.line.watch.sound(Alarm(kind="failures", count=3))


def held(station, serial):
    first = make_run(1, run_id=f"first-{serial}", serial=f"first-{serial}", **HERE)
    repeat = make_run(2, run_id=serial, serial=serial, facts={FIRST_RUN: first.run_id}, **HERE)
    station.queue.store.save_all([first, repeat])


def other(field, one, another):
    def change(station, _):
        return {field: another if station.state()["job"][field] == one else one}

    return change


# Each is a method, a path, what prepares the station and gives the body, and the least user.
CHANGES = {
    "run": ("POST", "runs", lambda _, serial: {"serial": serial}, "op1"),
    "run_as_part": ("POST", "runs", lambda _, s: {"serial": s, "part": "jhd162a"}, "eng1"),
    "run_unlabelled": ("POST", "runs", lambda *_: {"unlabelled": True}, "eng1"),
    "retest": ("POST", "runs", failed_twice, "qc1"),
    "as_reference": ("POST", "runs", lambda *a: failed_twice(*a) | {"reference": True}, "qc1"),
    "another": ("POST", "runs/{run_id}/another-module", held, "op1"),
    "lot": ("PATCH", "station/job", other("lot", "L1", "L2"), "op1"),
    "abort": ("POST", "station/abort", lambda *a: prompted(*a) and {}, None),
    "answer": ("POST", "station/answer", prompted, "op1"),
    "acknowledge": ("POST", "station/acknowledge", alarmed, "qc1"),
    "check": ("POST", "station/check", lambda *_: None, "op1"),
    "sign_in": ("POST", "station/sign-in", lambda *_: pin_of("op1"), None),
    "sign_out": ("POST", "station/sign-out", lambda *_: None, "op1"),
    "part": ("PATCH", "station/job", other("part", "jhd659", "jhd629"), "eng1"),
    "plan": ("PATCH", "station/job", other("plan", "acceptance", "incoming"), "eng1"),
    "gate": ("PATCH", "station/job", other("gate", "function", "inspection"), "eng1"),
}


def test_the_table_has_every_route_that_changes_anything(station):
    paths = station.api.get("openapi.json").json()["paths"]
    routes = {
        (m.upper(), p.removeprefix("/api/v1/")) for p in paths for m in paths[p] if m != "get"
    }
    assert routes == {(method, path) for method, path, _, _ in CHANGES.values()}


@pytest.mark.parametrize("name", CHANGES)
def test_each_role_may_make_the_changes_of_its_own_and_of_lesser_roles(station, name):
    method, path, prepare, least = CHANGES[name]
    queue, usual = station.queue, station.queue._job
    for user in RANKS:
        serial = f"{name}-{user}"
        body, url = prepare(station, serial), path.format(run_id=serial)
        if user:
            station.api.cookies.clear()
            station.api.cookies.set("lcdbench_user_1", queue.change_user(User(user, ROLES[user])))
        before = (queue.job, queue.store.count(), queue.line.watch.alarm, queue.operator.prompt)
        reader = {"Authorization": f"Bearer {READ_TOKEN}"}
        assert code(station.api.request(method, url, json=body, headers=reader)) == (
            403,
            "read_only",
        )
        answer = station.api.request(method, url, json=body)
        if RANKS.index(user) >= RANKS.index(least):
            assert answer.is_success, (user, answer.text)
        else:
            assert code(answer) in [(403, "sign_in"), (403, "needs_role")], user
            now = (queue.job, queue.store.count(), queue.line.watch.alarm, queue.operator.prompt)
            assert now == before
        end_the_run(station)
        queue._job = usual


def test_a_sign_in_gives_rights_to_its_own_browser_alone_until_the_next(station):
    change = {"plan": "incoming"}
    with client(f"{station.url}/api/v1/") as stranger:
        stranger.headers["Authorization"] = f"Bearer {TOKEN}"
        station.api.post("station/sign-in", json=pin_of("eng1"))
        assert stranger.get("station").json()["user"] is None
        assert code(stranger.patch("station/job", json=change)) == (403, "needs_role")
        assert code(stranger.post("runs", json={"serial": BADGES["op2"], "scanned": True})) == (
            409,
            "badge",
        )
        assert stranger.get("station").json()["user"] == {"name": "op2", "role": "operator"}
        assert code(station.api.patch("station/job", json=change)) == (403, "needs_role")
    assert station.queue.store.count(RunFilter(search="BADGE")) == 0


def test_the_record_names_who_signed_and_not_whom_the_request_says(station):
    run = station.start("signed", wait=0, operator="eng1", by={"secret": BADGES["op2"]}).json()
    end_the_run(station)
    assert run["operator"] == "op2"
    wrong = station.start("signed", by={"name": "op1", "secret": PINS["qc1"]})
    assert code(wrong) == (403, "wrong_secret")
    assert PINS["qc1"] not in wrong.text


def test_the_read_only_token_reads_in_a_browser_too(station):
    with client(station.url) as browser:
        assert browser.get("/api/v1/runs").status_code == 401
        browser.post("/login", data={"token": READ_TOKEN})
        assert [browser.get(path).status_code for path in ("/runs", "/api/v1/runs")] == [200, 200]
        assert code(browser.post("/api/v1/station/abort")) == (403, "read_only")
