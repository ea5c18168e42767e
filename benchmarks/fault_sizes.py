"""Each fault that has a size, from just outside its limit to gross: does any size slip through?"""

import argparse
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from bench.parts.catalog import PART_IDS, load_part
from bench.parts.model import Part
from bench.runner.runner import Runner
from benchmarks.fault_matrix import CAUGHT, Case, judge, limits
from benchmarks.virtual_line import each_case

# The far end of each limit's ladder, as a multiple of the limit.
FURTHEST_ABOVE = {
    "idd_high:amps": 300,
    "led_current:amps": 10,
    "vdd_margin:min_volts": 1.4,
    "oscillator:khz": 5,
    "slow_response:ms": 10,
    "vlcd_window:volts": 1.2,
}
FURTHEST_BELOW = {"oscillator:khz": 0.11, "backlight_uneven:percent": 0.1, "vlcd_window:volts": 0.8}
FAINTEST_CONTRAST = 1.02  # a ratio of 1 is a blank display
COLUMNS = ("named", "misnamed", "ERROR", "passed", "violation")


def ladders(part: Part) -> Iterator[tuple[str, float, float, str]]:
    """A fault up to its size, the first and last size, and the plan."""
    for key, limit, step, plan in limits(part):
        if key == "low_contrast:ratio":
            yield key, max(limit * (1 + step), FAINTEST_CONTRAST), FAINTEST_CONTRAST, plan
        else:
            furthest = FURTHEST_ABOVE if step > 0 else FURTHEST_BELOW
            yield key, limit * (1 + step), limit * furthest[key], plan
    for name in ("dot_weak", "segment_weak", "common_weak", "cell_weak"):
        yield f"{name}:percent", 60, 35, "acceptance"
    for name in ("dot_ghost", "cell_ghost"):
        yield f"{name}:percent", 40, 65, "acceptance"
    yield "segment_low_vdd:min_volts", 1.02 * part.vdd.min, 0.99 * part.vdd.typ, "acceptance"
    width, height = (1e3 * size / 2 for size in part.geometry.viewing_area)
    place = f"x_mm={width:.1f},y_mm={height:.1f}"
    yield "supply_short:ohms", 1000, 0.01, "acceptance"
    yield "slow_bus:pulse_ns", 1e9 * part.timing.pulse + 200, 100_000, "incoming"
    for tone in ("black", "white"):
        yield f"spot:{place},tone={tone},mm", 0.29, 5, "acceptance"
        yield f"line:{place},tone={tone},width_mm=0.06,angle=8,length_mm", 3.5, 50, "acceptance"
        yield f"line:{place},tone={tone},length_mm=5,width_mm", 0.1, 1, "acceptance"
    yield f"bubble:{place},mm", 1.15, 8, "acceptance"
    yield "pinhole:mm", 0.21, 0.5, "acceptance"
    for name in ("uneven_contrast", "rainbow", "backlight_colour"):
        yield f"{name}:strength", 1, 3, "acceptance"


def cases(names: list[str], steps: int, rng: np.random.Generator) -> Iterator[Case]:
    for part in map(load_part, PART_IDS):
        for key, first, last, plan in ladders(part):
            if not names or key.partition(":")[0] in names:
                for share in (np.arange(steps) + rng.random(steps)) / steps:
                    size = first * (last / first) ** share
                    yield Case(part.id, plan, f"{key}={size:.4g}", int(rng.integers(2**31)))


def column(runner: Runner, case: Case) -> tuple[str, str]:
    result = judge(runner, case)
    return "named" if result in CAUGHT else result.partition(":")[0], result


def print_counts(counts: dict[str, Counter[str]]) -> int:
    """Returns the exit code."""
    total = sum(counts.values(), Counter())
    print(f"{'':<18}" + "".join(f"{heading:>10}" for heading in COLUMNS))
    for name, count in [*sorted(counts.items()), ("all", total)]:
        print(f"{name:<18}" + "".join(f"{count[heading]:>10}" for heading in COLUMNS))
    return 1 if total["passed"] or total["violation"] else 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("faults", nargs="*")
    parser.add_argument("--steps", type=int, default=12, help="for each ladder and part")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    drawn = list(cases(options.faults, options.steps, np.random.default_rng(options.seed)))
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for case, (heading, result) in zip(drawn, each_case(column, drawn), strict=True):
        counts[case.name][heading] += 1
        if heading != "named":
            print(f"{case.command}\n      {result}")
    return print_counts(counts)


if __name__ == "__main__":
    raise SystemExit(main())
