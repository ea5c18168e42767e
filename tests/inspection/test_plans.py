"""Whole runs on the virtual bench: one fault gives one defect, rightly named and placed."""

import cv2
import pytest

from bench.parts.catalog import PART_IDS, load_part
from tests.inspection.bench import found, run
from tests.inspection.rule_cases import rule_cases

POSITIVE, NEGATIVE = "jhd659", "jda1602"


@pytest.mark.parametrize("part", PART_IDS)
def test_a_good_unit_passes_and_is_measured_truly(runner, part):
    done, truth = run(runner, part, plan="incoming"), runner.virtual.truth
    assert (done.verdict, done.facts["rom"]) == ("PASS", truth.unit.rom)
    assert 0.8 < done.value("contrast_ratio") / truth.optics.contrast < 1.02  # with no photometer
    assert done.value("vlcd_best") == pytest.approx(truth.optics.best_vlcd, abs=0.03)
    assert done.value("backlight_uniformity") == pytest.approx(truth.optics.uniformity, rel=0.02)
    assert done.value("rise_time") == pytest.approx(truth.optics.rise_s, rel=0.04)
    assert done.value("fall_time") == pytest.approx(truth.optics.fall_s, rel=0.04)


@pytest.mark.parametrize(
    ("part", "kind", "where"),
    [
        (POSITIVE, "dot_missing", {"row": 0, "col": 0, "x": 0, "y": 0}),
        (NEGATIVE, "dot_missing", {"row": 1, "col": 7, "x": 3, "y": 2}),
        ("jhd629", "dot_stuck", {"row": 3, "col": 19, "x": 4, "y": 7}),
        (NEGATIVE, "dot_stuck", {"row": 0, "col": 9, "x": 1, "y": 5}),
        (NEGATIVE, "segment_open", {"row": 1, "col": 15, "x": 4}),
        (POSITIVE, "segment_short", {"row": 0, "col": 3, "x": 4}),
        (NEGATIVE, "segment_short", {"row": 1, "col": 0, "x": 0}),
        (POSITIVE, "common_open", {"row": 0, "y": 5}),
        (POSITIVE, "wrong_rom", {"rom": "cyrillic"}),
        (NEGATIVE, "rom_glyph", {"code": 81, "x": 2, "y": 3}),
        (POSITIVE, "low_contrast", {"ratio": 1.2}),
        (NEGATIVE, "backlight_uneven", {"percent": 51}),
        (POSITIVE, "spot", {"mm": 0.7, "x_mm": 20.3, "y_mm": 5.1, "tone": "black"}),
        (POSITIVE, "spot", {"mm": 5, "x_mm": 30, "y_mm": 7, "tone": "black"}),
        (NEGATIVE, "spot", {"mm": 0.3, "x_mm": 0.5, "y_mm": 0.5, "tone": "white"}),
        (POSITIVE, "spot", {"mm": 4, "x_mm": 32.2, "y_mm": 7.2, "tone": "black"}),  # of five points
        (NEGATIVE, "spot", {"mm": 2.6, "x_mm": 32.2, "y_mm": 7.2, "tone": "white"}),
        (
            NEGATIVE,
            "line",
            {"length_mm": 4, "width_mm": 0.05, "x_mm": 9, "y_mm": 7, "tone": "white"},
        ),
        (POSITIVE, "pinhole", {"mm": 0.45, "row": 1, "col": 4, "x": 0, "y": 7}),
        (NEGATIVE, "bubble", {"mm": 2, "x_mm": 40, "y_mm": 4}),
    ],
)
def test_a_fault_is_named_placed_and_drawn(runner, part, kind, where):
    done = run(runner, part, f"{kind}:{','.join(f'{k}={v}' for k, v in where.items())}")
    slack = {"x_mm": 0.2, "y_mm": 0.2, "percent": 2}
    near = {key: pytest.approx(value, abs=slack.get(key, 0.04)) for key, value in where.items()}
    assert found(done) == [(kind, near)]
    (drawn,) = [each for each in done.attachments if each.kind == "defect"]
    assert cv2.imread(str(runner.store.file(drawn))) is not None


@pytest.mark.parametrize(
    ("kind", "inside", "outside"),
    [
        ("low_contrast", "ratio=6.9", "ratio=5.1"),
        ("uneven_contrast", "strength=0.405", "strength=0.735"),
        ("rainbow", "strength=0.3", "strength=0.6"),
        ("backlight_colour", "strength=0.425", "strength=0.575"),
        ("backlight_uneven", "percent=69", "percent=51"),
        ("slow_response", "ms=195", "ms=265"),
    ],
)
def test_fifteen_percent_from_a_limit_decides(runner, kind, inside, outside):
    plan = "incoming" if kind == "slow_response" else "acceptance"
    assert run(runner, NEGATIVE, f"{kind}:{inside}", plan=plan).verdict == "PASS"
    assert [d.kind for d in run(runner, NEGATIVE, f"{kind}:{outside}", plan=plan).defects] == [kind]


@pytest.mark.parametrize("case", rule_cases(load_part(POSITIVE))[::3], ids=lambda case: case.rule)
def test_either_side_of_an_appearance_rule(runner, case):
    assert run(runner, POSITIVE, *case.good).verdict == "PASS"
    (defect,) = run(runner, POSITIVE, *case.bad).defects
    assert defect.kind in case.kinds


@pytest.mark.parametrize(
    "line", ["angle=0,length_mm=50,x_mm=32,y_mm=0.5", "angle=90,length_mm=12,x_mm=0.5,y_mm=7"]
)
def test_a_line_along_the_bezel_is_not_taken_for_its_shadow(runner, line):
    assert [d.kind for d in run(runner, NEGATIVE, f"line:{line}").defects] == ["line"]


def test_an_acceptable_bubble_hides_no_dead_dot_and_blames_no_live_one(runner):
    x_mm, y_mm = (
        run(runner, POSITIVE, "pinhole").defects[0].detail.split("(")[1].split(")")[0].split(", ")
    )
    bubble = f"bubble:mm=0.85,x_mm={x_mm},y_mm={y_mm}"
    assert run(runner, POSITIVE, bubble).verdict == "PASS"
    assert [d.kind for d in run(runner, POSITIVE, bubble, "dot_missing").defects] == ["dot_missing"]


@pytest.mark.parametrize("part", [POSITIVE, NEGATIVE])
@pytest.mark.parametrize(
    "fault", ["uneven_contrast:strength=1.5", "low_contrast:ratio=1.03", "bubble:mm=6,y_mm=7"]
)
def test_a_gross_fault_is_not_a_crowd_of_dead_dots(runner, part, fault):
    assert [defect.kind for defect in run(runner, part, fault).defects] == [fault.split(":")[0]]


@pytest.mark.parametrize(("part", "seed"), [(POSITIVE, 1), (NEGATIVE, 2)])
def test_noise_on_pale_glass_is_not_a_dot_left_on(runner, part, seed):
    done = run(runner, part, "low_contrast:ratio=1.12", seed=seed)
    assert [defect.kind for defect in done.defects] == ["low_contrast"]


def test_a_spot_does_not_hide_the_faint_line_that_it_lies_on(runner):
    done = run(runner, POSITIVE, "spot:mm=0.15", "line:width_mm=0.025")
    assert [(d.kind, round(d.where["length_mm"])) for d in done.defects] == [("line", 4)]


def test_slow_glass_is_waited_for_and_left_to_incoming(ideal_runner):
    done = run(ideal_runner, NEGATIVE, "slow_response:ms=4000")
    assert done.verdict == "PASS"
    truth = ideal_runner.virtual.truth.optics
    assert done.value("contrast_ratio") == pytest.approx(truth.contrast, 0.04)


def test_incoming_finds_a_glyph_that_the_text_lacks_and_asks_the_operator(runner):
    done = run(runner, "jhd629", "rom_glyph:code=250,x=0,y=7", "glass_crack", plan="incoming")
    assert found(done) == [("rom_glyph", {"code": 250, "x": 0, "y": 7}), ("glass_crack", {})]


def test_the_sweep_finds_the_best_voltage(runner):
    done = run(runner, POSITIVE, plan="characterization")
    assert done.value("vlcd_best") == pytest.approx(runner.virtual.truth.optics.best_vlcd, abs=0.05)
    assert "vlcd_sweep" in [each.name for each in done.attachments if each.kind == "plot"]


def test_a_faded_patch_on_a_pale_unit_is_one_defect(runner):
    faults = ("low_contrast:ratio=1.61", "uneven_contrast:strength=1.324")
    assert found(run(runner, POSITIVE, *faults, seed=1589101702)) == [("uneven_contrast", {})]


def test_dust_takes_the_colour_of_the_units_own_backlight(runner):
    done = run(runner, "jhd162a", "backlight_colour:strength=2.673", seed=1042040421)
    assert found(done) == [("backlight_colour", {})]
