"""A backlight over its current limit must not pass on an estimate, whatever its curve."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench.checks.electrical.backlight import led_figures
from bench.core.reading import Reading
from bench.hardware.fixture.led_curve import LedCurve, Point
from bench.parts.catalog import load_part
from bench.sim.electronics.unit import Led
from tests.fixture.virtual import DP832, open_table

LED = load_part("jhd162a").led


@settings(derandomize=True, max_examples=150, deadline=None)
@given(
    resistor_volts=st.floats(0.02, 3),
    slope_volts=st.floats(0.03, 0.3),
    shares=st.lists(st.floats(0.05, 3), min_size=1, max_size=4),
    asked=st.floats(0.02, 4),
)
def test_the_upper_bound_holds_below_between_and_above_the_points(
    resistor_volts, slope_volts, shares, asked
):
    led = Led(0.02, 5.0, resistor_volts, slope_volts)
    points = [Point(Reading(led.volts_at(0.02 * s)), Reading(0.02 * s)) for s in shares]
    assert LedCurve(LED, points).most_amps_at(led.volts_at(0.02 * asked)) >= 0.02 * asked - 1e-9


@pytest.mark.parametrize(("times", "passes"), [(1.012, False), (1.03, False), (0.96, True)])
def test_a_steep_backlight_that_one_visit_leaves_in_doubt_is_judged_rightly(times, passes):
    with open_table(**DP832) as table, table.unit("jhd162a", seed=36) as rig:
        steep = Led(times * LED.current.max, 5.0, resistor_volts=0.05, slope_volts=0.15)
        table.bench.circuit.seat(replace(table.bench.truth.unit, led=steep))
        assert (led_figures(rig).current.value <= LED.current.max) == passes
