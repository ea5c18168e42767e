"""The fault matrix: is each module fault caught, and named at its place, by each plan?

Then each limit is approached from both sides.
"""

import argparse
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bench.checks.optical.vlcd_sweep import vlcd_window
from bench.parts.catalog import PART_IDS, load_part
from bench.parts.model import Part
from bench.records.model import Defect, Run
from bench.records.request import RunRequest
from bench.runner.runner import Runner
from bench.sim.faults import MODULE_FAULTS, parse_faults, random_fault
from bench.sim.ports import Fault
from bench.station.virtual import module_spec
from benchmarks.virtual_line import each_case

PLANS = ("incoming", "acceptance")
CAUGHT = ("named", "candidate")
PLACE_KEYS = ("pin", "ram", "address", "bit", "value", "row", "col", "x", "y", "code", "rom")
PLACE_TOLERANCE_MM = 0.3
# What acceptance has no time for, and what needs the operator's checklist.
LEFT_TO_INCOMING = {
    "wrong_rom",
    "rom_glyph",
    "oscillator",
    "slow_bus",
    "slow_response",
    "vlcd_window",
}
OPERATOR_ONLY = {"glass_crack", "dimension"}
# A camera cannot tell on which side of the glass a patch lies.
SEEN_AS = {"dark_patch": {"blotch", "spot"}}


@dataclass(frozen=True)
class Case:
    part: str
    plan: str
    fault: str
    seed: int
    breaks_limits: bool = True

    @property
    def name(self) -> str:
        return self.fault.partition(":")[0]

    @property
    def command(self) -> str:
        return f"run {self.plan} --part {self.part} --seed {self.seed} --fault {self.fault}"


def covering_plan(name: str) -> str:
    return "incoming" if name in LEFT_TO_INCOMING | OPERATOR_ONLY else "acceptance"


def breaks_limits(name: str, part: Part) -> bool:
    """Some sheets set no limit on the response time, or on the best VLCD."""
    if name == "vlcd_window":
        return vlcd_window(part) is not None
    return name != "slow_response" or part.optics.rise_time.max is not None


def at_its_place(defect: Defect, fault: Fault) -> bool:
    where, values = defect.where, fault.values
    if any(where.get(key) != values[key] for key in PLACE_KEYS if key in values):
        return False
    if "a" in values and {where.get("a"), where.get("b")} != {values["a"], values["b"]}:
        return False
    if "x_mm" not in values:
        return True
    found = float(where.get("x_mm", math.inf)), float(where.get("y_mm", math.inf))
    tolerance = max(1.0, values["mm"] / 4) if fault.name == "blotch" else PLACE_TOLERANCE_MM
    return math.dist(found, (values["x_mm"], values["y_mm"])) <= tolerance


def is_candidate(defect: Defect, fault: Fault, part: Part) -> bool:
    """Candidates are fault names, or whole faults where the place is in doubt too."""
    for candidate in defect.candidates:
        if candidate == fault.name:
            return True
        if candidate.startswith(f"{fault.name}:"):
            [other] = parse_faults([candidate], module_spec(part))
            if set(other.values.values()) == set(fault.values.values()):
                return True
    return False


def outcome(run: Run, case: Case) -> str:
    """One of: named, candidate, passed, or what went wrong."""
    if run.facts["violations"]:
        return f"violation: {run.facts['violations']}"
    if run.verdict != "FAIL":
        return "passed" if run.verdict == "PASS" else f"{run.verdict}: {run.error}"
    part = load_part(case.part)
    [fault] = parse_faults([case.fault], module_spec(part))
    if len(run.defects) == 1:
        [defect] = run.defects
        kinds = SEEN_AS.get(fault.name, {fault.name})
        if defect.kind in kinds and at_its_place(defect, fault) and not defect.candidates:
            return "named"
        if is_candidate(defect, fault, part):
            return "candidate"
    return f"misnamed: {[(defect.kind, defect.where) for defect in run.defects[:4]]}"


def judge(runner: Runner, case: Case) -> str:
    request = RunRequest(part=case.part, plan=case.plan, faults=(case.fault,), seed=case.seed)
    return outcome(runner.run(request), case)


def is_right(case: Case, result: str) -> bool:
    if not case.breaks_limits:
        return result == "passed"
    may_leave = case.plan == "acceptance" and covering_plan(case.name) == "incoming"
    return result in CAUGHT or (may_leave and result == "passed")


def random_cases(names: list[str], repeats: int, rng: np.random.Generator) -> Iterator[Case]:
    for name in names:
        for part in map(load_part, PART_IDS):
            breaks = breaks_limits(name, part)
            for _ in range(repeats):
                fault, seed = random_fault(name, module_spec(part), rng), int(rng.integers(2**31))
                yield from (Case(part.id, plan, fault, seed, breaks) for plan in PLANS)


def limits(part: Part) -> Iterator[tuple[str, float, float, str]]:
    """A fault's key, the limit, the step that leads outside it, and the plan that judges it."""
    optics = part.optics
    if part.idd.max:
        yield "idd_high:amps", part.idd.max, 0.05, "acceptance"
    yield "led_current:amps", part.led.current.max or 0.0, 0.05, "acceptance"
    yield "vdd_margin:min_volts", part.vdd.min, 0.05, "acceptance"
    yield "oscillator:khz", part.fosc.min / 1e3, -0.05, "incoming"
    yield "oscillator:khz", part.fosc.max / 1e3, 0.05, "incoming"
    yield "low_contrast:ratio", optics.contrast.min or 0.0, -0.15, "acceptance"
    yield "backlight_uneven:percent", 100 * (optics.uniformity.min or 0.0), -0.15, "acceptance"
    if vlcd_window(part):
        yield "vlcd_window:volts", part.vlcd.min, -0.02, "incoming"
        yield "vlcd_window:volts", part.vlcd.max, 0.02, "incoming"
    if optics.rise_time.max and optics.fall_time.max:
        yield (
            "slow_response:ms",
            1e3 * min(optics.rise_time.max, optics.fall_time.max),
            0.15,
            "incoming",
        )


def edge_cases(names: list[str], rng: np.random.Generator) -> Iterator[Case]:
    for part in map(load_part, PART_IDS):
        for key, limit, step, plan in limits(part):
            for outside in (False, True) if key.partition(":")[0] in names else ():
                value = limit * (1 + step if outside else 1 - step)
                yield Case(part.id, plan, f"{key}={value:.5g}", int(rng.integers(2**31)), outside)


def print_matrix(cases: list[Case], results: list[str]) -> None:
    cells = defaultdict(list)
    for case, result in zip(cases, results, strict=True):
        if case.breaks_limits:
            cells[case.name, case.plan, case.part].append(result)
    print("Units caught and named by incoming/acceptance")
    print(f"{'fault':<18}" + "".join(f"{part:>10}" for part in PART_IDS) + "   of  note")
    for name in dict.fromkeys(case.name for case in cases):
        row, seen = "", []
        for part in PART_IDS:
            both = [cells[name, plan, part] for plan in PLANS]
            caught = "/".join(str(sum(r in CAUGHT for r in each)) for each in both)
            row += f"{caught if both[0] else 'no limit':>10}"
            seen += both[1]
        notes = ["left to incoming"] * ("passed" in seen) + ["with candidates"] * (
            "candidate" in seen
        )
        size = max(len(cells[name, PLANS[0], part]) for part in PART_IDS)
        print(f"{name:<18}{row}{size:>5}  {', '.join(notes)}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("faults", nargs="*", default=list(MODULE_FAULTS))
    parser.add_argument("--repeats", type=int, default=2, help="for each fault and part")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=0)
    options = parser.parse_args()
    rng = np.random.default_rng(options.seed)
    drawn = list(random_cases(options.faults, options.repeats, rng))
    edges = list(edge_cases(options.faults, rng))
    # Pairs of plans alternate, so shuffle to give each core the same work.
    cases = drawn + edges
    order = rng.permutation(len(cases))
    found = dict(zip(order, each_case(judge, [cases[n] for n in order], options.jobs), strict=True))
    results = [found[n] for n in range(len(cases))]
    print_matrix(drawn, results[: len(drawn)])
    wrong = [pair for pair in zip(cases, results, strict=True) if not is_right(*pair)]
    for plan in PLANS:
        own = [
            r for c, r in zip(drawn, results, strict=False) if c.plan == plan and c.breaks_limits
        ]
        print(f"{plan}: {sum(r in CAUGHT for r in own)} of {len(own)} caught and named")
    right = sum(map(is_right, edges, results[len(drawn) :]))
    print(
        f"2% (VLCD), 5% (electrical) or 15% (optical) from a limit: {right} of {len(edges)} right"
    )
    for case, result in wrong:
        print(f"WRONG {case.command}")
        print(f"      {result}")
    return 1 if wrong else 0


if __name__ == "__main__":
    raise SystemExit(main())
