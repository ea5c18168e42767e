"""A small batch that goes through the whole route on the virtual bench."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from bench.demos.populations import fresh
from bench.parts.model import Part
from bench.quality.flow import gates
from bench.quality.flow.batch import BATCHES, Batch, open_batch
from bench.quality.flow.route import Gate, load_route
from bench.quality.flow.unit_status import BatchStatus
from bench.records.model import Run
from bench.records.request import RunRequest, RunUnit
from bench.records.store import Store
from bench.runner.gates import age, run_at_gate
from bench.runner.runner import Runner

_AQL = 6.5  # the loosest in the tables, so that a handful of units has a sample smaller than itself
_FAULT = "pin_open:pin=DB3"
_OPERATOR = "op1"


def demo_batch(store: Store, part: Part, units: int, station: str) -> Batch:
    route = load_route()
    loose = [gate.model_copy(update={"aql": gate.aql and _AQL}) for gate in route.gate]
    route = route.model_copy(update={"name": f"{route.name}, at AQL {_AQL}", "gate": tuple(loose)})
    name = fresh("DEMO-BATCH", store.keys(BATCHES, True))
    serials = [f"{name}-{number + 1:02d}" for number in range(units)]
    return open_batch(
        store, name, serials, part, route, station=station, simulated=True, operator=_OPERATOR
    )


def walk_on(runner: Runner, batch: Batch, say: Callable[[str], None]) -> Iterator[Run]:
    aging = partial(age, runner, operator=_OPERATOR, say=say)
    return walk(runner.store, batch, partial(run_at_gate, runner), aging)


def walk(
    store: Store, batch: Batch, run_unit: RunUnit, age: Callable[[Batch], object]
) -> Iterator[Run]:
    """Take each gate in turn, while that gets anywhere. The last unit has an open joint."""
    station, mended, faulty = batch.opened.station, False, batch.terms.serials[-1]
    visited: set[tuple[str, bool]] = set()
    while due := _first_due(BatchStatus(store, batch)):
        gate, serials = due
        if (gate.name, mended) in visited:
            return
        visited.add((gate.name, mended))
        if gate.kind == "aging":
            age(batch)
        elif gate.kind == "manual":
            gates.sign_off(
                store,
                serials,
                gate.name,
                passed=True,
                operator=_OPERATOR,
                station=station,
                simulated=True,
            )
        else:
            for serial in serials:
                request = RunRequest(serial, operator=_OPERATOR)
                celsius = sum(gate.celsius) / 2 if gate.celsius else None
                request = gates.gate_request(store, request, simulated=True, celsius=celsius)
                yield run_unit(
                    replace(request, faults=(_FAULT,) * (serial == faulty and not mended))
                )
        if not mended and BatchStatus(store, batch).unit_status(faulty).state == "held":
            mended, back_to = True, "soldering_inspection"
            note = "Resoldered DB3"
            gates.rework(
                store,
                faulty,
                back_to,
                note=note,
                operator=_OPERATOR,
                station=station,
                simulated=True,
            )


def _first_due(status: BatchStatus) -> tuple[Gate, list[str]] | None:
    gates_in_order = status.batch.terms.gates
    return next(((g, serials) for g in gates_in_order if (serials := status.ready_at(g))), None)
