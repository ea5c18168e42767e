import pytest

from bench.core.errors import BenchError, UsageError
from bench.quality.flow.aging import aging_campaign, record_aging
from tests.flow.line import PACK, SOLDER, Line
from tests.reliability.lab import Lab

AGING = {"name": "aging", "kind": "aging", "dwells": [{"temperature": "70 °C", "time": "1 h"}]}


@pytest.fixture
def line(store):
    line = Line(store, SOLDER, AGING, PACK, units=4)
    for serial in line.serials[:3]:
        line.sign(serial, "solder")
    return line


def campaign_of(line):
    return aging_campaign(line.store, line.batch, chamber=True, station="lab")


def test_only_a_unit_that_was_aged_and_then_passed_moves_on(line):
    good, bad, unsure, behind = line.serials
    with Lab(line.store) as lab:
        lab.nest.retests = {bad: {"verdict": "FAIL"}, unsure: {"verdict": "INCOMPLETE"}}
        campaign = lab.execute_campaign(campaign_of(line))
    assert record_aging(line.store, line.batch, campaign, station="lab") == 1
    assert [line.where(serial) for serial in (good, bad, unsure, behind)] == [
        ("ready", "pack"),
        ("held", "aging"),
        ("ready", "aging"),
        ("ready", "solder"),
    ]
    assert campaign_of(line).terms.serials == (unsure,)


def test_aging_resumes_and_is_recorded_even_if_the_program_ended_before_that(line):
    with Lab(line.store) as lab:
        lab.twin.disconnect(after=2400)
        with pytest.raises(BenchError):
            lab.execute_campaign(campaign_of(line))
        assert line.where("B1-0") == ("ready", "aging")
        lab.twin.reconnect()
        name = lab.execute_campaign(campaign_of(line)).name
    assert campaign_of(line).name == name == "B1 aging 1"
    assert line.where("B1-0") == ("ready", "pack")
    with pytest.raises(UsageError, match="no unit of batch B1 is due at an aging gate"):
        campaign_of(line)


def test_a_unit_that_is_reworked_meanwhile_must_be_aged_again(line):
    campaign = campaign_of(line)
    line.rework("B1-0", "aging")
    with Lab(line.store) as lab:
        record_aging(line.store, line.batch, lab.execute_campaign(campaign), station="lab")
    assert (line.where("B1-0"), line.where("B1-1")) == (("ready", "aging"), ("ready", "pack"))
