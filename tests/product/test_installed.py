"""The wheel, unpacked outside the checkout, beside another package called `fixtures`."""

import json
import os
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

from bench import Store
from bench.records.filter import RunFilter
from tests.support import ROOT

OWN_TEST = '''
def test_greeting(lcd, measure):
    """The display holds what is written."""
    lcd.show([b"Hello"])
    measure("length", 5)
    assert bytes(lcd.read_ram("ddram", 0, 5)) == b"Hello"
'''


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site-packages")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        assert {name.split("/")[0] for name in wheel.namelist() if "dist-info" not in name} == {
            "bench",
            "lcdbench_plugin.py",
        }
        wheel.extractall(folder)
    (folder / "fixtures.py").write_text("raise ImportError('not ours')", encoding="utf-8")
    return folder


def python(site, *arguments):
    """With -S no .pth file is read, so an editable install cannot lend the checkout's files."""
    paths = os.pathsep.join([str(site), sysconfig.get_path("purelib")])
    env = {**os.environ, "PYTHONPATH": paths}
    command = [sys.executable, "-S", "-m", *arguments]
    return subprocess.run(command, env=env, capture_output=True, text=True, check=False)


def test_it_runs_the_plan_with_a_users_test_and_part_in_an_empty_folder(site):
    Path("test_mine.py").write_text(OWN_TEST, encoding="utf-8")
    sixth = 'extends = "jhd659"\nid = "mine8x2"\ngeometry = { cols = 8, viewing_area = ["36 mm", "14.5 mm"], module_size = ["58 mm", "32 mm"] }'  # noqa: E501
    Path("sixth.toml").write_text(sixth, encoding="utf-8")
    done = python(site, "bench", "run", "--tests", "test_mine.py", "--part", "sixth.toml", "--json")
    run = json.loads(done.stdout)
    assert (done.returncode, run["part"], run["checks"][-1]["name"]) == (0, "mine8x2", "greeting")
    assert python(site, "bench", "report", run["run_id"]).returncode == 0


def test_plain_pytest_finds_the_fixtures_and_leaves_other_tests_alone(site):
    Path("test_mine.py").write_text(OWN_TEST, encoding="utf-8")
    Path("test_other.py").write_text("def test_sum(): assert 1 + 1 == 2", encoding="utf-8")
    assert python(site, "pytest", "test_other.py").returncode == 0
    assert not Path("reports").exists()
    done = python(site, "pytest")
    assert (done.returncode, "2 passed" in done.stdout) == (0, True)
    assert "custom: 1 of 1 checks passed" in done.stdout


CLASHING = {
    "conftest.py": """
def pytest_addoption(parser):
    parser.addoption("--seed", default="theirs")
    parser.addoption("--plan", action="store_true")
    parser.addoption("--piece", dest="lot", default=4)
""",
    "their_plugin.py": """
import pytest
def pytest_addoption(parser): parser.addoption("--part", type=int)
@pytest.fixture
def clock(): return "their clock"
""",
    "checks/deep/conftest.py": """
import pytest
def pytest_addoption(parser): parser.addoption("--rev", default="late")
@pytest.fixture
def rig(): return "their rig"
""",
    "bench/util.py": "ANSWER = 42",
    "checks/deep/test_theirs.py": """
import pytest
from bench import util
@pytest.mark.parametrize("station", ["their station"])
def test_all(pytestconfig, clock, rig, station):
    get = pytestconfig.getoption
    assert (get("seed"), get("--plan"), get("lot"), get("part")) == ("x", True, 4, 7)
    assert (get("rev"), util.ANSWER) == ("late", 42)
    assert (clock, rig, station) == ("their clock", "their rig", "their station")
""",
}


@pytest.mark.parametrize("package_files", [["bench/__init__.py", "bench/plugin.py"], []])
def test_a_project_with_our_names_runs_as_before(site, package_files):
    for name, text in (CLASHING | dict.fromkeys(package_files, "")).items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text, encoding="utf-8")
    options = ["-ptheir_plugin", "--plan", "checks", "--seed", "x", "--part=7"]
    done = python(site, "pytest", *options)
    assert (done.returncode, "1 passed" in done.stdout) == (0, True), done.stdout + done.stderr
    assert not Path("reports").exists()


def test_where_one_option_clashes_its_twin_and_the_others_work(site):
    Path("conftest.py").write_text(CLASHING["conftest.py"], encoding="utf-8")
    asks = "\ndef test_asks(rig, pytestconfig): assert pytestconfig.getoption('--serial') == 'A1'"
    Path("test_mine.py").write_text(OWN_TEST + asks, encoding="utf-8")
    options = ["--seed", "x", "--lcdbench-seed", "5", "--part", "jhd629", "--serial=A1"]
    assert python(site, "pytest", *options).returncode == 0
    with Store(Path("reports")) as store:
        [run] = store.runs(RunFilter(simulated=True))
    assert (run.serial, run.part, run.facts["seed"]) == ("A1", "jhd629", 5)
