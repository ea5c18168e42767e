"""The reader on what the real photographs lack: other sizes, ROMs and screens."""

import numpy as np
import pytest

from bench.parts.catalog import PART_IDS
from bench.vision.reading.reader import read_display
from tests.optics.stage import Stage
from tests.reading import scenes
from tests.reading.scenes import dots_of, draw_display

TEXT = ["Hello world 123 ", "Temp: 21.5C  ok "]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("size", scenes.GEOMETRY, ids=str)
def test_each_size_is_inferred_at_any_angle(size):
    text, image = scenes.random_display(np.random.default_rng(size), size)
    assert read_display(image).text == text


@pytest.mark.parametrize(("look", "angle"), list(zip(scenes.LOOKS, range(0, 360, 60), strict=True)))
def test_either_polarity_is_read_and_named(rng, look, angle):
    reading = read_display(draw_display(dots_of(TEXT), rng, look, angle=angle))
    assert reading.text == TEXT
    assert (reading.polarity == "negative") == (look == "blue" or "on black" in look)


@pytest.mark.parametrize(
    "text",
    [
        [" " * 16, "      Ready     "],
        ["Hi              ", " " * 16],
        [" " * 20, "     Main menu      ", "      > Start       ", " " * 20],
        [" " * 20, " " * 20, " " * 20, "              12:45 "],
        ["█" * 16, " " * 16],
        ["█" * 20] * 4,
    ],
    ids=["one word", "two letters", "centred", "last corner", "uninitialised", "all on"],
)
def test_text_keeps_its_cells_among_blank_ones(rng, text):
    assert read_display(draw_display(dots_of(text), rng, unlit=0)).text == text


def test_faint_unlit_blocks_are_a_blank_screen(rng):
    blank = [" " * 16] * 2
    assert read_display(draw_display(dots_of(blank), rng, "grey", unlit=0.15)).text == blank


@pytest.mark.parametrize(("rom", "line"), [("a02", "grüße École"), ("cyrillic", "Пpивeт Жизнь")])
def test_other_roms_are_identified(rng, rom, line):
    dots = dots_of([TEXT[0], line.ljust(16)], rom)
    reading = read_display(draw_display(dots, rng))
    assert reading.decoding.rom == rom
    assert np.array_equal(reading.decoding.dots, dots)


def test_a02_capitals_are_told_only_by_the_unlit_dots(rng):
    dots = dots_of(["HELLO WORLD 123 ", " " * 16], "a02")
    assert read_display(draw_display(dots, rng, unlit=0.15)).decoding.rom == "a02"
    undecided = read_display(draw_display(dots, rng, unlit=0)).decoding
    assert undecided.rom is None
    assert "a02" in undecided.rom_candidates


def test_a_screen_of_custom_characters_is_read_dot_for_dot(rng):
    dots = (rng.random((8, 8, 5)) > 0.5)[rng.integers(0, 8, (2, 16))]
    assert np.array_equal(read_display(draw_display(dots, rng)).decoding.dots, dots)


def test_cells_beyond_the_frame_are_unknown(rng):
    image = draw_display(dots_of(TEXT), rng)
    reading = read_display(image[:, : image.shape[1] * 6 // 10], (16, 2))
    assert reading.text[0].startswith("Hello wor")
    assert reading.text[0].endswith("\ufffd" * 4)
    assert not reading.window_seen


@pytest.mark.parametrize("part", PART_IDS)
def test_the_virtual_camera_is_read(rng, part):
    stage = Stage(part)
    text = [scenes.words(rng, 9)[: stage.glass.cols] for _ in range(stage.glass.rows)]
    assert read_display(stage.photograph(dots_of(text))).text == text


@pytest.mark.parametrize(
    ("part", "lines"),
    [
        (PART_IDS[0], ["7", ""]),
        (PART_IDS[0], ["█", ""]),
        (PART_IDS[1], ["", "             8"]),
        (PART_IDS[4], ["-", ""]),
        (PART_IDS[4], [":", ""]),
        (PART_IDS[2], ["███", ""]),
    ],
)
def test_a_lone_mark_is_read_among_unlit_cells(part, lines):
    stage, text = Stage(part, ideal=False), [line.ljust(16) for line in lines]
    image = stage.photograph(dots_of(text), vlcd=stage.glass.best_vlcd + 0.15)
    assert read_display(image).text == text


def test_a_screen_with_no_letters_is_unsure_of_being_upside_down(rng):
    text = ["█" * 16, " " * 16]
    reading = read_display(draw_display(dots_of(text), rng, angle=180))
    assert reading.text == text
    assert not reading.position_sure


@pytest.mark.parametrize("name", scenes.NOT_DISPLAYS)
def test_other_things_are_not_displays(rng, name):
    assert read_display(scenes.NOT_DISPLAYS[name](rng)) is None


@pytest.mark.parametrize("shape", [(1, 1), (16, 16), (20, 40_000), (5000, 17)], ids=str)
def test_empty_and_oddly_shaped_frames_hold_no_display(rng, shape):
    assert read_display(np.zeros((*shape, 3), np.uint8)) is None
    assert read_display(rng.integers(0, 256, (*shape, 3), dtype=np.uint8)) is None
