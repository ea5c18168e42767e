"""The labelled photographs, and how a reading of one is scored."""

import json
from dataclasses import dataclass

import cv2
import numpy as np

from bench.core.images import read_image
from bench.vision.reading.lattice import CELL_WIDTH
from bench.vision.reading.reader import read_display
from tests.support import SHARED

FOLDER = SHARED / "photos"
HARD = SHARED / "hard-photos"
UNKNOWN = "\ufffd"


@dataclass(frozen=True)
class Score:
    """Known, non-blank characters read in their own cell; photos with no known cell wrong.

    `sure_and_wrong` counts cells, blank ones too, that are wrong with no doubt of them or of the
    position. `doubted` counts photos that are fully right and yet not sure throughout.
    """

    right: int = 0
    known: int = 0
    perfect: int = 0
    photos: int = 0
    sure_and_wrong: int = 0
    doubted: int = 0

    def __add__(self, other):
        return Score(
            *(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True))
        )

    @property
    def share(self):
        return self.right / self.known if self.known else 1.0


def labels(folder=FOLDER):
    listed = json.loads((folder / "labels.json").read_text(encoding="utf-8"))
    for label in listed:
        label["folder"] = folder
        if label.get("corners") and "dot_pitch_px" not in label:
            width = np.linalg.norm(np.subtract(*label["corners"][:2]))
            label["dot_pitch_px"] = float(width / (CELL_WIDTH * label["cols"] - 1))
    return {label["id"]: label for label in listed}


def load(label):
    return read_image(label["folder"] / f"{label['id']}.jpg")


def glass(label):
    return np.array(label["glass"], dtype=np.float32)


def score(label, reading):
    cells = reading.decoding.cells if reading else []
    seen = {(row, col): cell for row, line in enumerate(cells) for col, cell in enumerate(line)}
    wanted = {
        (row, col): character
        for row, line in enumerate(label["text"])
        for col, character in enumerate(line)
        if character != UNKNOWN
    }
    wrong = {at for at in wanted if at not in seen or seen[at].character != wanted[at]}
    inked = {at for at in wanted if wanted[at] != " "}
    sized = reading is not None and (reading.cols, reading.rows) == (label["cols"], label["rows"])
    perfect = sized and not wrong
    silent = sum(seen[at].sure and reading.position_sure for at in wrong & seen.keys())
    return Score(len(inked - wrong), len(inked), perfect, 1, silent, perfect and not reading.sure)


def checkerboard(photo_id):
    """The dots of p037 or p038, by row, col, y, x."""
    y, x = np.indices((8, 5))
    return np.broadcast_to((x + y) % 2 == (photo_id == "p037"), (2, 16, 8, 5))


def paint_over(image, reading, place):
    """A copy in which the dot at (row, col, y, x) has the colour of the one beside it."""
    row, col, y, x = place
    centre, beside = reading.centres[place], reading.centres[row, col, y, x - 1 if x else 1]
    half = np.linalg.norm(centre - beside) / 2 * np.array([1, 1.15])
    colour = cv2.getRectSubPix(image, (5, 5), beside.tolist()).mean(axis=(0, 1))
    first, last = (np.rint(centre + sign * half).astype(int).tolist() for sign in (-1, 1))
    return cv2.rectangle(image.copy(), first, last, colour.tolist(), -1)


def finds_painted(image, clean, places):
    """Whether painting over these dots changes them, and no others, from the `clean` reading."""
    for place in places:
        image = paint_over(image, clean, place)
    reading = read_display(image)
    if reading is None or reading.levels.shape != clean.levels.shape:
        return False
    changed = np.argwhere(reading.decoding.dots != clean.decoding.dots)
    return sorted(map(tuple, changed.tolist())) == sorted(places)


def in_1080p(image):
    """Scaled to fit, with its edges drawn out to fill the frame."""
    scale = min(1920 / image.shape[1], 1080 / image.shape[0])
    fitted = cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_CUBIC)
    below, beside = 1080 - fitted.shape[0], 1920 - fitted.shape[1]
    return cv2.copyMakeBorder(fitted, 0, below, 0, beside, cv2.BORDER_REPLICATE)


def without_display(label):
    """The photo with its window filled by the median colour: a module that is switched off."""
    image, corners = load(label), glass(label)
    mask = cv2.fillConvexPoly(np.zeros(image.shape[:2], np.uint8), corners.astype(np.int32), 1)
    image[mask > 0] = np.median(image[mask > 0][::17], axis=0)
    return image
