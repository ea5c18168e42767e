"""A terminal that a person and a scanner both type into."""

import getpass
import io
import os
import re
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from bench.core.console import is_terminal
from bench.core.errors import FileError
from bench.core.text import decode
from bench.records.request import Question
from bench.runner.prompts import TerminalOperator, ask

MAX_LIST = 16 * 2**20
_KEY_GAP_S, _IDLE_S = 0.05, 0.25
_NAME = Path("standard input")


class Input:
    """Standard input: a terminal, a pipe, or a list as any editor saves it.

    `idle` is called several times a second while nothing is typed at a terminal.
    """

    def __init__(self, idle: Callable[[], None] | None = None) -> None:
        self._waited, self._idle = 0.0, idle

    def waited(self) -> float:
        """A clock that runs only while there is nothing to read: it times gaps between scans."""
        return self._waited

    def lines(self) -> Iterator[str]:
        """An empty one is Enter alone at a terminal. A list's empty lines are left out."""
        for read in self._reads():
            if is_terminal(sys.stdin) and not read.strip():
                yield ""
            yield from filter(None, map(str.strip, re.split("[\r\n]", read.lstrip("\ufeff"))))

    def _reads(self) -> Iterator[str]:
        stream = sys.stdin
        if isinstance(stream, io.TextIOWrapper):
            if stream.seekable() and not is_terminal(stream):
                data = stream.buffer.read(MAX_LIST + 1)
                if len(data) > MAX_LIST:
                    raise FileError(_NAME, f"a list may have {MAX_LIST // 2**20} MiB")
                yield decode(data, _NAME)
                return
            stream.reconfigure(errors="surrogateescape")  # a garbled scan is refused on its own
        while True:
            if is_terminal(stream):
                print("serial> ", end="", file=sys.stderr, flush=True)
            asked_at = time.monotonic()
            while self._idle and is_terminal(stream) and not _typed_within(_IDLE_S):
                self._idle()
            read = stream.readline()
            self._waited += time.monotonic() - asked_at
            if not read:
                return
            yield read


def _typed_within(seconds: float) -> bool:
    if sys.platform == "win32":
        import msvcrt

        time.sleep(0 if msvcrt.kbhit() else seconds)
        return msvcrt.kbhit()
    import select

    return bool(select.select([sys.stdin], [], [], seconds)[0])


def ask_secret(prompt: str) -> str:
    """Unseen at a terminal, and otherwise the next line of standard input."""
    if not is_terminal(sys.stdin):
        line: str = sys.stdin.readline()
        return line.lstrip("\ufeff").strip()
    try:
        return getpass.getpass(f"{prompt} ").strip()
    except EOFError:
        return ""


def typed_ahead() -> list[str]:
    """Take the lines that were typed while nobody was asking. A pipe is a queue, and is left."""
    if not is_terminal(sys.stdin):
        return []
    return [line.strip() for line in _pending().splitlines() if line.strip()]


def _pending() -> str:
    typed = ""
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            typed += msvcrt.getwch()
            if not msvcrt.kbhit():  # a scan that is under way must not lose only its start
                time.sleep(_KEY_GAP_S)
    else:
        while _typed_within(0) and (line := os.read(sys.stdin.fileno(), 4096)):
            typed += line.decode(errors="replace")
    return typed


class ScanProofOperator(TerminalOperator):
    """Enter is no answer here, since every scan ends with one, and nor is what was typed early."""

    def instruct(self, question: Question) -> None:
        typed_ahead()
        while ask(f"{question.text} Type y when that is done.").lower() not in ("y", "yes"):
            pass

    def checklist(self, title: str, questions: Sequence[Question]) -> list[bool]:
        typed_ahead()
        return super().checklist(title, questions)
