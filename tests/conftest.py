"""Keeps every test away from the developer's own station, server and cache."""

import gc
import os

import pytest
from hypothesis import settings

from tests.support import ROOT

settings.register_profile("lcdbench", derandomize=True, deadline=None, database=None)
settings.load_profile("lcdbench")


def pytest_collection_finish():
    """Each run of a plan collects garbage, which need not search the whole suite's objects."""
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def _no_real_station(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        for variable in ("LCDBENCH_STATION", "LCDBENCH_SERVER", "LCDBENCH_TOKEN"):
            patch.delenv(variable, raising=False)
        patch.setenv("LCDBENCH_CACHE", str(ROOT / ".lcdbench_cache"))
        paths = [str(ROOT), *filter(None, [os.environ.get("PYTHONPATH")])]
        patch.setenv("PYTHONPATH", os.pathsep.join(paths))
        patch.chdir(tmp_path_factory.mktemp("cwd"))
        yield


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
