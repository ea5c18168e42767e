"""A route's gates, taken on a station."""

from collections.abc import Callable

from bench.quality.flow.aging import aging_campaign, record_aging
from bench.quality.flow.batch import Batch
from bench.quality.reliability.bands import ROOM
from bench.quality.reliability.model import Campaign
from bench.records.model import Run
from bench.records.request import RunRequest
from bench.runner.reliability.executor import execute_campaign
from bench.runner.reliability.station_equipment import equipment_for, has_chamber
from bench.runner.runner import Runner


def run_at_gate(runner: Runner, request: RunRequest) -> Run:
    """Run what `gate_request` gave. A virtual unit is as warm as the operator said."""
    if runner.virtual is None or "celsius" not in request.context:
        return runner.run(request)
    runner.virtual.set_temperature(float(request.context["celsius"]))
    try:
        return runner.run(request)
    finally:
        runner.virtual.set_temperature(ROOM.celsius)


def age(
    runner: Runner,
    batch: Batch,
    *,
    guided: bool = False,
    operator: str | None = None,
    say: Callable[[str], None] = lambda _: None,
) -> Campaign:
    """Start or resume the aging of the batch's units that are due for it."""
    store, config = runner.store, runner.config
    chamber = has_chamber(config) and not guided
    campaign = aging_campaign(
        store, batch, chamber=chamber, station=config.name, nest=config.nest, operator=operator
    )
    with equipment_for(runner, campaign, say) as equipment:
        execute_campaign(store, campaign, equipment)
    record_aging(store, batch, campaign, station=config.name)
    return campaign
