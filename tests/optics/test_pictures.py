"""The pictures agree with the truth, measured here in the plainest way."""

import math

import cv2
import numpy as np
import pytest

from bench.parts.catalog import PART_IDS
from bench.sim.optics.maths import chromaticity, luminance
from tests.optics.stage import Stage

BOTH_POLARITIES = ["jhd659", "jda1602"]


def pixel_of(stage, x_mm, y_mm):
    lens = stage.virtual.lens(stage.panel)
    return lens.to_pixels(np.array([x_mm, y_mm], float), stage.panel.seating).round().astype(int)


def change(part, fault, dots):
    """The luminance with a fault, without it, and the stage."""
    stage = Stage(part, reference=True)
    clean = luminance(stage.linear(stage.photograph(dots)))
    stage.insert(fault, reference=True)
    return luminance(stage.linear(stage.photograph(dots))), clean, stage


def lost_mm2(stage, marked, clean, x_mm, y_mm, reach):
    x, y = pixel_of(stage, x_mm, y_mm)
    near = np.s_[y - reach : y + reach + 1, x - reach : x + reach + 1]
    return (1 - marked[near] / clean[near]).sum() * stage.virtual.lens(stage.panel).mm_per_px ** 2


@pytest.mark.parametrize("part", PART_IDS)
def test_every_dot_shows_at_its_true_place_with_the_true_contrast(part):
    stage = Stage(part, seed=5, camera_seed=2)
    dots = np.random.default_rng(0).random(stage.shape) < 0.5
    picture = stage.photograph(dots)
    light = luminance(stage.dot_light(picture))
    bright = dots == stage.panel.negative
    assert np.array_equal(light > np.sqrt(light[bright].mean() * light[~bright].mean()), bright)
    assert 0.88 < light[bright].mean() / light[~bright].mean() / stage.truth.contrast < 1
    assert picture.shape == (1080, 1920, 3)
    assert (picture[..., 1:] == 255).mean() < 1e-4


def test_a_blue_module_has_its_signal_in_red():
    stage = Stage("jda1602")
    on, off = (stage.dot_light(stage.photograph(d)).reshape(-1, 3).mean(axis=0) for d in (1, 0))
    assert off[0] > 0.55
    assert on[0] / off[0] < 1.4
    assert on[2] / off[2] > 15


@pytest.mark.parametrize("part", BOTH_POLARITIES)
def test_off_dots_are_a_third_level(part):
    stage = Stage(part)
    off, rest = (luminance(stage.dot_light(stage.photograph(0, vlcd=v))).mean() for v in (None, 0))
    assert 0.015 < abs(off / rest - 1) < 0.3


@pytest.mark.parametrize("part", BOTH_POLARITIES)
@pytest.mark.parametrize("on", [1, 0])
def test_dots_take_their_true_time_from_10_to_90_percent(part, on):
    stage = Stage(part, seed=3)
    before = luminance(stage.dot_light(stage.photograph(not on))).mean()
    stage.show(on)
    frames = [stage.camera.frame_after(stage.world.now())]
    frames += [stage.camera.next_frame() for _ in range(3)]
    after = luminance(stage.dot_light(stage.photograph(on))).mean()
    left = [(luminance(stage.dot_light(f.image)).mean() - after) / (before - after) for f in frames]
    rate = -np.polyfit([frame.taken_at for frame in frames], np.log(left), 1)[0]
    truth = stage.truth.rise_s if on else stage.truth.fall_s
    assert math.log(9) / rate == pytest.approx(truth, rel=0.04)


def test_an_uneven_backlight_shows_at_the_five_points():
    stage = Stage("jhd659", "backlight_uneven:percent=50", seed=2)
    light = luminance(stage.linear(stage.photograph(0)))
    places = [pixel_of(stage, *mm) for mm in zip(*stage.truth.layout.five_points(), strict=True)]
    points = [light[y - 30 : y + 30, x - 30 : x + 30].mean() for x, y in places]
    assert min(points) / max(points) == pytest.approx(0.5, rel=0.04)


@pytest.mark.parametrize("part", BOTH_POLARITIES)
def test_the_brighter_state_has_the_true_colour(part):
    stage = Stage(part, "backlight_colour")
    seen = chromaticity(stage.dot_light(stage.photograph(stage.panel.negative)))
    assert math.dist(seen.reshape(-1, 2).mean(axis=0), stage.truth.colour) < 0.008


def test_light_follows_the_led_current_and_the_exposure():
    stage = Stage()
    full, half, dark = (stage.dot_light(stage.photograph(0, led=led)).mean() for led in (1, 0.5, 0))
    assert half / full == pytest.approx(0.54, abs=0.02)
    assert dark / full < 0.02
    stage.camera.set_exposure(0.01)
    assert stage.dot_light(stage.photograph(0)).mean() / full == pytest.approx(0.25, rel=0.02)


@pytest.mark.parametrize("mm", [0.06, 0.1, 0.25, 0.8])
def test_a_spot_stops_the_light_of_its_area(mm):
    marked, clean, stage = change("jhd659", f"spot:mm={mm},x_mm=2,y_mm=7", 0)
    area = lost_mm2(stage, marked, clean, 2, 7, round(mm / 0.08) + 4) / 0.96
    assert math.sqrt(4 * area / math.pi) == pytest.approx(mm, abs=0.012, rel=0.03)


@pytest.mark.parametrize("angle", [0, 35, 90])
def test_a_line_thinner_than_a_pixel_stops_the_light_of_its_area(angle):
    fault = f"line:length_mm=1.5,width_mm=0.03,x_mm=2,y_mm=7,angle={angle}"
    marked, clean, stage = change("jhd659", fault, 0)
    assert lost_mm2(stage, marked, clean, 2, 7, 24) == pytest.approx(0.96 * 1.5 * 0.03, rel=0.15)


def test_a_pinhole_shows_only_while_its_dot_is_on():
    for on, least, most in ((1, 3, 5), (0, 0.95, 1.1)):
        marked, clean, stage = change("jhd659", "pinhole:mm=0.25,row=1,col=9,x=2,y=3", on)
        x, y = pixel_of(stage, *stage.truth.layout.centre(1, 9, 2, 3))
        assert least < marked[y, x] / clean[y, x] < most


def test_a_bubble_is_a_dark_ring():
    marked, clean, stage = change("jhd659", "bubble:mm=1.2,x_mm=2,y_mm=7", 0)
    centre, rim, outside = (
        marked[y, x] / clean[y, x] for x, y in (pixel_of(stage, mm, 7) for mm in (2, 2.51, 2.8))
    )
    assert rim < 0.5 < centre < 0.97 * outside


def test_blemishes_at_the_edge_of_the_window_are_drawn():
    marked, clean, stage = change("jhd659", "spot:mm=2,x_mm=0,y_mm=0", 0)
    x, y = pixel_of(stage, 0.5, 0.5)
    assert marked[y, x] < 0.1 * clean[y, x]


def test_dust_stays_with_the_camera_while_units_move():
    stage = Stage()
    mote = stage.virtual.habits.dust[0]
    x, y = round(mote.x), round(mote.y)
    corners = []
    for seed in (1, 2):
        stage.insert(seed=seed)
        light = luminance(stage.linear(stage.photograph(0)))
        assert light[y, x] < 0.75 * light[y, x + 15]
        corners.append(stage.virtual.dot_pixels(stage.panel)[0, 0, 0, 0])
    assert math.dist(*corners) > 2


def test_a_knock_moves_the_picture():
    stage = Stage()
    before = cv2.boundingRect((stage.photograph(0)[..., 1] > 128).astype(np.uint8))
    stage.virtual.knock(x_mm=2)
    after = cv2.boundingRect((stage.photograph(0)[..., 1] > 128).astype(np.uint8))
    assert before[0] - after[0] == pytest.approx(50, abs=4)


def test_the_same_seeds_give_the_same_picture_and_frames_differ_by_noise():
    first, second = Stage(seed=4), Stage(seed=4)
    picture = first.photograph(0)
    assert np.array_equal(picture, second.photograph(0))
    noise = (first.camera.next_frame().image.astype(float) - picture)[500:580, 900:1000]
    assert 0.8 < noise.std() / math.sqrt(2) < 2.5


def test_blur_and_overexposure_strike_at_their_moment():
    stage = Stage("jhd659", "camera_blur:at=5", "camera_overexposed:at=8")
    dots = np.arange(5) % 2
    good, blurred, clipped = (stage.photograph(dots)[..., 1] for _ in range(3))
    edges = [np.abs(np.diff(p[450:630, 400:1500].astype(int))).max() for p in (good, blurred)]
    assert edges[1] < edges[0] / 2
    assert (good == 255).mean() < 1e-4 < 0.1 < (clipped == 255).mean()
