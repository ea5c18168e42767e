"""The video reader's figures: screens reported whole, speed and memory. Needs the ffmpeg program.

python -m benchmarks.clips [--quick] [--seed N] [--keep DIR] [SECTION]...
"""

import argparse
import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import cv2
import numpy as np

from bench.core.crop import cut_out
from bench.core.video import video_frames
from bench.vision.reading.reader import read_display
from bench.vision.video.reader import read_video
from tests.reading import photos
from tests.reading.scenes import LOOKS
from tests.video import clips, filming

_EVEN = "crop=trunc(iw/2)*2:trunc(ih/2)*2"
_H264 = ["-preset", "veryfast", "-pix_fmt", "yuv420p", "-threads", "1"]
_PALETTE = "split[a][b];[a]palettegen=128[p];[b][p]paletteuse"
# Suffix, ffmpeg's options, frames a second, pixels to a dot, shake and flicker.
CAMERAS = {
    "tripod": (".mp4", ["-crf", "26"], 30, 4.0, 0.0, 0.0),
    "hand": (".mp4", ["-crf", "28"], 30, 3.5, 0.02, 0.06),
    "small": (".mp4", ["-crf", "30"], 15, 2.2, 0.015, 0.04),
    "gif": (".gif", ["-vf", _PALETTE], 10, 2.6, 0.02, 0.06),
}
# ffmpeg's filters, and its -crf.
ALTERATIONS = {
    "upright": ("transpose=1,scale=iw*0.85:-2", 30),
    "turned": ("rotate=3.7:ow=rotw(3.7):oh=roth(3.7),scale=iw*1.3:-2", 28),
    "skewed": ("perspective=0:-H/6:W:0:-W/20:H*7/6:W:H", 33),
    "faded": ("eq=contrast=0.5:saturation=0.6,noise=alls=14:allf=t", 26),
}


def encode(path, frames, fps, options):
    """An existing file is kept, so that --keep saves making the clips again."""
    if path.exists():
        return path
    first = next(frames := iter(frames))
    source = ["-f", "rawvideo", "-pix_fmt", "bgr24", "-s", "{1}x{0}".format(*first.shape)]
    h264 = _H264 * (path.suffix == ".mp4")
    command = ["ffmpeg", "-v", "error", *source, "-r", str(fps), "-i", "-", *options, *h264]
    with subprocess.Popen([*command, path], stdin=subprocess.PIPE) as ffmpeg:
        for frame in itertools.chain([first], frames):
            ffmpeg.stdin.write(frame.tobytes())
    return path


def tally(path, screens, crop=None, *, all_labelled=True):
    """An extra screen is one whose text is that of no labelled screen."""
    reading = read_video(path, crop=crop)
    missed = clips.missed(screens, reading)
    listed = reading.screens if reading and all_labelled else []
    extra = [s for s in listed if not any(clips.agrees(each["text"], s.text) for each in screens)]
    found = {each["frame"]: clips.text_at(reading, each["frame"]) for each in missed}
    wrong = [s for s in (reading.screens if reading else []) if s.text in found.values()]
    silent = sum(not s.unsure and not reading.display.doubts for s in wrong)
    if missed or extra:
        print(f"    {path.name}: missed {found}, extra at {[s.from_frame for s in extra]}")
    whole = len(screens) - len(missed)
    return Counter(screens=len(screens), whole=whole, extra=len(extra), silent=silent)


def report(name, counts):
    total = sum(counts, Counter())
    print(
        f"  {name:<8}{total['whole']} of {total['screens']} screens whole, "
        f"{total['silent']} wrong and not marked unsure, {total['extra']} extra"
    )


def shared(folder, seed, quick):
    """The labelled clips."""
    for label in clips.labels().values():
        path, crop = clips.FOLDER / label["file"], label["crop"] and tuple(label["crop"])
        report(label["id"], [tally(path, label["screens"], crop, all_labelled=False)])


def refilmed(folder, seed, quick):
    """The labelled clips, shrunk, shaken and compressed again."""
    pitches = {"c02": 5.6, "c04": 2.3, "c06": 6.6, "c07": 6.6}
    for name, (suffix, options, _, pitch, shake, flicker) in CAMERAS.items():
        counts = []
        for label in list(clips.labels().values())[1 if quick else 0 : 2 if quick else None]:
            source, fps = clips.FOLDER / label["file"], label["fps"]
            pictures = (cut_out(image, label["crop"], source) for _, image in video_frames(source))
            scale = min(pitch / pitches[label["id"]], 1)
            # Stills are each filmed sharply, however far the camera has moved between them.
            pace = max(fps, 10)
            frames = filming.film(
                pictures, pace, scale, shake=shake / 2, flicker=flicker, seed=seed
            )
            path = encode(folder / f"{label['id']}-{name}-{seed}{suffix}", frames, fps, options)
            counts.append(tally(path, label["screens"], all_labelled=False))
        report(name, counts)


def altered(folder, seed, quick):
    """The labelled clips, turned, resized, skewed, faded and compressed hard."""
    for name, (filters, quality) in list(ALTERATIONS.items())[: 1 if quick else None]:
        counts = []
        for label in list(clips.labels().values())[1 if quick else 0 : 2 if quick else None]:
            left, top, right, bottom = label["crop"] or (0, 0, *label["size"])
            cut = f"crop={right - left}:{bottom - top}:{left}:{top},scale='min(iw,960)':-2"
            path = folder / f"{label['id']}-{name}.mp4"
            options = ["-vf", f"{cut},{filters},{_EVEN}", "-crf", str(quality), "-an", *_H264]
            source = ["-i", clips.FOLDER / label["file"], "-fps_mode", "passthrough"]
            if not path.exists():
                subprocess.run(["ffmpeg", "-v", "error", *source, *options, path], check=True)
            counts.append(tally(path, label["screens"], all_labelled=False))
        report(name, counts)


def drawn(folder, seed, quick):
    """Drawn modules that count, blink, scroll and clear, with quick and with slow dots."""
    for name, (suffix, options, fps, pitch, shake, flicker) in CAMERAS.items():
        counts = []
        for number in range(seed * 100, seed * 100 + (1 if quick else 6)):
            rng = np.random.default_rng([number, len(name)])
            size = [(16, 2), (20, 4), (16, 2)][number % 3]
            script, look = filming.random_script(rng, *size), rng.choice(list(LOOKS))
            lag_s, angle = rng.choice([0.03, 0.06, 0.1]), rng.uniform(-8, 8)
            pictures = filming.perform(script, fps, look, lag_s=lag_s, seed=number)
            frames = filming.film(
                pictures, fps, pitch / 6, shake=shake, flicker=flicker, angle=angle, seed=number
            )
            path = encode(folder / f"drawn-{name}-{number}{suffix}", frames, fps, options)
            screens = [
                {"frame": last - (last - first) // 4, "text": step.text}
                for step, (first, last) in zip(script, filming.frames_of(script, fps), strict=True)
            ]
            counts.append(tally(path, screens))
        report(name, counts)


def photographs(folder, seed, quick):
    """Each labelled photo, filmed in the hand for two seconds, and one frame of it alone."""
    labels = list(photos.labels().values())[: 2 if quick else None]
    counts, stills = [], 0
    for number, label in enumerate(labels):
        name = ("hand", "small", "gif")[(number + seed) % 3]
        suffix, options, fps, pitch, shake, flicker = CAMERAS[name]
        scale = min(pitch / label["dot_pitch_px"], 1)
        image = cv2.resize(photos.load(label), None, None, scale, scale, cv2.INTER_AREA)
        image = cv2.copyMakeBorder(image, 20, 20, 20, 20, cv2.BORDER_REPLICATE)
        pictures = itertools.repeat(image, 2 * fps)
        frames = filming.film(pictures, fps, 1, shake=shake / 2, flicker=flicker, seed=number)
        path = encode(folder / f"{label['id']}-{name}{suffix}", frames, fps, options)
        counts.append(tally(path, [{"frame": fps, "text": label["text"]}]))
        still = read_display(next(itertools.islice(video_frames(path), fps, None))[1])
        stills += clips.agrees(label["text"], still and still.text)
    report("video", counts)
    print(f"  still   {stills} of {len(labels)} whole")


def _command(path):
    """The whole command in a process of its own: its result, CPU seconds and peak megabytes."""
    command = [sys.executable, "-m", "bench", "read", "--json", path]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        result = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    return result, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def _looped(folder, source, times):
    path = folder / f"{source.stem}-x{times}.mp4"
    options = ["-stream_loop", str(times - 1), "-i", source, "-an", "-c", "copy"]
    subprocess.run(["ffmpeg", "-v", "error", "-y", *options, path], check=True)
    return path


def _jpeg_ms(path):
    """A yardstick for how fast the machine is just now."""
    data = cv2.imencode(".jpg", next(video_frames(path))[1])[1]
    start = time.thread_time()
    for _ in range(20):
        cv2.imdecode(data, cv2.IMREAD_COLOR)
    return (time.thread_time() - start) * 1000 / 20


def speed(folder, seed, quick):
    """CPU time of the whole command, start-up included, and its peak memory, on 1080p clips."""
    c02 = clips.FOLDER / "c02.mp4"
    script = filming.random_script(np.random.default_rng(seed), 20, 4)
    filmed = filming.film(filming.perform(script, 30), 30, 1, shake=0.02, flicker=0.06)
    frames = (cv2.resize(frame, (1920, 1080), interpolation=cv2.INTER_CUBIC) for frame in filmed)
    paths = [c02, _looped(folder, c02, 2 if quick else 10)]
    if not quick:
        paths.append(encode(folder / f"hand-1080p-{seed}.mp4", frames, 30, ["-crf", "23"]))
    for path in paths:
        result, cpu_s, megabytes = _command(path)
        print(
            f"  {path.name:<18}{result['seconds']:6.1f} s, {len(result['screens']):3} screens: "
            f"{cpu_s / result['seconds']:.2f} of its playing time, {megabytes:.0f} MB; "
            f"a 1080p JPEG decodes in {_jpeg_ms(c02):.1f} ms"
        )


SECTIONS = {each.__name__: each for each in (shared, refilmed, altered, drawn, photographs, speed)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="Keep the clips that are made.")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"no such section: {', '.join(sorted(unknown))}")
    cv2.setNumThreads(1)
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for name in arguments.sections or SECTIONS:
            print(f"{name}: {SECTIONS[name].__doc__}")
            SECTIONS[name](folder, arguments.seed, arguments.quick)


if __name__ == "__main__":
    main()
