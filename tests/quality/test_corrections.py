import csv
import io
from datetime import UTC, datetime
from pathlib import Path

import pytest

from bench.cli.views.lot import fetch_by_scanning
from bench.core.errors import UsageError
from bench.quality.lots.inspecting import amend, identify, part_for, run_sample
from bench.quality.lots.limits import virtual_goods
from bench.quality.lots.model import find_lot
from bench.quality.lots.progress import lot_status
from bench.quality.statistics.yields import judged_units
from bench.records.filter import RunFilter
from tests.flow.line import FUNCTION, PACK, SOLDER, Line
from tests.quality.support import command, drawn, inspect, limited_to, lot_run, new_lot
from tests.records.factory import make_defect, make_run
from tests.support import lcdbench

SIGNED = ("--operator", "op2", "--reason", "a <slip>")


def correct(run, *what):
    code, done = command("correct", run.run_id, *what, *SIGNED)
    assert code == 0, done
    return {change["what"]: change["now"] for change in done["changes"]}


def report(lot):
    return Path(command("lot", "status", lot)[1]["report"]).read_text(encoding="utf-8")


def test_spellings_of_a_serial_are_one_unit_everywhere(store):
    store.save_all(make_run(n, serial=s) for n, s in enumerate(("u7", "U7", "Ｕ７", "]d1U7")))
    assert store.count(RunFilter(serial="U7")) == store.count(RunFilter(search="u7")) == 4
    assert len(judged_units(store, RunFilter(simulated=True))[0]) == 1
    lot = new_lot(store)
    identify(store, lot, lot.terms.draw[0].position, "A1", station="dock")
    with pytest.raises(UsageError, match="is the unit from position"):
        identify(store, lot, lot.terms.draw[1].position, "]C0a1", station="dock")
    line = Line(store, FUNCTION)
    line.test_off_the_route("b1-0", "FAIL")
    assert line.where("Ｂ1-0") == ("held", "function")


def test_a_lot_run_keeps_what_was_scanned(store):
    lot, asked = new_lot(store, size=None, serials=["A1", "A2"], packing_list="l.csv"), []
    fetch = fetch_by_scanning(store, lot, "dock", lambda _: f"]d1{drawn(lot)[0].lower()}")

    def run_unit(request):
        asked.append((request.serial, request.scanned))
        return lot_run(lot, request.serial, verdict="ERROR")

    list(run_sample(store, lot, run_unit, fetch=fetch))
    assert asked == [(drawn(lot)[0], f"]d1{drawn(lot)[0].lower()}")]


def test_a_voided_fail_shows_everywhere_and_can_be_brought_back(store):
    lot = new_lot(store, size=2)
    store.save(failed := lot_run(lot, drawn(lot)[0], "dot_missing"))
    inspect(store, lot)
    printed = lcdbench("correct", failed.run_id, "--void", *SIGNED).out
    assert "A FAIL no longer counts" in printed
    assert "The lot L1 was rejected, and is accepted." in printed
    said = "FAIL voided by op2: a <slip>"
    assert "FAIL runs that were voided, and do not count: 1." in report("L1")
    assert said.replace("<", "&lt;").replace(">", "&gt;") in report("L1")
    certificate = Path(command("report", failed.run_id)[1]["path"]).read_text(encoding="utf-8")
    assert "<strong>VOID</strong>" in certificate
    assert "VOID (was FAIL)" in lcdbench("runs").out
    assert judged_units(store, RunFilter(simulated=True))[1] == {"PASS": 2, "voided FAIL": 1}
    exported = {
        form: Path(command("export", form)[1]["path"]).read_bytes()
        for form in ("csv", "jsonl", "junit", "stdf")
    }
    assert all(b"op2" in content for content in exported.values())
    assert b"<failure" not in exported["junit"]
    row = next(csv.DictReader(io.StringIO(exported["csv"].decode("utf-8-sig"))))
    assert (row["verdict"], row["counts"], row["corrections"]) == ("VOID", "false", said)
    assert correct(failed, "--undo", "void") == {"lot L1": "rejected"}


def test_a_run_given_its_right_serial_keeps_its_place_in_the_sample(store):
    lot = new_lot(store, size=2)
    identify(store, lot, lot.terms.draw[0].position, "A11", station="dock")
    store.save(failed := lot_run(lot, "A11", "dot_missing"))
    assert correct(failed, "--serial", "A1", "--rev", "B") == {"lot L1": "rejected"}
    assert lot_status(store, "L1")["sample"][0]["serial"] == "A1"
    assert [run.rev for run in store.summaries(RunFilter(serial="a1"))] == ["B"]
    assert correct(failed, "--undo", "serial") == {"lot L1": "rejected"}
    assert lot_status(store, "L1")["sample"][0]["serial"] == "A11"


def test_a_fail_without_the_lots_name_holds_the_lot_until_it_is_placed(store):
    lot = new_lot(store, size=2)
    failed = lot_run(lot, drawn(lot)[0], "dot_missing", started_at=datetime.now(UTC))
    store.save(failed := failed.model_copy(update={"lot": None}))
    store.save_all(lot_run(lot, serial, started_at=datetime.now(UTC)) for serial in drawn(lot))
    assert "HELD" in lcdbench("lot", "status", "L1").out
    assert correct(failed, "--lot", "L1") == {"lot L1": "rejected"}
    assert correct(failed, "--lot", "") == {"lot L1": "accepted"}


def test_a_route_follows_corrections(store):
    line = Line(store, SOLDER, FUNCTION, PACK)
    first, second = line.serials
    for serial in line.serials:
        line.sign(serial, "solder")
    passed = line.test(first)
    moved = correct(passed, "--serial", second)
    assert moved == {f"unit {first}": "ready at function", f"unit {second}": "ready at pack"}
    assert correct(passed, "--void") == {f"unit {second}": "ready at function"}
    line.scrap(first)
    for entry, where in (("scrap", "function"), ("solder", "solder")):
        assert command("flow", "withdraw", entry, first.lower(), *SIGNED)[0] == 0
        assert line.where(first) == ("ready", where)
    steps = command("flow", "history", first)[1]["steps"]
    assert [step["what"] for step in steps if step["result"] == "WITHDRAWN"] == [
        "signed",
        "scrapped",
    ]


def test_a_sign_off_is_withdrawn_and_stays_on_the_record(store):
    new_lot(store)
    command("lot", "approve", "L1", "--operator", "op1", "--ok", "backlight")
    found = command("lot", "withdraw", "L1", "--point", "backlight", *SIGNED)[1]
    assert not any(point["signed"] for point in found["approval"]["points"])
    assert "Sign-off (backlight OK) of op1 withdrawn by op2" in found["corrections"][0]["text"]
    assert command("lot", "withdraw", "L1", *SIGNED)[0] == 2


def test_a_rejected_lot_gets_a_disposition_and_stays_rejected(store):
    lot = new_lot(store, size=4, company="Example Ltd", order="PO-7")
    assert command("lot", "dispose", "L1", "return", *SIGNED)[0] == 2
    inspect(store, lot, {0: "dot_missing"}, 2)
    sorted_ = command("lot", "dispose", "L1", "Sort", *SIGNED)[1]["disposition"]["sorted"]
    assert sorted_ == {"passed": 1, "failed": 1, "left": 2}
    command("lot", "dispose", "L1", "concession", "--reference", "C-12", *SIGNED)
    page = report("L1")
    for shown in (
        "REJECTED",
        "Use under a concession",
        "C-12",
        "Example Ltd",
        "PO-7",
        "Missing dot",
    ):
        assert shown in page
    store.save(lot_run(lot, drawn(lot)[2], "spot"))
    assert "signed without knowing" in lot_status(store, "L1")["holds"][0]
    assert new_lot(store, "L2").terms.company == "Example Ltd"


def test_a_lots_report_gives_a_place_in_words_and_no_bare_value(store):
    lot = new_lot(store, size=2)
    defects = [make_defect(), make_defect("idd_high", amps=0.00279981)]
    store.save(lot_run(lot, drawn(lot)[0], "dot_missing").model_copy(update={"defects": defects}))
    page = report("L1")
    assert "row 0, column 3, dot column 2, dot row 5" in page
    assert ("Supply current too high" in page, "0.00279" in page) == (True, False)


def amend_to(store, part):
    amend(store, find_lot(store, "L1"), part, reason="agreed", operator="op1", station="dock")
    return lot_status(store, "L1")


def test_amended_limits_apply_and_only_units_that_may_break_them_are_tested_again(store):
    lot = new_lot(store, size=2)
    for serial, amps in zip(drawn(lot), (300e-6, 500e-6), strict=True):
        measured = make_run(values={"idd": amps}).measurements
        store.save(lot_run(lot, serial, measurements=measured))
    status = amend_to(store, limited_to(450))
    assert (status["decision"], status["waiting"]) == ("undecided", drawn(lot)[1:])
    assert any("1 stand" in note and "1 must be tested again" in note for note in status["notes"])
    assert part_for(find_lot(store, "L1"), None).idd.max == pytest.approx(450e-6)
    assert virtual_goods(store, "L1", limited_to(450)).idd.max == pytest.approx(600e-6)
    assert command("lot", "run", "L1", "--part", "jhd659")[0] == 2
    assert amend_to(store, limited_to(700))["decision"] == "accepted"
    assert amend_to(store, limited_to(700, vdd="4.5 V"))["waiting"] == drawn(lot)


@pytest.mark.parametrize(
    "arguments",
    [(), ("--void", "--serial", "A"), ("--another",), ("--undo", "lot"), ("--serial", "jhd659")],
)
def test_a_bad_correction_saves_nothing(store, arguments):
    store.save(run := make_run())
    assert command("correct", run.run_id, *arguments, *SIGNED)[0] == 2
    assert store.events("correction") == []
