"""The report of an incoming lot."""

from itertools import cycle
from typing import Any

from markupsafe import Markup

from bench.reporting import html, plots
from bench.reporting.quality_plots import moment


def lot_page(report_data: dict[str, Any]) -> str:
    return html.render(
        "lot.html",
        simulated=report_data["simulated"],
        lot=report_data,
        curves=_curves(report_data["curves"]),
        moment=moment,
    )


def _curves(curves: list[dict[str, Any]]) -> Markup:
    figure, axes = plots.new_figure(7.0, 2.9)
    for curve, style in zip(curves, cycle(("-", "--", "-.", ":")), strict=False):
        label = f"{', '.join(curve['classes'])}: n {curve['n']}, Ac {curve['ac']}"
        accepted = [100 * probability for probability in curve["accepted"]]
        axes.plot(curve["percent_defective"], accepted, style, label=label)
    axes.set(xlabel="Defective units in the lot (%)", ylabel="Chance of acceptance (%)")
    axes.set(xlim=(0, None), ylim=(0, 102))
    axes.legend(fontsize=8, frameon=False)
    return plots.svg(figure, "The operating characteristic curve of each class's plan")
