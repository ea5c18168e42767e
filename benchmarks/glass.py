"""Is the virtual glass as uneven as real glass? Photographs and frames go through the same code."""

import argparse

import numpy as np

from bench.core.images import read_image
from bench.parts.catalog import PART_IDS
from bench.roms import load_rom
from benchmarks.glass_measures import measure
from tests.inspection.weak_photos import PHOTOS
from tests.optics.stage import Stage

TEXT = b"Temp: 25.40 C   Hum 35% Sep 2020Motor ON Time 06 s  LCD Test Loading: 72% Hello, world"
ROWS = {
    "dot": "Dot to dot, of the swing",
    "weakest_dot": "The weakest dots' swing",
    "cell": "Cell to cell",
    "evenness": "Contrast evenness",
    "colour": "Colour across the glass, in rg",
    "unlit": "An unlit dot over the background",
    "crosstalk": "Crosstalk along a column",
    "mottle": "Mottle",
    "hot_spot": "Hot spot over 3 mm inward",
    "uniformity": "Five-point uniformity",
    "edge_mm": "Sigma of the bezel's edge, mm",
}


def photographed():
    return [measure(read_image(path)) for path in PHOTOS]


def rendered(seed, ideal=False):
    """One unit showing text, under a camera of its own."""
    stage = Stage(PART_IDS[seed % len(PART_IDS)], seed=seed, camera_seed=seed, ideal=ideal)
    rows, cols = stage.shape[:2]
    glyphs = np.array(load_rom("a00").glyphs, np.uint8)[list(TEXT[: rows * cols])]
    dots = np.unpackbits(glyphs[..., None], axis=-1)[..., 3:].reshape(stage.shape)
    stage.camera.set_exposure(0.03)
    return measure(stage.photograph(dots), (cols, rows))


def values(found, name):
    return np.array([each[name] for each in found if name in each])


def within(real, virtual):
    return int(((real >= virtual.min()) & (real <= virtual.max())).sum())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, default=60)
    parser.add_argument("--ideal", action="store_true", help="measure the ideal bench")
    options = parser.parse_args()
    photos = photographed()
    frames = [rendered(seed, options.ideal) for seed in range(options.units)]
    print(f"{'least, median, most':<34}{'photographs':>21}{'virtual':>24}   photos in its range")
    apart = 0
    for name, label in ROWS.items():
        real, virtual = values(photos, name), values(frames, name)
        spans = (
            "".join(f"{v:7.3f}" for v in np.percentile(each, (0, 50, 100)))
            for each in (real, virtual)
        )
        print(f"{label:<34}{'   '.join(spans)}   {within(real, virtual)} of {len(real)}")
        apart += not within(real, virtual)
    return 1 if apart else 0


if __name__ == "__main__":
    raise SystemExit(main())
