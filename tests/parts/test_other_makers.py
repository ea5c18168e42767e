"""Short part files for other makers' modules."""

import re
from pathlib import Path

import pytest

from bench import FileError, load_part
from tests.support import SHARED, lcdbench, require

CASES = SHARED / "cases" / "parts"


def part_file(text):
    Path("mine.toml").write_text(f'extends = "jhd659"\nid = "mine"\n{text}', encoding="utf-8")
    return "mine.toml"


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("nhd0216_naive", "led.ratings.power = 125 mW is inherited from jhd659.toml"),
        ("st7032", "ST7032 is not supported"),
        ("oled", "WS0010 is not supported"),
    ],
)
def test_shared_files_that_are_refused(name, said):
    require(CASES.exists(), "the shared cases are missing")
    done = lcdbench("run", "--part", CASES / f"{name}.toml")
    assert (done.code, said in done.err) == (2, True)


@pytest.mark.parametrize("name", ["nhd0216", "wh1602b", "reflective"])
def test_shared_files_that_pass(name):
    require(CASES.exists(), "the shared cases are missing")
    run = lcdbench("run", "--part", CASES / f"{name}.toml", "--json").json
    assert (run["verdict"], run["facts"]["violations"]) == ("PASS", [])


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ('led.rated_current = "40 mA"', "led.ratings.current = 25 mA"),
        ('led.rated_voltage = "6 V"', "led.ratings.voltage = 5.5 V"),
        ('led.forward_voltage = { typ = "3 V", max = "3.3 V" }', "led.rated_voltage = 5.0 V"),
        ('led.current = { typ = "10 mA", max = "15 mA" }', "led.rated_current = 20 mA"),
        ('led.ratings.power = "60 mW"', "led.rated_current = 20 mA"),
        ('ratings.vdd = "4 V"', "vdd.min = 4.5 V"),
        ('vlcd = { min = "12 V", typ = "13 V", max = "14 V" }', "ratings.vlcd = 12 V"),
    ],
)
def test_a_drive_beyond_a_limit_is_refused_with_what_was_inherited(text, key):
    with pytest.raises(FileError, match=f"{re.escape(key)} is inherited from jhd659.toml"):
        load_part(part_file(text))


@pytest.mark.parametrize(
    ("controller", "refused"),
    [
        ("ST7066U", None),
        ("KS0066 or equivalent", None),
        ("our own", None),
        ("XY1234, HD44780 compatible", None),
        ("XY1234", "XY1234"),
        ("us2066 (HD44780 compatible)", "us2066"),
        ("ST7036i", "ST7036"),
        ("AiP31068L", "AiP31068"),
    ],
)
def test_a_controller_that_is_no_direct_clone_is_refused_by_name(controller, refused):
    done = lcdbench("parts", part_file(f'controller = "{controller}"'))
    assert done.code == (2 if refused else 0)
    assert not refused or f"controller: {refused} is not supported" in done.err


def test_a_new_file_loads_as_it_is_and_with_every_line_filled_in():
    assert lcdbench("parts", "new", "Our LCD.toml").code == 0
    assert lcdbench("parts", "new", "Our LCD.toml").code == 2
    shown = lcdbench("parts", "Our LCD.toml", "--json").json
    assert (shown["id"], shown["inherited"]["ratings.vdd"]) == ("our-lcd", "jhd659.toml")
    path = Path("Our LCD.toml")
    text = re.sub(r"(?m)^# (?=[\w.]+ = (?!false))", "", path.read_text(encoding="utf-8"))
    path.write_text(text, encoding="utf-8")
    part = load_part(str(path))
    assert (part.led.rated_current, "ratings.vdd" in part.inherited) == (0.13, False)
    assert re.search(r"pull_up +min = 50 µA.* jhd659.toml", lcdbench("parts", path).out)
