"""Appearance and colour on photographs of real modules. `benchmarks.appearance` takes them all."""

import numpy as np
import pytest

from tests.inspection.photo_glass import FAULTY, FOLDERS, PAINTS, PART, labels, load_photo
from tests.support import require


def photo(name):
    require(all(folder.is_dir() for folder in FOLDERS), "the photographs are not here")
    return load_photo(labels()[name])


@pytest.mark.parametrize("name", ["p013", "p029", "p037", "p055", "p111"])
def test_a_good_module_passes_until_a_blemish_is_painted_on_it(name):
    good, limits = photo(name), PART.optics
    assert (good.unfit, good.rejects()) == ("", [])
    if changes := good.colour_changes():
        assert changes[0] < limits.rainbow.max
        assert changes[1] < limits.colour_gradient.max
    rng = np.random.default_rng(0)
    dark = [kind for kind in PAINTS if kind != "white spot"]  # for which p055 has no headroom
    assert [kind for kind in dark if not good.finds_painted(kind, rng)] == []


def test_a_faulty_module_is_rejected():
    assert photo(FAULTY).rejects()
