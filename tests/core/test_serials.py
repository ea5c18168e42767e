import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench.core.errors import UsageError
from bench.core.serials import SerialRule, same_serial, serial_key

GTIN = "09506000134352"
U7 = [
    "U7",
    " u7\r\n",
    "Ｕ７",
    "]d1U7",
    "]C0u7",
    "\ufeffU\u200b7",
    f"(01){GTIN}(21)U7",
    f"(01) {GTIN} (21) U7 (10) L5",
    f"]d201{GTIN}21U7",
    f"01{GTIN}1126010110L21\x1d21U7\x1d240X",
    f"\x1d01{GTIN}21U7",
    f"https://id.example.com/01/{GTIN}/10/L5/21/U7?17=270101",
    "[)>\x1e06\x1d1PJHD659\x1dSU7\x1dQ1\x1e\x04",
]


@pytest.mark.parametrize("scanned", U7)
def test_every_way_to_scan_a_unit_gives_its_serial(scanned):
    assert serial_key(scanned) == "U7"
    assert SerialRule().read(scanned).upper() == "U7"
    assert SerialRule(pattern=r"^U\d$").read(scanned).upper() == "U7"


@pytest.mark.parametrize(
    ("one", "other"),
    [("U7", "U07"), ("007", "7"), ("A-1", "A1"), ("010950600013435321U7", "U7"), ("]d1", "]d2")],
)
def test_different_serials_stay_apart(one, other):
    assert not same_serial(one, other)


@pytest.mark.parametrize(
    ("scanned", "cause"),
    [
        ("https://example.com/lcd", "a web address"),
        ("]Q1WWW.example.com", "a web address"),
        ("jhd-659", "a part number"),
        (f"(01){GTIN}(10)L5", "carton's code"),
        (f"]C101{GTIN}10L5", "carton's code"),
        ("\u200b", "empty"),
    ],
)
def test_what_is_no_serial_is_refused(scanned, cause):
    with pytest.raises(UsageError, match=cause):
        SerialRule().read(scanned, ["JHD659"])


def test_a_pattern_finds_the_serial_in_a_longer_code():
    rule = SerialRule(pattern=r"JH-\d{4}")
    assert rule.read("PN:JHD659;SN:jh-0042;DC:2611") == "jh-0042"
    assert rule.read("https://example.com/u/JH-0042") == "JH-0042"
    for slip in ("JH-042", "JH-00421", "JH-0042JH-0042"):
        with pytest.raises(UsageError, match="not a serial"):
            rule.read(slip)
    with pytest.raises(UsageError, match="more than one serial: JH-0001 or JH-0050"):
        rule.read("JH-0001 to JH-0050")


def test_a_code_without_separators_and_its_bare_serial():
    rule = SerialRule(pattern=r"\d{6}", code=r"JHD659(\d{6})\d{4}")
    assert rule.read("JHD6590000422611") == rule.read("000042") == "000042"


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.text(max_size=30))
def test_a_serial_that_was_read_names_the_unit_that_was_scanned(scanned):
    try:
        serial = SerialRule().read(scanned)
    except UsageError:
        return
    assert same_serial(serial, scanned)
