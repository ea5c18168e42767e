"""The photo reader's figures: accuracy, degraded photos, refusals, single dots and speed.

python -m benchmarks.photos [--quick] [--seed N] [SECTION]...
"""

import argparse
import statistics
import time
from collections import defaultdict

import cv2
import numpy as np

from bench.core.crop import cut_out
from bench.core.video import video_frames
from bench.vision.reading.reader import read_display
from tests.reading import hard_scenes, photos, scenes
from tests.reading.degrade import DEGRADATIONS
from tests.reading.photos import Score
from tests.video import clips

GRADES = ("bench", "wild")


def describe(score):
    return (
        f"{score.share:7.2%} ({score.right}/{score.known}), "
        f"{score.perfect}/{score.photos} photos fully right ({score.doubted} of them doubted), "
        f"{score.sure_and_wrong} cells sure and wrong"
    )


def total(labels, scores, grade):
    return sum((scores[each["id"]] for each in labels if each["grade"] == grade), Score())


def accuracy(labels, rng, quick):
    """Characters read in their own cell, from the whole photo."""
    for given in (True, False):
        scores, polarities = {}, 0
        for label in labels:
            size = (label["cols"], label["rows"]) if given else None
            reading = read_display(photos.load(label), size)
            scores[label["id"]] = photos.score(label, reading)
            polarities += reading is not None and reading.polarity == label["polarity"]
        for grade in GRADES:
            how = "size given" if given else "size inferred"
            print(f"{grade:<6}{how:<14}{describe(total(labels, scores, grade))}")
    print(f"polarity right in {polarities}/{len(labels)}\nBy repository, size inferred:")
    repositories = defaultdict(Score)
    for label in labels:
        repositories[label["repo"]] += scores[label["id"]]
    for name, score in repositories.items():
        print(f"  {name:<46}{describe(score)}")


def has_text(label):
    return bool("".join(label["text"]).strip(" " + photos.UNKNOWN))


def hard(labels, rng, quick):
    """The harder photos, size inferred. On blank glass, finding no display is right."""
    labels = list(photos.labels(photos.HARD).values())[:: 6 if quick else 1]
    readings = {label["id"]: read_display(photos.load(label)) for label in labels}
    written = [label for label in labels if has_text(label)]
    scores = {label["id"]: photos.score(label, readings.pop(label["id"])) for label in written}
    for grade in GRADES:
        print(f"{grade:<6}{describe(total(written, scores, grade))}")
    print(f"{'all':<6}{describe(sum(scores.values(), Score()))}")
    print("not fully right:", *(name for name, score in scores.items() if not score.perfect))
    invented = sum(bool(each and "".join(each.text).strip()) for each in readings.values())
    print(f"text read on blank glass: {invented}/{len(readings)}")


def stills(labels, rng, quick):
    """The labelled frames of the shared clips, each read alone as a photo."""
    for clip in list(clips.labels().values())[: 1 if quick else None]:
        screens = {each["frame"]: {**clip, **each} for each in clip["screens"] if has_text(each)}
        score, path = Score(), clips.FOLDER / clip["file"]
        for index, (_, frame) in enumerate(video_frames(path)):
            if index in screens:
                score += photos.score(
                    screens[index], read_display(cut_out(frame, clip["crop"], path))
                )
        print(f"{clip['id']} {describe(score)}", flush=True)


def troubles(labels, rng, quick):
    """Drawn displays: text with each trouble of real glass and cameras, then unusual screens."""
    groups = {
        "text, one trouble": [("text", [name]) for name in hard_scenes.TROUBLES] * 3,
        "unusual screens": [(name, []) for name in hard_scenes.SCREENS if name != "text"] * 6,
    }
    for name, cases in groups.items():
        score, missed = Score(), []
        for screen, chosen in cases[: 2 if quick else None]:
            label, image = hard_scenes.hard_display(rng, screen, chosen)
            score += (one := photos.score(label, read_display(image)))
            missed += [] if one.perfect else chosen or [screen]
        print(f"{name:<18}{describe(score)}; missed: {', '.join(missed)}", flush=True)


def degraded(labels, rng, quick):
    """Eight photos at random made worse in each way, size inferred."""
    totals = defaultdict(Score)
    for name, degrade in DEGRADATIONS.items():
        each = Score()
        for index in rng.permutation(len(labels))[: 1 if quick else 8]:
            label = labels[index]
            score = photos.score(label, read_display(degrade(photos.load(label), label, rng)))
            each += score
            totals[label["grade"]] += score
        print(f"{name:<12}{describe(each)}", flush=True)
    for grade in GRADES:
        print(f"{grade:<12}{describe(totals[grade])}")


def sizes(labels, rng, quick):
    """Drawn displays of each size, with blank rows and edges, at any angle, among clutter."""
    for cols, rows in scenes.GEOMETRY:
        score = Score()
        for _ in range(1 if quick else 10):
            text, image = scenes.random_display(rng, (cols, rows))
            score += photos.score({"text": text, "cols": cols, "rows": rows}, read_display(image))
        print(f"{cols:>2}x{rows} {describe(score)}", flush=True)


def refusals(labels, rng, quick):
    """Pictures with nothing to read, and how many were wrongly taken for a display."""
    count = 1 if quick else 5
    for name, draw in scenes.NOT_DISPLAYS.items():
        found = sum(read_display(draw(rng)) is not None for _ in range(count))
        print(f"{name:<28}{found}/{count}", flush=True)
    found = sum(read_display(photos.without_display(label)) is not None for label in labels)
    print(f"{'photos, window painted out':<28}{found}/{len(labels)}")


def dots(labels, rng, quick):
    """The checkerboards, as they are and with dots painted in the opposite state."""
    for name in ("p037", "p038"):
        image, truth = photos.load(photos.labels()[name]), photos.checkerboard(name)
        clean = read_display(image)
        print(f"{name}: {(clean.decoding.dots == truth).sum()}/{truth.size} dots right")
        places = list(np.ndindex(truth.shape))
        singles = [[places[index]] for index in rng.permutation(truth.size)[: 5 if quick else 100]]
        found = sum(photos.finds_painted(image, clean, each) for each in singles)
        print(f"  one dot painted, and it alone found: {found}/{len(singles)}")
        groups = [places[dot::40] for dot in range(0, 40, 13 if quick else 1)]
        found = sum(photos.finds_painted(image, clean, each) for each in groups)
        print(f"  the same dot painted in every cell, and they alone found: {found}/{len(groups)}")


def cpu_time(work, *arguments):
    times = []
    for _ in range(3):
        start = time.process_time()
        work(*arguments)
        times.append(time.process_time() - start)
    return min(times)


def speed(labels, rng, quick):
    """CPU time to find and read each photo in a 1080p frame, over that to decode a 1080p JPEG."""
    decoding, reading = [], []
    for label in labels:
        image = photos.load(label)
        jpeg = cv2.imencode(".jpg", cv2.resize(image, (1920, 1080)), [cv2.IMWRITE_JPEG_QUALITY, 90])
        decoding.append(cpu_time(cv2.imdecode, jpeg[1], cv2.IMREAD_COLOR))
        reading.append(cpu_time(read_display, photos.in_1080p(image)))
    unit = statistics.median(decoding)
    print(f"cv2.imdecode {unit * 1000:.1f} ms; read_display, in those units (target 40):")
    ratios = np.array(reading) / unit
    slowest = labels[int(np.argmax(reading))]["id"]
    print(f"median {np.median(ratios):.1f}, most {ratios.max():.1f} ({slowest})")


SECTIONS = {
    each.__name__: each
    for each in (accuracy, hard, stills, troubles, degraded, sizes, refusals, dots, speed)
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument("--quick", action="store_true", help="a few cases of each kind")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"no section {unknown.pop()!r}: choose from {', '.join(SECTIONS)}")
    if not photos.FOLDER.is_dir():
        parser.error(f"the labelled photos are not in {photos.FOLDER}")
    cv2.setNumThreads(1)
    labels = list(photos.labels().values())[:: 6 if options.quick else 1]
    for name in options.sections or SECTIONS:
        print(f"\n{name}: {SECTIONS[name].__doc__}", flush=True)
        SECTIONS[name](labels, np.random.default_rng(options.seed), options.quick)


if __name__ == "__main__":
    main()
