"""The set-up page: its advice, its limits, and that nothing stays on."""

import signal
import threading
from contextlib import contextmanager
from dataclasses import replace

import cv2
import numpy as np
import pytest
from playwright.sync_api import expect

from bench.core.errors import UsageError
from bench.parts.catalog import load_part
from bench.station.session import StationSession
from bench.web.guard import Access
from bench.web.live import advice
from bench.web.live.app import create_live_app
from bench.web.live.documents import Controls
from bench.web.live.session import PAGE_GONE_S, LiveSession
from bench.web.server import address_of, listen, serving
from tests.support import lcdbench, outputs_on, virtual_station
from tests.web.browsing import SCREEN, chromium
from tests.web.hosting import PATIENCE_S, client
from tests.web.test_serve import serve, stop

PART = load_part("jhd659")


class Live:
    """A session that the test steps, on a clock that the test moves."""

    def __init__(self, devices, faults):
        self.now = 0.0
        self.session = LiveSession(devices, PART, faults, seconds=lambda: self.now)
        self.devices, self.bench = devices, devices.virtual.bench

    def set(self, frames=1, **controls):
        self.session.set_controls(Controls(**controls))
        for _ in range(frames):
            self.session.step()
        return self.session.state()

    def advice(self, **controls):
        return {topic: said.key for topic, said in self.set(**controls).view.advice.items()}


@contextmanager
def opened(reports, *faults, ideal=True, **virtual):
    with StationSession(virtual_station(ideal=ideal, **virtual), reports) as devices:
        yield Live(devices, faults)


@pytest.fixture
def live(request, tmp_path):
    with opened(tmp_path, ideal=getattr(request, "param", True)) as session:
        yield session
        assert session.bench.violations == []


@pytest.mark.parametrize("live", [False], ids=["webcam"], indirect=True)
def test_with_no_calibration_it_finds_the_grid_reads_the_text_and_measures_room_light(live):
    assert live.set().view.frame == 1
    assert outputs_on(live.bench) == []
    view = live.set(2, on=True, text="Pump on\n21.5").view
    assert [row.rstrip() for row in view.text] == ["Pump on", "21.5"]
    assert {said.key for said in view.advice.values() if said.good} == {
        *("framed", "sharp", "exposed", "no_reflection")
    }
    off_its_best = live.bench.truth.optics.best_vlcd - 0.5
    assert live.set(vlcd=off_its_best).view.contrast < 0.95 * view.contrast
    assert live.advice(vlcd=0)["framing"] == "no_pattern"
    live.set(vlcd=None)
    assert live.advice(backlight=0) == {"glare": "shrouded"}
    assert live.session.state().outputs["backlight"].amps < 0.002


def test_no_control_goes_beyond_a_rating(live):
    with pytest.raises(UsageError, match="only while"):
        live.set(on=True, vlcd=4.0)
    outputs = live.set(on=True, pattern="all_on").outputs
    assert outputs["vlcd"].most <= PART.ratings.vlcd
    for name, output in outputs.items():
        for volts in (-0.1, output.most + 0.01):
            with pytest.raises(UsageError, match="may be from 0 to"):
                live.set(**{name: volts})
        for volts in (0, output.most):
            assert live.set(**{name: volts}).outputs[name].volts == pytest.approx(volts, abs=0.1)
    for text in ("x" * 17, "a\nb\nc", "屏"):
        with pytest.raises(UsageError):
            live.set(text=text)


def test_the_outputs_go_off_when_the_page_falls_silent_and_stay_off_when_it_returns(live):
    live.set(on=True, pattern="all_on")
    assert len(outputs_on(live.bench)) == 3
    live.now += PAGE_GONE_S
    live.session.step()
    assert outputs_on(live.bench) == []
    assert not live.set().powered


@pytest.mark.parametrize(
    ("fault", "link"), [("supply_short", "fixture"), ("camera_unplug:at=0.5", "camera")]
)
def test_trouble_switches_off_and_is_named(tmp_path, fault, link):
    with opened(tmp_path, fault) as live:
        state = live.set(on=True)
        assert (state.problem.link, state.controls.on, live.session.picture) == (link, False, None)
        assert outputs_on(live.bench) == []


def test_a_trimmer_cannot_be_set_from_the_page(tmp_path):
    with opened(tmp_path, fixture="trimmer") as live:
        assert list(live.set(on=True, pattern="all_on").outputs) == ["backlight"]


def test_a_display_that_something_else_drives_is_read(live):
    live.set()
    station = live.devices.station
    rig = station.rig(PART)
    rig.ready_lcd().show([b"Pump on 21.5", b"Tank 73%"])
    station.clock.sleep(rig.light() - station.clock.now() + 1)
    live.devices.station = replace(station, port=None)
    view = live.set().view
    live.devices.station = station
    rig.power_down()
    assert (view.text[0].strip(), view.advice["framing"].key) == ("Pump on 21.5", "framed")


@pytest.fixture(scope="module")
def checkerboard(tmp_path_factory):
    with opened(tmp_path_factory.mktemp("live")) as live:
        live.set(on=True)
        image = live.devices.station.camera.next_frame().image.copy()
    return image, advice.find_checkerboard(image, PART, None)


@pytest.mark.parametrize(
    ("degrees", "scale", "shift", "key"),
    [
        (180, 1, (0, 0), "framed"),
        (9, 0.9, (0, 0), "turned"),
        (0, 0.5, (0, 0), "too_far"),
        (0, 1.45, (0, 0), "too_near"),
        (0, 1, (-290, 0), "off_left"),
        (0, 1, (290, 0), "off_right"),
        (0, 1, (0, -380), "off_top"),
        (0, 1, (0, 380), "off_bottom"),
    ],
)
def test_framing_says_which_way_to_move(checkerboard, degrees, scale, shift, key):
    image, found = checkerboard
    size, centre = np.array(image.shape[1::-1]), found.to_pixels.centre
    scale *= 0.7 * size[0] * found.to_pixels.mm_per_pixel / found.layout.viewing_area[0]
    move = cv2.getRotationMatrix2D(tuple(centre), degrees, scale)
    move[:, 2] += size / 2 - centre + shift
    moved = cv2.warpAffine(image, move, tuple(size))
    assert advice.framing(moved, advice.find_checkerboard(moved, PART, None)).key == key


def test_blur_clipping_and_a_reflection_are_each_named(checkerboard):
    image, found = checkerboard
    blurred = cv2.GaussianBlur(image, (0, 0), 0.15 / found.to_pixels.mm_per_pixel)
    assert advice.focus(blurred, found, PART).key == "blurred"
    assert advice.clipping(cv2.convertScaleAbs(image, alpha=2), True).key == "clipped"
    assert advice.clipping(image // 4, False).key == "dark"
    assert advice.not_found(image // 255, PART).key == "no_display"
    lamp, place = np.zeros(image.shape[:2], np.float32), found.dot_pixels[1, 11, 4, 2]
    cv2.circle(lamp, place.astype(int).tolist(), 70, 0.25, cv2.FILLED)
    linear = (image / 255) ** 2.2 * 0.7 + cv2.blur(lamp, (61, 61))[..., None]
    shining = (linear.clip(0, 1) ** (1 / 2.2) * 255).astype(np.uint8)
    said = advice.glare(*advice.cell_levels(shining, found))
    assert (said.key, said.figures["row"]) == ("reflection", "1")
    assert abs(int(said.figures["col"]) - 11) <= 1
    assert advice.room_light(0.1, 1).key == "room_light"


def test_in_a_browser_behind_the_guard(live):
    session, token = live.session, "a-token-for-these-tests"
    worker = threading.Thread(target=session.work)
    with (
        chromium() as browser,
        listen("127.0.0.1", 0) as listener,
        serving(create_live_app(session, Access(token)), listener),
        client(address_of(listener)) as api,
    ):
        worker.start()
        try:
            assert api.patch("/api/v1/live", json={"on": True}).status_code == 401
            assert api.get("/api/v1/live/picture").status_code == 401
            page = browser.new_page(viewport=SCREEN, locale="en-GB")
            page.goto(address_of(listener))
            page.fill("[name=token]", token)
            page.keyboard.press("Enter")
            page.fill("textarea", "<b>Hi</b>")
            page.click("#power")
            expect(page.locator("#read")).to_contain_text("<b>Hi</b>")
            page.select_option("select", "checkerboard")
            expect(page.locator("#advice [data-good=true]")).to_have_count(4)
            expect(page.locator("#picture")).to_be_visible()
            page.goto("about:blank")  # the session's clock stands still, so this alone does it
            api.headers["Authorization"] = f"Bearer {token}"
            until(api, lambda state: not state["powered"])
            assert outputs_on(live.bench) == []
        finally:
            session.close()
            worker.join()


def until(api, reached, path="/api/v1/live"):
    state = api.get(path).json()
    for _ in range(PATIENCE_S * 10):
        if reached(state):
            return
        state = api.get(path, params={"after": state["version"], "wait": 1}).json()
    pytest.fail(str(state))


def test_the_outputs_go_off_when_it_is_stopped(live, monkeypatch):
    live.set(on=True, pattern="all_on")
    monkeypatch.setattr(live.session, "step", lambda: signal.default_int_handler(0, None))
    with pytest.raises(KeyboardInterrupt):
        live.session.work()
    assert outputs_on(live.bench) == []


def test_the_command():
    assert lcdbench("live", "--host", "0.0.0.0").code == 2
    assert lcdbench("live", "--fault", "nonsense").code == 2
    with serve(command="live") as (process, station):
        station.api.patch("live", json={"on": True, "pattern": "all_on"}).raise_for_status()
        until(station.api, lambda state: state["outputs"], "live")
        stop(process, signal.SIGTERM)
