"""`lcdbench read` on videos: each container, bad files, and several files at once."""

import shutil
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from bench.core import video
from bench.core.images import read_image, write_image
from bench.vision.video import reader
from tests.support import lcdbench
from tests.video.filming import Step, film, perform, save

TEXTS = [["Pump on  21.5C  ", "Flow 380 l/min  "], ["Valve shut      ", "Check tank #3   "]]
SUFFIXES = [".mp4", ".mov", ".avi", ".webm", ".gif"]


@pytest.fixture(scope="module")
def frames():
    return list(film(perform([Step(0.5, text) for text in TEXTS], 10, lag_s=0.001), 10, 0.5))


@pytest.fixture(scope="module")
def made(frames, tmp_path_factory):
    folder = tmp_path_factory.mktemp("clips")
    return {suffix: save(folder / f"clip{suffix}", frames, 10) for suffix in SUFFIXES}


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_each_container_gives_screens_beside_a_photographs_keys(made, suffix):
    printed = lcdbench("read", made[suffix], "--json")
    keys = "from_frame", "to_frame", "from_s", "to_s", "text"
    assert [[screen[key] for key in keys] for screen in printed.json["screens"]] == [
        [0, 4, 0.0, 0.4, TEXTS[0]],
        [5, 9, 0.5, 0.9, TEXTS[1]],
    ]
    assert (printed.code, printed.json["cols"], printed.json["text"]) == (0, 16, TEXTS[0])
    assert printed.json["cells"][0][0]["code"] == ord("P")
    assert "Reading, frame 1 of 10" in printed.err


def test_the_terminal_lists_the_screens_and_a_frame_is_annotated(made):
    printed = lcdbench("read", made[".avi"], "--annotate", "seen.png")
    assert f"frames 5-9, 0.50-0.90 s\n+{'-' * 16}+\n|{TEXTS[1][0]}|" in printed.out
    assert (read_image("seen.png") == (40, 40, 255)).all(axis=2).sum() > 1000


def test_a_gifs_own_delays_give_the_times(frames):
    first, second = (Image.fromarray(frames[index][..., ::-1]) for index in (0, -1))
    first.save("slow.gif", save_all=True, append_images=[second, first], duration=[2000, 500, 500])
    screens = lcdbench("read", "slow.gif", "--json").json["screens"]
    assert [(each["from_s"], each["seconds"]) for each in screens[:2]] == [(0, 2), (2, 0.5)]


def test_contents_count_and_not_names(made, frames):
    shutil.copy(made[".mp4"], "影片.jpg")
    assert len(lcdbench("read", "影片.jpg", "--json").json["screens"]) == 2
    for name, kind in (("photo.mp4", "PNG"), ("still.gif", "GIF")):
        Image.fromarray(frames[0][..., ::-1]).save(name, kind)
        result = lcdbench("read", name, "--json").json
        assert (result["text"], "screens" in result) == (TEXTS[0], False)


@pytest.mark.parametrize("share", [0.5, 0.97])
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_truncated_video_is_refused(made, suffix, share, capfd):
    data = made[suffix].read_bytes()
    Path(f"cut{suffix}").write_bytes(data[: int(share * len(data))])
    printed = lcdbench("read", f"cut{suffix}")
    assert (printed.code, printed.out, capfd.readouterr().err) == (2, "", "")
    assert printed.err.startswith(f"lcdbench: cut{suffix}: ")
    assert "truncated" in printed.err


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (None, "there is no such file"),
        (b"", "the file is empty"),
        (b"<html>Not found</html>", "this is not a video"),
        (b"ffconcat version 1.0\nfile clip.avi\n", "this is not a video"),
        (b"\0\0\0\x10ftypisom\0\0\0\0", "no frame can be decoded"),
    ],
)
def test_what_is_no_video_is_refused(made, data, cause, capfd):
    shutil.copy(made[".avi"], "clip.avi")
    if data is not None:
        Path("bad.mp4").write_bytes(data)
    printed = lcdbench("read", "bad.mp4")
    assert (printed.code, capfd.readouterr().err) == (2, "")
    assert f"bad.mp4: {cause}" in printed.err


def test_damage_in_the_middle_is_not_taken_for_the_end(made):
    data = bytearray(made[".avi"].read_bytes())
    start = data.index(b"\xff\xd8\xff", len(data) // 2)
    end = data.index(b"\xff\xd9", start)
    data[start:end] = bytes(end - start)
    Path("holed.avi").write_bytes(data)
    printed = lcdbench("read", "holed.avi")
    assert printed.code == 2
    assert "the video is damaged here" in printed.err


def test_the_limits_are_named(made, monkeypatch):
    monkeypatch.setattr(reader, "MAX_SCREENS", 1)
    assert "limit of 1 screens" in lcdbench("read", made[".avi"]).err
    monkeypatch.setattr(video, "MAX_FRAME_PIXELS", 1000)
    assert "over the limit" in lcdbench("read", made[".avi"]).err


@pytest.mark.parametrize(("crop", "cause"), [("1,2,3", "give left"), ("0,0,9000,9", "not within")])
def test_a_bad_crop_is_refused(made, crop, cause):
    printed = lcdbench("read", made[".avi"], "--crop", crop)
    assert (printed.code, cause in printed.err) == (2, True)


def test_corners_are_in_the_whole_frame_whatever_the_crop(made, frames):
    write_image(Path("photo.png"), frames[0])
    whole = lcdbench("read", "photo.png", "--json").json["corners"]
    for path in ("photo.png", made[".avi"]):
        cropped = lcdbench("read", path, "--json", "--crop", "50,40,480,240").json["corners"]
        assert np.abs(np.subtract(cropped, whole)).max() < 1.5


def test_several_files_are_each_reported_and_the_worst_sets_the_exit_code(made, frames):
    write_image(Path("photo.png"), frames[-1])
    save(Path("wall.avi"), [np.full((120, 160, 3), 128, np.uint8)] * 3, 10)
    printed = lcdbench("read", "photo.png", "gone.png", "wall.avi", made[".avi"], "--json")
    photo, gone, wall, clip = printed.json["files"]
    assert [each["exit_code"] for each in printed.json["files"]] == [0, 2, 4, 0]
    assert (printed.code, photo["file"], photo["text"]) == (2, "photo.png", TEXTS[1])
    assert "gone.png" in gone["error"]["message"]
    assert (wall["found"], wall["screens"], len(clip["screens"])) == (False, [], 2)
    printed = lcdbench("read", "wall.avi", "photo.png")
    assert (printed.code, printed.out.splitlines()[0]) == (4, "photo.png:")
    assert lcdbench("read", "photo.png", "photo.png", "--annotate", "out.png").code == 2


def test_frames_are_not_kept(frames):
    held = []

    def note(stage, done, total):
        if stage == "Reading" and done in (30, 90):
            held.append(tracemalloc.get_traced_memory()[0])
        elif stage == "Reading" and done == 1:
            tracemalloc.start()

    try:
        reader.read_video(save(Path("long.avi"), frames[:5] * 18, 10), progress=note)
    finally:
        tracemalloc.stop()
    assert held[1] - held[0] < frames[0].nbytes
