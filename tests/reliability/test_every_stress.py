import pytest

from bench.core.errors import UsageError
from bench.parts.catalog import PART_IDS, load_part
from bench.quality.reliability.opening import datasheet_terms
from tests.reliability.lab import HOUR, Lab, verdicts

# Hours of exposure, added up from each sheet's table.
HOURS = {
    "jhd659": 600 + 5 * 70 / 60 + 1.5,
    "jhd162a": 600 + 5 * 70 / 60 + 1.5,
    "jhd629": 600 + 5 * 70 / 60 + 1.5,
    "jhb1602i": 5 * 120 + 10,
    "jda1602": 5 * 96 + 20,
}


@pytest.mark.parametrize("model", ["F4T", "ESPEC"])
@pytest.mark.parametrize("part_id", PART_IDS)
def test_every_stress_runs_to_its_end(store, part_id, model):
    part, hours = load_part(part_id), 0.0
    rating = part.ratings.operating_temperature
    with Lab(store, model, poll_s=10 * HOUR) as lab:
        for name, stress in part.reliability.stresses.items():
            lab.powered.clear()
            report_data = lab.report_data(lab.execute_campaign(lab.open(part_id, name, units="A")))
            assert (report_data["state"], verdicts(report_data)) == ("finished", ["PASS"]), name
            assert report_data["excursions"] == [], name
            [unit] = report_data["results"]
            hours += unit["exposed_s"] / HOUR
            assert unit["powered_s"] == pytest.approx(unit["exposed_s"] * bool(stress.powered))
            outside = [t for _, t, _ in lab.powered if not rating.min <= t <= rating.max]
            assert bool(outside) == bool(stress.confirm), name
        assert all(20 <= celsius <= 30 for celsius in lab.nest.tested_at)
        assert not lab.twin.twin.air.running
    assert hours == pytest.approx(HOURS[part_id], abs=0.02)


def test_a_stress_beyond_the_operating_range_is_asked_about_first():
    with pytest.raises(UsageError, match=r"outside its own 0-50 °C rating\. Give --confirm"):
        datasheet_terms(load_part("jda1602"), "high_temperature_operating", ["A"], chamber=True)


def test_a_part_file_cannot_power_a_unit_beyond_its_range_in_passing(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text(
        'extends = "jhd659"\n[reliability.stresses.high_temperature]\n'
        'dwells = [{ temperature = "60 °C", time = "1 h" }]\n',
        encoding="utf-8",
    )
    with pytest.raises(UsageError, match="at 60 °C, outside its operating range of 0 to 50"):
        datasheet_terms(
            load_part(str(path)), "high_temperature", ["A"], chamber=True, confirmed=True
        )
