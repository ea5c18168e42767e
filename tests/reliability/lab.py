"""A chamber's twin behind its real driver, with a nest whose runs are made up."""

from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial

from bench.hardware.instruments.connect import open_chamber
from bench.hardware.instruments.settings import ChamberSettings
from bench.parts.catalog import load_part
from bench.quality.reliability.model import find_campaign
from bench.quality.reliability.opening import datasheet_terms, open_campaign
from bench.quality.reliability.report_data import campaign_report_data
from bench.runner.reliability.equipment import Equipment
from bench.runner.reliability.executor import execute_campaign
from bench.sim.instruments.catalog import serve_chamber
from bench.sim.world import SimWorld
from tests.records.factory import make_run

HOUR = 3600


class Nest:
    """`retests` holds keywords of `make_run` by serial. `tested_at` is the true temperatures."""

    def __init__(self, store, twin):
        self.store, self.twin = store, twin
        self.on = None
        self.baselines, self.retests, self.tested_at = {}, {}, []
        self.amps = lambda: 1e-3

    def test(self, request):
        assert self.on is None
        self.tested_at.append(self.twin.celsius())
        made = self.retests if request.context["phase"] == "retest" else self.baselines
        fields = {"serial": request.serial, "context": request.context}
        run = make_run(len(self.tested_at), **fields | made.get(request.serial, {}))
        self.store.save(run)
        return run

    def switch_on(self, request):
        self.on = request.serial

    def probe(self):
        assert self.on
        try:
            return self.amps()
        except Exception:
            self.on = None
            raise

    def switch_off(self):
        self.on = None


@dataclass
class Person:
    """Says yes, but for the `answers` that are queued by a question's key."""

    answers: dict = field(default_factory=dict)
    heard: list = field(default_factory=list)

    def instruct(self, question):
        self.heard.append(question)

    def checklist(self, title, questions):
        self.heard += questions
        return [(self.answers.get(each.key) or [True]).pop(0) for each in questions]


class Lab(ExitStack):
    """It is the campaign's clock too, so it sees the true temperature around each powered wait."""

    def __init__(self, store, model="F4T", poll_s=60.0):
        super().__init__()
        self.store, self.world = store, SimWorld()
        self.twin = self.enter_context(serve_chamber(self.world, model))
        self.nest, self.person, self.said = Nest(store, self.twin), Person(), []
        self.powered, self._due = [], []
        self.now, self.utcnow = self.world.now, self.world.utcnow
        opener = partial(open_chamber, ChamberSettings(resource=self.twin.resource), self.world)
        self.equipment = Equipment(
            "lab", self, self.nest, self.person, opener, self.said.append, poll_s
        )

    def at(self, hours, action):
        self._due = sorted([*self._due, (hours * HOUR, action)], key=lambda due: due[0])

    def sleep(self, seconds):
        if self.nest.on:
            self.powered.append((self.now(), self.twin.celsius(), self.nest.on))
        self.world.sleep(seconds)
        while self._due and self._due[0][0] <= self.now():
            self._due.pop(0)[1]()

    def open(self, part="jhd659", stress="high_temperature", *, hours=None, units="AB", **options):
        options = {"chamber": True, "confirmed": True} | options
        terms = datasheet_terms(load_part(part), stress, list(units), **options)
        if hours:
            short = [each.model_copy(update={"seconds": hours * HOUR}) for each in terms.exposures]
            terms = terms.model_copy(update={"exposures": tuple(short)})
        return open_campaign(self.store, f"{part} {stress}", terms, station="lab", simulated=True)

    def execute_campaign(self, campaign):
        """From the store alone, as another process would."""
        campaign = find_campaign(self.store, campaign.name)
        execute_campaign(self.store, campaign, self.equipment)
        return campaign

    def report_data(self, campaign):
        return campaign_report_data(self.store, find_campaign(self.store, campaign.name))


def verdicts(report_data):
    return [unit["verdict"] for unit in report_data["results"]]


def raising(error):
    def action():
        raise error

    return action
