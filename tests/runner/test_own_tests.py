"""How each thing that a user's test can do comes out in the record."""

import gc
import textwrap
from pathlib import Path

import pytest

from bench.core.errors import UsageError
from bench.records.request import RunRequest
from bench.runner.check_tracker import CheckTracker
from bench.runner.runner import Runner
from tests.support import lcdbench, outputs_on, virtual_station

PRELUDE = """
import pytest
from bench.core.errors import BenchError, ModuleFault, Unavailable
"""


def own_tests(source):
    path = Path("test_mine.py")
    path.write_text(PRELUDE + textwrap.dedent(source), encoding="utf-8")
    return path


def judge(source, top=None, plan="custom"):
    with Runner(virtual_station(top, camera=False), tests=[own_tests(source)]) as runner:
        run = runner.run(RunRequest(plan=plan))
        assert runner.store.get(run.run_id) == run
        assert outputs_on(runner.virtual) == []
        assert runner.virtual.violations == []
    return run


def outcomes(run):
    return {check.name: check.outcome for check in run.checks}


@pytest.mark.parametrize(
    ("body", "verdict", "later"),
    [
        ("assert part.vdd.typ == 5", "PASS", "pass"),
        ("assert part.vdd.typ == 3", "FAIL", "pass"),
        ("pytest.fail('wrong')", "FAIL", "pass"),
        ("measure('idd', 1.0, part.idd)", "FAIL", "pass"),
        ("measure.count('errors', 1, 'derived: none are allowed')", "FAIL", "pass"),
        ("raise ModuleFault('hot', 'smoke', unsafe=True)", "FAIL", "not_tested"),
        ("raise Unavailable('no scope')", "INCOMPLETE", "pass"),
        ("pytest.skip('not today')", "INCOMPLETE", "pass"),
        ("measure.not_tested('edge', 'no scope')", "INCOMPLETE", "pass"),
        ("1 / 0", "ERROR", "not_tested"),
        ("raise SystemExit(0)", "ERROR", "not_tested"),
        ("rig.set_vdd(9.0)", "ERROR", "not_tested"),
        ("measure('a', 1); measure('a', 2)", "ERROR", "not_tested"),
        ("measure.attach('plot', lambda: 1 / 0, 'text/plain')", "ERROR", "pass"),
        ("measure('idd', 1.0, part.idd); raise BenchError('meter', 'gone')", "ERROR", "not_tested"),
        ("raise KeyboardInterrupt", "ABORTED", "not_tested"),
        ("pytest.exit('enough', returncode=0)", "ABORTED", "not_tested"),
    ],
)
def test_verdict_and_outputs_off(body, verdict, later):
    run = judge(f"def test_a(rig, part, measure): {body}\ndef test_b(rig): pass")
    assert (run.verdict, outcomes(run)["b"]) == (verdict, later)
    assert verdict != "FAIL" or len(run.defects) == 1


def test_a_failure_blocks_what_depends_on_it_without_more_defects():
    run = judge("""
        def test_a(rig): assert False
        @pytest.mark.check(after=["a"], measures=["x"])
        def test_b(rig): assert False
        @pytest.mark.check(after="b")
        def test_c(rig): assert False
    """)
    assert outcomes(run) == {"a": "fail", "b": "not_tested", "c": "not_tested"}
    assert [(m.name, m.outcome, m.detail) for m in run.measurements] == [
        ("x", "not_tested", "a failed")
    ]
    assert [defect.kind for defect in run.defects] == ["a"]


@pytest.mark.parametrize(
    ("source", "verdict"),
    [
        ("@pytest.mark.check(measures=['x'])\ndef test_a(measure): pass", "ERROR"),
        ("@pytest.mark.xfail\ndef test_a(rig): assert False", "FAIL"),
        ("@pytest.mark.skip\ndef test_a(rig): pass", "INCOMPLETE"),
        ("def test_a(rig, no_such_fixture): pass", "ERROR"),
        ("@pytest.fixture\ndef f():\n yield\n 1 / 0\ndef test_a(rig, f): pass", "ERROR"),
        ("@pytest.fixture\ndef f(): assert False\ndef test_a(rig, f): pass", "ERROR"),
        ("async def test_a(rig): pass", "ERROR"),
        ("def test_a(camera): pass", "INCOMPLETE"),
    ],
)
def test_no_trick_of_pytest_gives_a_pass(source, verdict):
    assert judge(source).verdict == verdict


def test_a_waiver_shows_on_the_record_and_lets_the_run_pass():
    source = """
        def test_a(measure, part): measure("leak", 1.0, part.idd)
        @pytest.mark.check(measures=["leak"])
        def test_unused(part): raise Unavailable("no")
        def test_b(rig): assert False
    """
    run = judge(source, {"waivers": {"b": "fixture has no probe", "leak": "agreed"}})
    assert run.verdict == "INCOMPLETE"  # test_unused was not waived
    waivers = {"B": "fixture has no probe", "leak": "agreed", "unused": "retired"}
    run = judge(source, {"waivers": waivers})
    assert run.verdict == "PASS"
    assert {waiver.name for waiver in run.waivers} == {"b", "leak", "unused"}
    assert (run.measurements[0].outcome, outcomes(run)["b"]) == ("info", "waived")


def test_waiving_everything_passes_nothing():
    assert judge("def test_a(rig): pass", {"waivers": {"a": "why not"}}).verdict == "INCOMPLETE"


def test_tests_join_the_plans_that_they_name():
    source = """
        @pytest.mark.plan("incoming")
        def test_slow(rig): pass
        @pytest.mark.parametrize("n", [1, 2])
        def test_always(rig, n): pass
    """
    names = list(outcomes(judge(source, plan="acceptance")))
    assert (names[0], names[-2:]) == ("power_up", ["always[1]", "always[2]"])
    assert "slow" not in names


def test_each_unit_gets_fresh_fixtures():
    path = own_tests("""
        @pytest.fixture(scope="session")
        def seen(): return []
        def test_a(seen, measure):
            seen.append(1)
            measure("n", len(seen))
    """)
    with Runner(virtual_station(camera=False), tests=[path]) as runner:
        runs = [runner.run(RunRequest(plan="custom")) for _ in range(3)]
    assert [run.value("n") for run in runs] == [1, 1, 1]


@pytest.mark.parametrize(
    ("source", "said"),
    [
        ("def test_a(:", "SyntaxError"),
        ("x = 1", "there is no test here"),
        ("@pytest.mark.plan('acceptence')\ndef test_a(rig): pass", "did you mean 'acceptance'"),
        ("@pytest.mark.check(after=['rom2'])\ndef test_a(rig): pass", "unknown check 'rom2'"),
        ("pytest.importorskip('not_installed')\ndef test_a(rig): pass", "not_installed"),
    ],
)
def test_a_broken_file_is_refused_before_any_run(source, said):
    with pytest.raises(UsageError, match=said):
        judge(source)
    assert lcdbench("runs", "--json").json == []


def test_what_a_test_prints_stays_out_of_the_json():
    Path("station.toml").write_text('tests = "test_mine.py"\n[virtual]\ncamera = false', "utf-8")
    own_tests("def test_a(rig): print('hello')")
    result = lcdbench("run", "custom", "--json")
    assert (result.code, result.json["verdict"]) == (0, "PASS")
    assert "hello" in result.err


def test_nothing_of_a_unit_outlives_the_next_one():
    path = own_tests("def test_a(rig, measure): assert False\ndef test_b(lcd, measure): pass")
    with Runner(virtual_station(camera=False), tests=[path]) as runner:
        counts = []
        for _ in range(4):
            runner.run(RunRequest(plan="custom"))
            gc.collect()
            counts.append(sum(type(each) is CheckTracker for each in gc.get_objects()))
    assert counts[-1] <= counts[1]


def test_tests_that_record_one_name_are_told_apart_by_their_parameters():
    run = judge(
        """
        @pytest.mark.parametrize("volts", [4.6, 5])
        def test_idd(rig, measure, volts):
            measure("idd", volts)
            measure("same", 1)
            measure(f"only_at_{volts}", 1)
        @pytest.mark.parametrize("text", [b"a", b"b"])
        def test_text(measure, text): measure("same", 2)
        @pytest.mark.check(after="idd")
        def test_alone(measure): measure("idd", 3)
        """,
        plan="acceptance",
    )
    assert [m.at for m in run.measurements if m.name == "idd"] == [
        {},
        {"volts": 4.6},
        {"volts": 5},
        {"test": "alone"},
    ]
    assert [m.at for m in run.measurements if m.name == "same"] == [
        {"volts": 4.6},
        {"volts": 5},
        {"case": "a"},
        {"case": "b"},
    ]
    assert (run.value("only_at_5"), run.error) == (1, None)


def test_each_case_must_take_its_own_measurement():
    source = """
        @pytest.mark.check(measures=["x"])
        @pytest.mark.parametrize("n", [1, 0])
        def test_a(measure, n): n and measure("x", n)
    """
    assert judge(source).verdict == "ERROR"


def test_a_name_that_another_check_has_gets_its_class_or_file():
    run = judge("""
        def test_ram(rig): pass
        class TestBoot:
            def test_home(self, rig): assert False
            def test_logo(self, rig): pass
        class TestMenu:
            @pytest.mark.check(after="home")
            def test_home(self, rig): pass
    """)
    assert outcomes(run) == {
        "mine.ram": "pass",
        "testboot.home": "fail",
        "logo": "pass",
        "testmenu.home": "not_tested",
    }


def test_numpy_values_are_saved_as_plain_ones():
    run = judge("""
        import numpy as np
        from bench import Limit
        def test_a(measure):
            limit = Limit(max=np.float32(2), source="ours")
            measure("x", np.float32(1.5), limit, at={"n": np.int64(3), "side": np.str_("left")})
            measure.fact("seen", {"ok": np.bool_(1), "rows": np.arange(2), "gap": np.nan})
    """)
    assert (run.verdict, run.measurements[0].at) == ("PASS", {"n": 3, "side": "left"})
    assert run.to_json()["facts"]["seen"] == {"ok": True, "rows": [0, 1], "gap": None}


def test_a_test_that_a_conftest_drops_is_not_tested():
    dropping = "def pytest_collection_modifyitems(items): items.pop()"
    Path("conftest.py").write_text(dropping, encoding="utf-8")
    run = judge("def test_a(rig): pass\ndef test_b(rig): assert False")
    assert (run.verdict, outcomes(run)["b"]) == ("INCOMPLETE", "not_tested")


def test_a_plugin_that_is_not_installed_is_refused_by_name():
    with pytest.raises(UsageError, match=r"station.toml: plugins: .*did you mean 'pytest-timeout'"):
        judge("def test_a(rig): pass", {"plugins": ["pytest-timout"]})
