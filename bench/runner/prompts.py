"""Operators: a person at the terminal, nobody, and the virtual bench's stand-in."""

import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from bench.core.console import is_terminal
from bench.core.errors import Aborted, Unavailable
from bench.records.request import Operator, Question


class TerminalOperator:
    """Asks on standard error, which leaves standard output to the result."""

    def instruct(self, question: Question) -> None:
        with TemporaryDirectory(prefix="lcdbench-") as folder:
            if question.picture:
                picture = Path(folder, "place.png")
                picture.write_bytes(question.picture)
                print(f"The place is marked in {picture.as_uri()}", file=sys.stderr)
            ask(f"{question.text} Press Enter when that is done.")

    def checklist(self, title: str, questions: Sequence[Question]) -> list[bool]:
        print(f"\n{title}", file=sys.stderr)
        return [self._yes_or_no(question.text) for question in questions]

    def _yes_or_no(self, text: str) -> bool:
        """There is no default, so that a stray Enter or a scanned serial passes nothing."""
        while (answer := ask(f"  {text} [y/n]").lower()) not in ("y", "yes", "n", "no"):
            pass
        return answer.startswith("y")


class NoOperator:
    def instruct(self, question: Question) -> None:
        raise Unavailable("this needs an operator, and the run is unattended")

    def checklist(self, title: str, questions: Sequence[Question]) -> list[bool]:
        raise Unavailable("this needs an operator, and the run is unattended")


class VirtualOperator:
    """Looks at a virtual unit, and sees those of its `faults` that only a person can."""

    def __init__(self, faults: Iterable[str]) -> None:
        self._seen = tuple(set(faults) & {"glass_crack", "dimension"})

    def instruct(self, question: Question) -> None:
        """There is nothing to handle."""

    def checklist(self, title: str, questions: Sequence[Question]) -> list[bool]:
        return [not question.key.startswith(self._seen) for question in questions]


class AtVirtualBench:
    """Any operator, real or not. When they say that they have wiped the glass, it is wiped."""

    def __init__(self, operator: Operator, wipe: Callable[[], None]) -> None:
        self._operator, self._wipe = operator, wipe

    def instruct(self, question: Question) -> None:
        self._operator.instruct(question)
        if question.key == "wipe":
            self._wipe()

    def checklist(self, title: str, questions: Sequence[Question]) -> list[bool]:
        return self._operator.checklist(title, questions)


def ask(prompt: str) -> str:
    print(prompt, end=" ", file=sys.stderr, flush=True)
    line: str = sys.stdin.readline()
    if not line:
        raise Aborted("the input ended at a prompt")
    return line.strip()


def terminal_operator() -> Operator:
    """A person, if there is a terminal for one to sit at."""
    return TerminalOperator() if is_terminal(sys.stdin) else NoOperator()
