"""The light from the glass: contrast, backlight, colour and speed."""

from functools import partial

import pytest

from bench.checks.electrical.diagnosis import seen_twice
from bench.checks.measure import Measure
from bench.checks.optical import light, vlcd_sweep
from bench.checks.optical.appearance import report_uneven_backlight
from bench.checks.optical.confirm import confirmed, confirmed_colour
from bench.checks.optical.contrast import check_contrast
from bench.checks.optical.inspection import Inspection
from bench.checks.optical.response_time import response_times
from bench.core.reading import Reading
from bench.parts.model import Part

LIT = ["power_up", "initialisation", "bus_lines", "busy_flag", "ram", "logic_current", "backlight"]


@pytest.mark.check(after=LIT, measures=["contrast_ratio", "contrast_evenness"])
def test_contrast(inspection: Inspection, measure: Measure) -> None:
    """Contrast ratio, and its evenness over the glass."""
    check_contrast(inspection, measure)


@pytest.mark.check(after=LIT, measures=["backlight_uniformity"])
def test_backlight_uniformity(inspection: Inspection, part: Part, measure: Measure) -> None:
    """The dimmest of five points of the backlight, over the brightest."""
    limit = part.optics.uniformity
    seen = confirmed(
        inspection, "uneven", lambda each: not limit.holds(light.uniformity(each).value), measure
    )
    ratio = light.uniformity(seen)
    if not measure("backlight_uniformity", ratio, limit, defect=None):
        report_uneven_backlight(seen, ratio.value, measure)


@pytest.mark.check(
    after=[*LIT, "contrast"], measures=["brightness", "rainbow", "colour_gradient", "colour_shift"]
)
def test_colour(inspection: Inspection, measure: Measure) -> None:
    """Brightness and colour against the reference unit, and rainbow."""
    seen = confirmed_colour(inspection, measure)
    good = True
    for name, reading, limit, kind, where in light.colour_rows(seen):
        # Each of these faults upsets the measurements after it, and is one defect.
        good &= measure(name, reading, limit, defect=kind if good else None, where=where)
    if not good:
        light.attach_screen(seen, "colour", measure, full=seen.captures.lit_dots)


@pytest.mark.check(after=["dots", "contrast"], measures=["rise_time", "fall_time"])
def test_response_time(inspection: Inspection, part: Part, measure: Measure) -> None:
    """The liquid crystal's 10-90% rise and fall time."""

    def too_slow(times: tuple[Reading, Reading]) -> str | None:
        rise, fall = (seconds.value for seconds in times)
        quick = part.optics.rise_time.holds(rise) and part.optics.fall_time.holds(fall)
        return None if quick else "the dots were slow to change"

    rise, fall = seen_twice(inspection.screens.rig, partial(response_times, inspection), too_slow)
    where = {"ms": round(1e3 * max(rise.value, fall.value))}
    quick = measure("rise_time", rise, part.optics.rise_time, defect="slow_response", where=where)
    kind = "slow_response" if quick else None
    measure("fall_time", fall, part.optics.fall_time, defect=kind, where=where)


@pytest.mark.check(after=["dots", "contrast"])
def test_best_vlcd(inspection: Inspection, measure: Measure) -> None:
    """The VLCD at which the contrast is best lies in the datasheet's window."""
    vlcd_sweep.check_best_vlcd(inspection, measure)


@pytest.mark.check(after=["dots"], measures=["vlcd_best", "contrast_best"])
def test_vlcd_sweep(inspection: Inspection, part: Part, measure: Measure) -> None:
    """Contrast against VLCD, and the voltage at which it is best."""
    curve = vlcd_sweep.sweep_contrast(inspection)
    for volts, ratio in curve:
        measure("contrast_ratio", ratio, at={"vlcd": volts})
    vlcd_sweep.judge_best_vlcd(curve, inspection.screens.rig, measure)
    measure("contrast_best", vlcd_sweep.best_point(curve)[1])
    plot = partial(vlcd_sweep.sweep_plot, curve, part.optics.contrast.min)
    measure.attach("vlcd_sweep", plot, "image/svg+xml", "plot")
