"""Footage of real modules."""

import pytest

from bench.vision.video.reader import read_video
from tests.support import lcdbench, require
from tests.video import clips


@pytest.fixture(scope="module")
def labels():
    require(clips.FOLDER.is_dir(), "../shared/clips is missing")
    return clips.labels()


@pytest.mark.parametrize(("name", "count"), [("c02", 2), ("c04", 3), ("c06", 19), ("c07", 19)])
def test_each_labelled_screen_is_whole_at_its_frame_and_none_is_invented(labels, name, count):
    label = labels[name]
    reading = read_video(clips.FOLDER / label["file"], crop=label["crop"])
    assert clips.missed(label["screens"], reading) == []
    assert len(reading.screens) == count
    assert reading.frames == label["frames"]


def test_of_two_modules_one_is_read_and_the_other_pointed_out(labels):
    path = clips.FOLDER / "c06.gif"
    first = lcdbench("read", path, "--size", "16x2", "--json").json
    assert first["screens"][1]["text"] == labels["c06"]["screens"][1]["text"]
    edges = ",".join(map(str, first["other_display"]))
    other = lcdbench("read", path, "--crop", edges, "--json").json
    assert other["screens"][1]["text"] == labels["c07"]["screens"][1]["text"]
