"""Faults that are plain to the eye but short of dead, and how each is made sure of."""

import base64

import numpy as np
import pytest

from bench.checks.optical import dot_confirmation
from bench.checks.optical.screens import Screens
from bench.runner.runner import Runner
from bench.station.config import STATION_FILE, station_from_table
from bench.vision.dots import DotStates
from bench.vision.weak_dots import WeakDots, unsteady_lines
from tests.inspection.bench import found, run
from tests.inspection.weak_photos import PHOTOS, Photo
from tests.support import require

POSITIVE, NEGATIVE = "jhd659", "jda1602"
COLUMN = {"row": 1, "col": 6, "x": 3}


def fault(kind, where, more=""):
    return f"{kind}:{more}{','.join(f'{key}={value}' for key, value in where.items())}"


def station(tmp_path, waived, **virtual):
    table = {"virtual": virtual, "waivers": dict.fromkeys(waived, "for this test")}
    return Runner(station_from_table(table, STATION_FILE), tmp_path)


@pytest.mark.parametrize(
    ("part", "kind", "where", "size"),
    [
        (NEGATIVE, "dot_weak", {"row": 0, "col": 0, "x": 0, "y": 0}, "percent=60,"),
        (POSITIVE, "segment_weak", {"row": 1, "col": 15, "x": 4}, "percent=60,"),
        (NEGATIVE, "common_weak", {"row": 1, "y": 7}, "percent=60,"),
        (NEGATIVE, "cell_weak", {"row": 0, "col": 15}, "percent=60,"),
        (NEGATIVE, "dot_ghost", {"row": 1, "col": 2, "x": 4, "y": 3}, "percent=35,"),
    ],
)
def test_a_faint_fault_needs_no_other_check(tmp_path, part, kind, where, size):
    with station(tmp_path, ("appearance", "contrast", "colour")) as runner:
        assert found(run(runner, part, fault(kind, where, size))) == [(kind, where)]


@pytest.mark.parametrize(("hz", "seed"), [(1, 1), (1, 4), (2.9, 333)])
def test_a_column_that_drops_out_between_two_screens_fails_on_fast_glass(runner, hz, seed):
    flicker = fault("segment_flicker", COLUMN, f"hz={hz},percent=40,")
    done = run(runner, POSITIVE, flicker, seed=seed)
    assert found(done) == [("segment_flicker", COLUMN)]


def test_a_column_that_dies_below_the_least_vdd_is_no_fault(runner):
    done = run(runner, POSITIVE, fault("segment_low_vdd", COLUMN, "min_volts=4.4,"))
    assert (done.verdict, done.value("dots_vdd")) == ("PASS", pytest.approx(4.47, abs=0.03))
    done = run(runner, POSITIVE, fault("segment_low_vdd", COLUMN, "min_volts=4.53,"))
    assert found(done) == [("segment_low_vdd", COLUMN)]


def test_the_least_vdd_is_looked_at_where_vlcd_falls_with_it(tmp_path):
    with station(tmp_path, ("idd",), fixture="trimmer") as runner:
        assert run(runner, POSITIVE).verdict == "PASS"
        done = run(runner, POSITIVE, fault("segment_low_vdd", COLUMN, "min_volts=4.55,"))
    assert found(done) == [("segment_low_vdd", COLUMN)]


def test_a_controller_that_stops_at_the_least_vdd_never_passes(tmp_path):
    with station(tmp_path, ("supply_margins",)) as runner:
        done = run(runner, NEGATIVE, "vdd_margin")
    assert (done.verdict, found(done)) == ("INCOMPLETE", [])


@pytest.mark.parametrize(
    ("spoilt_looks", "verdict", "kinds"),
    [({0}, "ERROR", []), ({0, 3}, "FAIL", ["common_flicker"]), ({0, 1}, "FAIL", ["common_open"])],
)
def test_what_shows_once_is_an_error_and_twice_a_defect(
    runner, monkeypatch, spoilt_looks, verdict, kinds
):
    looks, look, show = [], dot_confirmation._look, Screens.show

    def counted(*given, **named):
        looks.append(len(looks))
        return look(*given, **named)

    def without_a_line(screens, dots):
        dots = np.broadcast_to(dots, (2, 16, 8, 5)).copy()
        dots[0, :, 4] &= looks[-1] not in spoilt_looks
        show(screens, dots)

    run(runner, POSITIVE)  # so that the calibration is made
    monkeypatch.setattr(dot_confirmation, "_look", counted)
    monkeypatch.setattr(Screens, "show", without_a_line)
    done = run(runner, POSITIVE)
    assert (done.verdict, [defect.kind for defect in done.defects]) == (verdict, kinds)


def test_the_swings_are_on_record(runner):
    swings = np.frombuffer(base64.b64decode(run(runner, POSITIVE).facts["dot_swings"]), np.uint8)
    assert (len(swings), np.median(swings)) == (1280, 128)


@pytest.mark.parametrize("on_level", [0.25, 8.0])
def test_a_shadow_makes_no_dot_weak(on_level):
    light = np.ones((2, 16, 8, 5))
    light[0, 3], light[1, 9, 2:4, 2], light[1, 12, :, 0] = 0.5, 0.5, 0.5
    on = light * on_level
    corners = (np.repeat(each[..., None], 4, axis=-1) for each in (on, light))
    assert not WeakDots(DotStates(on, light, on, light), *corners).weak.any()


def test_a_deep_dot_that_stays_part_on_is_no_shadow():
    on, off = np.full((2, 16, 8, 5), 0.145), np.full((2, 16, 8, 5), 0.525)
    on[1, 4, 0, 1], off[1, 4, 0, 1] = 0.11, 0.36
    corners = (np.repeat(each[..., None], 4, axis=-1) for each in (on, off))
    weak = WeakDots(DotStates(on, off, on, off), *corners).weak
    assert np.argwhere(weak).tolist() == [[1, 4, 0, 1]]


@pytest.mark.parametrize("noise", [0.01, 0.1])
def test_noise_is_no_flicker_and_hides_no_dropout(noise):
    levels = np.random.default_rng(0).normal(1, noise, (2, 16, 8, 5))
    levels[1, 6, :, 3] = 0.3
    lit = np.indices(levels.shape).sum(axis=0) % 2 == 0
    assert np.array_equal(unsteady_lines(levels, lit), levels == 0.3)


@pytest.mark.parametrize("path", PHOTOS[1::3], ids=lambda path: path.stem)
def test_real_dots_pass_and_painted_ones_are_found(path):
    require(path.exists(), "the shared photographs are not here")
    photo, rng = Photo.of(path), np.random.default_rng(0)
    assert photo.faults(photo.image) == []
    assert all(photo.finds_painted(rng) for _ in range(4))


def test_many_dots_left_on_are_not_taken_for_noise():
    rng = np.random.default_rng(0)
    ghosts = np.broadcast_to(np.arange(40).reshape(8, 5) % 3 == 1, (2, 16, 8, 5))
    on, off = rng.normal(0, 0.002, (2, *ghosts.shape)) + np.reshape((0.3, 0.8), (2, 1, 1, 1, 1))
    off -= 0.29 * 0.5 * ghosts
    corners = (np.repeat(levels[..., None], 4, axis=-1) for levels in (on, off))
    assert np.array_equal(WeakDots(DotStates(on, off, on, off), *corners).weak, ghosts)
