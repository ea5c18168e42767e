"""From "the controller does not answer" to one named defect, or to a fault of the bench."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TypeVar

from bench.checks.electrical import crossed_lines, function
from bench.checks.electrical import margin_search as search
from bench.checks.electrical.backpack import hidden_fault
from bench.checks.electrical.contacts import Unconfirmed, start_again
from bench.checks.electrical.function import malfunction, prove_screen, works_once
from bench.checks.electrical.march import march_both
from bench.checks.electrical.pin_currents import (
    answers_unheard,
    narrow_by_supply,
    suspects_by_current,
)
from bench.checks.electrical.pin_faults import SOUND, PinFault, named
from bench.checks.electrical.pin_readback import PinReadback, listen, suspects_by_answers
from bench.core.errors import BenchError, ModuleFault
from bench.hardware.fixture.rig import EmptyNest, Rig
from bench.lcd.link import NotResponding

Result = TypeVar("Result")


def confirmed(
    rig: Rig,
    attempt: Callable[[], Result],
    symptom_of: Callable[[Result], NotResponding | None] = lambda _: None,
) -> Result:
    """Make an attempt, and let its failure count only if it repeats after initialising again.

    It fails by raising `NotResponding`, which becomes the defect that caused it, or with a result
    that has a symptom, which is returned. A failure that does not repeat raises `Unconfirmed`.
    """
    try:
        result = attempt()
        if (symptom := symptom_of(result)) is None:
            return result
        prove_bench(rig, symptom.detail)
        start_again(rig, symptom.detail)
        if symptom_of(result := attempt()):
            return result
    except NotResponding as silence:
        raise explain(rig, silence, attempt) from None
    raise Unconfirmed.after(symptom)


def seen_twice(
    rig: Rig, attempt: Callable[[], Result], complaint: Callable[[Result], str | None]
) -> Result:
    """As `confirmed`, for a result whose fault is told in words and points to no pin."""
    return confirmed(
        rig, attempt, lambda result: NotResponding(said) if (said := complaint(result)) else None
    )


@contextmanager
def diagnosed(rig: Rig) -> Iterator[None]:
    """As `confirmed`, for code that cannot be run twice: the usual proofs are repeated instead."""
    try:
        yield
    except NotResponding as symptom:
        raise explain(rig, symptom) from None


def explain(
    rig: Rig, symptom: NotResponding, attempt: Callable[[], object] | None = None
) -> ModuleFault | Unconfirmed:
    """The defect behind a symptom that `attempt` shows again, both before and after diagnosis."""

    def repeats() -> bool:
        start_again(rig, symptom.detail)
        try:
            attempt() if attempt else _prove_controller(rig)
        except NotResponding:
            return True
        return False

    prove_bench(rig, symptom.detail)
    unconfirmed = Unconfirmed.after(symptom)
    if repeats():
        fault = diagnose(rig, symptom.detail)
        if fault.unsafe or repeats():
            return fault
        if fault.kind == "pin_open":
            unconfirmed = Unconfirmed(symptom.detail, [str(fault.where["pin"])])
    return _marginal_vdd(rig) or unconfirmed


def _prove_controller(rig: Rig) -> None:
    function.prove_function(rig)
    function.prove_busy_flag(rig.lcd)
    function.prove_address_counter(rig.lcd)
    march_both(rig.lcd, rig.tend)
    function.prove_four_bits(rig.lcd)


def verify_screen(rig: Rig, rows: Sequence[bytes], glyphs: Sequence[Sequence[int]] = ()) -> None:
    """Read back a screen that was just shown. If it is wrong every time, the camera judges it."""
    try:
        prove_screen(rig.lcd, rows, glyphs)
    except NotResponding as symptom:
        start_again(rig, symptom.detail)
        rig.ready_lcd().show(rows, glyphs)
        with suppress(NotResponding):
            prove_screen(rig.lcd, rows, glyphs)
            raise Unconfirmed.after(symptom) from None


def prove_bench(rig: Rig, symptom: str) -> None:
    """Raise unless the module is powered and driven as its datasheet asks."""
    rig.skip_if_out_of_spec(symptom)
    rig.prove_power()


def diagnose(rig: Rig, symptom: str) -> ModuleFault:
    prove_bench(rig, symptom)
    rig.lcd.initialised = False
    if rig.fixture.kind == "i2c":
        return hidden_fault(symptom)
    suspects = suspects_by_current(rig) if rig.probe else None
    if suspects is None or SOUND in suspects:
        answers = listen(rig)
        crossed_lines.check_by_counting(answers)
        if not rig.buffered and answers.garbled:
            crossed_lines.check_by_trying(rig)
        if fault := _condition_that_helps(rig, symptom):
            return fault
        suspects = _weigh_answers(rig, answers, suspects)
    elif len(suspects := narrow_by_supply(rig, suspects)) > 1:
        answering = suspects_by_answers(listen(rig))
        suspects = [fault for fault in answering if fault in suspects] or suspects
    rig.prove_power()
    return _pin_fault(suspects, symptom) if suspects else ModuleFault("controller", symptom)


def _condition_that_helps(rig: Rig, symptom: str) -> ModuleFault | None:
    """A module that works with more time or more volts has no faulty pin."""
    if works_once(rig):
        return _marginal_vdd(rig) or ModuleFault("controller", symptom)
    if search.works_with_pulse(rig, search.LONGEST_PULSE):
        return search.slow_bus_fault(rig, rig.bus.waveform.write_pulse, search.LONGEST_PULSE)
    if not rig.vdd.rail:
        return None
    present, highest = rig.vdd.target, min(rig.part.vdd.max + 0.1, rig.most_vdd)
    fault = None
    if search.works_at(rig, highest):
        lowest = search.lowest_working_vdd(rig, present, rig.vdd.target)
        fault = search.vdd_margin_fault(rig, lowest)
    rig.set_vdd(present)
    return fault


def _marginal_vdd(rig: Rig) -> ModuleFault | None:
    """A module on the edge of its supply range fails only now and then."""
    if not rig.vdd.rail:
        return None
    present, least, fault = rig.vdd.target, rig.part.vdd.min, None
    search.hold_at_least(rig, least)
    if malfunction(rig):
        fault = search.vdd_margin_fault(rig, search.lowest_working_vdd(rig, least, present))
    rig.set_vdd(present)
    return fault


def _weigh_answers(
    rig: Rig, answers: PinReadback, by_current: Sequence[PinFault] | None
) -> list[PinFault]:
    if by_current is None and (answers.silent or answers.idle == (0, 0)):
        raise EmptyNest(
            "nothing in the nest answers", "Check its power, and the wires to E and R/W."
        )
    suspects = suspects_by_answers(answers)
    if by_current is None:
        return suspects
    fitting = [fault for fault in suspects if fault in by_current]
    if (len(suspects) > 1 and not fitting) or (answers.silent and answers_unheard(rig)):
        raise BenchError(
            "fixture",
            "each of the module's lines draws its current, yet the answers are wrong",
            "Check the read buffer, and that RS, R/W and E are wired as fixture.pins says.",
        )
    if answers.silent and rig.bias.on_trimmer:
        fitting += named("VSS")  # the trimmer gives the current another way home
    return narrow_by_supply(rig, fitting) if fitting else suspects


def _pin_fault(suspects: Sequence[PinFault], symptom: str) -> ModuleFault:
    first, candidates = suspects[0], [fault.spec for fault in suspects]
    if set(named("E")) & set(suspects):  # E has no pull-up, so only silence shows it open
        candidates += ["controller", "vdd_margin"]
    alike = "; this station cannot tell that from the other candidates" * (len(candidates) > 1)
    return ModuleFault(
        first.kind,
        f"{first}: {symptom}{alike}. If other units fail alike, run lcdbench doctor",
        first.where,
        unsafe=first.kind == "pin_short",
        candidates=candidates if len(candidates) > 1 else (),
    )
