"""lcdbench reliability: a datasheet's stress tests."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bench.cli.common import (
    DEFAULT_REPORTS,
    IgnoredReportsOption,
    JsonOption,
    OperatorOption,
    PartOption,
    ReportsOption,
    StationOption,
    new_app,
    print_json,
)
from bench.cli.quality import (
    EncodingOption,
    GuidedOption,
    OutOption,
    SheetOption,
    WorldOption,
    virtual_runner,
)
from bench.cli.serials import ColumnOption, ListOption, SerialsArgument, given_serials
from bench.cli.views import reliability as views
from bench.core.console import is_terminal
from bench.core.errors import UsageError
from bench.core.tables import ReadOptions
from bench.parts.catalog import DEFAULT_PART, load_part
from bench.parts.stresses import Stress
from bench.quality.reliability.model import Campaign, find_campaign
from bench.quality.reliability.opening import cancel, datasheet_terms, find_stress, open_campaign
from bench.quality.reliability.report_data import list_campaigns, part_mtbf
from bench.records.store import Store
from bench.runner.reliability.equipment import POLL_S
from bench.runner.reliability.executor import execute_campaign, stand_down
from bench.station.config import StationConfig, load_station

if TYPE_CHECKING:
    from bench.runner.runner import Runner

app = new_app("Run a datasheet's stress tests. Exit 0 passed, 1 a unit failed, 4 undecided.")

NameArgument = Annotated[str, typer.Argument(metavar="CAMPAIGN")]
StressOption = Annotated[
    str, typer.Option("--stress", metavar="NAME", help="See `lcdbench reliability stresses`.")
]
ConfirmOption = Annotated[
    bool, typer.Option("--confirm", help="Agree to power the part outside its operating range.")
]
PollOption = Annotated[
    float, typer.Option("--poll", min=1, max=300, help="Seconds between readings of the chamber.")
]


@app.command()
def stresses(
    part: PartOption = None,
    station: StationOption = None,
    reports: IgnoredReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """List a part's stresses."""
    views.show_stresses(load_station(station).load_part(part), as_json)


@app.command()
def start(
    name: NameArgument,
    stress: StressOption,
    serials: SerialsArgument = None,
    listed: ListOption = None,
    column: ColumnOption = None,
    sheet: SheetOption = None,
    encoding: EncodingOption = None,
    part: PartOption = None,
    plan: Annotated[str, typer.Option(help="For the baseline and the retest.")] = "incoming",
    guided: GuidedOption = False,
    confirm: ConfirmOption = False,
    lot: Annotated[str | None, typer.Option(help="The units' lot.")] = None,
    rev: Annotated[str | None, typer.Option(help="The units' hardware revision.")] = None,
    double: Annotated[
        str | None, typer.Option(metavar="SERIAL", help="Virtual bench: double its current.")
    ] = None,
    poll: PollOption = POLL_S,
    operator: OperatorOption = None,
    station: StationOption = None,
    out: OutOption = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """Open a campaign and run it: baseline, exposure, recovery and retest."""
    from bench.runner.reliability.station_equipment import has_chamber, require_fit

    config = load_station(station)
    chosen = config.load_part(part)
    options = ReadOptions(encoding, sheet)
    units = given_serials(serials, listed, column, options, chosen, config.serial)
    confirmed = confirm or _agreed(find_stress(chosen, stress)[1])
    terms = datasheet_terms(
        chosen, stress, units, chamber=has_chamber(config) and not guided, confirmed=confirmed,
        plan=plan, operator=operator, lot=lot, rev=rev, nest=config.nest,
    )  # fmt: skip
    if double is not None and not (config.simulated and double in terms.serials):
        raise UsageError("--double names one of the campaign's units, on the virtual bench")
    terms = terms.model_copy(update={"doubles": double})
    with _runner(config, reports) as runner:
        require_fit(runner, terms)
        campaign = open_campaign(
            runner.store, name, terms, station=config.name, simulated=config.simulated
        )
        raise typer.Exit(_execute(runner, campaign, poll, out, as_json))


@app.command()
def run(
    name: NameArgument,
    poll: PollOption = POLL_S,
    station: StationOption = None,
    out: OutOption = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """Resume a campaign that was stopped or killed."""
    config = load_station(station)
    with _runner(config, reports) as runner:
        campaign = find_campaign(runner.store, name, config.simulated, config.name)
        raise typer.Exit(_execute(runner, campaign, poll, out, as_json))


@app.command()
def stop(
    name: NameArgument,
    reason: Annotated[
        str | None, typer.Option("--cancel", metavar="REASON", help="End it for good.")
    ] = None,
    station: StationOption = None,
    out: OutOption = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """After a kill, turn the outputs off and send the chamber to room temperature."""
    from bench.runner.reliability.station_equipment import equipment_for

    config = load_station(station)
    with _runner(config, reports) as runner:
        store = runner.store
        campaign = find_campaign(store, name, config.simulated, config.name)
        if campaign.ended:
            raise UsageError(f"the campaign {campaign.name!r} has ended already")
        with equipment_for(runner, campaign, views.narrator(config.simulated)) as equipment:
            try:
                stand_down(store, campaign, equipment)
            finally:
                if reason is not None:
                    cancel(store, campaign, reason, station=config.name)
        views.report_campaign(store, campaign, out, as_json)


@app.command()
def status(
    name: NameArgument,
    simulated: WorldOption = None,
    out: OutOption = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """Show a campaign and write its report, while it runs too."""
    with Store(reports) as store:
        campaign = find_campaign(store, name, simulated)
        raise typer.Exit(views.report_campaign(store, campaign, out, as_json))


@app.command("list")
def list_(
    simulated: WorldOption = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """List the campaigns."""
    with Store(reports) as store:
        (print_json if as_json else views.show_campaigns)(list_campaigns(store, simulated))


@app.command()
def mtbf(
    part: PartOption = None,
    simulated: WorldOption = None,
    station: StationOption = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """The MTBF that all of a part's campaigns together support."""
    chosen = load_station(station).load_part(part)
    with Store(reports) as store:
        found = part_mtbf(store, chosen.id, chosen.reliability.life, simulated)
    (print_json if as_json else views.show_part_mtbf)(found)


@app.command()
def demo(
    part: PartOption = None,
    stress: Annotated[str | None, typer.Option(help="By default, the part's first.")] = None,
    units: Annotated[int, typer.Option(min=1, max=100, help="Units in the campaign.")] = 3,
    double: Annotated[
        bool, typer.Option("--double", help="The last unit's current doubles.")
    ] = False,
    confirm: ConfirmOption = False,
    out: OutOption = None,
    reports: ReportsOption = DEFAULT_REPORTS,
    as_json: JsonOption = False,
) -> None:
    """Run a campaign on the virtual bench. The chamber's door opens, and its cable comes out."""
    from bench.demos.campaign import demo_campaign

    chosen = load_part(part or DEFAULT_PART)
    stress = stress or next(iter(chosen.reliability.stresses), "")
    confirmed = confirm or _agreed(find_stress(chosen, stress)[1])
    with virtual_runner(reports) as runner:
        campaign = demo_campaign(
            runner, chosen, stress, units=units, double=double, confirmed=confirmed
        )
        raise typer.Exit(_execute(runner, campaign, POLL_S, out, as_json))


def _agreed(stress: Stress) -> bool:
    from bench.records.request import Question
    from bench.runner.prompts import TerminalOperator

    if not (stress.confirm and is_terminal(sys.stdin)):
        return False
    return all(TerminalOperator().checklist(stress.confirm, [Question("confirm", "Run it?")]))


def _runner(config: StationConfig, reports: Path) -> "Runner":
    from bench.runner.prompts import TerminalOperator
    from bench.runner.runner import Runner

    return Runner(config, reports, operator=None if config.simulated else TerminalOperator())


def _execute(
    runner: "Runner", campaign: Campaign, poll_s: float, out: Path | None, as_json: bool
) -> int:
    from bench.runner.reliability.station_equipment import equipment_for

    tell = views.narrator(campaign.simulated)
    with equipment_for(runner, campaign, tell, poll_s) as equipment:
        try:
            execute_campaign(runner.store, campaign, equipment)
        except BaseException:
            tell(f"`lcdbench reliability run` resumes {campaign.name}.")
            raise
    return views.report_campaign(runner.store, campaign, out, as_json)
