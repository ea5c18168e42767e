"""What lcdbench flow prints."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from bench.cli.common import console, print_json
from bench.cli.views.output import heading, save_report, say, show_table
from bench.quality.flow.batch import Batch
from bench.quality.flow.report_data import STATES, batch_status, describe, unit_history
from bench.quality.flow.route import Gate
from bench.records.model import Json, Run
from bench.records.store import Store

_MOST_NAMED = 20
_EXIT_CODES = {"complete": 0, "held": 1, "scrapped": 1, "under way": 4}


def show_route(title: str, gates: Sequence[Gate]) -> None:
    say(title, "bold")
    show_table(
        ("Gate", "Units", "Takes"),
        ((g.name, f"sample, AQL {g.aql:g}" if g.aql else "all", describe(g)) for g in gates),
    )


def show_status(status: Json) -> None:
    counts = ", ".join(f"{count} {state}" for state, count in status["counts"].items() if count)
    title = f"Batch {status['batch']} of {status['part']} on {status['route']}: {counts}"
    heading(title, status["simulated"])
    show_table(
        ("Gate", "Units", ">Cleared", ">Failed", ">Waiting", "Due now"),
        (
            (
                gate["name"],
                _sample(gate["sample"]),
                gate["cleared"],
                gate["failed"],
                gate["here"]["waiting"],
                _named(
                    [u["serial"] for u in status["units"] if u["marks"][gate["name"]] == "ready"]
                ),
            )
            for gate in status["gates"]
        ),
    )
    stuck = [unit for unit in status["units"] if unit["state"] == "held"]
    for unit in stuck[:_MOST_NAMED]:
        say(f"{unit['reason']}.")
    for note in status["notes"]:
        say(note)
    for gate in status["gates"]:
        if gate["sample"] and gate["sample"]["decision"] == "rejected":
            say(f"The sample at {gate['name']} was rejected: see `lcdbench flow screen`.")


def _sample(sample: Json | None) -> str:
    if sample is None:
        return "all"
    return f"sample of {sample['n']}, Ac {sample['ac']}: {sample['decision']}"


def _named(serials: list[str]) -> str:
    more = len(serials) - _MOST_NAMED
    return ", ".join(serials[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


def report_batch(store: Store, batch: Batch, out: Path | None, as_json: bool, **paths: str) -> int:
    """Write the report, show the batch, and return the exit code."""
    from bench.reporting.flow import batch_page

    status = batch_status(store, batch)
    folder = store.reports / "flow"
    paths = {
        "report": save_report(batch_page(status), out, folder, batch.name, batch.simulated)
    } | paths
    if as_json:
        print_json(status | paths)
    else:
        show_status(status)
        for name, path in paths.items():
            say(f"{name.capitalize()}: {path}")
    return _EXIT_CODES[status["state"]]


def save_history(store: Store, serial: str, simulated: bool | None, out: Path | None) -> Json:
    from bench.reporting.flow import history_page

    history = unit_history(store, serial, simulated)
    page, folder = history_page(history), store.reports / "flow" / "units"
    return history | {
        "report": save_report(page, out, folder, history["serial"], history["simulated"])
    }


def show_history(history: Json) -> None:
    heading(f"{history['reason']} (batch {history['batch']})", history["simulated"])
    show_table(
        ("When", "What", "Gate", "Result", "Operator", "Station", "Detail"),
        (
            (
                f"{datetime.fromisoformat(step['at']).astimezone():%Y-%m-%d %H:%M}",
                *(step[key] for key in ("what", "gate", "result", "operator", "station", "detail")),
            )
            for step in history["steps"]
        ),
    )
    say(f"Report: {history['report']}")


def show_statuses(statuses: list[Json], as_json: bool) -> None:
    if as_json:
        print_json(statuses)
        return
    for status in statuses:
        heading(f"{status['reason']}.", status["simulated"], "")


def show_run(run: Run, status: Json) -> None:
    from bench.reporting.terminal import run_summary

    console().print(run_summary(run))
    show_statuses([status], as_json=False)


def show_batches(batches: list[Json]) -> None:
    if not batches:
        say("There are no batches. `lcdbench flow open` starts one.")
        return
    show_table(
        ("Batch", "Part", "Opened (UTC)", *(f">{state.capitalize()}" for state in STATES), ""),
        (
            (
                batch["batch"],
                batch["part"],
                batch["opened_at"][:10],
                *batch["counts"].values(),
                "SIMULATED" * batch["simulated"],
            )
            for batch in batches
        ),
    )
