"""The report of a comparison between two revisions."""

import numpy as np
from markupsafe import Markup

from bench.records.model import Json
from bench.reporting import html, plots
from bench.reporting.quality_plots import limit_line, near, scale, strip, title

MAX_PLOTS = 24

VERDICTS = {
    "regression": "REGRESSION",
    "equivalent": "EQUIVALENT",
    "no_regression": "NO REGRESSION FOUND",
    "too_few_units": "TOO FEW UNITS TO SAY",
}
STATUSES = {
    "regression": "REGRESSION",
    "too_few_units": "too few to say",
    "changed": "changed",
    "improved": "improved",
    "equivalent": "equivalent",
}


def varying(result: Json) -> list[Json]:
    """Without the measurements that are one and the same on every unit, such as error counts."""
    return [
        m
        for m in result["measurements"]
        if len({v for s in "ab" for v in m[s]["values"] + m[s]["outliers"]}) > 1
    ]


def sensitivity(result: Json) -> str:
    detectable, needed = result["detectable_shift_sd"], result["units_needed"]
    said = "No shift can be tested with fewer than two units a side."
    if detectable is not None:
        said = f"A shift of {detectable:.1f} standard deviations would be found 4 times in 5."
    if needed and (detectable is None or detectable > result["margin_sd"]):
        said += f" A shift of {result['margin_sd']:g} takes {needed} units a side."
    return said


def failure_lines(result: Json) -> list[str]:
    """The failure rates with their intervals, and what it would take to settle them."""
    if not (found := result["failure_rate"]):
        return []
    old, new = (
        "{failed} of {judged} on {rev}".format_map(result[side])
        + " ({:.0%} to {:.0%})".format(*found[side]["interval"])
        for side in "ab"
    )
    highest, margin = (100 * share for share in (found["rise_interval"][1], found["margin"]))
    lines = [f"Failed: {new}, against {old}."]
    if result["verdict"] == "regression":
        return lines
    if found["equivalent"]:
        return [
            *lines,
            f"The failure rate has not risen by more than {max(0, highest):.1f} points.",
        ]
    said = f"The failure rate may be up {highest:.1f} points; equivalence allows {margin:g}."
    if not (more := found["more_units"]):
        return [*lines, f"{said} At these rates, 10,000 units would not settle it."]
    wanted = " and ".join(f"{more[s]} more of {result[s]['rev']}" for s in "ba" if more[s])
    return [*lines, f"{said} At these rates, {wanted} would settle it."]


def comparison_page(result: Json) -> str:
    shown = varying(result)
    revs = result["a"]["rev"], result["b"]["rev"]
    return html.render(
        "comparison.html",
        simulated=result["simulated"],
        result=result,
        verdict=VERDICTS[result["verdict"]],
        statuses=STATUSES,
        sensitivity=sensitivity(result),
        failure_lines=failure_lines(result),
        shown=shown,
        constant=[m["name"] for m in result["measurements"] if m not in shown],
        shifts=_shifts([m for m in shown if m["shift_sd"] is not None][:MAX_PLOTS]),
        distributions=[_distributions(m, revs) for m in shown[:MAX_PLOTS]],
    )


def _shifts(measurements: list[Json]) -> Markup | None:
    if not measurements:
        return None
    figure, axes = plots.new_figure(7.0, 0.7 + 0.19 * len(measurements))
    for place, m in enumerate(measurements):
        sd = float(np.sqrt((m["a"]["sd"] ** 2 + m["b"]["sd"] ** 2) / 2))
        colour, marker = (plots.RED, "D") if m["status"] == "regression" else (plots.BLUE, "o")
        room = m["tolerated"] / sd
        axes.barh(place, 2 * room, 0.8, -room, color="#dcefe7")
        axes.plot([end / sd for end in m["interval"]], [place, place], color=colour)
        axes.plot(m["shift_sd"], place, marker, color=colour, markersize=4)
    axes.axvline(0, color=plots.GREY, linewidth=0.8)
    axes.set_yticks(range(len(measurements)), [m["name"][:45] for m in measurements])
    axes.use_sticky_edges = False
    axes.set(ylim=(len(measurements) - 0.4, -0.6), xlabel="Shift, in standard deviations")
    return plots.svg(figure, "Each measurement's shift with its 95% confidence interval")


def _distributions(m: Json, revs: tuple[str, str]) -> Markup:
    figure, axes = plots.new_figure(3.5, 1.35)
    every = [value for side in "ab" for value in m[side]["values"] + m[side]["outliers"]]
    factor, unit = scale(max(map(abs, every)), m["unit"])
    for place, (side, colour) in enumerate(((m["a"], plots.BLUE), (m["b"], plots.ORANGE))):
        strip(axes, np.array(side["values"]) * factor, place, colour)
        axes.vlines(side["mean"] * factor, place - 0.38, place + 0.38, color="black", linewidth=1.2)
        strip(axes, np.array(side["outliers"]) * factor, place, plots.RED, "x")
    for limit in (m["b"]["min"], m["b"]["max"]):
        if near(limit, min(every), max(every)):
            limit_line(axes.axvline, limit * factor)
    axes.set_yticks([0, 1], [rev[:12] for rev in revs])
    axes.set_ylim(1.6, -0.6)
    axes.locator_params(axis="x", nbins=5)
    axes.ticklabel_format(axis="x", useOffset=False)
    title(axes, f"{m['name']} ({unit})" if unit else m["name"])
    return plots.svg(figure, f"{m['name']} on both revisions")
