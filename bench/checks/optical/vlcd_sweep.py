"""Contrast against the voltage across the liquid crystal."""

from collections.abc import Sequence

import numpy as np

from bench.checks.optical.inspection import Inspection
from bench.vision.photometry import unveiled
from bench.vision.response import LUMINANCE

Curve = Sequence[tuple[float, float]]

_POINTS = 13
_SPAN = 0.15  # on either side of the typical voltage
_AT_REST = 3.0


def sweep_contrast(inspection: Inspection) -> Curve:
    """(VLCD, contrast) points. Every other cell is on, so one frame holds both states."""
    screens, part, veil = inspection.screens, inspection.part, inspection.model.veil
    captures, rig, typical = inspection.captures, screens.rig, part.vlcd.typ
    highest = min(max((1 + _SPAN) * typical, part.vlcd.max), 0.97 * part.ratings.vlcd)
    row, col, _, _ = np.indices(captures.pattern.shape)
    on = (row + col) % 2 == 0
    brighter = on if captures.lit_dots else ~on
    screens.show(on)
    points = []
    for volts in np.linspace(min((1 - _SPAN) * typical, part.vlcd.min), highest, _POINTS).round(2):
        screens.changed(rig.set_vlcd(float(volts), wait=False))
        shot = captures.registered.look(screens.photograph(_AT_REST * captures.settle_s))
        even = shot.light.middle / np.maximum(captures.bright @ LUMINANCE, 1e-6)
        bright, dark = (np.median(even[half & inspection.sound]) for half in (brighter, ~brighter))
        points.append((float(volts), float(unveiled(float(bright / dark), veil))))
    rig.set_vlcd(typical, wait=False)
    return points


def best_point(curve: Curve) -> tuple[float, float]:
    """The peak of a parabola through the best point and its neighbours."""
    volts, ratios = np.array(curve).T
    best = int(ratios.argmax())
    if best in (0, len(curve) - 1):
        return curve[best]
    near = slice(best - 1, best + 2)
    parabola = np.polyfit(volts[near], ratios[near], 2)
    peak = float(-parabola[1] / (2 * parabola[0]))
    return peak, float(np.polyval(parabola, peak))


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
