"""The report of an incoming lot."""

from itertools import cycle
from typing import Any

from markupsafe import Markup

from bench.records import wording
from bench.records.store import Store
from bench.reporting import html, plots
from bench.reporting.certificate import Picture, pictures
from bench.reporting.quality_plots import moment

MOST_PICTURED = 30  # units, so that the file can still be sent by mail


def lot_page(report_data: dict[str, Any], store: Store | None = None) -> str:
    """With a store, it shows the pictures of the defective units that are on this station."""
    failed = [unit["run_id"] for unit in report_data["defective_units"][:MOST_PICTURED]]
    return html.render(
        "lot.html",
        simulated=report_data["simulated"],
        lot=report_data,
        curves=_curves(report_data["curves"]),
        pictures={run_id: _pictures(store, run_id) for run_id in failed} if store else {},
        defect_title=wording.defect_title,
        moment=moment,
    )


def _pictures(store: Store, run_id: str) -> list[Picture] | None:
    """With the defects drawn in, else a frame of a failed check. None if they are not here."""
    run = store.get(run_id)
    failed = {check.name for check in run.checks if check.outcome == "fail"}
    marked = [each for each in run.attachments if each.kind == "defect"]
    plain = [each for each in run.attachments if each.kind == "frame" and each.check in failed]
    if not (marked or plain):
        return []
    return pictures(store, marked, "defect", 2) or pictures(store, plain, "frame", 1) or None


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
