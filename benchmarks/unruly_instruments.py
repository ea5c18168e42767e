"""Drop, repeat or delay each command of an acceptance run in turn, on each supply and meter.

No rating may be exceeded, no bad unit may pass, no good one may fail, and each run must end with
the outputs off or with the warning to switch them off by hand.
"""

import argparse
import gc
import logging
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import get_args

import numpy as np

from bench.hardware.instruments.link import VisaLink
from bench.records.model import Run
from bench.records.request import RunRequest
from bench.runner.runner import Runner
from bench.sim.instruments.catalog import METER_MODELS, SUPPLY_MODELS
from bench.sim.instruments.upsets import Kind, Upset
from benchmarks.no_camera import no_camera_runner

MODELS = (*SUPPLY_MODELS, *METER_MODELS)
KINDS: tuple[Kind, ...] = get_args(Kind)
# The bad units are just outside a limit, where one wrong setting is enough to pass them.
UNITS = {
    "good": (),
    "idd": ("idd_high:amps=0.00061",),
    "led": ("led_current:amps=0.0255",),
    "vdd": ("vdd_margin:min_volts=4.6",),
}
PART = "jhd659"
_LEFT_AT = {"volts": 12.0, "amps": 1.0}


@dataclass(frozen=True)
class Case:
    """`after` counts the commands of a run, from the first of a new connection."""

    model: str
    kind: Kind
    after: int
    unit: str = "good"

    @property
    def role(self) -> str:
        return role_of(self.model)


def role_of(model: str) -> str:
    return "supply" if model in SUPPLY_MODELS else "meter"


def units_for(model: str) -> list[str]:
    """A Siglent supply has no channel for V0, without which IDD is not tested."""
    return [unit for unit in UNITS if unit != "idd" or not model.startswith("SPD")]


@contextmanager
def station_with(model: str) -> Iterator[Runner]:
    """A reply that the twin is known to have kept back times out at once, to save waiting."""
    waived = () if "idd" in units_for(model) else ("idd",)
    with no_camera_runner(waived, **{role_of(model): model}) as runner:
        assert runner.virtual
        bench, live = runner.virtual, runner.session.links.instrument

        def instrument(role, settings):
            link = live(role, settings)
            assert isinstance(link, VisaLink)
            read = link.read

            def read_what_has_come():
                bench.world.catch_up()
                link._resource.timeout = 1
                return read()

            link.read = read_what_has_come
            return link

        runner.session.links.instrument = instrument
        yield runner


def take(runner: Runner, case: Case) -> tuple[Run, Upset]:
    """One unit, on instruments that someone has left at 12 V, 1 A and the highest range."""
    assert runner.virtual
    bench = runner.virtual
    runner.session.disconnect()
    bench.clock.sleep(5.0)
    bench.supply.twin.power_cycle()
    for channel in bench.supply.twin.channels.values():
        for name, value in _LEFT_AT.items():
            setattr(channel, name, min(value, getattr(channel.rating, name)))
    volts = bench.meter.twin.functions["VOLT"]
    volts.range, volts.autorange = volts.ranges[-1], False
    server = getattr(bench, case.role)
    server.upset = upset = Upset(case.kind, case.after)
    try:
        return runner.run(RunRequest(part=PART, faults=UNITS[case.unit], seed=case.after)), upset
    finally:
        bench.clock.sleep(upset.seconds)
        bench.world.catch_up()
        server.upset = None


def commands_in_a_run(runner: Runner, model: str, unit: str = "good") -> int:
    never = 10**6
    run, upset = take(runner, Case(model, "drop", never, unit))
    assert run.verdict == ("PASS" if unit == "good" else "FAIL"), (model, unit, run.error)
    return never - upset.after


def judge(runner: Runner, case: Case) -> tuple[str, str]:
    """The verdict, and what was wrong if anything was."""
    assert runner.virtual
    run, upset = take(runner, case)
    on = [n for n, channel in runner.virtual.supply.twin.channels.items() if channel.enabled]
    warned = run.error is not None and "switch it off" in run.error.fix
    wrong = [str(violation) for violation in runner.virtual.violations[:1]]
    if run.verdict not in ("ERROR", "PASS" if case.unit == "good" else "FAIL"):
        wrong.append(f"{run.verdict} {[defect.detail for defect in run.defects]}")
    if run.error and run.error.link == "software":
        wrong.append(run.error.message)
    if on and not warned:
        wrong.append(f"outputs {on} are on")
    return str(run.verdict), f"{case} {upset.struck}: {'; '.join(wrong)}" if wrong else ""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=MODELS)
    parser.add_argument("--kinds", nargs="+", default=KINDS, choices=KINDS)
    parser.add_argument("--units", nargs="+", default=list(UNITS), choices=UNITS)
    parser.add_argument("--share", type=float, default=1.0, help="of the cases, drawn at random")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    logging.disable(logging.WARNING)  # these runs are meant to give many
    rng, wrong = np.random.default_rng(options.seed), 0
    for model in options.models:
        verdicts = {unit: Counter[str]() for unit in units_for(model) if unit in options.units}
        with station_with(model) as runner:
            for unit in verdicts:
                count = commands_in_a_run(runner, model, unit)
                gc.freeze()  # the runner collects after each ERROR, and need not look at the rest
                cases = [Case(model, k, n, unit) for k in options.kinds for n in range(count)]
                for case in cases:
                    if rng.random() < options.share:
                        verdict, problem = judge(runner, case)
                        verdicts[unit][verdict] += 1
                        if problem:
                            wrong += 1
                            print("WRONG", problem, flush=True)
        print(f"{model:<11}", {unit: dict(seen) for unit, seen in verdicts.items()}, flush=True)
    print(f"{wrong} wrong")
    return 1 if wrong else 0


if __name__ == "__main__":
    raise SystemExit(main())
