"""The commands from end to end. Those that test units do so on the virtual bench."""

import re
from pathlib import Path

import pytest

from bench.parts.catalog import load_part
from tests.quality.support import command, drawn, inspect, lot_run, new_lot
from tests.support import lcdbench

MARKUP = "<script>$x$"


def report(document):
    """The page, once it is known to need no other file and to keep users' text as text."""
    page = Path(document["report"]).read_text(encoding="utf-8")
    assert "<svg" in page
    assert "<script" not in page
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    assert ("SIMULATED" in page) == document["simulated"]
    return page


def test_a_lot_from_its_packing_list_to_its_rejection(store):
    Path("list.csv").write_text("Lot;Supplier;Part;S/N\nL1;Acme;JHD659;007\n;;;008\n", "utf-8")
    status, opened = command("lot", "open", "--packing-list", "list.csv")
    assert (status, opened["supplier"], sorted(opened["waiting"])) == (0, "Acme", ["007", "008"])
    status, half = command("lot", "run", "L1", "--units", 1)
    assert (status, half["tested"]) == (4, 1)
    assert command("lot", "run", "L1", "--fault", "usb_unplug")[0] == 3
    status, done = command("lot", "run", "L1", "--fault", "spot:mm=0.6")
    assert (status, done["failed_units"]) == (1, [opened["waiting"][1]])
    decisions = {name: tally["decision"] for name, tally in done["classes"].items()}
    assert decisions == dict.fromkeys(decisions, "accepted") | {"spot": "rejected"}
    assert "REJECTED" in report(done)


def test_changed_limits_count_only_once_admitted(store):
    Path("loose.toml").write_text('extends = "jhd659"\nid = "jhd659"\nidd.max = "2 mA"\n', "utf-8")
    lot = new_lot(store, size=2)
    status, refused = command("lot", "run", "L1", "--part", "loose.toml")
    assert (status, "lot amend" in refused["error"]["message"]) == (2, True)
    digest = load_part("loose.toml").digest
    store.save_all(lot_run(lot, serial, part_hash=digest) for serial in drawn(lot))
    assert command("lot", "status", "L1")[0] == 4
    signed = ["--reason", "agreed", "--operator", "op1"]
    _, amended = command("lot", "amend", "L1", "--part", "loose.toml", *signed)
    assert (amended["decision"], "agreed (op1)" in report(amended)) == ("accepted", True)


def test_a_tighter_limit_changes_the_verdict_and_not_the_virtual_goods(store):
    tight = 'extends = "jhd659"\nid = "jhd659"\nidd.typ = "100 uA"\nidd.max = "200 uA"\n'
    Path("tight.toml").write_text(tight, "utf-8")
    new_lot(store, size=2, plan="acceptance")
    command("lot", "amend", "L1", "--part", "tight.toml", "--reason", "agreed", "--operator", "op1")
    status, lot = command("lot", "run", "L1", "--curtail")
    assert (status, lot["sample"][0]["defects"]) == (1, {"electrical": ["idd_high"]})


def test_lot_demo_ignores_the_station_file(store):
    Path("station.toml").write_text('[ftdi]\nurl = "ftdi://ftdi:232h/1"\n', "utf-8")
    status, lot = command("lot", "demo", "--size", 2)
    assert (status, lot["simulated"], lot["classes"]["rainbow"]["defective"]) == (1, True, 1)


def test_compare_demo(store):
    status, result = command("compare", "--demo", "--units", 2)
    idd = next(m for m in result["measurements"] if m["name"] == "idd")
    assert (status, result["b"]["failed"]) == (4, 0)
    assert idd["b"]["mean"] / idd["a"]["mean"] == pytest.approx(1.25, abs=0.03)
    assert "TOO FEW UNITS" in report(result)


def test_stats_demo(store):
    status, result = command("stats", "demo", "--units", 3)
    assert (status, result["yield"]["first_pass"]) == (0, 2)
    assert result["heat_maps"][0]["worst"] == [{"row": 0, "col": 3, "x": 2, "y": 5, "units": 1}]
    assert "dot_missing" in report(result)


def test_a_lots_records_in_the_terminal_and_the_report(store):
    name = f"../[b]{MARKUP}"
    inspect(store, new_lot(store, name, 4, MARKUP, simulated=False))
    signing = ["--operator", MARKUP, "--ng", "viewing-angle", "--conclusion", MARKUP]
    status, lot = command("lot", "approve", name, *signing)
    assert (status, Path(lot["report"]).parent) == (0, Path("reports/lots"))
    assert "NG, &lt;script&gt;$x$" in report(lot)
    for arguments in (["list"], ["history", MARKUP]):
        assert name in lcdbench("lot", *arguments).out


def test_a_gauge_report_keeps_names_as_text(store):
    rows = [f"{p},{o},{p + t / 10}" for p in (1, 2) for o in (MARKUP, "_操作员") for t in (1, 2)]
    Path("study.csv").write_text("\n".join(["part,operator,value", *rows]), "utf-8")
    _, result = command("stats", "grr", "study.csv", "--tolerance", 6)
    assert result["grr_percent_of_tolerance"] == pytest.approx(100 * result["anova"]["sd_grr"])
    assert "_操作员</text>" in report(result)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("lot open L1 --size 50", "--supplier"),
        ("lot open L1 --supplier Acme", "--size"),
        ("lot open L1 --supplier Acme --size 50 --plan custom", "unknown plan"),
        ("lot open L1 --supplier Acme --packing-list none.csv", "none.csv"),
        ("lot run L1", "no simulated lot 'L1'"),
        ("lot resume Acme --action mended --operator op1", "no such lot"),
        ("compare A", "two revisions"),
        ("compare A B --alpha 5", "alpha"),
        ("stats yeild", "did you mean 'yield'"),
        ("stats grr", "the study's file"),
        ("stats grr idd", "at least twice"),
    ],
)
def test_bad_usage_saves_nothing(store, arguments, cause):
    status, document = command(*arguments.split())
    assert (status, Path("reports").exists()) == (2, False)
    assert cause in document["error"]["message"]
