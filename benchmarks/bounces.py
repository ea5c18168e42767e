"""One lifted contact or one stray pulse on E, at a random moment, must never fail a good unit."""

import argparse
import logging
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bench.parts.catalog import PART_IDS
from bench.records.model import Run
from bench.records.request import RunRequest
from bench.runner.runner import Runner
from bench.sim.fault_kinds.electrical import SIGNAL_PINS
from benchmarks.no_camera import no_camera_runner
from benchmarks.virtual_line import virtual_runner

SUPPLY_PINS = ("VDD", "VSS", "V0", "A")
INCOMING_SHARE = 0.2


def extent(runner: Runner, request: RunRequest) -> tuple[float, int]:
    """How long an undisturbed run lasts, in seconds and in changes of the bus."""
    run = runner.run(replace(request, faults=("stray_pulse:at=1e6",)))
    assert run.verdict == "PASS", (request, run.error, run.defects)
    assert runner.virtual
    assert runner.virtual.circuit.contacts
    seconds = max(check.started_s + check.duration_s for check in run.checks)
    return seconds, runner.virtual.circuit.contacts.changes


def draw_fault(rng: np.random.Generator, seconds: float, changes: int, supply_share: float) -> str:
    """The bus is idle for most of a run, so most moments are drawn among its changes instead."""
    at = f"at={rng.uniform(0, seconds):.4f}"
    if rng.random() < supply_share:
        return (
            f"contact_bounce:{at},pin={rng.choice(SUPPLY_PINS)},changes=0,ms={rng.integers(1, 30)}"
        )
    moment = at if rng.random() < 0.25 else f"after={rng.integers(changes)}"
    if rng.random() < 0.3:
        return f"stray_pulse:{moment}"
    length = rng.choice(["changes=40", "changes=40", f"changes={rng.integers(1, 400)}", "ms=20"])
    return f"contact_bounce:{moment},pin={rng.choice(SIGNAL_PINS)},{length}"


def disturbed_runs(
    runner: Runner,
    count: int,
    seed: int,
    parts: tuple[str, ...] = PART_IDS,
    supply_share: float = 0.15,
) -> Iterator[tuple[RunRequest, Run]]:
    rng = np.random.default_rng(seed)
    extents: dict[tuple[str, str], tuple[float, int]] = {}
    for _ in range(count):
        part = str(rng.choice(parts))
        plan = "incoming" if rng.random() < INCOMING_SHARE else "acceptance"
        request = RunRequest(part=part, plan=plan, seed=int(rng.integers(2**31)))
        if (part, plan) not in extents:
            extents[part, plan] = extent(runner, request)
        request = replace(request, faults=(draw_fault(rng, *extents[part, plan], supply_share),))
        yield request, runner.run(request)


def what_is_wrong(run: Run) -> str:
    if run.verdict not in ("PASS", "ERROR") or run.defects:
        return f"{run.verdict} {[(d.check, d.kind, d.detail) for d in run.defects[:3]]}"
    if run.error and run.error.link == "software":
        return run.error.message
    return str(run.facts["violations"] or "")


def naming(fault: str, run: Run) -> str:
    """Whether an ERROR names the pin that was disturbed."""
    assert run.error
    pin = fault.partition("pin=")[2].partition(",")[0] or "E"
    named = run.error.message.partition(" seems to")[0].replace(",", "").split()
    suspects = [word for word in named if word in (*SIGNAL_PINS, *SUPPLY_PINS)]
    if pin in suspects:
        return "alone" if len(suspects) == 1 else "among others"
    return "another pin" if suspects else "no pin"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--moments", type=int, default=500)
    parser.add_argument("--no-camera", action="store_true", help="the electrical checks alone")
    parser.add_argument("--supply-share", type=float, default=0.15, help="on VDD, VSS, V0 or A")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--verbose", action="store_true", help="list each pin that is not named")
    options = parser.parse_args()
    logging.disable(logging.WARNING)  # these runs are meant to give many
    verdicts, names, wrong = Counter[str](), (Counter[str](), Counter[str]()), 0
    with no_camera_runner() if options.no_camera else virtual_runner() as runner:
        runs = disturbed_runs(runner, options.moments, options.seed, PART_IDS, options.supply_share)
        for request, run in runs:
            verdicts[run.verdict.value] += 1
            [fault] = request.faults
            command = f"run {request.plan} --part {request.part} --seed {request.seed}"
            if problem := what_is_wrong(run):
                wrong += 1
                print(f"WRONG {command} --fault {fault}\n      {problem}", flush=True)
            elif run.error:
                named = naming(fault, run)
                names[any(f"pin={pin}," in fault for pin in SUPPLY_PINS)][named] += 1
                if options.verbose and named.endswith("pin"):
                    print(f"{command} --fault {fault}\n      {run.error.message}", flush=True)
    print(f"{options.moments} moments: {dict(verdicts)}; {wrong} wrong")
    for kind, named in zip(("signal", "supply"), names, strict=True):
        print(f"the ERRORs name a {kind} pin: {dict(named)}")
    return 1 if wrong else 0


if __name__ == "__main__":
    raise SystemExit(main())
