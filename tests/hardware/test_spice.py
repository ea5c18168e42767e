"""Both fixtures in ngspice, against the module's limits and the waits that the rig allows."""

import shutil
from dataclasses import replace
from functools import cache

import pytest

from bench.hardware.fixture.settings import FixtureSettings
from bench.sim.electronics.boards import BOARDS
from docs.hardware import direct, reference
from docs.hardware.figures import SCENARIOS, figures
from docs.hardware.spice import simulate
from tests.support import require

BUILDS = {"direct": direct.build, "reference": reference.build}
SOUND = [name for name, scenario in SCENARIOS.items() if not scenario.short]
each_fixture = pytest.mark.parametrize("fixture", BUILDS)


@pytest.fixture(autouse=True)
def _ngspice():
    require(shutil.which("ngspice"), "ngspice is not installed")


@cache
def found(fixture, scenario):
    return figures(BUILDS[fixture](), SCENARIOS[scenario])


@each_fixture
@pytest.mark.parametrize("scenario", SCENARIOS)
def test_nothing_is_fed_or_overdriven(fixture, scenario):
    seen = found(fixture, scenario)
    assert seen["pin over VDD"] < 0.3
    assert max(seen["VDD while off"], seen["VLCD at the end"]) < 0.05
    assert seen["most at the FT232H"] < 5.0
    assert seen["most series current"] < 0.025
    assert (seen["most series current"] > 0.008) == (scenario not in SOUND)


@each_fixture
@pytest.mark.parametrize("scenario", SOUND)
def test_vdd_rises_as_the_reset_needs_and_within_the_rigs_waits(fixture, scenario):
    seen, settings = found(fixture, scenario), FixtureSettings(kind=fixture)
    assert 0.2e-3 < seen["VDD rise"] < 5e-3
    assert seen["VDD ready"] < 2 * settings.ramp
    assert seen["VDD fall"] < settings.discharge / 2


@each_fixture
@pytest.mark.parametrize("scenario", SOUND)
def test_the_levels_suit_every_part_and_the_ft232h(fixture, scenario):
    seen = found(fixture, scenario)
    assert seen["high as a share of VDD"] > 0.95
    assert max(seen["low"], seen["read low"]) < 0.3
    assert seen["read high"] > 2.2
    assert seen["E rise"] < 20e-9


@each_fixture
@pytest.mark.parametrize("scenario", SOUND)
def test_the_meter_sees_each_quantity_where_the_probe_looks_for_it(fixture, scenario):
    seen = found(fixture, scenario)
    assert abs(seen["idd error"]) < 1e-6
    assert 0.25e-3 < seen["ladder current"] < 0.5e-3
    assert seen["LED current"] == pytest.approx(0.0202, rel=0.01)
    assert max(abs(seen["LED volts error"]), abs(seen["VDD error"])) < 0.5e-3


def test_pulling_the_usb_puts_out_the_backlight_on_the_direct_fixture_only():
    assert found("direct", "unplugged")["LED at the end"] < 0.5
    assert found("reference", "unplugged")["LED at the end"] > 4.9


def test_the_virtual_twins_switch_is_as_fast_and_as_slow_as_the_circuits():
    rise, fall = BOARDS["direct"].switch_s
    seen = found("direct", "unplugged")
    assert (seen["VDD rise"], seen["VDD fall"]) == pytest.approx((rise, fall), rel=0.25)


def test_without_its_pull_downs_the_ft232h_would_feed_the_module():
    board = direct.build()
    board.parts["RN3"] = replace(board.parts["RN3"], nets=(None,) * 9)
    waves = simulate(board, SCENARIOS["3 V"])
    assert waves.settled("closed", waves["VDD"]) > 0.2
