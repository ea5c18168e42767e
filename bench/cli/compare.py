"""lcdbench compare: regression after a respin."""

from pathlib import Path
from typing import Annotated, Any

import typer

from bench.cli.common import (
    DEFAULT_REPORTS,
    JsonOption,
    PartOption,
    ReportsOption,
    new_app,
    print_json,
)
from bench.cli.quality import OutOption, WorldOption, parse_share, virtual_runner
from bench.cli.selection import part_id
from bench.cli.views.output import heading, save_report, say, show_runs, show_table
from bench.core.errors import UsageError
from bench.demos import populations
from bench.parts.catalog import DEFAULT_PART
from bench.quality.comparison.revisions import EXIT_CODES, PRIMARY, Criteria, compare_revisions
from bench.records.store import Store
from bench.reporting import comparison
from bench.reporting.html import quantity

app = new_app()
_STYLES = {"regression": "bold red", "too_few_units": "bold yellow"}


@app.command()
def compare(
    rev_a: Annotated[str | None, typer.Argument(metavar="REV_A", help="The old one.")] = None,
    rev_b: Annotated[str | None, typer.Argument(metavar="REV_B", help="The new one.")] = None,
    part: PartOption = None,
    primary: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help=f"What to watch most. Else {', '.join(PRIMARY)}."),
    ] = None,
    alpha: Annotated[float, typer.Option(help="The chance of a false alarm.")] = Criteria.alpha,
    margin: Annotated[
        float, typer.Option(help="The shift that matters, in standard deviations.")
    ] = Criteria.margin,
    failure_margin: Annotated[
        str, typer.Option(metavar="SHARE", help="The rise in the failure rate that matters.")
    ] = f"{Criteria.failure_margin:.0%}",
    strict: Annotated[bool, typer.Option("--strict", help="Exit 0 only if equivalent.")] = False,
    demo: Annotated[bool, typer.Option("--demo", help="Make both on the virtual bench.")] = False,
    units: Annotated[int, typer.Option(min=2, help="With --demo: units a side.")] = 10,
    simulated: WorldOption = None,
    out: OutOption = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """Compare the units run with --rev REV_B against those of REV_A.

    Exit 0 with no regression, 1 with one, and 4 with too few units to say.
    """
    rise = parse_share("--failure-margin", failure_margin)
    criteria = Criteria(alpha, tuple(dict.fromkeys(primary or PRIMARY)), margin, rise)
    if demo and rev_a is None:
        part, simulated = part or DEFAULT_PART, True
        rev_a, rev_b = _make_revisions(reports, part, units)
    elif demo or rev_a is None or rev_b is None:
        raise UsageError("give two revisions, the old one first, or --demo alone")
    with Store(reports) as store:
        result = compare_revisions(
            store, rev_a, rev_b, part=part_id(part), simulated=simulated, criteria=criteria
        )
    page, name = comparison.comparison_page(result), f"{result['part']}-{rev_a}-vs-{rev_b}"
    result["report"] = save_report(page, out, reports / "comparisons", name, result["simulated"])
    (print_json if as_json else _show)(result)
    unproven = strict and result["verdict"] == "no_regression"
    raise typer.Exit(EXIT_CODES["too_few_units" if unproven else result["verdict"]])


def _make_revisions(reports: Path, part: str, units: int) -> tuple[str, str]:
    with virtual_runner(reports) as runner:
        name = populations.fresh_name(runner.store, "DEMO")
        show_runs(populations.respin(name, part, runner.run, units))
    return f"{name}-A", f"{name}-B"


def _show(result: dict[str, Any]) -> None:
    a, b = result["a"], result["b"]
    sides = f"{b['rev']} ({b['units']} units) against {a['rev']} ({a['units']})"
    heading(f"{result['part']}: {sides}", result["simulated"])
    show_table(
        ("Measurement", ">Old", ">New", ">Shift", ">95% interval", ">Margin", ">Cpk", "Finding"),
        (
            (
                m["name"],
                *(quantity(m[side]["mean"], m["unit"]) for side in "ab"),
                quantity(m["shift"], m["unit"], 3),
                " to ".join(quantity(end, m["unit"], 2) for end in m["interval"] or ()),
                quantity(m["b"]["margin"], m["unit"], 3),
                quantity(m["b"]["cpk"], "", 3),
                comparison.STATUSES[m["status"]],
            )
            for m in comparison.varying(result)
        ),
    )
    for line in comparison.failure_lines(result):
        say(line)
    if result["new_failures"]:
        say(f"New failures: {', '.join(result['new_failures'])}.")
    for caution in result["cautions"]:
        say(caution)
    say(comparison.VERDICTS[result["verdict"]], _STYLES.get(result["verdict"], "bold green"))
    for line in result["regressions"] or [comparison.sensitivity(result)]:
        say(f"  {line}")
    say(f"Report: {result['report']}")
