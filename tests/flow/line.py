"""A batch on a route, whose runs are made up and whose bench is absent."""

from datetime import UTC, datetime

from bench.parts.catalog import load_part
from bench.quality.flow import gates
from bench.quality.flow.batch import find_batch, open_batch
from bench.quality.flow.route import Route
from bench.quality.flow.unit_status import BatchStatus
from bench.records.request import RunRequest
from tests.records.factory import make_run

SOLDER = {"name": "solder", "kind": "manual"}
FUNCTION = {"name": "function", "kind": "test"}
PACK = {"name": "pack", "kind": "manual"}
OUTGOING = {"name": "outgoing", "kind": "test", "plan": "incoming", "aql": 6.5}
HERE = {"operator": "op1", "station": "line-1", "simulated": True}


class Line:
    def __init__(self, store, *route, units=2, name="B1"):
        self.store, self.name = store, name
        self.serials = [f"{name}-{number}" for number in range(units)]
        route = Route(name="test", gate=route)
        part = load_part("jhd659")
        open_batch(store, name, self.serials, part, route, station="line-1", simulated=True)

    @property
    def batch(self):
        return find_batch(self.store, self.name)

    def where(self, serial):
        found = gates.next_gate(self.store, serial, True)
        return found["state"], found["gate"] and found["gate"]["name"]

    def sample(self, gate):
        return BatchStatus(self.store, self.batch).sample(self.batch.gate(gate))

    def request(self, serial, **options):
        return gates.gate_request(self.store, RunRequest(serial), simulated=True, **options)

    def save(self, request, verdict="PASS", **fields):
        made = {"serial": request.serial, "plan": request.plan, "context": request.context}
        run = make_run(verdict=verdict, **{"started_at": datetime.now(UTC)} | made | fields)
        self.store.save(run)
        return run

    def test(self, serial, /, verdict="PASS", **fields):
        return self.save(self.request(serial), verdict, **fields)

    def test_off_the_route(self, serial, verdict, **fields):
        return self.save(RunRequest(serial), verdict, **fields)

    def sign(self, serial, gate, passed=True):
        gates.sign_off(self.store, [serial], gate, passed=passed, note="seen", **HERE)

    def rework(self, serial, back_to):
        gates.rework(self.store, serial, back_to, note="resoldered", **HERE)

    def scrap(self, serial):
        gates.scrap(self.store, serial, note="dropped", **HERE)
