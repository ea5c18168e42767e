import cv2
import pytest

from bench.runner.runner import Runner
from tests.support import virtual_station


@pytest.fixture(scope="module")
def runner(tmp_path_factory):
    cv2.setNumThreads(1)
    with Runner(virtual_station(), tmp_path_factory.mktemp("reports")) as warm:
        yield warm


@pytest.fixture(scope="module")
def ideal_runner(tmp_path_factory):
    """For figures that only even glass under a flawless camera can give exactly."""
    with Runner(virtual_station(ideal=True), tmp_path_factory.mktemp("reports")) as warm:
        yield warm
