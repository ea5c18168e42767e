"""The backlight, as an electrical load."""

import pytest

from bench.checks.electrical import plots
from bench.checks.electrical.backlight import confirmed_led_figures, trace_led
from bench.checks.measure import Measure
from bench.core.units import format_quantity
from bench.hardware.fixture.rig import Rig
from bench.parts.limits import Limit
from bench.parts.model import Part


@pytest.mark.check(after=["power_up"], measures=["led_current", "led_forward_voltage", "led_power"])
def test_backlight(rig: Rig, part: Part, measure: Measure) -> None:
    """LED current at the rated voltage, forward voltage at the rated current, and power."""
    led, found = part.led, confirmed_led_figures(rig)
    assert led is not None
    amps, volts = found.held.amps.value, found.held.volts.value
    held = f"from {format_quantity(amps, 'A')} at {format_quantity(volts, 'V')}"
    power = Limit(max=led.ratings.power, source=led.ratings.source)
    passed = [
        measure("led_current", found.current, led.current, defect=None, detail=held),
        measure("led_forward_voltage", found.forward_voltage, led.forward_voltage, defect=None),
        measure("led_power", found.power, power, unit="W", defect=None),
    ]
    if found.looks_white or not all(passed):
        # Beyond the ratings the curve is not followed, and its tangent under-reads it.
        at_least = "at least " if found.current.value > led.ratings.current else ""
        said = (
            f"the backlight takes {at_least}{format_quantity(found.current.value, 'A', 3)} at "
            f"{led.rated_voltage:g} V ({led.current}), and needs "
            f"{found.forward_voltage.value:.2f} V for {format_quantity(led.rated_current, 'A')}"
        )
        if found.looks_white:
            said += f"; its knee is a white LED's and not {led.colour}: is this the right part?"
        measure.defect("led_current", said, {"amps": found.current.value})


@pytest.mark.check(after=["power_up", "backlight"], measures=["led_curve"])
def test_led_curve(rig: Rig, measure: Measure) -> None:
    """LED current against voltage."""
    points = trace_led(rig)
    for point in points:
        measure("led_curve", point.amps, unit="A", at={"volts": round(point.volts.value, 4)})
    curve = [(point.volts.value, point.amps.value) for point in points]
    measure.attach(
        "led_curve", lambda: plots.curve_plot(curve, "LED voltage", "current"), plots.SVG, "plot"
    )
