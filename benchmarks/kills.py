"""Kills a run at random moments, and checks that nothing saved is lost and nothing looks passed."""

import argparse
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from bench.records.filter import RunFilter
from bench.records.model import CheckResult, Defect, Measurement, Run
from bench.records.request import RunRequest
from bench.runner.listener import Listener
from bench.runner.plans import Check, built_in_plans
from bench.runner.runner import Runner
from bench.station.config import STATION_FILE, station_from_table


class Teller(Listener):
    """Says what has been saved, so that the killer knows what must survive."""

    def run_started(self, run: Run, checks: Sequence[Check]) -> None:
        print("run", run.run_id, flush=True)

    def saved(self, item: Measurement | Defect | CheckResult) -> None:
        if isinstance(item, Measurement):
            print("measured", item.name, repr(item.value), flush=True)


def station(reports: Path) -> Runner:
    return Runner(station_from_table({"virtual": {}}, STATION_FILE), reports, listener=Teller())


def victim(reports: Path, kill_after: float | None) -> tuple[str, set[str], float]:
    """The run's id, the measurements that it told of, and how long it lived once begun."""
    command = [sys.executable, "-m", "benchmarks.kills", "--victim", str(reports)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout
        run_id = process.stdout.readline().split()[1]
        began = time.perf_counter()
        if kill_after is not None:
            time.sleep(kill_after)
            process.kill()
        told = set()
        for line in process.stdout:
            if line == "saved\n" or not line.endswith("\n"):  # a kill can cut a line short
                break
            told.add(line.removeprefix("measured ").strip())
        return run_id, told, time.perf_counter() - began


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--victim", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.victim:
        with station(options.victim) as runner:
            runner.run(RunRequest())
            print("saved", flush=True)
        return 0
    with tempfile.TemporaryDirectory() as folder:
        reports, moments = Path(folder), random.Random(1)
        length = victim(reports, None)[2]
        killed = [victim(reports, moments.uniform(0, length)) for _ in range(options.kills)]
        with station(reports) as runner:
            runner.warm_up(RunRequest())
            runs = {run.run_id: run for run in runner.store.runs(RunFilter())}
    kept = {key: {f"{m.name} {m.value!r}" for m in run.measurements} for key, run in runs.items()}
    lost = sum(len(told - kept[run_id]) for run_id, told, _ in killed)
    whole = [(name, "pass") for name in built_in_plans()["acceptance"]]
    unearned = [
        run.run_id
        for run in runs.values()
        if run.verdict != "ABORTED" and [(c.name, c.outcome) for c in run.checks] != whole
    ]
    verdicts = Counter(str(runs[run_id].verdict) for run_id, _, _ in killed)
    print(f"{options.kills} kills: {dict(verdicts)}; a PASS was saved before its kill came")
    print(
        f"measurements saved before a kill: {sum(len(told) for _, told, _ in killed)}, lost: {lost}"
    )
    print(f"runs left open, or passed without every check: {len(unearned)}")
    return 1 if lost or unearned else 0


if __name__ == "__main__":
    raise SystemExit(main())
