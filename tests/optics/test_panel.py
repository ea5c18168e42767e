from dataclasses import replace

import numpy as np
import pytest

from bench.parts.catalog import PART_IDS, load_part
from bench.sim.faults import parse_faults
from bench.sim.optics.maths import luminance
from bench.sim.optics.panel import Panel
from bench.sim.ports import Drive
from bench.station.virtual import module_spec

BOTH_POLARITIES = ["jhd659", "jda1602"]


def make(part="jhd659", *faults, seed=1, ideal=True, **unit):
    spec = module_spec(load_part(part))
    return Panel(spec.glass, seed=seed, faults=parse_faults(faults, spec), ideal=ideal, **unit)


def turns(panel, dots, vlcd=None, **more):
    glass = panel.glass
    dots = np.broadcast_to(np.asarray(dots, bool), (glass.rows, glass.cols, 8, 5))
    return panel.target(Drive(0, dots, vlcd or glass.best_vlcd, glass.led_amps, **more))


def contrast(panel, vlcd=None, **more):
    rest, swing = luminance(panel.rest), luminance(panel.turned - panel.rest)
    states = [rest + swing * turns(panel, on, vlcd, **more).mean() for on in (0, 1)]
    return max(states) / min(states)


@pytest.mark.parametrize("part_id", PART_IDS)
def test_good_units_are_within_the_datasheet_even_after_a_stress(part_id):
    part = load_part(part_id)
    glass, optics = module_spec(part).glass, part.optics
    truths = [Panel(glass, seed=seed, wear=seed % 2).truth for seed in range(200)]
    for truth in truths:
        assert truth.contrast > 1.05 * optics.contrast.min
        assert truth.contrast_evenness > 1.1 * optics.contrast_evenness.min
        assert part.vlcd.min < truth.best_vlcd < part.vlcd.max
        assert truth.uniformity > 1.15 * optics.uniformity.min
        assert truth.colour_shift < optics.colour_shift.max / 2
        assert truth.rainbow < optics.rainbow.max / 2
        assert truth.rise_s < 0.9 * (optics.rise_time.max or 1)
        assert truth.fall_s < 0.9 * (optics.fall_time.max or 1)
        assert all(speck.mm < 0.06 for speck in truth.blemishes)
        for axis in (truth.layout.x, truth.layout.y):
            first, last = axis.across(np.array([0, 1]))
            assert 0 < first < last < axis.window
    assert np.std([truth.contrast for truth in truths]) > 0.02 * glass.contrast
    assert 10 < sum(bool(truth.blemishes) for truth in truths) < 100


@pytest.mark.parametrize("part", PART_IDS)
def test_the_ideal_reference_unit_is_typical_and_clean(part):
    panel = make(part, reference=True)
    truth, glass = panel.truth, panel.glass
    assert truth.contrast == pytest.approx(glass.contrast)
    assert truth.uniformity == pytest.approx(glass.uniformity, abs=1e-4)
    assert (truth.rise_s, truth.fall_s, truth.blemishes) == (glass.rise_s, glass.fall_s, ())


@pytest.mark.parametrize("part", BOTH_POLARITIES)
@pytest.mark.parametrize(
    ("fault", "field", "value"),
    [
        ("low_contrast:ratio=1.2", "contrast", 1.2),
        ("low_contrast:ratio=1", "contrast", 1),
        ("low_contrast:ratio=50", "contrast", 50),
        ("slow_response:ms=500", "fall_s", 0.5),
        ("backlight_uneven:percent=51", "uniformity", 0.51),
        ("backlight_uneven:percent=5", "uniformity", 0.05),
        ("uneven_contrast", "contrast_evenness", 0.4),
        ("rainbow", "rainbow", 0.08),
        ("backlight_colour:strength=0.5", "colour_shift", 0.03),
    ],
)
def test_a_fault_has_the_size_that_was_asked_for(part, fault, field, value):
    for seed in range(4):
        assert getattr(make(part, fault, seed=seed).truth, field) == pytest.approx(value, rel=0.015)


def test_another_attempt_seats_the_same_unit_afresh():
    panels = make(ideal=False), make(ideal=False, attempt=1)
    assert np.array_equal(*(turns(panel, 1) for panel in panels))
    first, second = (panel.truth for panel in panels)
    assert second.seating != first.seating
    assert replace(second, seating=first.seating, layout=first.layout) == first


def test_a_fault_changes_nothing_else():
    good, slow = make().truth, make("jhd659", "slow_response:ms=500").truth
    assert replace(slow, rise_s=good.rise_s, fall_s=good.fall_s, layout=good.layout) == good


@pytest.mark.parametrize("part", BOTH_POLARITIES)
def test_contrast_peaks_at_the_best_vlcd_with_ghosts_above_and_fading_below(part):
    panel = make(part)
    sweep = np.arange(3.8, 5.6, 0.01)
    best = sweep[np.argmax([contrast(panel, volts) for volts in sweep])]
    assert best == pytest.approx(panel.truth.best_vlcd, abs=0.03)
    assert contrast(panel, panel.truth.best_vlcd) == pytest.approx(panel.truth.contrast, 0.003)
    assert turns(panel, 0, 5.5).mean() > 0.3
    assert turns(panel, 1, 3.8).mean() < 0.4


def test_hot_glass_needs_less_voltage_and_cold_glass_is_slow():
    panel = make()
    assert contrast(panel, 4.4, celsius=70) > contrast(panel, 4.7, celsius=70)
    assert panel.crystal.time_constants(0)[0] > 2 * panel.crystal.time_constants(25)[0]


def test_an_uninitialised_controller_shows_blocks_in_the_first_row_alone():
    shown = turns(make(), 0, 5.2, commons=8)
    assert shown[:8].min() > 0.8
    assert shown[8:].max() < 0.01


@pytest.mark.parametrize(
    ("fault", "driven", "wrong"),
    [
        ("dot_missing:row=3,col=19,x=4,y=7", 1, np.s_[31, 99]),
        ("dot_stuck:row=1,col=3,x=2,y=5", 0, np.s_[13, 17]),
        ("segment_open:row=2,col=1,x=0", 1, np.s_[16:24, 5]),
        ("common_open:row=1,y=2", 1, np.s_[10]),
    ],
)
def test_a_broken_track_affects_its_own_dots_alone(fault, driven, wrong):
    expected = np.full((32, 100), bool(driven))
    expected[wrong] = not driven
    assert np.array_equal(turns(make("jhd629", fault), driven) > 0.5, expected)


@pytest.mark.parametrize("part", BOTH_POLARITIES)
def test_shorted_segments_half_turn_only_when_driven_apart(part):
    good, shorted = make(part), make(part, "segment_short:row=1,col=2,x=4")
    for same in (0, 1):
        assert np.array_equal(turns(shorted, same), turns(good, same))
    stripes = (np.arange(80) % 2).reshape(1, 16, 1, 5)
    changed = turns(shorted, stripes) != turns(good, stripes)
    assert changed[8:, 14:16].all()
    assert changed.sum() == 16
    assert np.all(np.abs(turns(shorted, stripes)[changed] - 0.5) < 0.25)


def test_an_ordinary_reference_unit_is_no_better_than_another():
    assert make(ideal=False, reference=True).truth.variation == make(ideal=False).truth.variation


def test_a_blue_dot_switches_through_purple():
    panel = make("jda1602", ideal=False)
    path = panel.colours.at(np.linspace(*(np.median(turns(panel, on)) for on in (0, 1)), 50))
    _, green, red = ((path - path[0]) / (path[-1] - path[0])).T
    assert (red - green).max() > 0.3
    assert np.all(np.diff(luminance(path)) > 0)


def test_a_loose_track_is_open_for_its_share_of_the_time():
    panel = make("jhd659", "common_flicker:hz=2,percent=30,row=0,y=1")
    drive = Drive(0, np.ones((2, 16, 8, 5), bool), 4.7, 0.02)
    lit = [panel.target(drive, age)[1].mean() > 0.5 for age in np.linspace(0, 1, 200)]
    assert np.mean(lit) == pytest.approx(0.7, abs=0.02)
    assert len(panel.electrodes.changes(0, 1)) == 4
