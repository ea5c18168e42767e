"""Noticing, from a run's record, that the module of an earlier run was still in the nest.

Two things tell modules apart: their currents, and the pattern of slightly stronger and weaker
dots that each glass has. The tolerances are assumed, and have not been tried on hardware.
"""

import base64
import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
from numpy.typing import NDArray

from bench.core.serials import same_serial
from bench.records.filter import RunFilter
from bench.records.labels import FIRST_RUN
from bench.records.model import Run, Verdict
from bench.records.request import UNLABELLED
from bench.records.store import Store

_log = logging.getLogger(__name__)

RECENT = 10  # runs of the nest, so that two modules that take turns are noticed too
_LOOK_BACK = timedelta(days=7)
_PURPOSES = ("production", "reliability")
_VERDICTS = (Verdict.PASS, Verdict.FAIL, Verdict.INCOMPLETE)
# Each with how much faster than IDD it drifts: an LED's current follows its junction's temperature.
_QUANTITIES = {"idd": 1, "idd_total": 1, "fosc": 1, "led_current": 3}
# As shares of IDD: what a module may drift by as it warms, and what two modules seldom share.
_DRIFT, _ALIKE = 0.02, 0.006
_FEWEST_QUANTITIES = 3
_SAME_PATTERN, _OTHER_PATTERN = 0.5, 0.12  # correlations; by chance, 1,280 dots give ±0.03
_STEP, _DOTS_IN_A_CELL = 0.002, 40

Pattern = NDArray[np.float64]


@dataclass(frozen=True)
class Fingerprint:
    values: dict[str, float]
    pattern: Pattern | None

    @classmethod
    def of(cls, run: Run) -> "Fingerprint":
        values = {name: value for name in _QUANTITIES if (value := run.value(name))}
        return cls(values, _pattern(run.facts.get("dot_swings")))


def save_run(store: Store, run: Run) -> Run:
    """Finish an open run, noting which module it was of. Returns it as the store then has it."""
    if (first := first_run_of_module(store, run)) is None:
        store.finish(run)
        return run
    _log.info("the module is that of run %s", first)
    store.finish(run.model_copy(update={"facts": run.facts | {FIRST_RUN: first}}))
    return store.get(run.run_id)


def first_run_of_module(store: Store, run: Run) -> str | None:
    """None for a module that this nest has not just seen."""
    if not _names_a_unit(run) or run.verdict not in _VERDICTS:
        return None
    nest = RunFilter(station=run.station, nest=run.nest, simulated=run.simulated, verdict=_VERDICTS)
    nest = replace(nest, voided=None)  # the module of a void run may be in the nest too
    latest = store.summaries(replace(nest, since=run.started_at - _LOOK_BACK), RECENT)
    latest += store.summaries(replace(nest, serial=run.serial), 1)
    found = store.runs(
        RunFilter(run_id=[each.run_id for each in latest], part=run.part, voided=None)
    )
    recent = list(filter(_names_a_unit, found))[::-1]
    prints = {each.run_id: Fingerprint.of(each) for each in (run, *recent)}
    modules = {_first_run(each): prints[each.run_id] for each in recent}
    for place, earlier in enumerate(recent):
        likely = place == 0 or same_serial(earlier.serial, run.serial)
        if not likely and earlier.lot != run.lot:
            continue
        others = [each for first, each in modules.items() if first != _first_run(earlier)]
        if same_module(prints[run.run_id], prints[earlier.run_id], others, by_currents=likely):
            return _first_run(earlier)
    return None


def same_module(
    one: Fingerprint, other: Fingerprint, rest: Sequence[Fingerprint] = (), *, by_currents: bool
) -> bool:
    """`rest` are other modules, which show what the camera and the design add to every pattern.

    With `by_currents`, currents that agree closely will do, unless the dots say otherwise.
    """
    shared = one.values.keys() & other.values.keys()
    gaps = (abs(one.values[name] / other.values[name] - 1) / _QUANTITIES[name] for name in shared)
    apart = max(gaps, default=0.0)
    if apart > _DRIFT:
        return False
    likeness = _likeness(one.pattern, other.pattern, [each.pattern for each in rest])
    if likeness is not None and not _OTHER_PATTERN <= likeness < _SAME_PATTERN:
        return likeness >= _SAME_PATTERN
    return by_currents and len(shared) >= _FEWEST_QUANTITIES and apart <= _ALIKE


def _names_a_unit(run: Run) -> bool:
    return run.purpose in _PURPOSES and not run.serial.startswith(UNLABELLED)


def _first_run(run: Run) -> str:
    return str(run.facts.get(FIRST_RUN, run.run_id))


def _pattern(coded: object) -> Pattern | None:
    """Each dot's swing, less what that dot of every cell has. Outliers are cut back."""
    try:
        steps = np.frombuffer(base64.b64decode(str(coded), validate=True), np.uint8)
        cells = steps.reshape(-1, _DOTS_IN_A_CELL) * _STEP
    except ValueError:
        return None
    if not cells.size:
        return None
    cells = cells - np.median(cells, axis=0)
    bound = max(4 * float(np.median(np.abs(cells))), _STEP)
    cells = cells.clip(-bound, bound)
    pattern = np.ravel(cells - cells.mean(axis=0))
    return pattern if pattern.any() else None


def _likeness(
    one: Pattern | None, other: Pattern | None, rest: Sequence[Pattern | None]
) -> float | None:
    """The correlation of what the two do not have in common with the rest."""
    if one is None or other is None or one.shape != other.shape:
        return None
    usable = [each / each.std() for each in rest if each is not None and each.shape == one.shape]
    if usable:
        common = np.mean(usable, axis=0)
        one, other = (each - common * (each @ common) / (common @ common) for each in (one, other))
    size = float(np.linalg.norm(one) * np.linalg.norm(other))
    return float(one @ other) / size if size else 0.0
