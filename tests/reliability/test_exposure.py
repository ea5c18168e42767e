"""What is credited, and when a unit is powered."""

import pytest

from bench.core.errors import Aborted, BenchError, ModuleFault, UsageError
from bench.quality.reliability.model import find_campaign
from bench.quality.reliability.opening import cancel
from bench.runner.reliability.executor import stand_down
from tests.reliability.lab import HOUR, Lab, raising, verdicts


@pytest.fixture
def lab(store):
    with Lab(store) as opened:
        yield opened


def true_hours_within(lab, low, high):
    """Adds up the twin's own time within a range, as the campaign waits."""
    total, sleep = [0.0], lab.sleep

    def watching(seconds):
        inside = low <= lab.twin.celsius() <= high
        sleep(seconds)
        total[0] += seconds / HOUR * (inside and low <= lab.twin.celsius() <= high)

    lab.sleep = watching
    return total


@pytest.mark.parametrize("model", ["F4T", "ESPEC"])
def test_an_open_door_and_a_lost_cable_are_logged_and_made_up_for(store, model):
    with Lab(store, model) as lab:
        truth = true_hours_within(lab, 48, 52)
        lab.twin.open_door(600, after=1 * HOUR)
        lab.twin.disconnect(2 * HOUR, after=2 * HOUR)
        report_data = lab.report_data(lab.execute_campaign(lab.open(hours=4)))
    door, cable = report_data["excursions"]
    assert (door["cause"], cable["cause"]) == ("out_of_tolerance", "no_reading")
    assert cable["until"] - cable["since"] == pytest.approx(2 * HOUR, abs=130)
    assert report_data["credited_s"] == pytest.approx(4 * HOUR, abs=5)
    assert truth[0] == pytest.approx(4 + 2, abs=0.1)
    assert all(48 <= celsius <= 50 for _, celsius, _ in lab.powered)
    assert not [when for when, _, _ in lab.powered if 2 * HOUR + 5 < when < 4 * HOUR]


def test_humidity_out_of_tolerance_stops_the_clock_too(lab):
    air = lab.twin.twin.air
    lab.at(1, lambda: air.control(True, air.set_celsius, 70.0))
    lab.at(2, lambda: air.control(True, air.set_celsius, 90.0))
    report_data = lab.report_data(lab.execute_campaign(lab.open(stress="humidity", hours=2)))
    dry = max(report_data["excursions"], key=lambda gap: gap["until"] - gap["since"])
    assert dry["until"] - dry["since"] > HOUR
    assert "%RH, outside 38 to 42 °C and 88 to 92 %RH" in dry["detail"]


@pytest.mark.parametrize(("part", "stress", "top", "exposed_meanwhile"), [
    ("jhd659", "high_temperature", 50, True),
    ("jhb1602i", "high_temperature_operating", 70, False),
])  # fmt: skip
def test_overshoot_within_tolerance_still_cuts_the_power(lab, part, stress, top, exposed_meanwhile):
    air = lab.twin.twin.air
    lab.at(1, lambda: air.control(True, top + 1.0, None))
    lab.at(2, lambda: air.control(True, top - 1.0, None))
    report_data = lab.report_data(lab.execute_campaign(lab.open(part, stress, hours=3, units="A")))
    assert max(celsius for _, celsius, _ in lab.powered) < top + 0.2
    [unit] = report_data["results"]
    assert unit["powered_s"] / HOUR == pytest.approx(2 if exposed_meanwhile else 3, abs=0.1)
    assert len(report_data["excursions"]) == (not exposed_meanwhile)


def test_a_program_that_hangs_earns_nothing_for_that_time(lab):
    lab.at(1, lambda: lab.world.sleep(5 * HOUR))
    report_data = lab.report_data(lab.execute_campaign(lab.open(hours=2)))
    assert [gap["cause"] for gap in report_data["excursions"]] == ["unwatched"]
    assert report_data["credited_s"] == pytest.approx(2 * HOUR, abs=5)
    assert lab.now() > (2 + 5 + 2) * HOUR


@pytest.mark.parametrize("error", [KeyboardInterrupt(), Aborted("stop"), ValueError("a bug")])
def test_any_stop_leaves_everything_safe_and_can_be_resumed(lab, error):
    campaign, air = lab.open(stress="humidity", hours=3), lab.twin.twin.air
    lab.at(2, raising(error))
    with pytest.raises(type(error)):
        lab.execute_campaign(campaign)
    assert (lab.nest.on, air.set_celsius, air.set_humidity or 0) == (None, 25, 0)
    stopped = lab.report_data(campaign)
    assert (stopped["state"], stopped["verdict"]) == ("stopped", "INCOMPLETE")
    assert 1.4 * HOUR < stopped["credited_s"] < 1.7 * HOUR
    lab.world.sleep(10 * HOUR)
    ended = lab.report_data(lab.execute_campaign(campaign))
    assert (ended["verdict"], len(lab.nest.tested_at)) == ("PASS", 4)
    assert ended["credited_s"] == pytest.approx(3 * HOUR, abs=5)


def test_units_that_were_taken_out_are_loaded_again_into_a_cool_chamber(lab):
    campaign = lab.open(hours=2)
    lab.at(1, raising(KeyboardInterrupt()))
    with pytest.raises(KeyboardInterrupt):
        lab.execute_campaign(campaign)
    lab.person.answers["stress_still_loaded"], loaded_at = [False], []
    lab.person.instruct = lambda _: loaded_at.append(lab.twin.celsius())
    lab.execute_campaign(campaign)
    assert (len(loaded_at), max(loaded_at) < 30.5) == (3, True)


def test_a_chamber_that_stays_away_ends_the_campaign_with_a_warning(lab):
    campaign = lab.open(hours=2)
    lab.twin.disconnect(after=HOUR)
    with pytest.raises(BenchError, match="for 12 h, the chamber"):
        lab.execute_campaign(campaign)
    assert (lab.nest.on, lab.report_data(campaign)["credited_s"] < HOUR) == (None, True)
    assert "could not be set to room temperature" in lab.said[-1]
    with pytest.raises(BenchError, match="chamber could not be made safe"):
        stand_down(lab.store, find_campaign(lab.store, campaign.name), lab.equipment)


def test_the_set_point_is_sent_again_after_an_outage(lab):
    lab.twin.disconnect(600, after=HOUR)
    lab.at(1.1, lambda: lab.twin.twin.air.control(False, 23.0, None))
    assert lab.report_data(lab.execute_campaign(lab.open(hours=2)))["verdict"] == "PASS"


def test_a_runaway_chamber_is_stopped_and_its_damage_is_not_blamed_on_a_unit(lab):
    campaign = lab.open(hours=2)
    lab.nest.retests["B"] = {"verdict": "FAIL"}
    lab.at(1, lambda: lab.twin.twin.air.control(True, 120.0, None))
    with pytest.raises(BenchError, match="beyond what the units can bear"):
        lab.execute_campaign(campaign)
    assert lab.twin.twin.air.set_celsius == 25
    lab.world.sleep(HOUR)
    assert verdicts(lab.report_data(lab.execute_campaign(campaign))) == ["PASS", "INCOMPLETE"]


def test_where_the_sheet_demands_power_the_units_take_turns(lab):
    campaign = lab.open("jhb1602i", "low_temperature_operating", hours=1)
    report_data = lab.report_data(lab.execute_campaign(campaign))
    assert [round(unit["powered_s"] / HOUR, 2) for unit in report_data["results"]] == [1, 1]
    assert list(dict.fromkeys(serial for _, _, serial in lab.powered)) == ["A", "B"]


def test_a_unit_that_fails_under_power_stays_failed_and_stays_off(lab):
    lab.at(1, lambda: setattr(lab.nest, "amps", raising(ModuleFault("controller", "it hung"))))
    report_data = lab.report_data(lab.execute_campaign(lab.open(hours=3)))
    assert verdicts(report_data) == ["FAIL", "PASS"]
    assert lab.powered[-1][0] < 1.3 * HOUR
    assert (report_data["mtbf"]["failures"], report_data["mtbf"]["device_hours"] < 1.2) == (1, True)


def test_a_unit_that_fails_as_it_is_switched_on_counts_against_the_mtbf(lab):
    lab.nest.switch_on = lambda _: raising(ModuleFault("controller", "no cold start"))()
    report_data = lab.report_data(
        lab.execute_campaign(lab.open("jhb1602i", "low_temperature_operating", units="A"))
    )
    assert (verdicts(report_data), report_data["mtbf"]["failures"]) == (["FAIL"], 1)
    assert report_data["credited_s"] == 0


def test_a_doubled_current_that_the_sheet_lets_pass_is_pointed_out(lab):
    lab.nest.baselines["A"] = {"values": {"idd": 2e-4}}
    lab.nest.retests["A"] = {"values": {"idd": 5e-4}}
    report_data = lab.report_data(lab.execute_campaign(lab.open("jhb1602i", "humidity", hours=1)))
    assert report_data["verdict"] == "PASS"
    assert report_data["notes"] == ["A draws 2.50 × its baseline's idd, which this sheet allows."]


def test_a_current_that_doubles_only_while_hot_fails(lab):
    lab.at(1, lambda: setattr(lab.nest, "amps", lambda: 2.1e-3))
    assert verdicts(lab.report_data(lab.execute_campaign(lab.open(hours=2)))) == ["FAIL", "PASS"]


def test_a_bench_error_blames_no_unit(lab):
    campaign = lab.open(hours=2)
    lab.at(1, lambda: setattr(lab.nest, "amps", raising(BenchError("meter", "silent"))))
    with pytest.raises(BenchError, match="silent"):
        lab.execute_campaign(campaign)
    lab.nest.amps, lab.nest.retests["B"] = lambda: 1e-3, {"verdict": "ERROR"}
    with pytest.raises(BenchError, match="the meter did not answer"):
        lab.execute_campaign(campaign)
    assert verdicts(lab.report_data(campaign)) == ["PASS", "INCOMPLETE"]
    lab.nest.retests.clear()
    assert verdicts(lab.report_data(lab.execute_campaign(campaign))) == ["PASS", "PASS"]


def test_a_unit_that_fails_its_baseline_is_left_out(lab):
    lab.nest.baselines["A"] = {"verdict": "FAIL"}
    report_data = lab.report_data(lab.execute_campaign(lab.open(hours=1)))
    assert (verdicts(report_data), report_data["verdict"]) == (["EXCLUDED", "PASS"], "INCOMPLETE")
    assert {serial for _, _, serial in lab.powered} == {"B"}


def test_without_a_chamber_only_what_the_operator_vouches_for_counts(lab):
    lab.person.answers["stress_held"] = [True, False]
    report_data = lab.report_data(lab.execute_campaign(lab.open(hours=30, chamber=False)))
    assert (report_data["verdict"], report_data["credited_s"], lab.powered) == (
        "PASS",
        30 * HOUR,
        [],
    )
    assert [gap["cause"] for gap in report_data["excursions"]] == ["not_vouched_for"]
    assert lab.now() == pytest.approx((24 + 6 + 6 + 2) * HOUR)


def test_a_guided_unit_is_powered_only_between_the_operators_words(lab):
    lab.person.checklist = lambda *_: [lab.nest.on is None]
    campaign = lab.open("jhb1602i", "high_temperature_operating", hours=1, units="A", chamber=False)
    assert lab.report_data(lab.execute_campaign(campaign))["results"][0]["powered_s"] == HOUR
    assert any("68 to 70 °C" in question.text for question in lab.person.heard)


def test_a_unit_is_in_one_campaign_at_a_time(lab):
    campaign = lab.open()
    with pytest.raises(UsageError, match="A is in the campaign 'jhd659 high_temperature'"):
        lab.open(stress="humidity")
    cancel(lab.store, campaign, "wrong units", station="lab")
    assert lab.report_data(lab.execute_campaign(campaign))["state"] == "cancelled"
    assert (lab.open(stress="humidity").terms.serials, lab.nest.tested_at) == (("A", "B"), [])
