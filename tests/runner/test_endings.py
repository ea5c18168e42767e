"""Suites made from every way in which pytest lets a test end, against pytest's own account."""

import json
import os
import random
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from bench import Runner, RunRequest
from tests.support import SHARED, lcdbench, outputs_on, require, virtual_station

PRELUDE = """
import gc, threading, time, unittest, warnings
import pytest

def in_thread(work, join=True):
    thread = threading.Thread(target=work)
    thread.start()
    join and thread.join()

def wrong(): assert 1 == 2
"""
CASE = "class Case_N(unittest.TestCase):\n  pytestmark = pytest.mark.usefixtures('rig')\n  "
SUBTEST = "def test_N(rig, subtests):\n  with subtests.test(): pass\n  with subtests.test(): "
FIXTURE = "@pytest.fixture\ndef f_N():\n  {}\ndef test_N(rig, f_N): pass"
ENDINGS = {
    "PASS": [
        "def test_N(rig): pass",
        "def test_N(): pass",
        "def test_N(rig, capsys, caplog, tmp_path, cache): print(1); assert capsys.readouterr()",
        "def test_N(rig): warnings.warn('only a warning'); in_thread(lambda: None)",
        "class Test_N:\n  def test_a(self, rig): assert not vars(self); self.seen = 1",
        SUBTEST + "pass",
        CASE + "def test_a(self): self.assertEqual(1, 1)",
    ],
    "FAIL": [
        "def test_N(rig): wrong()",
        "def test_N(rig):\n  with pytest.raises(KeyError): pass",
        "def test_N(rig): raise ExceptionGroup('both', [pytest.raises(Exception, wrong).value])",
        "@pytest.mark.xfail\ndef test_N(rig): wrong()",
        "def test_N(rig): in_thread(wrong)",
        "def test_N(rig): in_thread(lambda: (time.sleep(0.05), wrong()), join=False)",
        SUBTEST + "wrong()",
        SUBTEST + "wrong()\n  pytest.skip('after a failure')",
        CASE + "def test_a(self): self.assertEqual(1, 2)",
        CASE + "def test_a(self):\n    with self.subTest(n=1): self.assertEqual(1, 2)",
    ],
    "INCOMPLETE": [
        "def test_N(rig): pytest.skip()",
        "def test_N(): pytest.skip()",
        "def test_N(rig): pytest.xfail('known')",
        "def test_N(rig): pytest.importorskip('not_installed')",
        "def test_N(rig): raise unittest.SkipTest('no')",
        "@pytest.mark.skipif(True, reason='no')\ndef test_N(rig): pass",
        "@pytest.mark.xfail\ndef test_N(rig): pass",
        "@pytest.mark.xfail(run=False)\ndef test_N(rig): pass",
        "@pytest.mark.parametrize('n', [])\ndef test_N(rig, n): pass",
        FIXTURE.format("pytest.skip()"),
        FIXTURE.format("yield; pytest.skip()"),
        SUBTEST + "pytest.skip()",
        SUBTEST + "pytest.xfail()",
        CASE + "@unittest.skip('no')\n  def test_a(self): pass",
        CASE + "@unittest.expectedFailure\n  def test_a(self): wrong()",
        CASE + "def test_a(self):\n    with self.subTest(n=1): self.skipTest('no')",
    ],
    "ERROR": [
        "def test_N(rig): 1 / 0",
        "def test_N(): wrong()",
        "def test_N(rig): raise SystemExit(0)",
        "def test_N(rig): raise TimeoutError",
        "def test_N(rig): in_thread(lambda: 1 / 0)",
        "class Bad_N:\n  def __del__(self): wrong()\ndef test_N(rig): Bad_N()",
        "async def test_N(rig): pass",
        "@pytest.mark.xfail(strict=True)\ndef test_N(rig): pass",
        "@pytest.mark.filterwarnings('error')\ndef test_N(rig): warnings.warn('no')",
        "@pytest.mark.timeout(0.05)\ndef test_N(rig, clock):\n  while True: clock.sleep(0)",
        "def test_N(rig, request): request.node.outcome = 'failed'",
        "def test_N(rig, request): request.node.outcome = 'rerun'",
        FIXTURE.format("wrong()"),
        FIXTURE.format("yield; wrong()"),
        FIXTURE.format("yield; raise SystemExit(0)"),
        SUBTEST + "1 / 0",
        CASE + "def test_a(self): 1 / 0",
        CASE + "def test_a(self): self.addCleanup(lambda: 1 / 0)",
        CASE + "@unittest.expectedFailure\n  def test_a(self): pass",
        CASE + "@classmethod\n  def tearDownClass(cls): wrong()\n  def test_a(self): pass",
    ],
}
CONFTEST = """
import pytest

@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if call.when == "call":
        report.outcome = vars(item).pop("outcome", report.outcome)
    return report
"""
# With no bench in the way. pytest only warns of an exception in a thread, unless told otherwise.
WITHOUT_THE_BENCH = """
import json, os, time
@pytest.fixture
def rig(): pass
@pytest.fixture
def clock(): return time
@pytest.fixture(autouse=True)
def wait_for_threads():
    import threading
    yield
    [t.join() for t in threading.enumerate() if t.name.startswith("Thread")]
not_passed = set()
def pytest_runtest_logreport(report):
    if not report.passed or hasattr(report, "wasxfail"):
        not_passed.add(report.nodeid.partition("::")[0])
def pytest_sessionfinish():
    json.dump(sorted(not_passed), open("not_passed.json", "w"))
"""
SINGLE = [[(verdict, source)] for verdict, sources in ENDINGS.items() for source in sources]


def mixed(seed):
    """Mostly passes, so that one other ending has to show through them."""
    draw = random.Random(seed)
    passing = [one for [one] in SINGLE if one[0] == "PASS"]
    suite = draw.choices(passing, k=3) + [one for [one] in draw.sample(SINGLE, draw.randrange(3))]
    draw.shuffle(suite)
    return suite


SUITES = SINGLE + [mixed(seed) for seed in range(15)]


def write(suite, path):
    tests = (source.replace("_N", f"_{n}") for n, (_, source) in enumerate(suite))
    path.write_text("\n".join([PRELUDE, *tests]), encoding="utf-8")
    return path


def expected(suite):
    return max((v for v, _ in suite), key=["PASS", "INCOMPLETE", "FAIL", "ERROR"].index)


def plain_pytest(*arguments, folder="."):
    command = [sys.executable, "-m", "pytest", "-ptimeout", *map(str, arguments)]
    env = {**os.environ, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    return subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, check=False)


@pytest.fixture(scope="module")
def not_passed_by_pytest(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain")
    (folder / "conftest.py").write_text(CONFTEST + WITHOUT_THE_BENCH, encoding="utf-8")
    for number, suite in enumerate(SUITES):
        write(suite, folder / f"test_{number}.py")
    kinds = ("UnhandledThreadException", "UnraisableException")
    plain_pytest(*(f"-Werror::pytest.Pytest{kind}Warning" for kind in kinds), folder=folder)
    return json.loads((folder / "not_passed.json").read_bytes())


@pytest.mark.parametrize("number", range(len(SUITES)))
def test_the_verdict_is_pass_only_where_pytest_reports_only_passes(number, not_passed_by_pytest):
    suite = SUITES[number]
    Path("conftest.py").write_text(CONFTEST, encoding="utf-8")
    station = virtual_station({"plugins": "pytest-timeout"}, camera=False)
    with Runner(station, tests=[write(suite, Path("test_mine.py"))]) as runner:
        verdicts = [runner.run(RunRequest(plan="custom")).verdict for _ in range(2)]
        assert outputs_on(runner.virtual) == []
    assert verdicts == [expected(suite)] * 2, suite
    assert (verdicts[0] == "PASS") == (f"test_{number}.py" not in not_passed_by_pytest)


def saved_run():
    [summary] = lcdbench("runs", "--json").json
    return lcdbench("runs", summary["run_id"], "--json").json


@pytest.mark.parametrize(
    ("other", "verdict", "code"),
    [
        ("def test_plain(): assert 0", "ERROR", 3),
        ("import pytest\npytest.importorskip('not_installed')", "INCOMPLETE", 4),
    ],
)
def test_under_pytest_no_pass_stands_beside_another_test_that_did_not(other, verdict, code):
    Path("station.toml").write_text("[virtual]\ncamera = false", encoding="utf-8")
    Path("test_mine.py").write_text("def test_good(lcd): pass", encoding="utf-8")
    Path("test_other.py").write_text(other, encoding="utf-8")
    assert (plain_pytest("-pbench.plugin").returncode, saved_run()["verdict"]) == (code, verdict)


SHARED_CASES = {
    "subtests_false_pass": ("FAIL", "2 failed"),
    "unittest_false_pass": ("FAIL", "1 failed, 1 passed"),
    "mixed": ("FAIL", "1 failed, 2 passed"),
    "name_clash": ("PASS", "1 passed"),
    "timeout": ("ERROR", "1 failed"),
    "allure_lost": ("PASS", "6 passed"),
}


@pytest.mark.parametrize("command", ["lcdbench", "pytest"])
@pytest.mark.parametrize("name", SHARED_CASES)
def test_shared_cases(name, command):
    source = SHARED / "cases" / "own-tests" / f"test_{name}.py"
    require(source.exists(), "the shared cases are missing")
    Path(source.name).write_bytes(source.read_bytes())
    verdict, summary = SHARED_CASES[name]
    limit = "--timeout=0.2" if name == "timeout" else "--timeout=0"
    station = f"""
        plugins = ["timeout"]
        pytest_options = ["{limit}"]
        [virtual]
        camera = false
    """
    Path("station.toml").write_text(textwrap.dedent(station), encoding="utf-8")
    if command == "pytest":
        done = plain_pytest("-pbench.plugin", "-pallure_pytest", limit)
        assert (summary in done.stdout, "Interrupted" in done.stdout) == (True, False), done.stdout
    else:
        lcdbench("run", "custom", "--tests", source.name)
    assert saved_run()["verdict"] == verdict
    if name == "allure_lost":
        results = {path: json.loads(path.read_bytes()) for path in Path().rglob("*-result.json")}
        [(path, hello)] = [pair for pair in results.items() if pair[1]["name"] == "hello"]
        assert [step["name"] for step in hello["steps"]] == ["show <class 'bytes'>"]
        assert {"name": "feature", "value": "Greeting"} in hello["labels"]
        files = {a["name"]: (path.parent / a["source"]).read_text() for a in hello["attachments"]}
        assert files == {"mynote": "my note", "stdout": "MYPRINT\n"}
        steps = [step["name"] for result in results.values() for step in result.get("steps", ())]
        assert sum(step.startswith("idd_at_") for step in steps) == 3
