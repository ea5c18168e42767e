"""From runs of frames to screens: read each, and join those that are one screen to a person."""

from collections import deque
from dataclasses import dataclass, field, replace

import numpy as np

from bench.vision.reading.arrays import Array
from bench.vision.reading.glyphs import BLOCK, CUSTOM, Cell, Decoding, decode_cells
from bench.vision.video.runs import STEADY_S, Run, Span

# The same text on both sides of a gap this short is one screen.
GAP_S = 0.6
# The controller holds its cursor on for 0.4 s, which a slow video may stretch.
BLINK_S = 1.05
_MOST_CUSTOM = 9  # the controller holds eight, so with more, some are misread
_UNSEEN = Cell(np.zeros((8, 5), dtype=np.bool_), None, CUSTOM, 0.0)


@dataclass(frozen=True)
class Screen:
    """What the display showed from one frame to another, both included and counted from 0.

    `from_s` and `to_s` are the times at which those two frames begin, and `seconds` runs to the
    end of the last. `cursor` is a (row, col), and `cells` hold what lies under it. With `dimmed`,
    there was little light, and text may have gone unseen.
    """

    from_frame: int
    to_frame: int
    from_s: float
    to_s: float
    seconds: float
    cells: tuple[tuple[Cell, ...], ...]
    cursor: tuple[int, int] | None
    dimmed: bool

    @property
    def text(self) -> list[str]:
        return ["".join(cell.character for cell in row) for row in self.cells]

    @property
    def unsure(self) -> list[tuple[int, int]]:
        """The (row, col) of each cell that may be misread."""
        return [
            (row, col)
            for row, cells in enumerate(self.cells)
            for col, cell in enumerate(cells)
            if not cell.sure
        ]


class _Votes:
    """The readings of one cell over all the screens through which it did not change."""

    __slots__ = ("_readings",)

    def __init__(self, cell: Cell, frames: int) -> None:
        self._readings = {cell.character: (frames**0.5 * (cell.confidence + 0.05), cell)}

    @property
    def cell(self) -> Cell:
        return max(self._readings.values(), key=lambda each: each[0])[1]

    def join(self, other: "_Votes") -> None:
        for character, (weight, cell) in other._readings.items():
            before, best = self._readings.get(character, (0.0, cell))
            best = max(best, cell, key=lambda each: each.confidence)
            self._readings[character] = before + weight, best


@dataclass(eq=False)
class _Draft:
    """`run` is the latest of its runs, and is dropped once no later screen can join this one."""

    span: Span
    votes: list[_Votes]
    run: Run
    dimmed: bool
    cursor: int | None = None
    blinks: bool = False

    def differences(self, other: "_Draft") -> list[int]:
        return [
            index
            for index, (a, b) in enumerate(zip(self.votes, other.votes, strict=True))
            if (a is not b and a.cell.character + b.cell.character == 2 * CUSTOM)
            or a.cell.character != b.cell.character
        ]


@dataclass
class Screens:
    """Takes runs in order. `first` is the first steady run with text, and how it was read."""

    first: tuple[Run, Decoding] | None = None
    _done: list[tuple[Span, list[_Votes], int | None, bool]] = field(default_factory=list)
    _open: list[_Draft] = field(default_factory=list)
    _between: deque[Run] = field(default_factory=lambda: deque(maxlen=32))

    def __len__(self) -> int:
        return len(self._done) + len(self._open)

    def add(self, run: Run) -> None:
        if not run.steady:
            self._between.append(run)
            if self._open and self._extend(self._open[-1], run):
                self._between.clear()
            return
        draft = self._read(run)
        while self._between:
            self._extend(draft, self._between.pop())
        if self._open:
            self._share_votes(self._open[-1], draft)
        self._open.append(draft)
        self._tidy(len(self._open) - 2)
        while len(self._open) > 3:
            self._retire()

    def finish(self, cols: int) -> list[Screen]:
        self._tidy(len(self._open) - 1)
        while self._open:
            self._retire()
        screens: list[Screen] = []
        for span, votes, cursor, dimmed in self._done:
            flat = [each.cell for each in votes]
            cells = tuple(tuple(flat[start : start + cols]) for start in range(0, len(flat), cols))
            place = None if cursor is None else divmod(cursor, cols)
            times = span.from_s, span.to_s, span.seconds
            screens.append(Screen(span.first, span.last, *times, cells, place, dimmed))
        return screens

    def _retire(self) -> None:
        draft = self._open.pop(0)
        self._done.append((draft.span, draft.votes, draft.cursor, draft.dimmed))

    def _read(self, run: Run) -> _Draft:
        grid, glass = run.tracker.grid, run.tracker.glass
        marks = glass.marks(run.ink)
        if (marks.lit & (glass.amount(run.ink) > 1.5)).any():
            decoding = run.tracker.read(run.view)
            if self.first is None:
                self.first = run, decoding
        else:  # the still reader has nothing to scale by, and would read the noise
            decoding = decode_cells(np.zeros((grid.rows, grid.cols, 8, 5)))
        cells = [cell for row in decoding.cells for cell in row]
        before = self._open[-1].run if self._open else run
        dots = decoding.dots.reshape(-1, 40)
        ghosts = glass.ghosts(run.ink, dots, (before if before.tracker is run.tracker else run).ink)
        for index in np.flatnonzero(ghosts).tolist():
            cells[index] = decode_cells(np.zeros((1, 1, 8, 5))).cells[0][0]
        for index in np.flatnonzero(
            marks.lit & ~dots.any(axis=1)
        ).tolist():  # ink that was not read
            cells[index] = replace(cells[index], confidence=0.0)
        for index in (*np.flatnonzero(run.hidden | glass.covered(run.view, marks)), *run.restless):
            cells[index] = _UNSEEN
        if len({cell.bitmap for cell in cells if cell.custom}) > _MOST_CUSTOM:
            cells = [_UNSEEN if cell.custom else cell for cell in cells]
        cursor = next((index for index, cell in enumerate(cells) if cell.cursor), None)
        votes = [_Votes(cell, run.span.frames) for cell in cells]
        return _Draft(run.span, votes, run, run.dimmed, cursor)

    def _extend(self, draft: _Draft, run: Run) -> bool:
        """Give the screen a run beside it that differs only by noise, or by its cursor."""
        if run.tracker is not draft.run.tracker or _gap(draft, run) > STEADY_S:
            return False
        glass = run.tracker.glass
        excess = glass.difference(draft.run.ink, run.ink) / max(run.tolerance, draft.run.tolerance)
        excess[draft.run.restless] = 0
        worst = int(excess.argmax())
        if glass.is_cursor(draft.run.ink[worst], run.ink[worst]):
            excess[max(worst - 1, 0) : worst + 2] /= 2  # it glows into the cells beside it
            excess[worst] = 0
        if excess.max() > 1.5:
            return False
        draft.span = (
            draft.span.to(run.span) if run.span.last > draft.span.last else run.span.to(draft.span)
        )
        return True

    def _share_votes(self, before: _Draft, draft: _Draft) -> None:
        """A cell whose ink has not changed holds the same character, however it was read."""
        if before.run.tracker is not draft.run.tracker:
            return
        glass = draft.run.tracker.glass
        changes = glass.difference(before.run.ink, draft.run.ink)
        for index, (old, new) in enumerate(zip(before.votes, draft.votes, strict=True)):
            a, b = old.cell, new.cell
            if a is _UNSEEN or b is _UNSEEN:
                same = a is b
            elif a.character == b.character and not a.custom:
                same = True
            else:
                expected = np.inf if a.custom or b.custom else glass.between(_glyph(a), _glyph(b))
                share = 0.08 if a.sure and b.sure else 0.25
                same = changes[index] < min(1.5 * draft.run.tolerance, share * expected)
            if same:
                old.join(new)
                draft.votes[index] = old

    def _tidy(self, index: int) -> None:
        """Judge a screen now that its neighbours are known."""
        if index < 0:
            return
        draft = self._open[index]
        near = [each for each in self._open[max(index - 1, 0) : index + 2] if each is not draft]
        near = [each for each in near if _gap(each, draft) < GAP_S]
        if len(near) == 2 and _is_passing(near[0], draft, near[1]):
            self._open.remove(draft)
        else:
            _lift_cursor(draft, near)
        for earlier, later in reversed(list(zip(self._open, self._open[1:], strict=False))):
            if _gap(earlier, later) < GAP_S and not earlier.differences(later):
                earlier.span, earlier.run = earlier.span.to(later.span), later.run
                earlier.cursor = earlier.cursor if later.cursor is None else later.cursor
                earlier.dimmed &= later.dimmed
                self._open.remove(later)


def _glyph(cell: Cell) -> Array:
    dots = cell.dots.copy()
    for x, y in cell.wrong_dots:
        dots[y, x] ^= True
    return dots


def _gap(one: _Draft, other: _Draft | Run) -> float:
    return max(one.span.from_s - other.span.end_s, other.span.from_s - one.span.end_s)


def _is_passing(before: _Draft, draft: _Draft, after: _Draft) -> bool:
    """A moment between two screens that shows nothing of its own, as when one is half written."""
    brief = min(STEADY_S, 0.4 * min(before.span.seconds, after.span.seconds))
    if draft.span.seconds > brief and not (
        draft.span.frames == 1 and _has_blend(before, draft, after)
    ):
        return False
    return all(
        (own.cell.dots & ~a.cell.dots & ~b.cell.dots).sum()
        <= (0 if own.cell.sure and own.cell.code else 2)
        for a, own, b in zip(before.votes, draft.votes, after.votes, strict=True)
    )


def _has_blend(before: _Draft, draft: _Draft, after: _Draft) -> bool:
    """Whether a cell that is switching from one glyph to another shows some of each."""
    halfway = draft.run.tracker.glass.marks(draft.run.ink).halfway
    for other in (before, after):
        if other.run.tracker is draft.run.tracker:
            halfway &= draft.run.changed(other.run)
    return any(
        (halfway[index] or draft.votes[index].cell.custom)
        and not (before.votes[index].cell.custom or after.votes[index].cell.custom)
        and draft.votes[index].cell.dots.sum() < 32
        for index in before.differences(after)
    )


def _lift_cursor(draft: _Draft, near: list[_Draft]) -> None:
    """If this is a neighbour with its blinking cursor on, show what is under the cursor."""
    if draft.span.seconds > BLINK_S:
        return
    for other in near:
        if len(changed := draft.differences(other)) != 1:
            continue
        [index] = changed
        cell, under = draft.votes[index].cell, other.votes[index].cell
        returns = len(near) == 2 and not near[0].differences(near[1])
        if cell.character == "_":
            cursor = returns
        elif cell.character not in (BLOCK, CUSTOM) or cell.dots.sum() <= under.dots.sum():
            cursor = False
        else:
            glass = draft.run.tracker.glass
            block = cell.dots.sum() >= 32 or glass.is_cursor(
                draft.run.ink[index], other.run.ink[index]
            )
            # The blocks of a progress bar stay on, and stand side by side.
            stays = any(each.votes[index].cell.character == BLOCK for each in near)
            in_bar = index > 0 and draft.votes[index - 1].cell.character == BLOCK
            cursor = block and (returns or not (stays or in_bar))
        if cursor:
            draft.votes[index], draft.cursor = other.votes[index], index
            return
