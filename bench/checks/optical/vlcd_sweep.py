"""Contrast against the voltage across the liquid crystal."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from bench.checks.measure import Measure
from bench.checks.optical.inspection import Inspection
from bench.core.errors import Unavailable
from bench.core.reading import Reading
from bench.hardware.fixture.rig import Rig
from bench.parts.limits import Limit
from bench.parts.model import Part
from bench.vision.photometry import unveiled
from bench.vision.response import LUMINANCE

Curve = Sequence[tuple[float, float]]

_POINTS = 13
_SPAN = 0.15  # on either side of the typical voltage
_STEP = 0.02  # of the typical voltage; over a wider step the peak is no parabola
_AT_REST, _AFTER_A_STEP = 3.0, 1.5  # times the wait that the patterns needed
_ERROR = 0.006  # as a share of the voltage


@contextmanager
def _sweeping(inspection: Inspection) -> Iterator[Callable[[float, float], float]]:
    """Gives the contrast at a VLCD. Every other cell is on, so one frame holds both states."""
    screens, veil, rig = inspection.screens, inspection.model.veil, inspection.screens.rig
    if rig.bias.follows_vdd:
        raise Unavailable("this station cannot set VLCD")
    captures = inspection.captures
    on = np.indices(captures.pattern.shape)[1] % 2 == 0  # by columns, which avoids crosstalk
    brighter = on if captures.lit_dots else ~on
    screens.show(on)

    def contrast_at(volts: float, waits: float) -> float:
        screens.changed(rig.set_vlcd(volts, wait=False))
        shot = captures.registered.look(screens.photograph(waits * captures.settle_s))
        even = shot.light.middle / np.maximum(captures.bright @ LUMINANCE, 1e-6)
        bright, dark = (np.median(even[half & inspection.sound]) for half in (brighter, ~brighter))
        return float(unveiled(float(bright / dark), veil))

    yield contrast_at
    rig.set_vlcd(inspection.part.vlcd.typ, wait=False)


def _span(part: Part) -> tuple[float, float]:
    """It reaches a step beyond the part's window, so that a peak at its edge is seen."""
    vlcd = part.vlcd
    highest = max((1 + _SPAN) * vlcd.typ, vlcd.max + _STEP * vlcd.typ)
    lowest = min((1 - _SPAN) * vlcd.typ, vlcd.min - _STEP * vlcd.typ)
    return lowest, min(highest, 0.97 * part.ratings.vlcd)


def sweep_contrast(inspection: Inspection) -> Curve:
    """(VLCD, contrast) points over the whole span."""
    voltages = np.linspace(*_span(inspection.part), _POINTS).round(2).tolist()
    with _sweeping(inspection) as contrast_at:
        return [(volts, contrast_at(volts, _AT_REST)) for volts in voltages]


def climb_contrast(inspection: Inspection) -> Curve:
    """Only as many points as enclose the peak. It goes upward first, as a supply is quicker so."""
    (lowest, highest), typical = _span(inspection.part), inspection.part.vlcd.typ
    step, ratios = _STEP * typical, {}
    with _sweeping(inspection) as contrast_at:
        wanted, waits = [-1, 0], _AT_REST
        while wanted:
            here = wanted.pop(0)
            ratios[here] = contrast_at(round(typical + here * step, 3), waits)
            best, waits = max(ratios, key=ratios.__getitem__), _AFTER_A_STEP
            beside = (n for n in (best + 1, best - 1) if lowest <= typical + n * step <= highest)
            wanted = wanted or [n for n in beside if n not in ratios][:1]
    return [(round(typical + n * step, 3), ratios[n]) for n in sorted(ratios)]


def best_point(curve: Curve) -> tuple[float, float]:
    """The peak of a parabola through the best point and its neighbours."""
    volts, ratios = np.array(curve).T
    best = int(ratios.argmax())
    if best in (0, len(curve) - 1):
        return curve[best]
    near = slice(best - 1, best + 2)
    parabola = np.polyfit(volts[near], np.log(ratios[near]), 2)
    peak = float(-parabola[1] / (2 * parabola[0]))
    return peak, float(np.exp(np.polyval(parabola, peak)))


@contextmanager
def at_best_vlcd(inspection: Inspection) -> Iterator[str]:
    """Holds the unit's own best VLCD, where the station can set it. Gives words for the record."""
    vlcd, rig = inspection.part.vlcd, inspection.screens.rig
    if rig.bias.follows_vdd:
        yield ""
        return
    volts = min(max(best_point(climb_contrast(inspection))[0], vlcd.min), vlcd.max)
    rig.set_vlcd(volts)
    yield f"at a VLCD of {volts:.2f} V, the unit's best within the part's range"
    rig.set_vlcd(vlcd.typ)


def vlcd_window(part: Part) -> Limit | None:
    """A range that is only assumed says where to set the bench, and is no limit for a module."""
    return part.vlcd if part.v0 and not part.vlcd.source.startswith("assumed") else None


def check_best_vlcd(inspection: Inspection, measure: Measure) -> None:
    """With no window to judge by, the voltage is recorded where the station can find it."""
    if vlcd_window(inspection.part) or not inspection.screens.rig.bias.follows_vdd:
        judge_best_vlcd(climb_contrast(inspection), inspection.screens.rig, measure)


def judge_best_vlcd(curve: Curve, rig: Rig, measure: Measure) -> None:
    """The curve holds the voltages that were set, of which the VDD shunt takes a little."""
    peak, _ = best_point(curve)
    volts = peak - (rig.total_current().value * rig.fixture.vdd_shunt if rig.probe else 0.0)
    measure(
        "vlcd_best",
        Reading(volts, _ERROR * volts),
        vlcd_window(rig.part),
        unit="V",
        defect="vlcd_window",
        where={"volts": round(volts, 2)},
        detail="at the end of the sweep" if peak in (curve[0][0], curve[-1][0]) else "",
    )


def sweep_plot(curve: Curve, least: float | None) -> bytes:
    from bench.reporting import plots

    figure, axes = plots.new_figure(6.0, 3.2)
    axes.plot(*zip(*curve, strict=True), marker="o")
    axes.axvline(best_point(curve)[0], color=plots.GREEN, linestyle=":", label="best")
    if least is not None:
        axes.axhline(least, color=plots.RED, linestyle="--", label="datasheet minimum")
    axes.set(xlabel="VLCD (V)", ylabel="Contrast ratio", ylim=(0, None))
    axes.legend(frameon=False, fontsize=9)
    return str(plots.svg(figure, "Contrast ratio against VLCD")).encode()
