"""An operator who answers on the page. The question waits on the server, for any tab."""

import math
import secrets
import threading
import time
from collections.abc import Callable, Sequence
from typing import Literal

from bench.core.errors import Aborted, Unavailable, UsageError
from bench.line.job import Refused
from bench.parts.limits import Limit
from bench.parts.model import Part
from bench.records.request import Question
from bench.web.changes import Changes
from bench.web.documents import API, Asked, Prompt

_LOOK_UP_S, _PAGE_GONE_S = 0.05, 5.0
_OPTIONAL = ("wipe",)


class PageOperator:
    """`stopped` gives the reason once the run is to end.

    A question that the run can do without waits only if a page is open, or the caller has
    `promised` that somebody will answer. Otherwise a program's run would never end.
    """

    def __init__(self, changes: Changes, stopped: Callable[[], str | None]) -> None:
        self._changes, self._stopped = changes, stopped
        self._lock, self._answered = threading.Lock(), threading.Event()
        self._answers: list[bool] = []
        self._questions: Sequence[Question] = ()
        self.prompt: Prompt | None = None
        self.part: Part | None = None
        self.page_seen_at, self.promised = -math.inf, False

    def instruct(self, question: Question) -> None:
        watched = time.monotonic() - self.page_seen_at < _PAGE_GONE_S
        if question.key in _OPTIONAL and not (watched or self.promised):
            raise Unavailable("no operator's page is open")
        self._ask("instruction", "", [question])

    def checklist(self, title: str, questions: Sequence[Question]) -> list[bool]:
        return self._ask("checklist", title, questions) if questions else []

    def answer(self, prompt_id: str, answers: list[bool]) -> None:
        """An answer names its prompt, so that a late one cannot be taken for the next unit's."""
        with self._lock:
            prompt = self.prompt
            if prompt is None or prompt.prompt_id != prompt_id:
                raise Refused("no_such_prompt", "this prompt is no longer open")
            if len(answers) != len(prompt.questions):
                raise UsageError(f"give {len(prompt.questions)} answers, one for each question")
            if prompt.kind == "instruction" and not answers[0]:
                raise UsageError("answer an instruction with true when it is done, or abort")
            self._answers, self.prompt = answers, None
            self._answered.set()

    def picture(self, prompt_id: str, index: int) -> bytes | None:
        """None once the prompt has closed, so that no page shows another unit's picture."""
        with self._lock:
            is_open = self.prompt is not None and self.prompt.prompt_id == prompt_id
            exists = is_open and 0 <= index < len(self._questions)
            return self._questions[index].picture if exists else None

    def _ask(
        self, kind: Literal["instruction", "checklist"], title: str, questions: Sequence[Question]
    ) -> list[bool]:
        known = figures(self.part) if self.part else {}
        prompt_id = secrets.token_hex(8)
        asked = tuple(
            Asked(
                key=question.key,
                text=question.text,
                figures=known.get(question.key, {}),
                picture=f"{API}/station/prompts/{prompt_id}/{index}" if question.picture else None,
            )
            for index, question in enumerate(questions)
        )
        with self._lock:
            self._answered.clear()
            self._questions = questions
            self.prompt = Prompt(prompt_id=prompt_id, kind=kind, title=title, questions=asked)
        self._changes.announce()
        try:
            while not self._answered.wait(_LOOK_UP_S):
                if reason := self._stopped():
                    raise Aborted(reason)
            return self._answers
        finally:
            self.prompt = None
            self._changes.announce()


def figures(part: Part) -> dict[str, dict[str, str]]:
    """The numbers in each question of the built-in checklist, in no language."""
    geometry, criteria = part.geometry, part.inspection
    gaps = (pitch - size for pitch, size in zip(geometry.dot_pitch, geometry.dot_size, strict=True))
    return {
        "dimension_outline": {"size": _mm(*geometry.module_size)},
        "line_finest": {
            "size": _mm(criteria.lines.ignore_up_to),
            "count": str(criteria.lines.allowed),
        },
        "dot_size": {"size": _mm(*geometry.dot_size), "share": _bounds(criteria.dot_size)},
        "dot_gap": {"size": _mm(*gaps), "share": _bounds(criteria.dot_gap)},
    }


def _mm(*metres: float) -> str:
    return " × ".join(f"{length * 1e3:.3g}" for length in metres) + " mm"


def _bounds(limit: Limit) -> str:
    bounds = (("≥", limit.min), ("≤", limit.max))
    return ", ".join(f"{sign} {share:.0%}" for sign, share in bounds if share is not None)
