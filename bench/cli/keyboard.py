"""A terminal that a person and a scanner both type into."""

import io
import os
import re
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from bench.core.console import is_terminal
from bench.core.errors import FileError
from bench.core.text import decode
from bench.records.request import Question
from bench.runner.prompts import TerminalOperator, ask

MAX_LIST = 16 * 2**20
_KEY_GAP_S = 0.05
_NAME = Path("standard input")


class Input:
    """Standard input: a terminal, a pipe, or a list as any editor saves it."""

    def __init__(self) -> None:
        self._waited = 0.0

    def waited(self) -> float:
        """A clock that runs only while there is nothing to read: it times gaps between scans."""
        return self._waited

    def lines(self) -> Iterator[str]:
        for read in self._reads():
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
            read = stream.readline()
            self._waited += time.monotonic() - asked_at
            if not read:
                return
            yield read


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
        import select

        while select.select([sys.stdin], [], [], 0)[0] and (
            line := os.read(sys.stdin.fileno(), 4096)
        ):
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
