"""Two hooks to use as they are, or to copy. Each gets the run's JSON and the hook's options."""

import csv
import io
import socket
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from bench.records.exports.formulas import as_text
from bench.records.folders import file_name, replacing

_COLUMNS = ("run_id", "serial", "verdict", "part", "plan", "lot", "operator", "station", "purpose")
_NOT_FOR_SHIPPING = ("simulated", "voided", "same_module_as")


def csv_drop(run: dict[str, Any], folder: str) -> None:
    """One file a run. It appears whole, and a repeat replaces it."""
    row = {name: run[name] for name in (*_COLUMNS, "finished_at", *_NOT_FOR_SHIPPING)}
    row["defects"] = " ".join(dict.fromkeys(defect["kind"] for defect in run["defects"]))
    text = io.StringIO()
    cells = ["" if value is None else as_text(str(value)) for value in row.values()]
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows([row, cells])
    if not Path(folder).is_dir():  # a share that is not mounted must not become a local folder
        raise FileNotFoundError(f"there is no folder {folder}")
    with replacing(Path(folder, f"{file_name(run['run_id'])}.csv")) as file:
        file.write(text.getvalue().encode("utf-8-sig"))


def zpl_label(run: dict[str, Any], host: str, port: int = 9100, within: float = 30) -> None:
    """A label for a passed unit, on a printer that takes ZPL over the network.

    One that is more than `within` seconds late would land on another unit, and is not printed.
    """
    if run["verdict"] != "PASS" or run["purpose"] != "production" or run["same_module_as"]:
        return
    if (datetime.now(UTC) - datetime.fromisoformat(run["finished_at"])).total_seconds() > within:
        return
    word = "SIMULATED" if run["simulated"] else "PASS"
    serial, line = _field(run["serial"]), _field(f"{word} {run['part'].upper()}")
    label = (
        f"^XA^CI28^FO20,20^BXN,5,200^FH^FD{serial}^FS"
        f"^FO150,30^A0N,28^FH^FD{line}^FS^FO150,70^A0N,22^FH^FD{serial}^FS^XZ"
    )
    with socket.create_connection((host, port)) as printer:
        printer.sendall(label.encode())


def _field(text: str) -> str:
    """After ^FH a byte may be written as _5E, so that a ^ or a ~ in a serial is no command."""
    return "".join(f"_{byte:02X}" for byte in text.encode())
