"""Drawn modules, filmed: which screens are listed, and at which frames."""

import itertools
from pathlib import Path

import cv2
import numpy as np
import pytest

from bench.vision.reading.reader import read_display
from bench.vision.video.frames import Frame
from bench.vision.video.reader import read_video
from bench.vision.video.tracker import Tracker
from tests.reading.scenes import clutter
from tests.video import clips
from tests.video.filming import Step, film, frames_of, perform, save

FPS = 15
PUMP, VALVE, BLANK = (
    ["Pump on  21.5C  ", "Flow 380 l/min  "],
    ["Valve shut", "Check tank #3"],
    ["", ""],
)


def step(seconds, text, *cursor, **light):
    return Step(seconds, [row.ljust(16) for row in text], *cursor, **light)


def filmed(script, look="yellow-green", lag_s=0.05, **camera):
    return film(perform(script, FPS, look, lag_s=lag_s), FPS, camera.pop("scale", 0.5), **camera)


def read(frames, fps=FPS):
    return read_video(save(Path("clip.avi"), frames, fps))


def assert_lists(reading, script, late=3, offset=0):
    """Each step and nothing else, with no frame of another step, and all but its first few."""
    assert [screen.text for screen in reading.screens] == [each.text for each in script]
    for screen, (first, last) in zip(reading.screens, frames_of(script, FPS), strict=True):
        assert first <= screen.from_frame - offset <= first + late
        assert last - 1 <= screen.to_frame - offset <= last
        assert screen.from_s == pytest.approx(screen.from_frame / FPS, abs=0.002)


@pytest.mark.parametrize("look", ["yellow-green", "blue"])
def test_screens_are_followed_in_the_hand_from_a_blank_start(look):
    script = [step(0.6, BLANK), step(0.8, PUMP), step(0.6, VALVE), step(0.6, BLANK)]
    reading = read(filmed(script, look, shake=0.025, flicker=0.08, angle=7))
    assert_lists(reading, script)
    assert reading.display.text == script[1].text
    assert not reading.unseen


def test_one_changed_character_is_a_new_screen_however_alike():
    script = [step(0.4, [f"Count {value}", "of 999 parts"]) for value in ("c8", "c9", "o9", "o8")]
    assert_lists(read(filmed(script, shake=0.01)), script)


def test_half_switched_frames_belong_to_no_screen():
    script = [step(1, PUMP), step(1.2, VALVE)]
    reading = read(filmed(script, lag_s=0.2))
    assert_lists(reading, script, late=6)
    assert reading.screens[1].from_frame >= frames_of(script, FPS)[1][0] + 2


def test_each_step_of_a_scroll_is_a_screen():
    banner = "The quick brown fox jumps over"
    script = [step(4 / FPS, [banner[n : n + 16], banner[n + 5 : n + 21]]) for n in range(6)]
    assert_lists(read(filmed(script, shake=0.01)), script)


def test_the_trace_of_a_cleared_row_is_not_text():
    script = [step(0.6, PUMP), step(0.3, [PUMP[0], ""]), step(0.4, VALVE)]
    assert_lists(read(filmed(script, lag_s=0.06, noise=0.5)), script)


def test_a_grainy_video_has_its_screens_and_no_others():
    script = [step(0.8, PUMP), step(0.8, VALVE)]
    assert_lists(read(filmed(script, "blue", noise=60, scale=0.4)), script)


def test_a_camera_that_creeps_is_followed():
    script = [step(0.8, PUMP), step(1, BLANK), step(0.6, VALVE)]
    creeping = (
        cv2.warpAffine(frame, np.float32([[1, 0, 0.15 * n], [0, 1, 0]]), frame.shape[1::-1])
        for n, frame in enumerate(filmed(script, noise=0.5))
    )
    assert_lists(read(creeping), script)


@pytest.mark.parametrize(
    ("place", "blink", "lag_s"),
    [((1, 14), "block", 0.03), ((0, 1), "block", 0.15), ((1, 5), "underline", 0.05)],
)
def test_a_blinking_cursor_is_one_screen_that_shows_what_is_under_it(place, blink, lag_s):
    script = [step(2.2, PUMP, place, blink)]
    reading = read(filmed(script, lag_s=lag_s))
    assert_lists(reading, script)
    assert reading.screens[0].cursor == place


def test_a_progress_bar_is_not_a_cursor():
    script = [step(0.4, ["Loading files", "\u2588" * count]) for count in range(4)]
    assert_lists(read(filmed(script)), script)


def test_digits_that_never_rest_are_unknown_and_the_rest_is_read():
    digits = np.arange(24) * 3 % 10
    script = [
        step(1 / FPS, [f"Time {n // 12}.{digit}", "Lap 7 running"])
        for n, digit in enumerate(digits)
    ]
    screens = read(filmed(script, lag_s=0.1)).screens
    assert [screen.text[0].strip() for screen in screens] == ["Time 0.\ufffd", "Time 1.\ufffd"]
    assert screens[0].unsure == [(0, 7)]


def test_text_is_still_read_when_the_backlight_goes_off():
    script = [step(0.6, PUMP), step(0.8, VALVE, light=0.25), step(0.6, PUMP)]
    reading = read(filmed(script, shake=0.01))
    assert_lists(reading, script)
    assert [screen.dimmed for screen in reading.screens] == [False, True, False]


def test_the_display_is_found_again_after_a_cut_and_is_not_blank_meanwhile():
    before, after = [step(0.8, PUMP)], [step(0.6, BLANK), step(0.6, VALVE)]
    first = list(filmed(before))
    height, width = first[0].shape[:2]
    away = [clutter(np.random.default_rng(5))[:height, :width].copy()] * 9
    turned = (np.roll(frame, 25, axis=1) for frame in filmed(after, angle=160))
    reading = read(itertools.chain(first, away, turned))
    assert [screen.text for screen in reading.screens] == [each.text for each in before + after]
    assert reading.unseen == [(12, 20)]


def test_a_hand_over_the_glass_is_not_a_screen_of_blanks():
    frames = list(filmed([step(2.4, PUMP)]))
    for frame in frames[12:24]:
        frame[:, : frame.shape[1] // 2 - 40] = (110, 140, 200)
    reading = read(frames)
    assert clips.text_at(reading, 5) == clips.text_at(reading, 30) == PUMP
    covered = clips.text_at(reading, 18)
    assert covered is None or clips.agrees(covered, PUMP)


def test_each_frame_of_a_slow_video_may_be_a_screen():
    script = [step(1 / FPS, text) for text in (PUMP, VALVE, BLANK, PUMP)]
    screens = read(filmed(script, lag_s=0.001), fps=1).screens
    assert [(each.from_frame, each.to_s, each.text) for each in screens] == [
        (index, index, each.text) for index, each in enumerate(script)
    ]


def test_a_jump_is_not_taken_for_the_displays_speed():
    """In a window as dark as its bezel, the grid would run on and settle a column away."""
    script = [step(0.4, PUMP)]
    frames = list(filmed(script, "red on black", shake=0.002))
    first, reading = Frame(frames[0], 0, 0, 1 / FPS), read_display(frames[0])
    cell = round(float(np.linalg.norm(np.diff(reading.corners[:2], axis=0))) / reading.cols)
    tracker = Tracker(first, reading)
    for index, image in enumerate(frames[1:], 1):
        moved = np.roll(image, round(1.4 * cell), axis=1)
        seen = tracker.follow(Frame(moved, index, index / FPS, 1 / FPS))
        assert list(tracker.read(seen.view).text) == script[0].text
