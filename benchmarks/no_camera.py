"""A virtual station without its camera, for sweeps in which the camera would add only time."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bench.runner.runner import Runner
from bench.station.config import STATION_FILE, station_from_table
from testplans import test_appearance, test_display, test_photometry

OPTICAL = tuple(
    name.removeprefix("test_")
    for module in (test_appearance, test_display, test_photometry)
    for name in vars(module)
    if name.startswith("test_")
)


@contextmanager
def no_camera_runner(waived: Iterable[str] = (), **virtual: Any) -> Iterator[Runner]:
    """The optical checks are waived, so a good unit passes. It has a store of its own."""
    waivers = dict.fromkeys((*OPTICAL, *waived), "this station cannot test it")
    table = {"waivers": waivers, "virtual": {"camera": False, **virtual}}
    config = station_from_table(table, STATION_FILE)
    with tempfile.TemporaryDirectory() as folder, Runner(config, Path(folder)) as runner:
        yield runner
