"""Blotches, dim and uneven backlights, retakes and the wipe, on glass that varies as real glass."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from bench.checks.measure import Measure
from bench.checks.optical import light
from bench.checks.optical.appearance import rejects
from bench.checks.optical.confirm import confirmed
from bench.records.request import RunRequest
from bench.runner.prompts import NoOperator
from bench.runner.runner import Runner
from tests.inspection.bench import found, inspecting, run
from tests.support import outputs_on, virtual_station

POSITIVE, NEGATIVE = "jhd659", "jhb1602i"


class Watching:
    def __init__(self, runner):
        self.asked, self._runner = [], runner

    def instruct(self, question):
        self.asked.append(question)
        self.powered = outputs_on(self._runner.virtual)


@pytest.fixture(scope="module")
def hard(tmp_path_factory):
    with Runner(virtual_station(ideal=False), tmp_path_factory.mktemp("reports")) as warm:
        yield warm


@pytest.fixture
def operator(hard, monkeypatch):
    monkeypatch.setattr(hard, "operator", Watching(hard))
    return hard.operator


def kinds(done):
    return [defect.kind for defect in done.defects]


def pictures(done):
    return {each.name for each in done.attachments}


@pytest.mark.parametrize(("part", "tone"), [(POSITIVE, "black"), (NEGATIVE, "white")])
def test_a_soft_blotch_is_sized_and_placed(hard, part, tone):
    done = run(hard, part, f"blotch:percent=30,mm=12,x_mm=22,y_mm=3,tone={tone}")
    near = {"percent": (30, 4), "mm": (12, 0), "x_mm": (22, 1.5), "y_mm": (3, 1.5)}
    where = {key: pytest.approx(value, abs=slack) for key, (value, slack) in near.items()}
    assert found(done) == [("blotch", where | {"tone": tone})]


@pytest.mark.parametrize("x", [0, 4])
def test_a_dead_column_among_plain_unlit_dots_leaves_no_mark_on_its_cell(hard, x):
    with inspecting(hard, POSITIVE, f"segment_open:row=0,col=5,x={x}", seed=20832264) as seen:
        assert hard.virtual.truth.optics.variation.unlit < 0.85
        assert (~seen.sound).sum() == 8
        assert seen.detections == []


@pytest.mark.parametrize(
    ("part", "fault", "seed"),
    [
        (POSITIVE, "cell_ghost:percent=42.33,row=0,col=15", 197759547),
        (NEGATIVE, "low_contrast:ratio=1.163", 876602164),
    ],
)
def test_a_fault_of_the_glass_brings_no_blotch_and_no_lifted_contact(hard, part, fault, seed):
    done = run(hard, part, fault, seed=seed)
    assert (done.verdict, kinds(done)) == ("FAIL", [fault.partition(":")[0]])


def test_a_backlight_that_draws_a_fifth_of_its_current_is_dim(hard):
    done = run(hard, NEGATIVE, "led_current:amps=0.008")
    assert kinds(done) == ["backlight_dim"]
    assert done.value("brightness") == pytest.approx(0.24, abs=0.05)


@pytest.mark.parametrize(
    "fault", ["spot:mm=4,x_mm=32.2,y_mm=7.2", "dark_patch:point=top_left,percent=55,mm=6"]
)
def test_a_dark_point_fails_uniformity_with_appearance_waived(tmp_path, fault):
    station = virtual_station({"waivers": {"appearance": "sold as seconds"}}, ideal=False)
    with Runner(station, tmp_path) as waived:
        done = run(waived, POSITIVE, fault)
    assert done.verdict == "FAIL"
    assert done.value("backlight_uniformity") < 0.55


@pytest.mark.parametrize(("part", "dirt"), [(POSITIVE, "dust:mm=0.9"), (NEGATIVE, "film")])
def test_what_a_wipe_removes_is_no_defect(hard, operator, part, dirt):
    done = run(hard, part, dirt)
    assert (done.verdict, done.facts["wipe"]["after"]) == ("PASS", [])
    assert {"before_wipe", "after_wipe"} <= pictures(done)
    [question] = operator.asked
    shown = cv2.imdecode(np.frombuffer(question.picture, np.uint8), cv2.IMREAD_COLOR)
    assert (shown == (0, 0, 255)).all(axis=-1).any()
    assert not operator.powered


def test_a_wipe_bares_the_dead_dot_under_the_dust(hard, operator):
    run(hard, POSITIVE)
    x_mm, y_mm = hard.virtual.truth.optics.layout.centre(0, 3, 2, 5)
    done = run(hard, POSITIVE, f"dust:mm=1,x_mm={x_mm:.2f},y_mm={y_mm:.2f}", "dot_missing")
    assert (kinds(done), len(operator.asked)) == (["dot_missing"], 1)


def test_a_spot_that_stays_is_asked_about_once(hard, operator):
    done = run(hard, POSITIVE, "spot:mm=0.5")
    assert (kinds(done), len(operator.asked)) == (["spot"], 1)
    assert {"before_wipe", "after_wipe"} <= pictures(done)


def test_with_nobody_there_dust_stands(hard, monkeypatch):
    monkeypatch.setattr(hard, "operator", NoOperator())
    done = run(hard, POSITIVE, "dust:mm=0.5")
    assert (kinds(done), "wipe" in done.facts) == (["spot"], False)


def test_a_campaign_does_not_wait_for_a_wipe(hard, operator):
    done = hard.run(RunRequest(part=POSITIVE, purpose="reliability", faults=("dust:mm=0.5",)))
    assert (kinds(done), operator.asked) == (["spot"], [])


class Notes:
    def __init__(self):
        self.facts = {}
        self.fact, self.attach = self.facts.__setitem__, lambda *_: None


@pytest.mark.parametrize("seen", [[True, False, False, False], [True, False, True]])
def test_a_mark_counts_if_it_ever_comes_back(hard, seen):
    def tamper(image, _):
        passes = len(looks) - 1
        return cv2.circle(image.copy(), (960, 440), 6, (0, 0, 0), -1) if seen[passes] else image

    def marked(look):
        looks.append(look)
        return rejects(look)

    looks, notes = [], Notes()
    with inspecting(hard, POSITIVE, tamper=tamper) as unit:
        judged = confirmed(unit, "marks", marked, Measure(notes, "appearance"))
        assert (bool(rejects(judged)), notes.facts["marks_seen"]) == (seen[-1], seen)


def test_a_calibration_without_cell_colours_still_finds_a_rainbow(hard):
    with inspecting(hard, POSITIVE, "rainbow") as unit:
        unit.calibration = replace(unit.model, cell_colours=None)
        assert light.colour(unit)[1].value > unit.part.optics.rainbow.max
