"""A request to test one unit, and the means of talking to whoever attends it."""

import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from bench.core.errors import UsageError
from bench.core.serials import MAX_SCAN, printable_scan
from bench.parts.model import Part
from bench.records.model import Purpose, Run

MAX_LABEL = 100
MAX_NOTE = 1000
UNLABELLED = "unlabelled-"  # how a serial starts that a run made up


def clean_label(what: str, text: str, limit: int = MAX_LABEL) -> str:
    """A serial, lot or name without the white space that a scanner adds around it."""
    label = unicodedata.normalize("NFC", text).strip()
    if not label:
        raise UsageError(f"the {what} is empty")
    if len(label) > limit:
        raise UsageError(f"the {what} is longer than {limit} characters")
    for character in label:
        if unicodedata.category(character) in ("Cc", "Cs"):
            raise UsageError(f"the {what} contains the control character U+{ord(character):04X}")
    return label


@dataclass(frozen=True)
class RunRequest:
    """`part` is an ID, a file or a model; None takes the station's. A missing serial is made up.

    `serial` is as it was scanned. Once it has been read (`read_scan`), `scanned` holds the scan.
    Whoever makes a serial up sets `scanned` to it, so that no pattern applies.

    `faults`, `seed` and `wear` are for the virtual bench. Without a seed, the serial picks the
    unit, so that a retest meets the same one. `wear` is what stresses have done to it.
    """

    serial: str | None = None
    plan: str = "acceptance"
    part: str | Part | None = None
    lot: str | None = None
    rev: str | None = None
    operator: str | None = None
    purpose: Purpose = "production"
    retest_reason: str | None = None
    context: dict[str, str] = field(default_factory=dict)
    record_evidence: bool = False
    faults: tuple[str, ...] = ()
    seed: int | None = None
    wear: float = 0.0
    scanned: str | None = None

    def __post_init__(self) -> None:
        if self.serial is not None:
            scan = clean_label("serial", printable_scan(self.serial), MAX_SCAN)
            object.__setattr__(self, "serial", scan)
        for name in ("lot", "rev", "operator", "retest_reason"):
            if (text := getattr(self, name)) is not None:
                limit = MAX_NOTE if name == "retest_reason" else MAX_LABEL
                object.__setattr__(self, name, clean_label(name.replace("_", " "), text, limit))


RunUnit = Callable[[RunRequest], Run]


@dataclass(frozen=True)
class Question:
    """`key` is stable, for translations. The answer is True for "yes, this is as it should be".

    `picture` is a PNG file that shows the operator the place in question.
    """

    key: str
    text: str
    picture: bytes | None = field(default=None, repr=False)


class Operator(Protocol):
    """Both methods block. They raise `Unavailable` with nobody there, and `Aborted` on a stop."""

    def instruct(self, question: Question) -> None:
        """Ask for something to be done, and return when it is."""

    def checklist(self, title: str, questions: Sequence[Question]) -> list[bool]:
        """One answer for each question."""
