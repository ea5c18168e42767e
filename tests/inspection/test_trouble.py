"""A camera in trouble is the bench's failure, whichever frame it spoils."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from bench.checks.optical import light
from bench.checks.optical.appearance import rejects, rule_on_appearance, rulings_on
from bench.checks.optical.characters import read_text
from bench.checks.optical.checklist import checklist, dot_geometry
from bench.checks.optical.dots import find_dot_faults
from bench.checks.optical.modes import find_mode_faults
from bench.core.errors import BenchError, ModuleFault, Unavailable
from bench.lcd.driver import Lcd
from bench.runner.runner import Runner
from tests.inspection.bench import found, inspecting, run
from tests.support import virtual_station

FRAMES = 7  # for five screens, if none is taken again
SPOILERS = {
    "blurred": lambda image: cv2.GaussianBlur(image, (0, 0), 1.5),
    "shaken": lambda image: cv2.blur(image, (1, 7)),
    "brighter": lambda image: cv2.convertScaleAbs(image, alpha=1.08),
    "clipped": lambda image: cv2.convertScaleAbs(image, alpha=2.5),
    "dark": lambda image: image // 20,
}


def five_screens(inspection):
    return find_dot_faults(inspection), read_text(inspection).match.wrong


@pytest.mark.parametrize(
    ("spoiler", "frame"),
    [
        *zip(SPOILERS, (3, 4, 2, 5, 4), strict=True),
        *zip(SPOILERS, (0, 0, 0, 0, 5), strict=True),
    ],
)
def test_one_spoilt_frame_is_an_error_or_is_taken_again(ideal_runner, spoiler, frame):
    """Its bezel is sharp. A soft one hides a slight blur, which the next test allows for."""

    def tamper(image, number):
        return SPOILERS[spoiler](image) if number == frame else image

    try:
        with inspecting(ideal_runner, "jhd659", tamper=tamper) as unit:
            outcome = five_screens(unit), unit.screens.camera.frames > FRAMES + frame
    except BenchError as error:
        outcome = error.link
    assert outcome in ("camera", (([], ()), True))


@pytest.mark.parametrize("mark", ["spot:mm=0.3", "line:width_mm=0.06"])
def test_a_blur_too_slight_to_show_at_the_bezel_hides_no_mark(runner, mark):
    def tamper(image, number):
        return SPOILERS["blurred"](image) if number == 5 else image

    with inspecting(runner, "jhd659", mark, tamper=tamper) as unit:
        assert [each.kind for each in rejects(unit)] == [mark.split(":")[0]]


@pytest.mark.parametrize("frame", [0, 2])
def test_one_displaced_frame_is_taken_again(runner, frame):
    def tamper(image, number):
        return np.roll(image, 16, axis=1) if number == frame else image

    with inspecting(runner, "jhd659", tamper=tamper) as unit:
        assert five_screens(unit) == ([], ())


def test_a_sharp_camera_that_shakes_is_not_out_of_focus(tmp_path):
    with Runner(virtual_station(camera_seed=509), tmp_path) as shaky:
        assert run(shaky, "jhd629", seed=530589637).verdict == "PASS"


def test_a_repeated_frame_is_frozen(runner):
    first = []

    def freeze(image, _):
        first.append(image)
        return first[0]

    with (
        pytest.raises(BenchError, match="frozen"),
        inspecting(runner, "jhd659", tamper=freeze) as unit,
    ):
        five_screens(unit)


@pytest.mark.parametrize(
    "knock",
    [lambda image: np.roll(image, 120, axis=0), lambda image: image[::-1, ::-1].copy()],
    ids=["shifted", "turned"],
)
def test_a_camera_moved_since_the_calibration_is_an_error(runner, knock):
    moved = inspecting(runner, "jhd659", tamper=lambda image, _: knock(image))
    with pytest.raises(BenchError, match="has moved"), moved as unit:
        five_screens(unit)


def show_nothing(unit):
    show = unit.screens.show
    unit.screens.show = lambda _: show(False)
    find_dot_faults(unit)


@pytest.mark.parametrize("calibrated", [True, False])
def test_a_blank_display_is_a_defect_under_a_live_camera(runner, calibrated):
    with inspecting(runner, "jda1602", calibrated=calibrated) as unit:
        with pytest.raises(ModuleFault) as raised:
            show_nothing(unit)
        with pytest.raises(Unavailable):
            read_text(unit)
    assert raised.value.kind == "non_display"


@pytest.mark.parametrize(
    "spoil", [lambda image: image // 30, lambda image: cv2.blur(image, (15, 15))]
)
def test_a_blank_picture_is_not_blamed_on_the_module(runner, spoil):
    spoilt = inspecting(runner, "jda1602", tamper=lambda image, _: spoil(image))
    with pytest.raises(BenchError), spoilt as unit:
        show_nothing(unit)


def test_without_a_calibration_dots_and_text_work_and_the_rest_is_not_tested(runner):
    def as_photographed(image, _):  # upside down, with the blue channel clipped
        return cv2.multiply(image[::-1, ::-1].copy(), (1.6, 1, 1, 0))

    with inspecting(
        runner, "jda1602", "dot_stuck", calibrated=False, tamper=as_photographed
    ) as unit:
        (fault,), wrong_glyphs = five_screens(unit)
        for check in (light.contrast, light.uniformity, light.colour, rule_on_appearance):
            with pytest.raises(Unavailable, match="none made"):
                check(unit)
    assert (fault.where, wrong_glyphs) == ({"row": 0, "col": 3, "x": 2, "y": 5}, ())


def test_a_display_of_the_other_polarity_is_the_wrong_part(runner):
    with inspecting(runner, "jhd659", calibrated=False) as unit:
        optics = unit.part.optics.model_copy(update={"polarity": "negative"})
        unit.screens.part = unit.part.model_copy(update={"optics": optics})
        with pytest.raises(BenchError, match="in the nest is positive"):
            find_dot_faults(unit)


def test_dust_is_not_charged_and_hides_no_spot(runner):
    with inspecting(runner, "jhd659") as unit:
        assert not rule_on_appearance(unit)
        view, mote = unit.glass.view, next(mote for mote in unit.model.motes if mote.dark)
        glass = view.to_glass(np.argwhere(view.inside[::2, ::2])[:, ::-1] * 2.0)
        behind = glass[
            np.abs(view.registration.to_pixels(glass) - mote.centre).sum(axis=1).argmin()
        ]
        x_mm, y_mm = view.to_area(behind)
    with inspecting(runner, "jhd659", f"spot:mm=0.29,x_mm={x_mm:.2f},y_mm={y_mm:.2f}") as unit:
        assert [ruling.name for ruling in rule_on_appearance(unit) if ruling.broken] == [
            "spot_size"
        ]


@pytest.mark.parametrize(("speck", "tone"), [(2, "white"), (3, "black"), (3, "white")])
def test_a_spot_behind_a_webcams_dust_keeps_its_size(tmp_path, speck, tone):
    """The third speck is dark, and the fourth scatters light."""
    with Runner(virtual_station(camera_seed=40, ideal=False), tmp_path) as webcam:
        with inspecting(webcam, "jhd659"):
            camera, panel = webcam.virtual.camera, webcam.virtual.truth.panel
        mote = camera.habits.dust[speck]
        x, y = camera.lens(panel).to_glass(np.array([mote.x, mote.y]), panel.seating)
        spot = f"spot:mm=0.3,x_mm={x:.2f},y_mm={y:.2f},tone={tone}"
        with inspecting(webcam, "jhd659", spot) as unit:
            (broken,) = (ruling for ruling in rulings_on(unit) if ruling.broken)
    assert broken.value == pytest.approx(0.3e-3, abs=0.04e-3)


@pytest.mark.parametrize(
    ("camera", "part", "seed", "faults"),
    [(14, "jhd629", 1102181, ()), (22, "jhd659", 1402718468, ("low_contrast:ratio=1.61",))],
)
def test_dust_that_scatters_what_it_stops_is_learned(tmp_path, camera, part, seed, faults):
    """It hardly shows on the reference's blank screen, but pales a dot of the next unit."""
    with Runner(virtual_station(camera_seed=camera), tmp_path) as other:
        done = run(other, part, *faults, seed=seed)
    assert (done.verdict, found(done)) == ("PASS", [])


def test_dust_that_has_gone_is_an_error_and_not_a_white_spot(runner):
    with inspecting(runner, "jhd659") as unit:
        gone = replace(next(mote for mote in unit.model.motes if mote.dark), left=1200, top=520)
        unit.calibration = replace(
            unit.model, motes=[replace(gone, left=n) for n in (900, 1100, 1300)]
        )
        with pytest.raises(BenchError, match="has since gone"):
            rule_on_appearance(unit)


@pytest.mark.parametrize(
    ("mode", "method", "broken"),
    [
        (
            "cursor",
            "display",
            lambda real, lcd, on, cursor=False, blink=False: real(lcd, on, False, blink),
        ),
        (
            "blink",
            "display",
            lambda real, lcd, on, cursor=False, blink=False: real(lcd, on, cursor),
        ),
        ("display_off", "display", lambda real, lcd, on, **more: real(lcd, True, **more)),
        ("shift", "shift_display", lambda real, lcd, places: None),
    ],
)
def test_a_mode_that_does_nothing_is_seen(runner, monkeypatch, mode, method, broken):
    real = getattr(Lcd, method)
    monkeypatch.setattr(Lcd, method, lambda *given, **named: broken(real, *given, **named))
    with inspecting(runner, "jhd659") as unit:
        assert [fault.mode for fault in find_mode_faults(unit)] == [mode]


def test_dot_size_is_the_operators_unless_the_camera_resolves_the_gaps(runner, monkeypatch):
    with inspecting(runner, "jhd659") as unit:
        assert dot_geometry(unit) == {}
        monkeypatch.setattr("bench.checks.optical.checklist._PIXELS_A_GAP", 1.0)
        geometry = unit.part.geometry.model_copy(update={"dot_size": (0.55e-3, 0.45e-3)})
        unit.part = unit.part.model_copy(update={"geometry": geometry})
        measured = dot_geometry(unit)
    assert measured["dot_size"][0].value == pytest.approx(0.5 / 0.45, rel=0.03)
    assert "dot_size" not in [item.kind for item in checklist(unit.part, measured)]
