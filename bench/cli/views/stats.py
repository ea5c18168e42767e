"""Statistics in the terminal."""

from bench.cli.views.output import heading, say, show_table
from bench.quality.statistics.control import RULES
from bench.records.model import Json
from bench.reporting.gauge import COMPONENTS
from bench.reporting.html import percent, quantity


def show_statistics(result: Json) -> None:
    selection = ", ".join(f"{name} {value}" for name, value in result["selection"].items())
    heading(f"Statistics of {selection or 'all production runs'}", result["simulated"])
    if "yield" in result:
        _show_yield(result["yield"])
    if result.get("pareto"):
        say()
        show_table(
            ("Defect", "Class", ">Units", ">Cumulative"),
            (
                (b["kind"], b["class"], b["units"], percent(b["cumulative"]))
                for b in result["pareto"]
            ),
        )
    for key, what in (("pareto", "defect"), ("heat_maps", "defect of a dot")):
        if result.get(key) == [] and "yield" not in result:
            say(f"No failed unit has a {what}.")
    for found in result.get("heat_maps", []):
        places = "; ".join(
            "row {row} col {col} x {x} y {y} ({units})".format_map(dot)
            for dot in found["worst"][:3]
        )
        say(f"Worst dots of {found['part']}: {places}")
    if result.get("measurements"):
        say()
        _show_measurements(result["measurements"])


def _show_yield(found: Json) -> None:
    first, final = percent(found["first_pass_yield"]), percent(found["final_yield"])
    say(f"{found['units']} units: first-pass yield {first}, final yield {final}")
    say(f"Runs: {', '.join(f'{n} {verdict}' for verdict, n in found['runs'].items()) or 'none'}")


def _show_measurements(measurements: list[Json]) -> None:
    several = len({m["part"] for m in measurements}) > 1
    show_table(
        ("Measurement", ">Units", ">Mean", ">SD", ">Cp", ">Cpk", ">Ppk", ">Signals", "Caution"),
        (
            (
                f"{m['part']} {m['name']}" if several else m["name"],
                m["n"],
                quantity(m["mean"], m["unit"]),
                quantity(m["sd_overall"], m["unit"], 2),
                *(quantity(m[index], "", 3) for index in ("cp", "cpk", "ppk")),
                sum((m["subgroups"] or m["chart"])["signals"].values()),
                "; ".join(m["cautions"]),
            )
            for m in measurements
        ),
    )
    for note in (note for m in measurements for note in m["notes"]):
        say(note)
    if any(m["subgroups"] for m in measurements):
        say("Cp and Cpk use the spread within subgroups.")


def show_chart(m: Json) -> None:
    """Subgroups may differ in size, and so in their limits. Those of the largest are shown."""
    chart = m["subgroups"] or m["chart"]
    found = max(chart["points"], key=lambda point: point["n"]) if m["subgroups"] else chart

    def between(*keys: str) -> str:
        return " to ".join(
            quantity(found[key], m["unit"], 7 if m["subgroups"] else 6) for key in keys
        )

    if m["subgroups"]:
        say(f"Control limits of {m['name']}, for subgroups of {found['n']}:")
        say(f"  means {between('lcl', 'ucl')}, ranges {between('r_lcl', 'r_ucl')}")
    else:
        say(f"Control limits of {m['name']}: {between('lcl', 'ucl')}")
    for point in [point for point in chart["points"] if point["rules"]][-10:]:
        say(f"  {point['label']}: {'; '.join(RULES[rule] for rule in point['rules'])}")


def show_gauge(result: Json) -> None:
    anova, by_range, unit = result["anova"], result["range"], result["unit"]
    sizes = f"{len(result['parts'])} parts, {len(result['operators'])} operators"
    title = f"Gauge R&R of {result['measurement']}: {sizes}, {result['trials']} trials"
    heading(title, result["simulated"])
    show_table(
        ("Source", ">SD", ">Of variation", ">Of variance", ">SD by ranges"),
        (
            (
                name,
                quantity(anova[f"sd_{key}"], unit),
                f"{anova[f'pct_study_{key}']:.2f}%",
                f"{anova[f'pct_contribution_{key}']:.2f}%",
                quantity(by_range[key], unit),
            )
            for key, name in COMPONENTS.items()
        ),
    )
    for note in result["notes"]:
        say(note)
    if result["tolerance"]:
        say(f"The gauge takes {result['grr_percent_of_tolerance']:.1f}% of the tolerance.")
    ndc = result["ndc"] or "unbounded"
    say(f"GRR {result['grr_percent']:.2f}%, ndc {ndc}: {result['judgement']}", "bold")
