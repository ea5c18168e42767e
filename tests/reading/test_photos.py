"""The reader on real photographs, which it is given whole."""

import numpy as np
import pytest

from bench.vision.reading.reader import read_display
from tests.reading import photos
from tests.reading.degrade import DEGRADATIONS
from tests.reading.photos import Score
from tests.support import require

TARGETS = {"bench": 0.995, "wild": 0.96}


@pytest.fixture(scope="module")
def labels():
    require(photos.FOLDER.is_dir(), "the labelled photos are not here")
    return photos.labels()


@pytest.mark.parametrize("given", [False, True], ids=["size inferred", "size given"])
@pytest.mark.parametrize("grade", TARGETS)
def test_characters_are_read_in_their_own_cells(labels, grade, given):
    total = Score()
    for label in (each for each in labels.values() if each["grade"] == grade):
        size = (label["cols"], label["rows"])
        reading = read_display(photos.load(label), size if given else None)
        assert reading is not None, label["id"]
        assert ((reading.cols, reading.rows), reading.polarity) == (size, label["polarity"])
        total += photos.score(label, reading)
    assert total.share >= TARGETS[grade]
    assert total.perfect >= total.photos - 1


@pytest.mark.parametrize("name", DEGRADATIONS)
def test_degraded_photos_are_read(labels, name):
    rng, total = np.random.default_rng(1), Score()
    for label in (labels["p019"], labels["p033"], labels["p060"]):
        total += photos.score(
            label, read_display(DEGRADATIONS[name](photos.load(label), label, rng))
        )
    assert total.share >= TARGETS["wild"]


@pytest.mark.parametrize("name", ["p037", "p038"])
def test_every_dot_of_a_checkerboard_is_read_and_a_painted_one_found(labels, name):
    image, truth = photos.load(labels[name]), photos.checkerboard(name)
    clean = read_display(image)
    assert np.array_equal(clean.decoding.dots, truth)
    places = list(np.ndindex(truth.shape))
    for index in (0, 1279, *np.random.default_rng(0).integers(1280, size=4)):
        assert photos.finds_painted(image, clean, [places[index]]), places[index]


def test_a_dot_painted_out_of_a_letter_is_reported(labels):
    image = photos.load(labels["p033"])
    painted = photos.paint_over(image, read_display(image), (0, 0, 4, 2))
    cells = [cell for row in read_display(painted).decoding.cells for cell in row]
    assert cells[0].character == "T"
    assert [cell.wrong_dots for cell in cells] == [((2, 4),)] + [()] * 31


def test_the_sunplus_font_and_the_cursor_are_recognised(labels):
    decoding = read_display(photos.load(labels["p022"])).decoding
    assert decoding.rom == "splc780d-001"
    assert [code for row in decoding.codes for code in row] == list(range(0x21, 0x71))
    assert [cell.cursor for row in decoding.cells for cell in row] == [True] + [False] * 79


def test_real_breadboards_and_chips_are_not_displays(labels):
    assert read_display(photos.without_display(labels["p011"])) is None


def test_the_hard_photos_are_read_and_no_cell_is_sure_and_wrong(labels):
    written = [
        each for each in photos.labels(photos.HARD).values() if "".join(each["text"]).strip()
    ]
    total = sum((photos.score(each, read_display(photos.load(each))) for each in written), Score())
    assert total.share >= 0.97
    assert total.sure_and_wrong == 0
