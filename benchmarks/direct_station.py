"""The virtual direct station: good units, and its fault coverage beside the reference fixture's.

Both fixtures get the same faulty units.
"""

import argparse
from collections import Counter

import numpy as np

from bench.checks.electrical.pin_faults import PIN_FAULTS, named
from bench.parts.catalog import PART_IDS
from bench.records.request import RunRequest
from bench.sim.faults import MODULE_FAULTS
from benchmarks.fault_matrix import CAUGHT, Case, judge, random_cases
from benchmarks.virtual_line import virtual_runner

FIXTURES = ("direct", "reference")


def good_units(count: int, virtual: dict) -> int:
    """Returns how many did not pass cleanly."""
    wrong = 0
    with virtual_runner({**virtual, "fixture": "direct"}) as runner:
        for number, part in enumerate(PART_IDS):
            verdicts: Counter[str] = Counter()
            for seed in range(number * count, (number + 1) * count):
                run = runner.run(RunRequest(part=part, seed=seed))
                verdicts["violation" if run.facts["violations"] else str(run.verdict)] += 1
                if run.verdict != "PASS" or run.facts["violations"]:
                    wrong += 1
                    said = run.error or run.facts["violations"] or [d.detail for d in run.defects]
                    print(f"WRONG --part {part} --seed {seed}: {said}")
            print(f"{part}: {dict(verdicts)}", flush=True)
    return wrong


def coverage(title: str, cases: list[Case], virtual: dict) -> None:
    for fixture in FIXTURES:
        with virtual_runner({**virtual, "fixture": fixture}) as runner:
            results = [judge(runner, case) for case in cases]
        counts = Counter(result if result in CAUGHT else "missed" for result in results)
        print(f"{title}, {fixture}: {dict(counts)} of {len(cases)}", flush=True)
        for case, result in zip(cases, results, strict=True):
            if result not in CAUGHT:
                print(f"  --part {case.part} --seed {case.seed} --fault {case.fault}: {result}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("good", "faults", "pins"))
    parser.add_argument("--units", type=int, default=100, help="good ones of each part")
    parser.add_argument("--parts", type=int, default=5, help="that get each fault")
    parser.add_argument("--supply", default="E36312A")
    parser.add_argument("--meter", default="34461A")
    options = parser.parse_args()
    virtual = {"supply": options.supply, "meter": options.meter}
    if options.what == "good":
        return 1 if good_units(options.units, virtual) else 0
    if options.what == "pins":
        faults = [*PIN_FAULTS, *named("VSS", "VDD", "V0")]
        cases = [Case(PART_IDS[n % 5], "acceptance", f.spec, n) for n, f in enumerate(faults)]
        coverage("Every open and short", cases, {**virtual, "camera": False})
        return 0
    rng, cases = np.random.default_rng(1), []
    for name in MODULE_FAULTS:
        drawn = [
            c for c in random_cases([name], 1, rng) if c.plan == "incoming" and c.breaks_limits
        ]
        cases += [drawn[n] for n in rng.permutation(len(drawn))[: options.parts]]
    coverage(f"{len(MODULE_FAULTS)} faults, incoming", cases, virtual)
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
