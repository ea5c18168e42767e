"""A lot in the terminal."""

from collections.abc import Callable, Sequence
from pathlib import Path

from bench.cli.common import console, print_json
from bench.cli.signing import signature
from bench.cli.views.output import heading, save_report, say, show_table
from bench.core.errors import UsageError
from bench.core.serials import printable_scan, same_serial
from bench.quality.corrections import correct_run
from bench.quality.lots.inspecting import Fetch, identify
from bench.quality.lots.model import Lot, find_lot
from bench.quality.lots.report_data import lot_report_data
from bench.records.model import Json, Run
from bench.records.scans import SCANNED
from bench.records.store import Store
from bench.station.config import StationConfig

_STYLES = {"accepted": "bold green", "rejected": "bold red"}
_LISTED = 50


def show_status(status: Json, corrections: Sequence[str] = ()) -> None:
    decision = status["decision"]
    title = f"Lot {status['lot']}: {status['size']} {status['part']} from {status['supplier']}"
    heading(title, status["simulated"])
    keys = ("n", "ac", "re", "good", "defective", "untested", "waiting")
    heads = (f">{key.capitalize()}" for key in ("sample", *keys[1:]))
    show_table(
        ("Class", ">AQL", "Inspection", *heads, "Decision"),
        (
            (name, c["aql"], c["inspection"], *(c[key] for key in keys), c["decision"])
            for name, c in status["classes"].items()
        ),
    )
    for unit in status["sample"]:
        if kinds := [kind for kinds in unit["defects"].values() for kind in kinds]:
            say(f"Failed: {unit['serial']} ({', '.join(kinds)})")
    for note in (*status["notes"], *corrections):
        say(note)
    for hold in status["holds"]:
        say(f"Held: {hold}", "yellow")
    if disposed := status["disposition"]:
        say(f"Disposition: {disposed['text']} ({disposed['operator']}: {disposed['reason']}).")
        if counts := disposed.get("sorted"):
            say("Sorted: {passed} passed, {failed} failed, {left} to go.".format(**counts))
    elif decision == "rejected":
        say("Say what becomes of the lot with `lcdbench lot dispose`.")
    if waiting := status["waiting"] if decision == "undecided" else []:
        more = f", and {len(waiting) - _LISTED} more" if len(waiting) > _LISTED else ""
        say(f"To test: {', '.join(waiting[:_LISTED])}{more}")
    tested = f"{status['tested']} of {status['sample_size']} drawn units tested"
    say(f"{standing(status).upper()}: {tested}", _STYLES.get(decision, "bold yellow"))


def standing(status: Json) -> str:
    """The decision, or "held" for a lot that is undecided for more than untested units."""
    return "held" if status["holds"] and status["decision"] == "undecided" else status["decision"]


def report_lot(
    store: Store, lot: Lot, out: Path | None, as_json: bool, **printed: str | None
) -> str:
    """Write the report, print the status and return the decision. `printed`: company and order."""
    from bench.reporting.lot import lot_page

    report_data = lot_report_data(store, find_lot(store, lot.name, lot.simulated))
    report_data |= {key: text for key, text in printed.items() if text}
    page = lot_page(report_data, store)
    path = save_report(page, out, store.reports / "lots", lot.name, lot.simulated)
    if as_json:
        print_json({**report_data, "report": path})
    else:
        show_status(report_data, [entry["text"] for entry in report_data["corrections"]])
        _show_switching(report_data["history"])
        say(f"Report: {path}")
    return str(report_data["decision"])


def show_history(history: Json) -> None:
    heading(f"{history['part']} from {history['supplier']}", history["simulated"])
    show_table(
        ("Date (UTC)", "Lot", "Decision", "Then"),
        (
            (
                entry["at"][:10],
                entry.get("lot", "corrective action"),
                _outcome(entry),
                ", ".join(f"{name} {state}" for name, state in entry["switched"].items()),
            )
            for entry in history["entries"]
        ),
    )
    if not _show_switching(history):
        say("The next lot is on normal inspection for every class.")


def _outcome(entry: Json) -> str:
    if "lot" not in entry:
        return str(entry["corrective_action"])
    details = entry["rejected_for"] + ["resubmitted"] * bool(entry["resubmits"])
    return f"{entry['decision']} ({', '.join(details)})" if details else str(entry["decision"])


def _show_switching(history: Json) -> bool:
    rules = {name: r for name, r in history["next_inspection"].items() if r["state"] != "normal"}
    for name, rule in rules.items():
        say(f"Inspection for {name} defects is {rule['state']}: {rule['reason']}.")
    return bool(rules)


def fetch_by_scanning(
    store: Store,
    lot: Lot,
    station: str,
    ask: Callable[[str], str],
    read: Callable[[str], str] = str,
) -> Fetch:
    """Ask for each drawn unit. One that has a serial must be scanned, to prove it the one.

    `read` takes the serial out of a scan.
    """

    def fetch(unit: Json) -> str | None:
        position = unit["position"]
        named = bool(lot.terms.packing_list) or position in lot.labels
        prompt = (
            f"Put {unit['serial']} in the nest and scan it (q stops):"
            if named
            else f"Put unit {position} of {lot.terms.size} in the nest. Scan its serial, or mark "
            f"it {unit['serial']} and press Enter (q stops):"
        )
        while (answer := ask(prompt)).lower() != "q":
            scan = answer if answer or named else str(unit["serial"])
            try:
                serial = unit["serial"] if same_serial(scan, unit["serial"]) else read(scan)
                identify(store, lot, position, serial, station=station)
            except UsageError as error:
                console(stderr=True).print(str(error), soft_wrap=True)
            else:
                unit[SCANNED] = printable_scan(scan)
                return str(serial)
        return None

    return fetch


def ask_about_swap(
    store: Store, config: StationConfig, ask: Callable[[str], str], operator: str | None, run: Run
) -> None:
    """The operator swaps the module, and the unit is asked for again; or signs that it is new."""
    said = f"This measures as the module that was tested as {run.same_module_as}."
    if ask(f"{said} Press Enter to swap it, or type ANOTHER if it is not:").lower() == "another":
        try:
            by = signature(
                config, operator or ask("Your name:"), "seen to be another module", "another_module"
            )
            correct_run(store, run.run_id, by, another=True)
        except UsageError as error:
            console(stderr=True).print(str(error), soft_wrap=True)
