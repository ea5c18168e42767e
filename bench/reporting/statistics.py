"""The report of production statistics."""

import numpy as np
from markupsafe import Markup
from numpy.typing import NDArray

from bench.quality.statistics.control import RULES
from bench.records.model import Json
from bench.reporting import html, plots
from bench.reporting.quality_plots import limit_line, near, scale, title

MAX_CHARTS = 16
_MOVING_RANGE = ("moving_range", "mr_bar", "mr_ucl")


def statistics_page(result: Json) -> str:
    """Of whichever sections the result has. The least capable measurements get the charts."""
    measurements = result.get("measurements", [])
    ranked = sorted(measurements, key=lambda m: np.inf if m["ppk"] is None else m["ppk"])
    return html.render(
        "statistics.html",
        simulated=result["simulated"],
        result=result,
        rules=RULES,
        failure_chart=_failures(result["failure_chart"]) if result.get("failure_chart") else None,
        pareto=_pareto(result["pareto"]) if result.get("pareto") else None,
        heat_maps=[(found, _heat_map(found)) for found in result.get("heat_maps", [])],
        charts=[(m, _chart(m)) for m in ranked[:MAX_CHARTS]],
    )


def _failures(chart: Json) -> Markup:
    figure, axes = plots.new_figure(7.0, 1.9)
    x = np.array([point["last_unit"] for point in chart["points"]])
    share, ucl = (100 * np.array([p[key] for p in chart["points"]]) for key in ("share", "ucl"))
    signal = np.array([point["signal"] for point in chart["points"]])
    axes.plot(x, share, "o-", markersize=3, linewidth=1)
    axes.plot(x[signal], share[signal], "D", color=plots.RED)
    axes.step(x, ucl, "--", where="mid", color=plots.RED, linewidth=1.2)
    axes.axhline(100 * chart["mean"], color=plots.GREY, linewidth=0.8)
    axes.set(xlabel="Units, in the order tested", ylabel="Failed (%)", ylim=(0, None))
    return plots.svg(figure, "The share of units that failed at first pass")


def _pareto(bars: list[Json]) -> Markup:
    figure, axes = plots.new_figure(7.0, 2.5)
    places, units = range(len(bars)), [bar["units"] for bar in bars]
    axes.bar_label(axes.bar(places, units, 0.7), fontsize=8, label_type="center", color="white")
    axes.plot(places, np.cumsum(units), "o-", color=plots.ORANGE, markersize=4)
    axes.set_xticks(places, [bar["kind"][:24] for bar in bars], rotation=30, ha="right")
    axes.locator_params(axis="y", integer=True)
    axes.set_ylabel("Units")
    total = sum(units)
    share = axes.secondary_yaxis("right", (lambda n: 100 * n / total, lambda p: p * total / 100))
    share.set_ylabel("Cumulative (%)", fontsize=9)
    share.tick_params(labelsize=8)
    return plots.svg(figure, "Kinds of defect, the most frequent first")


def _heat_map(found: Json) -> Markup:
    from matplotlib import colormaps
    from matplotlib.colors import ListedColormap

    cols, rows = found["cols"], found["rows"]
    glass = np.full((rows, 9, cols, 6), np.nan)  # a gap after each cell
    glass[:, :8, :, :5] = np.reshape(found["counts"], (rows, 8, cols, 5))
    image = glass.reshape(rows * 9, cols * 6)[:-1, :-1]
    figure, axes = plots.new_figure(7.0, 0.7 + 6.0 * rows * 9 / (cols * 6))
    most = int(np.nanmax(image))
    colours = ListedColormap(colormaps["YlOrRd"](np.linspace(1, 0.4, min(most, 64)))[::-1])
    shades = colours.with_extremes(under="#e5e7eb")
    # Many pixels to a dot, since PDF viewers smooth an image.
    pixels, extent = np.kron(image, np.ones((12, 12))), (-0.5, cols * 6 - 1.5, rows * 9 - 1.5, -0.5)
    drawn = axes.imshow(
        pixels, shades, vmin=0.5, vmax=most + 0.5, interpolation="none", extent=extent
    )
    axes.set_xticks(np.arange(cols) * 6 + 2, range(cols))
    axes.set_yticks(np.arange(rows) * 9 + 3.5, range(rows))
    axes.set(xlabel="Column", ylabel="Row")
    axes.grid(False)
    key = figure.colorbar(drawn, aspect=12, pad=0.02, ticks=sorted({1, (most + 1) // 2, most}))
    key.set_label("Units", fontsize=9)
    key.ax.tick_params(labelsize=8)
    return plots.svg(figure, f"Where dots of {found['part']} are defective")


def _chart(m: Json) -> Markup:
    figure, axes = plots.new_figure(7.0, 1.75, 1, 3, width_ratios=(5, 2.6, 2.6))
    edges = np.array(m["histogram"]["edges"])
    factor, unit = scale(float(np.abs(edges).max()), m["unit"])
    chart = m["subgroups"] or m["chart"]
    points = chart["points"]
    x = np.array([point["number"] for point in points])

    def along(key: str) -> NDArray[np.float64]:
        """A subgroup's limits are its own, and a single unit's are the chart's."""
        found = np.array([point.get(key, chart.get(key)) for point in points], np.float64)
        return found * factor

    spreads = ("range", "r_centre", "r_lcl", "r_ucl") if m["subgroups"] else _MOVING_RANGE
    for index, (key, centre, *limits) in enumerate((("value", "mean", "lcl", "ucl"), spreads)):
        panel, values = axes[index], along(key)
        signal = np.array([any((r == "range") == index for r in p["rules"]) for p in points])
        panel.plot(x, values, ".-" if len(x) <= 60 and not index else "-", linewidth=0.8)
        panel.plot(x[signal], values[signal], "D", color=plots.RED, markersize=3.5)
        panel.step(x, along(centre), where="mid", color=plots.GREY, linewidth=0.8)
        for limit in limits:
            panel.step(x, along(limit), where="mid", color=plots.ORANGE, linewidth=1.2)
        panel.locator_params(axis="x", integer=True, nbins=4 - 2 * index)
    axes[2].stairs(m["histogram"]["counts"], edges * factor, fill=True)
    axes[2].locator_params(axis="x", nbins=3)
    axes[2].locator_params(axis="y", integer=True, nbins=4)
    for limit in (m["min"], m["max"]):
        if near(limit, edges[0], edges[-1]):
            limit_line(axes[2].axvline, limit * factor)
    name = " ".join(filter(None, (m["part"], m["name"], unit and f"({unit})")))
    titles = (f"Mean {name}", "Range") if m["subgroups"] else (name, "Moving range")
    for panel, text in zip(axes, (*titles, "Distribution"), strict=True):
        panel.ticklabel_format(useOffset=False)
        title(panel, text)
    return plots.svg(figure, f"Control chart and histogram of {m['name']}")
