"""The dots at the least VDD, and a second look at whatever seems wrong with them.

The patterns are shown while VDD falls, so a good unit needs no screen of its own for that. A unit
that shows a fault is initialised afresh and looked at again, at the nominal and the least VDD in
turn. What shows twice is a defect, even if it came and went in between. What shows only once may
have been a contact that bounced: it fails no module, and passes none.
"""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, field, replace

import numpy as np

from bench.checks.electrical.contacts import Unconfirmed, start_again
from bench.checks.electrical.function import malfunction
from bench.checks.electrical.margin_search import hold_at_least
from bench.checks.measure import Measure
from bench.checks.optical.dots import find_dot_faults, report_dot_faults, swing_pattern
from bench.checks.optical.inspection import Inspection
from bench.core.errors import BenchError, ModuleFault, Unavailable
from bench.core.reading import Reading
from bench.vision.dot_faults import DotFault, name_unsteady
from bench.vision.weak_dots import STEADY, unsteady_lines

_FAINTEST = 0.1  # of the swing, at which a dead line still shows among the others
_NOISY_CONTRAST = 1.3  # below it, noise alone makes faults that show only once


@dataclass
class Look:
    """One showing of the patterns. `failure` is what kept them from being judged at all.

    `unseen` says why the least VDD could not be judged, if it could not.
    """

    inspection: Inspection
    at_least_vdd: bool
    vdd: Reading | None = None
    faults: list[DotFault] = field(default_factory=list)
    failure: ModuleFault | BenchError | None = None
    unseen: str = ""

    @property
    def clean(self) -> bool:
        return not self.faults and self.failure is None

    def shows(self, fault: DotFault) -> DotFault | None:
        """Its own finding on those dots."""
        return next((own for own in self.faults if own.dots[fault.dots].mean() > 0.5), None)


def check_dots(
    inspection: Inspection, measure: Measure, wipe: Callable[[], bool] = lambda: False
) -> None:
    """`wipe` may have the glass cleaned before anything is judged, and says whether it did."""
    rig = inspection.screens.rig
    first = _first_look(inspection)
    if first.failure is None and wipe():
        first = _first_look(inspection)
    looks = [first]
    for at_least_vdd in (False, first.at_least_vdd, False):
        if first.clean or _agree(looks):
            break
        start_again(rig, "the patterns look wrong")
        looks.append(_look(inspection, at_least_vdd=at_least_vdd, exact=True))
    _raise_failure(looks)
    confirmed = _confirmed(looks)
    if first.unseen:
        measure.not_tested("dots_vdd", f"at the least VDD, {first.unseen}", unit="V")
    else:
        measure("dots_vdd", first.vdd or rig.vdd.settle(), unit="V")
    measure.fact("dot_swings", swing_pattern(inspection))
    measure.count("dot_faults", len(confirmed), inspection.part.inspection.source)
    if confirmed:
        seen = next(look for look in looks if look.shows(confirmed[0]))
        report_dot_faults(seen.inspection, confirmed, measure)


def _first_look(inspection: Inspection) -> Look:
    """A controller that stops near the least VDD garbles it, and `supply_margins` names that."""
    rig = inspection.screens.rig
    look = _look(inspection, at_least_vdd=rig.vdd.rail is not None, exact=False)
    if look.at_least_vdd and not look.clean:
        hold_at_least(rig, rig.part.vdd.min)
        symptom = malfunction(rig)
        rig.set_vdd(rig.part.vdd.typ)
        if symptom:
            look = replace(_look(inspection, at_least_vdd=False, exact=True), unseen=symptom)
    if isinstance(look.failure, BenchError):
        raise look.failure
    return look


def _look(inspection: Inspection, *, at_least_vdd: bool, exact: bool) -> Look:
    """Unless `exact`, VDD is not waited for, and goes too low by the supply's own error."""
    look, screens, rig = Look(inspection, at_least_vdd), inspection.screens, inspection.screens.rig
    inspection.forget()
    try:
        if not at_least_vdd or rig.bias.follows_vdd:
            look.faults = find_dot_faults(inspection)
        if at_least_vdd and not look.faults:
            if exact or rig.bias.follows_vdd:
                hold_at_least(rig, rig.part.vdd.min)
            else:
                screens.vdd_steady_at = rig.lower_vdd()
            _ = inspection.captures
            if rig.bias.follows_vdd:
                _find_dropouts(look)
            look.vdd = rig.vdd.settle()
            rig.set_vdd(rig.part.vdd.typ)
            look.faults = look.faults or find_dot_faults(inspection)
    except (ModuleFault, BenchError) as failure:
        garbled = isinstance(failure, ModuleFault) or (not exact and failure.link == "fixture")
        if not (rig.powered and garbled):
            raise
        look.failure = failure
        if at_least_vdd:
            rig.set_vdd(rig.part.vdd.typ)
    look.inspection = copy(inspection)
    return look


def _find_dropouts(look: Look) -> None:
    """Where VLCD follows VDD, the whole display pales: only a line that is far paler counts."""
    inspection = look.inspection
    inspection.screens.show(True)
    levels = inspection.levels(inspection.photograph())
    if np.median(levels) < _FAINTEST:
        look.unseen = "the display is too faint to judge, since VLCD falls with VDD"
    else:
        look.faults = name_unsteady(unsteady_lines(levels, inspection.sound, slack=STEADY - 0.5))


def _agree(looks: Sequence[Look]) -> bool:
    """Whether two looks have found just the same."""
    if len(looks) != 2:
        return False
    if looks[0].failure and looks[1].failure:
        return True
    first, second = ([(f.kind, f.where) for f in look.faults] for look in looks)
    return bool(first) and first == second


def _raise_failure(looks: Sequence[Look]) -> None:
    failed = [look for look in looks if look.failure]
    failure = failed[-1].failure if failed else None
    if failure is None:
        return
    if len(failed) == 1:
        raise Unconfirmed.after(failure)
    if all(look.at_least_vdd for look in failed):
        raise ModuleFault("vdd_margin", f"at the least VDD, {failure}")
    raise failure


def _confirmed(looks: Sequence[Look]) -> list[DotFault]:
    """Each fault that showed twice, under the name that all the looks together give it."""
    confirmed: list[DotFault] = []
    candidates = [fault for look in looks for fault in look.faults]
    for fault in sorted(candidates, key=lambda fault: -fault.dots.sum()):
        if any(each.dots[fault.dots].mean() > 0.5 for each in confirmed):
            continue
        seen = [look.shows(fault) for look in looks]
        if sum(map(bool, seen)) > 1:
            confirmed.append(_renamed(fault, looks, seen))
    if candidates and not confirmed:
        ratio = max(look.inspection.captures.best_contrast for look in looks)
        if ratio < _NOISY_CONTRAST:
            raise Unavailable(f"at a contrast ratio of {ratio:.2f}, noise hides faint dots")
        place = ", ".join(f"{key} {value}" for key, value in candidates[0].where.items())
        raise Unconfirmed(f"{candidates[0].detail} ({place})")
    return confirmed


def _renamed(fault: DotFault, looks: Sequence[Look], seen: Sequence[DotFault | None]) -> DotFault:
    track = fault.kind.partition("_")[0]
    if [bool(each) for each in seen] == [look.at_least_vdd for look in looks]:
        last = next(each for each in reversed(seen) if each)  # for which VDD was waited for
        if looks[0].inspection.screens.rig.bias.follows_vdd or not last.kind.endswith("_flicker"):
            kind = f"{track}_low_vdd" if track in ("segment", "common") else last.kind
            return replace(fault, kind=kind, detail="the dots fail only near the least VDD")
    if all(each and each.kind == fault.kind for each in seen):
        return fault
    detail = f"{fault.detail}; it showed in {sum(map(bool, seen))} of {len(seen)} looks"
    came_and_went = not all(seen) or any(each and each.kind.endswith("_flicker") for each in seen)
    if came_and_went and track in ("segment", "common"):
        return replace(fault, kind=f"{track}_flicker", detail=detail)
    return replace(fault, detail=detail)
