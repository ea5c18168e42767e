"""The report of a commissioning."""

import numpy as np
from markupsafe import Markup

from bench.quality.commissioning.wording import bounds
from bench.records.model import Json
from bench.reporting import html, plots
from bench.reporting.quality_plots import limit_line, near, scale, strip, title

MAX_PLOTS = 16


def share(fraction: float | None) -> str:
    """Smaller figures would rest on nothing but the normal curve's tail."""
    return "<0.01%" if fraction is not None and fraction < 1e-4 else html.percent(fraction, 2)


def escapes(result: Json) -> list[str]:
    return [unit["serial"] for unit in result["bad_units"] if not unit["rejected_for"]]


def proposal_rows(result: Json) -> list[tuple[str, str, str, str]]:
    return [
        (
            p["key"],
            bounds(p["present"], p["unit"]),
            bounds(p["proposed"], p["unit"]),
            "; ".join(f"{side} {reason}" for side, reason in p["reasons"].items()),
        )
        for p in result["proposals"]
    ]


def expectation(result: Json) -> list[str]:
    rates, failing = result["false_rejects"], len(result["good_units_failing"])
    return [
        f"False rejects to expect from these measurements: {share(rates['present'])} now, and "
        f"{share(rates['proposed'])} with the proposals.",
        f"Checks that count faults have no spread to go by. {failing} of {result['good_units']} "
        f"good units would fail, which alone shows a rate below {result['most_failing']:.0%}.",
    ]


def commissioning_page(result: Json) -> str:
    assumed = {name for proposal in result["proposals"] for name in proposal["measurements"]}
    judged = [m for m in result["measurements"] if m["present"]["margin"] is not None and m["sd"]]
    judged.sort(key=lambda m: (m["name"] not in assumed, m["present"]["margin"] / m["sd"]))
    return html.render(
        "commissioning.html",
        simulated=result["simulated"],
        result=result,
        escapes=escapes(result),
        proposals=proposal_rows(result),
        expectation=expectation(result),
        bounds=bounds,
        share=share,
        plots=[_plot(m, result["bad_units"]) for m in judged[:MAX_PLOTS]],
    )


def _plot(m: Json, bad_units: list[Json]) -> Markup:
    figure, axes = plots.new_figure(3.5, 1.2)
    good = list(m["values"].values())
    bad = [unit["values"][m["name"]] for unit in bad_units if m["name"] in unit["values"]]
    factor, unit = scale(max(map(abs, good + bad)), m["unit"])
    strip(axes, np.array(good) * factor, 0, plots.BLUE)
    strip(axes, np.array(bad) * factor, 1, plots.RED, "x")
    for side in ("min", "max"):
        present, proposed = m["present"][side], m["proposed"][side]
        if proposed != present:
            axes.axvline(proposed * factor, color=plots.GREEN, linewidth=1.4)
        if proposed != present or near(present, min(good + bad), max(good + bad)):
            limit_line(axes.axvline, present * factor)
    axes.set_yticks([0, 1], ["good", "bad"])
    axes.set_ylim(1.6, -0.6)
    axes.locator_params(axis="x", nbins=5)
    axes.ticklabel_format(axis="x", useOffset=False)
    title(axes, f"{m['name']} ({unit})" if unit else m["name"])
    return plots.svg(figure, f"{m['name']} on the good and the bad units")
