import json
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import cv2
import numpy as np
import pytest

from bench.checks.optical.appearance import rule_on_appearance
from bench.checks.optical.calibrate import Reference, calibrate
from bench.checks.optical.response_time import response_times
from bench.core.errors import BenchError, FileError
from bench.parts.catalog import load_part
from bench.runner.calibrations import with_calibration
from bench.runner.runner import Runner
from bench.sim.optics.habits import draw_habits
from bench.station.calibration import (
    calibration_for,
    calibration_path,
    describe_camera,
    load_calibration,
    save_calibration,
)
from bench.station.config import station_from_table
from bench.station.session import StationSession
from tests.inspection.bench import TamperedCamera, inspecting, run
from tests.support import lcdbench, outputs_on, virtual_station

PART = load_part("jhd659")


def real_station(**camera):
    table = {"ftdi": {"url": "ftdi://ftdi:232h:A1/1"}, "camera": {"device": 0, **camera}}
    return station_from_table(table, Path("station.toml"))


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    with StationSession(virtual_station(ideal=True), tmp_path_factory.mktemp("reports")) as site:
        virtual = with_calibration(site.open(PART), site, PART).calibration
    return replace(virtual, simulated=False, camera=describe_camera(real_station().camera))


@pytest.fixture
def saved(made):
    path = calibration_path(real_station(), PART)
    save_calibration(made, path)
    return path


def test_it_comes_back_from_its_file_and_holds_until_it_is_due(made, saved):
    found = calibration_for(real_station(), PART, made.made_at + timedelta(days=29.9))
    assert np.array_equal(found.model.curve, made.model.curve)
    assert len(found.model.motes) == len(made.model.motes) > 0
    assert "expired" in calibration_for(real_station(), PART, made.made_at + timedelta(days=30.1))
    assert "future" in calibration_for(real_station(), PART, made.made_at - timedelta(days=2))


def test_it_is_for_one_part_under_one_real_camera(made, saved):
    def reason(part=PART, **camera):
        return calibration_for(real_station(**camera), part, made.made_at)

    other = load_part("jda1602")
    assert "lcdbench calibrate --part jda1602" in reason(other)
    assert "is for jhd659" in reason(other, calibration=str(saved))
    assert "geometry" in reason(PART.model_copy(update={"geometry": other.geometry}))
    assert "camera.device" in reason(device=1)
    assert "camera.exposure" in reason(exposure="20 ms")
    save_calibration(replace(made, simulated=True), saved)
    assert "virtual" in reason()


def test_a_streams_password_stays_out_of_the_file():
    camera = real_station(device="http://op1:secret@127.0.0.1/video?token=secret").camera
    assert "secret" not in str(describe_camera(camera))


@pytest.mark.parametrize(
    ("damage", "said"),
    [
        (lambda d: d.update(format=3), "format"),
        (lambda d: d.pop("made_at"), "made_at"),
        (lambda d: d["model"]["curve"].reverse(), "curve"),
        (lambda d: d["model"].update(blur_mm=float("nan")), "blur_mm"),
        (lambda d: d["model"]["motes"][0].update(left=1919), "outside"),
        (lambda d: d["model"]["motes"][0]["gain"][0].pop(), "one size"),
    ],
)
def test_a_damaged_file_is_refused(saved, damage, said):
    document = json.loads(saved.read_text(encoding="utf-8"))
    damage(document)
    saved.write_text(json.dumps(document), encoding="utf-8")
    with pytest.raises(FileError, match=said):
        load_calibration(saved)


def test_a_file_cut_short_leaves_the_station_uncalibrated(made, saved):
    saved.write_bytes(saved.read_bytes()[:5000])
    assert "damaged" in calibration_for(real_station(), PART, made.made_at)


def calibrated(
    *faults, reseat=False, tamper=lambda image, _: image, reference=None, part=PART, **virtual
):
    with StationSession(virtual_station(**{"ideal": True, **virtual}), Path("reports")) as site:
        station = site.open(part)

        def seat(attempt=1):
            assert not outputs_on(site.virtual.bench)
            site.virtual.seat(part, seed=0, faults=faults, reference=True, attempt=attempt)

        seat(0)
        camera, again = TamperedCamera(station.camera, tamper), seat if reseat else None
        return calibrate(
            station.rig(part), camera, part, station.clock, reseat=again, reference=reference
        ).model


def test_reseating_tells_the_units_own_speck_from_dust(made):
    speck = "spot:mm=0.08,x_mm=45,y_mm=8"
    assert len(calibrated(speck).motes) == len(made.model.motes) + 1
    assert len(calibrated(speck, reseat=True).motes) == len(made.model.motes)


def test_jpeg_noise_on_blue_glass_is_learned_and_rejects_nothing(ideal_runner):
    def compressed(image, _):
        return cv2.imdecode(cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, 90])[1], 1)

    model = calibrated(tamper=compressed, part=load_part("jda1602"))
    for faults, rules in (((), []), (("spot",), ["spot_size"])):
        with inspecting(ideal_runner, "jda1602", *faults, tamper=compressed) as unit:
            unit.calibration = model
            assert [ruling.name for ruling in rule_on_appearance(unit) if ruling.broken] == rules


def test_room_light_on_blue_glass_is_measured_with_the_led_off():
    room, led = draw_habits(22, ideal=False).room_light, 0.62
    model = calibrated(part=load_part("jda1602"), camera_seed=22, ideal=False)
    assert model.veil == pytest.approx(room / led, rel=0.3)


@pytest.mark.parametrize("camera", [3, 4])
def test_with_one_seating_only_dust_is_learned_and_no_weak_dot(camera):
    habits = draw_habits(camera, ideal=False)
    marks = [(mote.x, mote.y) for mote in habits.dust] + [hot[:2] for hot in habits.hot_pixels]
    model = calibrated("dot_weak:percent=70", camera_seed=camera, ideal=False)
    dot = model.registration.dot_pixels[0, 3, 5, 2]
    centres = np.array([mote.centre for mote in model.motes])
    assert np.hypot(*(centres - dot).T).min() > 10
    assert all(np.hypot(*(centres - dark).T).min() < 5 for dark in marks[:3])


def test_a_picture_too_noisy_for_blemishes_keeps_the_other_checks(made, runner, monkeypatch):
    rng = np.random.default_rng(0)

    def noisy(image, _):
        return cv2.add(image, rng.integers(-11, 12, image.shape, np.int8), dtype=cv2.CV_8U)

    poor = replace(made, model=calibrated(tamper=noisy))
    monkeypatch.setattr("bench.runner.calibrations._virtual_calibration", lambda _: poor)
    done = run(runner, PART.id)
    untested = {check.name: check.detail for check in done.checks if check.outcome != "pass"}
    assert (done.verdict, list(untested)) == ("INCOMPLETE", ["appearance"])
    assert "too noisy" in untested["appearance"]


def test_a_control_changed_since_the_calibration_is_set_back(runner):
    before = run(runner, PART.id).value("contrast_ratio")
    runner.virtual.camera.look_controls()[cv2.CAP_PROP_GAMMA] = 160
    runner.session.disconnect()
    done = run(runner, PART.id)
    assert done.verdict == "PASS"
    assert done.value("contrast_ratio") == pytest.approx(before, rel=0.02)


def test_response_time_survives_a_short_exposure_and_a_torn_frame():
    with (
        Runner(virtual_station(camera_seed=1, ideal=False), Path("reports")) as webcam,
        inspecting(webcam, "jhd162a") as unit,
    ):
        assert unit.captures.registered.model.exposure_s < 0.02
        webcam.virtual.camera.tears = iter([False] * 4 + [True])
        rise, _ = response_times(unit)
        assert rise.value == pytest.approx(webcam.virtual.truth.optics.rise_s, rel=0.06)


def test_a_photometer_and_callipers_overrule_the_camera(made):
    width, height = made.model.registration.layout.active_area
    model = calibrated(
        reference=Reference(luminance=[5, 4, 5, 5, 5], active_area=(1.05 * width, height))
    )
    assert model.point_gains[1] == pytest.approx(0.8, rel=0.1)
    assert model.registration.layout.active_area[0] == pytest.approx(1.05 * width, rel=0.002)


@pytest.mark.parametrize(
    ("faults", "options", "said"),
    [
        (["segment_open"], {}, "not fit"),
        (["spot:mm=0.4"], {}, "could hide"),
        (["blotch"], {}, "smear"),
        ([], {"ignores_exposure": True}, "does not follow"),
        ([], {"tamper": lambda image, _: cv2.GaussianBlur(image, (0, 0), 3)}, "blurred"),
        ([], {"tamper": lambda image, _: image // 8}, "too dark"),
        ([], {"tamper": lambda image, _: np.ascontiguousarray(image[:, 200:])}, "wholly in"),
        ([], {"reference": Reference(contrast=2)}, "contrast"),
    ],
)
def test_what_would_spoil_it_is_refused(faults, options, said):
    with pytest.raises(BenchError, match=said):
        calibrated(*faults, **options)


def test_the_command_saves_a_file_and_says_what_it_found():
    printed = lcdbench("calibrate", "--json", "--contrast", "4,1", "--serial", "REF-1")
    assert printed.code == 0
    assert printed.json["simulated"]
    assert printed.json["mm_per_pixel"] == pytest.approx(0.04, rel=0.02)
    assert load_calibration(Path(printed.json["file"])).reference == "REF-1"


@pytest.mark.parametrize(
    "option",
    [
        ("--contrast", "0.25"),
        ("--contrast", "nan"),
        ("--luminance", "1 2 3"),
        ("--active-area", "5x1"),
    ],
)
def test_a_bad_figure_is_refused_before_anything_is_powered(option):
    printed = lcdbench("calibrate", *option)
    assert (printed.code, option[0] in printed.err) == (2, True)
    assert not Path("reports").exists()
