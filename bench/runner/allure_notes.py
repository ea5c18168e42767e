"""Keeps the Allure steps, labels and attachments of a user's test, and what it printed.

They become files of the run, from which `bench.reporting.allure` writes the results.
"""

import io
import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any, TextIO

import allure_commons
import pytest
from allure_commons.utils import now
from allure_pytest import utils

from bench.checks.measure import Measure
from bench.reporting.allure import NOTES

MOST_PRINTED = 1_000_000


@contextmanager
def keeping_notes(item: pytest.Item, measure: Measure) -> Iterator[None]:
    listener = _AllureListener(item, measure)
    out, err = _Copying(sys.stdout), _Copying(sys.stderr)
    allure_commons.plugin_manager.register(listener)
    try:
        with redirect_stdout(out), redirect_stderr(err):
            yield
    finally:
        allure_commons.plugin_manager.unregister(listener)
    if notes := {key: value for key, value in listener.notes.items() if value}:
        measure.attach(NOTES, json.dumps(notes, default=str).encode(), "application/json")
    for name, stream in (("stdout", out), ("stderr", err)):
        # Where pytest captures the output itself, it has taken these streams' place.
        captured = [text for _, key, text in item._report_sections if key == name]
        if printed := "".join(captured) or stream.copy.getvalue():
            measure.attach(name, printed[:MOST_PRINTED].encode(errors="replace"), "text/plain")


class _Copying:
    def __init__(self, stream: TextIO) -> None:
        self._stream, self.copy = stream, io.StringIO()

    def write(self, text: str) -> int:
        if self.copy.tell() < MOST_PRINTED:
            self.copy.write(text)
        return self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


class _AllureListener:
    """Answers the calls of the `allure` module. `notes` has the keys of Allure's own JSON."""

    def __init__(self, item: pytest.Item, measure: Measure) -> None:
        self._measure = measure
        self.notes: dict[str, Any] = {"labels": [], "links": [], "parameters": [], "steps": []}
        self._open: dict[str, dict[str, Any]] = {"": self.notes}
        for name, value in sorted(utils.allure_labels(item), key=str):
            self.add_label(name, [value])
        for kind, url, name in utils.allure_links(item):
            self.add_link(url, kind, name)
        if utils.allure_title(item):
            given = getattr(getattr(item, "callspec", None), "params", {})
            self.add_title(utils.SafeFormatter().format(utils.allure_title(item), **given))
        self.add_description(utils.get_marker_value(item, utils.ALLURE_DESCRIPTION_MARK))

    def start_step(self, uuid: str, title: str, params: dict[str, str]) -> None:
        parameters = [{"name": name, "value": value} for name, value in params.items()]
        step = {"name": title, "start": now(), "parameters": parameters, "steps": []}
        [*self._open.values()][-1]["steps"].append(step)
        self._open[uuid] = step

    def stop_step(self, uuid: str, exc_val: BaseException | None) -> None:
        self._open.pop(uuid, {}).update(stop=now(), status=utils.get_status(exc_val))

    def attach_data(self, body: str | bytes, name: str | None, attachment_type: Any) -> None:
        content = body.encode(errors="replace") if isinstance(body, str) else bytes(body)
        media = getattr(attachment_type, "mime_type", attachment_type)
        usual = "text/plain" if isinstance(body, str) else "application/octet-stream"
        self._measure.attach(name or "attachment", content, media or usual)

    def attach_file(self, source: str | Path, name: str | None, attachment_type: Any) -> None:
        self.attach_data(Path(source).read_bytes(), name or Path(source).name, attachment_type)

    def add_label(self, label_type: str, labels: list[Any]) -> None:
        values = (getattr(label, "value", label) for label in labels)
        self.notes["labels"] += [{"name": label_type, "value": value} for value in values]

    def add_link(self, url: str, link_type: str, name: str | None) -> None:
        self.notes["links"].append({"type": link_type, "url": url, "name": name or url})

    def add_parameter(self, name: str, value: object, mode: Any) -> None:
        """One that is hidden or masked is a secret, and is not kept."""
        if getattr(mode, "value", None) is None:
            self.notes["parameters"].append({"name": name, "value": str(value)})

    def add_title(self, test_title: str) -> None:
        self.notes["name"] = test_title

    def add_description(self, test_description: str | None) -> None:
        self.notes["description"] = test_description


for _name, _method in vars(_AllureListener).items():
    if not _name.startswith("_"):
        allure_commons.hookimpl(_method)
