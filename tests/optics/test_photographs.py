"""Virtual glass is as uneven as the glass of photographs, by the same measures."""

import numpy as np

from benchmarks.glass import ROWS, photographed, rendered, values
from tests.inspection.weak_photos import PHOTOS
from tests.support import require


def test_frames_and_photographs_overlap_on_every_measure():
    require(PHOTOS[0].exists(), "the shared photographs are not here")
    photos, frames = photographed(), [rendered(seed) for seed in range(8)]
    for name in ROWS:
        low, high = np.percentile(values(photos, name), (25, 75))
        assert values(frames, name).min() <= high, name
        assert values(frames, name).max() >= low, name
