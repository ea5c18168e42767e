"""The labelled clips, and how a reading of one is scored."""

import json

from tests.support import SHARED

FOLDER = SHARED / "clips"
UNKNOWN = "\ufffd"


def labels():
    listed = json.loads((FOLDER / "labels.json").read_text(encoding="utf-8"))
    return {label["id"]: label for label in listed}


def text_at(reading, frame):
    screens = reading.screens if reading else []
    return next((each.text for each in screens if each.from_frame <= frame <= each.to_frame), None)


def agrees(wanted, seen):
    """Every cell, blank or not, but for those that the label leaves open."""
    if seen is None or [*map(len, wanted)] != [*map(len, seen)]:
        return False
    return all(a in (b, UNKNOWN) for a, b in zip("".join(wanted), "".join(seen), strict=True))


def missed(screens, reading):
    """The labelled screens that are not reported whole at their frames."""
    return [each for each in screens if not agrees(each["text"], text_at(reading, each["frame"]))]
