"""The `glass` fixture: on the bench's own fixture, beside a user's board, and on a video file."""

import re
import shutil
import subprocess
import sys
import textwrap
import tomllib
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest

from bench import FileError, Runner, RunRequest, UsageError
from bench.checks.optical import saved_screens
from bench.checks.optical.glass import _judged, _shows
from bench.checks.optical.screen_reading import Screen
from bench.roms import load_rom
from bench.station.config import station_from_table
from tests.support import ROOT, SHARED, lcdbench, outputs_on, require, virtual_station

GREETING = """
def test_greeting(lcd, glass):
    lcd.show(["21.5°C", "Pump on"])
    glass.wait_for({!r}, timeout=1)
    assert glass.read().text[0].startswith("21.5")
"""
RATINGS = {"volts": "5 V", "max_volts": "5.5 V", "max_amps": "200 mA"}
SCRIPT = {"screens": [{"at": "0.1 s", "text": ["Hello"]}]}


def run(source, station=None, **request):
    Path("test_mine.py").write_text(textwrap.dedent(source), encoding="utf-8")
    with Runner(station or virtual_station(), tests=[Path("test_mine.py")]) as runner:
        done = runner.run(RunRequest(**{"plan": "custom", **request}))
        if runner.virtual:
            assert (outputs_on(runner.virtual), runner.virtual.violations) == ([], [])
    return done


@pytest.mark.parametrize("part", ["jhd659", "jhd629"])
def test_the_greeting_passes(part):
    assert run(GREETING.format("Pump on"), part=part).verdict == "PASS"


def test_a_failed_wait_shows_what_was_wanted_what_was_read_and_the_picture():
    done = run(GREETING.format("Pump off"))
    assert (done.verdict, done.defects[0].kind) == ("FAIL", "screen_text")
    assert re.search("'Pump off'.*'21.5°C' / 'Pump on'", done.defects[0].detail)
    assert [a.kind for a in done.attachments if a.name == "screen"] == ["defect"]


@pytest.mark.parametrize("next_screen", ["lcd.show('Pump off')", "lcd.clear()"])
def test_the_last_screen_does_not_match_while_it_fades(next_screen):
    done = run(f"""
        def test_a(lcd, glass, clock):
            lcd.show("Pump on")
            clock.sleep(1)
            {next_screen}
            glass.wait_for("Pump on", timeout=0)
    """)
    assert done.verdict == "FAIL"


def test_a_frozen_camera_is_never_a_match_or_a_fail():
    done = run(GREETING.format("Pump on"), faults=("camera_frozen",))
    assert (done.verdict, done.error.link) == ("ERROR", "camera")


def screen_of(*rows):
    sure = np.array([[c != "?" for c in row] for row in rows])
    return Screen(list(rows), np.zeros((*sure.shape, 8, 5)), sure, np.zeros((1, 1, 3)))


@pytest.mark.parametrize(
    ("wanted", "rows", "found"),
    [
        ("on", ["on ?", "    "], True),
        ("on", ["o?  ", "    "], None),
        ("on", ["of ?", "    "], False),
        ("a\nb", ["a   ", "b   "], True),
        ("5\u00b5A", ["5\u03bcA ", "    "], True),
        (re.compile(r"^o.$"), ["    ", "on  "], True),
        (re.compile(r"o."), ["o?  ", "    "], None),
        (re.compile(r"\d"), ["on  ", "    "], False),
        (re.compile(r"\b21\b"), ["?21 ", "    "], None),
        (re.compile(r"\b21\b"), ["21 ?", "    "], True),
        (re.compile(r"o(?!.*E)"), ["on ?", "    "], None),
    ],
)
def test_an_unsure_cell_is_neither_a_match_nor_a_miss(wanted, rows, found):
    assert _shows(screen_of(*rows), wanted) is found


@pytest.mark.parametrize(
    ("wanted", "found"),
    [("on", True), ("off", False), (" on", None), (re.compile("^on"), None), ("\non", None)],
)
def test_text_whose_column_is_unsure_is_judged_only_where_the_column_does_not_matter(wanted, found):
    screen = replace(screen_of("    ", " on "), position_sure=False)
    screen.levels[1, 1:3] = 1
    assert _judged(lambda placed: _shows(placed, wanted), screen) is found


def test_text_goes_through_the_rom():
    assert load_rom("a00").encode("1\u00b5\u2126°\x01") == b"1\xe4\xf4\xdf\x01"
    assert load_rom("cyrillic").encode("Сеть")[:2] == b"Ce"
    done = run("def test_a(lcd): lcd.show(['5 €'])", virtual_station(camera=False))
    assert (done.verdict, "has no '€'" in done.error.message) == ("ERROR", True)


def test_the_example_passes_and_its_respin_breaks_one_screen():
    shutil.copytree(ROOT / "examples" / "pump", "pump")
    old, new = (
        lcdbench("run", "--station", f"pump/rev-{rev}.toml", "--rev", rev, "--json").json
        for rev in "ab"
    )
    assert (old["verdict"], new["verdict"]) == ("PASS", "FAIL")
    assert [check["outcome"] for check in new["checks"]] == ["pass", "pass", "fail"]
    assert "status difference" in [file["name"] for file in new["attachments"]]
    values = {m["name"]: m["value"] for m in old["measurements"]}
    assert values["board_current"] == pytest.approx(0.06, rel=0.08)
    assert 0.4 < values["first_screen"] < 0.7
    compared = lcdbench("compare", "a", "b", "--json")
    assert compared.code != 2, compared.err
    assert "board_current" in compared.out
    assert lcdbench("report", new["run_id"]).code == 0
    assert lcdbench("doctor", "--station", "pump/rev-a.toml").code == 0


def test_a_screen_is_not_tested_until_it_is_approved():
    source, station = "def test_a(glass): glass.expect('hi')", virtual_station(board=SCRIPT)
    assert run(source, station).verdict == "INCOMPLETE"
    text = Path("screens/hi.new.txt").read_text(encoding="utf-8")
    Path("screens/hi.txt").write_text(text.replace("\n", "\r\n"), encoding="utf-16")
    assert run(source, station).verdict == "PASS"
    Path("screens/hi.txt").write_text(text.replace("#####", "##x##", 1), encoding="utf-8")
    with pytest.raises(FileError, match=r"hi.txt: line \d+: each cell is five"):
        saved_screens.read_marks(Path("screens/hi.txt"))


@pytest.mark.parametrize(
    ("body", "amps", "verdict"),
    [
        ("measure('i', board.current(), CurrentLimit(max='150 mA', source='x'))", "60 mA", "PASS"),
        (
            "measure('i', board.current(), CurrentLimit(max='62 mA', source='x'))",
            "60 mA",
            "INCOMPLETE",
        ),
        ("board.current()", "300 mA", "FAIL"),
        ("board.power_up(6)", "60 mA", "ERROR"),
        ("request.getfixturevalue('lcd')", "60 mA", "INCOMPLETE"),
    ],
)
def test_a_board_is_powered_within_its_ratings(body, amps, verdict):
    station = virtual_station({"board": RATINGS}, board={**SCRIPT, "amps": amps})
    source = f"from bench import CurrentLimit\ndef test_a(board, measure, request): {body}"
    assert run(source, station, seed=1).verdict == verdict


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ({"camera": {"device": "a.mp4"}, "ftdi": {}}, "a video file shows the past"),
        ({"camera": {"device": 0}, "supply": {"resource": "USB0::1"}}, "with the ratings"),
        ({"camera": {"device": 0}, "board": RATINGS}, r"needs a \[supply\]"),
        ({"ftdi": {}, "board": RATINGS}, "no \\[ftdi\\]"),
        ({"virtual": {"board": SCRIPT}, "board": {**RATINGS, "volts": "6 V"}}, "above max_volts"),
    ],
)
def test_a_station_that_makes_no_sense_is_refused(table, said):
    with pytest.raises(FileError, match=said):
        station_from_table(table, Path("station.toml"))


def test_a_plan_that_drives_the_module_is_refused_beside_a_board():
    with pytest.raises(UsageError, match="incoming drives the module"):
        run("def test_a(glass): pass", virtual_station(board=SCRIPT), plan="incoming")


@pytest.mark.parametrize(("text", "verdict"), [("LCD Tutorial", "PASS"), ("Goodbye", "FAIL")])
def test_real_footage_stands_in_for_the_camera(text, verdict):
    clip = SHARED / "clips" / "c02.mp4"
    require(clip.exists(), "the shared clips are missing")
    station = station_from_table({"camera": {"device": str(clip)}}, Path("station.toml"))
    source = f"def test_a(glass, clock): clock.sleep(5); glass.wait_for({text!r}, timeout=60)"
    done = run(source, station, plan="acceptance")
    assert (done.verdict, done.plan, done.part, done.simulated) == (
        verdict,
        "custom",
        "display",
        False,
    )


@pytest.mark.parametrize("level", [0, 128])
def test_a_video_of_no_display_is_an_error_and_a_missing_one_is_refused(level):
    station = station_from_table({"camera": {"device": "wall.avi"}}, Path("station.toml"))
    source = "def test_a(glass): glass.wait_for('Hello')"
    with pytest.raises(FileError, match=r"wall\.avi: there is no such file"):
        run(source, station)
    video = cv2.VideoWriter("wall.avi", cv2.VideoWriter.fourcc(*"MJPG"), 25, (320, 240))
    for _ in range(10):
        video.write(np.full((240, 320, 3), level, np.uint8))
    video.release()
    assert run(source, station).verdict == "ERROR"


def test_the_guide_takes_an_empty_folder_to_a_pass():
    guide = (ROOT / "docs" / "your-board.md").read_text(encoding="utf-8")
    blocks = [textwrap.dedent(block) for block in re.findall(r"```\w+\n(.*?) *```", guide, re.S)]
    assert station_from_table(tomllib.loads(blocks[0]), Path("station.toml")).camera_only
    Path("test_display.py").write_text(blocks[1], encoding="utf-8")
    Path("station.toml").write_text(blocks[2], encoding="utf-8")
    done = subprocess.run([sys.executable, "-m", "pytest"], capture_output=True, check=False)
    assert (done.returncode, lcdbench("runs", "--json").json[0]["verdict"]) == (0, "PASS")
