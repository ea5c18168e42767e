"""The virtual webcam has its habits, and the driver and the calibration cope with them."""

from dataclasses import replace
from itertools import repeat

import cv2
import numpy as np
import pytest

from bench.checks.optical.exposure import sweep_exposure
from bench.checks.optical.registered_camera import lock_on
from bench.core.errors import BenchError
from bench.hardware.camera.tears import TearWatch
from bench.parts.catalog import load_part
from bench.sim.optics import mjpeg
from bench.sim.optics.habits import draw_habits
from bench.sim.optics.uvc import LOOK_CONTROLS
from bench.vision.layout import Layout
from tests.camera.fakes import RollingShutter
from tests.optics.stage import Stage


def webcam(part="jhd659", **habits):
    """A stage whose camera tears no frame unless it is told to."""
    stage = Stage(part, ideal=False)
    stage.virtual.habits = replace(stage.virtual.habits, torn_share=0, **habits)
    del stage.virtual.sensor
    return stage


def locked_on(stage, part="jhd659"):
    part = load_part(part)
    stage.show(Layout.of(part.geometry).checkerboard())
    frame = stage.camera.frame_after(stage.world.now() + 3)
    return frame, lock_on(frame, part, None)


def test_seeds_span_each_habits_range():
    drawn = [draw_habits(seed, ideal=False) for seed in range(40)]
    shakes = [habits.shake_px for habits in drawn]
    assert min(shakes) < 0.1 < 0.6 < max(shakes)
    assert len({(habits.stepped_exposure, habits.echoes_exposure) for habits in drawn}) == 3


@pytest.mark.parametrize("echoes", [False, True])
def test_the_response_curve_is_found_though_exposure_snaps_to_steps(echoes):
    stage = webcam(stepped_exposure=True, echoes_exposure=echoes)
    assert stage.camera.set_exposure(0.022) == (0.022 if echoes else 0.0156)
    frame, registered = locked_on(stage)
    curve, _ = sweep_exposure(stage.camera, frame, registered.registration)
    levels = np.arange(50, 230)
    ratios = curve[levels] / stage.linear(levels)
    assert ratios.max() / ratios.min() < 1.08


def test_shake_is_taken_out_of_each_frame():
    stage = webcam(shake_px=1.0, shake_hz=(7.1, 11.3, 9.7, 13.9), readout_s=0.02, dust=())
    _, registered = locked_on(stage)
    frames = [stage.camera.frame_after(stage.world.now() + 0.1) for _ in range(4)]

    def worst(images):
        first, *others = (
            image[450:630, 500:1400, 1].astype(np.float32)
            for image in (registered.first.image, *images)
        )
        return max(np.abs(other - first).mean() for other in others)

    assert worst(registered.look(f).image for f in frames) < worst(f.image for f in frames) / 3


@pytest.mark.parametrize("part", ["jhd659", "jda1602"])
def test_every_torn_frame_is_recognised_and_no_whole_one(part):
    stage, watch, rng = webcam(part), TearWatch(), np.random.default_rng(0)
    for dots in (0, 1, rng.random(stage.shape) < 0.5):
        whole = stage.photograph(dots)
        for restart_blocks in (0, 4, 120):
            assert not watch.torn(whole)
            assert watch.torn(mjpeg.torn(whole, 88, restart_blocks, rng))


def test_a_razor_sharp_edge_in_the_scene_is_not_a_tear_for_long():
    picture, watch = np.zeros((120, 160, 3), np.uint8), TearWatch()
    picture[64:] = 200
    assert [watch.torn(picture) for _ in range(4)] == [True, True, False, False]


def test_a_torn_frame_is_taken_again_and_a_run_of_them_is_an_error():
    stage = webcam(shake_px=0)
    whole = stage.photograph(0)
    stage.virtual.tears = iter([True, True])
    assert cv2.absdiff(stage.camera.next_frame().image, whole).max() < 50
    stage.virtual.tears = repeat(True)
    with pytest.raises(BenchError, match="torn"):
        stage.camera.next_frame()


@pytest.mark.parametrize("control", LOOK_CONTROLS)
def test_a_control_that_another_program_changed_is_noticed_and_set_back(control):
    stage, dots = webcam(shake_px=0), np.arange(5) % 2
    look, before = stage.camera.look(), stage.photograph(dots)

    def change():
        return cv2.absdiff(stage.photograph(dots), before)[450:630, 500:1400].mean()

    noise = change()
    stage.virtual.look_controls()[control] = LOOK_CONTROLS[control][1]
    assert change() > 1.2 * noise
    with pytest.raises(BenchError, match="changed during the test"):
        stage.camera.verify()
    stage.camera.hold_look(look)
    assert change() < 1.1 * noise
    stage.camera.verify()


def test_an_exposure_that_another_program_changed_is_set_back():
    fake = RollingShutter("v4l2")
    camera = fake.open()
    fake.props[cv2.CAP_PROP_EXPOSURE] = 50
    camera.hold_look({})
    assert fake.props[cv2.CAP_PROP_EXPOSURE] == 400


def test_where_a_readback_is_only_the_default_each_control_is_set_blind():
    fake = RollingShutter("msmf")
    camera = fake.open(focus=10)
    look = camera.look()
    fake.props[cv2.CAP_PROP_GAMMA] = 300
    camera.hold_look(look)
    assert (fake.props[cv2.CAP_PROP_GAMMA], fake.props[cv2.CAP_PROP_FOCUS]) == (look["gamma"], 10)
