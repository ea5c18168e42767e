"""A reliability campaign on the virtual bench, with the mishaps that a real one meets."""

from bench.demos.populations import fresh
from bench.parts.model import Part
from bench.quality.reliability.model import CAMPAIGNS, Campaign, Terms
from bench.quality.reliability.opening import datasheet_terms, open_campaign
from bench.runner.runner import Runner


def demo_campaign(
    runner: Runner, part: Part, stress: str, *, units: int, double: bool, confirmed: bool
) -> Campaign:
    """With `double`, the last unit's current doubles under the stress."""
    name = fresh("DEMO-CAMPAIGN", runner.store.keys(CAMPAIGNS, True))
    serials = [f"{name}-{number + 1:02d}" for number in range(units)]
    terms = datasheet_terms(
        part, stress, serials, chamber=True, confirmed=confirmed, operator="op1"
    ).model_copy(update={"doubles": serials[-1] if double else None})
    campaign = open_campaign(runner.store, name, terms, station=runner.config.name, simulated=True)
    arrange_mishaps(runner, terms)
    return campaign


def arrange_mishaps(runner: Runner, terms: Terms) -> None:
    """The virtual chamber's door opens, and later its cable comes out."""
    if terms.chamber and runner.session.virtual and (twin := runner.session.virtual.chamber()):
        twin.open_door(300, after=0.3 * terms.required_s)
        twin.disconnect(0.02 * terms.required_s, after=0.6 * terms.required_s)
