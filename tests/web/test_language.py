"""Nothing that an operator can meet lacks a translation."""

import re
from typing import get_args

import pytest

from bench.checks.optical.checklist import checklist
from bench.line.job import Cause
from bench.parts.catalog import PART_IDS, load_part
from bench.quality.flow.report_data import STATES
from bench.quality.flow.route import load_route
from bench.quality.lots.progress import EXIT_CODES
from bench.records.model import CheckOutcome, Verdict
from bench.runner.plans import built_in_plans
from bench.runner.validation import INSTRUMENT_CALIBRATION
from bench.runner.verdict import STOPPED
from bench.station.virtual import FAULTS
from bench.web.language import choose, texts
from bench.web.prompting import figures
from tests.support import ROOT

ENGLISH, CHINESE = texts("en"), texts("zh")
SAME_IN_BOTH = {("place", "x_mm"), ("place", "y_mm"), ("common", "other_language")}


def written(pattern, *places):
    files = [file for place in places for file in ROOT.glob(place)]
    found = {name for file in files for name in re.findall(pattern, file.read_text("utf-8"))}
    assert found
    return found


def defect_kinds():
    raised = r'(?:ModuleFault\(|\.defect\(|DotFault\(|defect=)\s*"(\w+)"'
    asked = {item.kind for item in checklist(load_part("jhd659"))}
    return {*FAULTS, *asked, *written(raised, "bench/**/*.py", "testplans/*.py")}


def links():
    named = written(r'(?:BenchError\(\s*|Problem\(\s*link=)"(\w+)"', "bench/**/*.py")
    return named - {"replay"} | {"supply", "meter", "chamber", STOPPED}


NEEDED = {
    "check": lambda: {INSTRUMENT_CALIBRATION}.union(*built_in_plans().values()),
    "plan": built_in_plans,
    "defect": defect_kinds,
    "link": links,
    "fault_group": lambda: {fault.group for fault in FAULTS.values()},
    "gate": lambda: {gate.name for gate in load_route().gate},
    "refusal": lambda: get_args(Cause),
    "verdict": lambda: Verdict,
    "outcome": lambda: get_args(CheckOutcome),
    "state": lambda: {*STATES, *EXIT_CODES},
}


@pytest.mark.parametrize("table", NEEDED)
def test_every_name_of_the_bench_has_words(table):
    assert set(NEEDED[table]()) - CHINESE[table].keys() == set()


def test_every_word_that_a_page_asks_for_exists():
    asked = written(r'say\("(\w+)", "(\w+)"', "bench/web/static/*.js")
    asked |= written(r"\bt\.(\w+)\.(?!get\b)(\w+)", "bench/web/templates/*.html")
    assert {(table, key) for table, key in asked if key not in ENGLISH[table]} == set()


def test_each_text_is_translated_with_the_same_blanks():
    for table, entries in ENGLISH.items():
        for key, english in entries.items():
            chinese = CHINESE[table][key]
            assert re.search("[\u4e00-\u9fff]", chinese) or (table, key) in SAME_IN_BOTH, key
            blanks = [set(re.findall(r"\{\w+\}", text)) for text in (english, chinese)]
            assert blanks[0] == blanks[1] or table == "question", key


@pytest.mark.parametrize("part", list(map(load_part, PART_IDS)), ids=PART_IDS)
def test_a_translated_question_has_the_same_numbers(part):
    for item in checklist(part):
        key, english = item.question.key, item.question.text
        chinese = CHINESE["question"][key].format(**figures(part).get(key, {}))
        numbers = [sorted(re.findall(r"\d+(?:\.\d+)?", text)) for text in (english, chinese)]
        assert numbers[0] == numbers[1], key


def test_the_viewer_goes_before_the_station_and_that_before_the_browser():
    assert choose("en", "zh", "zh-CN") == "en"
    assert choose("xx", "zh", "en-GB") == "zh"
    assert choose(None, None, "de, zh-CN;q=0.8, en;q=0.5") == "zh"
    assert choose(None, None, "") == "en"
