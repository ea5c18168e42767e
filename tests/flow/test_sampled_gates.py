import pytest

from bench.core.errors import UsageError
from bench.quality.flow import gates
from bench.quality.flow.report_data import batch_status
from tests.flow.line import OUTGOING, PACK, SOLDER, Line


@pytest.fixture
def line(store):
    """Ten units at AQL 6.5: two are drawn, and none may be defective."""
    return Line(store, OUTGOING, PACK, units=10)


def drawn_and_other(line):
    drawn = list(line.sample("outgoing").units)
    return *drawn, next(serial for serial in line.serials if serial not in drawn)


def test_the_batch_moves_only_when_the_whole_sample_has_passed(line):
    first, second, other = drawn_and_other(line)
    with pytest.raises(UsageError, match=f"waits for the sample at outgoing.*{first}"):
        line.request(other)
    line.test(first)
    line.test(second, "ERROR")
    line.test(second, plan="acceptance")
    assert line.where(first) == line.where(other) == ("waiting", "outgoing")
    line.test(second)
    assert {line.where(serial) for serial in line.serials} == {("ready", "pack")}


def test_rework_cannot_wash_out_a_rejection_and_screening_takes_every_unit(line):
    first, second, other = drawn_and_other(line)
    line.test(first)
    line.test(second, "FAIL")
    line.rework(second, "outgoing")
    assert {line.where(serial) for serial in line.serials} == {("waiting", "outgoing")}
    assert batch_status(line.store, line.batch)["state"] == "held"
    gates.screen(line.store, line.batch, "outgoing", operator="op1", station="line-1")
    assert line.where(first) == ("ready", "pack")
    assert line.where(second) == line.where(other) == ("ready", "outgoing")
    line.test(other)
    assert line.where(other) == ("ready", "pack")


def test_scrapping_a_drawn_unit_at_the_gate_counts_against_the_batch(line):
    line.scrap(drawn_and_other(line)[0])
    assert line.sample("outgoing").decision == "rejected"


def test_a_drawn_unit_that_never_reaches_the_gate_is_replaced(store):
    line = Line(store, SOLDER, OUTGOING, units=10)
    first, second, _ = drawn_and_other(line)
    line.scrap(first)
    sample = line.sample("outgoing")
    assert (sample.decision, sample.n, next(iter(sample.units))) == ("undecided", 2, second)
    assert first not in sample.units


def test_a_sample_does_not_speak_for_a_reworked_unit(line):
    first, second, other = drawn_and_other(line)
    line.test(first)
    line.test(second)
    line.rework(other, "outgoing")
    assert line.where(other) == ("ready", "outgoing")


def test_a_defective_within_ac_is_held_while_the_batch_goes_on(store):
    line = Line(store, OUTGOING, PACK, units=30)
    bad, *good = line.sample("outgoing").units
    line.test(bad, "FAIL")
    for serial in good:
        line.test(serial)
    sample = line.sample("outgoing")
    assert (sample.n, sample.ac, sample.decision) == (8, 1, "accepted")
    assert batch_status(store, line.batch)["counts"]["ready"] == 29
    assert line.where(bad) == ("held", "outgoing")


def test_each_batch_has_its_own_draw_and_a_batch_of_one_is_its_own_sample(store):
    lines = [Line(store, OUTGOING, units=50, name=f"L{number}") for number in range(3)]
    assert len({tuple(s[3:] for s in line.sample("outgoing").units) for line in lines}) == 3
    assert Line(store, OUTGOING, units=1).sample("outgoing").units == {"B1-0": "waiting"}
