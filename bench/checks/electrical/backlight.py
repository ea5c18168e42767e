"""The backlight's current and forward voltage, each at its datasheet condition."""

from dataclasses import dataclass

from bench.checks.electrical.contacts import Unconfirmed, start_again
from bench.core.errors import ModuleFault, Unavailable
from bench.core.reading import Reading
from bench.hardware.fixture.backlight import Backlight
from bench.hardware.fixture.led_curve import LedCurve, Point
from bench.hardware.fixture.rig import Rig
from bench.parts.limits import Limit

_CURVE_SHARES = (0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 1.0)
_MOST_VISITS = 3


@dataclass(frozen=True)
class LedFigures:
    """`held` is where the backlight runs. The rest are taken along its curve from there."""

    held: Point
    current: Reading
    forward_voltage: Reading
    power: Reading
    looks_white: bool


def _lit(rig: Rig) -> Backlight:
    if rig.part.led is None:
        raise Unavailable("this part has no backlight")
    rig.light()
    if not isinstance(rig.backlight, Backlight):
        lacks = "meter on the fixture's shunts" if rig.backlight else "supply channel for the LED"
        raise Unavailable(f"this station has no {lacks}")
    return rig.backlight


def led_figures(rig: Rig) -> LedFigures:
    """One precise point serves both conditions, unless it leaves a verdict in doubt."""
    backlight = _lit(rig)
    led = backlight.curve.led
    held, curve = backlight.measure(), backlight.curve
    amps = curve.amps_at(led.rated_voltage)
    held_down = led.drive == "voltage" and amps.value > 1.1 * held.amps.value
    # A tangent under-reads a diode, so a current that is far too high needs no closer look.
    far_too_high = amps.value - amps.uncertainty > (led.current.max or amps.value)
    under_read = curve.most_amps_at(led.rated_voltage) > amps.value + amps.uncertainty
    if (held_down or under_read or _in_doubt(amps, led.current)) and not far_too_high:
        for _ in range(_MOST_VISITS):
            backlight.visit(led.rated_voltage)
            if not _may_hide_excess(curve):
                break
    volts = curve.volts_at(led.rated_current)
    if _in_doubt(volts, led.forward_voltage) and volts.value < 1.05 * led.ratings.voltage:
        backlight.visit(min(volts.value, led.forward_voltage.max or volts.value))
    backlight.finish()
    amps, volts = _rated_amps(curve), curve.volts_at(led.rated_current)
    power = max(
        _times(amps, led.rated_voltage), _times(volts, led.rated_current), key=lambda p: p.value
    )
    return LedFigures(held, amps, volts, power, curve.looks_white)


def confirmed_led_figures(rig: Rig) -> LedFigures:
    """A backlight that is open or outside its limits is ramped up again, and must be so twice."""
    try:
        if _within_limits(found := led_figures(rig), rig):
            return found
        symptom = "the backlight was outside its limits"
    except ModuleFault as fault:
        if fault.kind != "led_open":
            raise
        symptom = fault.detail
    assert rig.backlight is not None
    rig.backlight.rail.switch_off()
    start_again(rig, symptom)
    rig.backlight.rail.wait()
    rig.backlight.start()
    if _within_limits(found := led_figures(rig), rig):
        raise Unconfirmed(symptom, ["A", "K"])
    return found


def _within_limits(found: LedFigures, rig: Rig) -> bool:
    led = rig.part.led
    assert led is not None
    return (
        led.current.holds(found.current.value)
        and led.forward_voltage.holds(found.forward_voltage.value)
        and not found.looks_white
    )


def trace_led(rig: Rig) -> list[Point]:
    """From a twentieth of the rated current up to all of it."""
    backlight = _lit(rig)
    led = backlight.curve.led
    points = [
        backlight.visit(backlight.curve.volts_at(share * led.rated_current).value)
        for share in _CURVE_SHARES
    ]
    backlight.finish()
    return points


def _may_hide_excess(curve: LedCurve) -> bool:
    """Whether the estimate at the rated voltage passes, and the true current may not."""
    led = curve.led
    volts, most = led.rated_voltage, led.current.max
    return most is not None and curve.amps_at(volts).value <= most < curve.most_amps_at(volts)


def _rated_amps(curve: LedCurve) -> Reading:
    """Where the ratings keep the bench from settling the doubt, the upper bound is judged."""
    amps = curve.amps_at(curve.led.rated_voltage)
    most = curve.most_amps_at(curve.led.rated_voltage)
    if not _may_hide_excess(curve):
        return amps
    return Reading(most, amps.uncertainty + most - amps.value)


def _in_doubt(reading: Reading, limit: Limit) -> bool:
    bounds = [bound for bound in (limit.min, limit.max) if bound is not None]
    return any(abs(reading.value - bound) < 2 * reading.uncertainty for bound in bounds)


def _times(reading: Reading, factor: float) -> Reading:
    return Reading(reading.value * factor, reading.uncertainty * factor)
