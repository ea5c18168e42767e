"""Real Chromium, at the size of a line's screen."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from bench.records.filter import RunFilter
from tests.support import require
from tests.web.hosting import PATIENCE_S

expect.set_options(timeout=PATIENCE_S * 250)
SCREEN = {"width": 1366, "height": 768}
SMALL_SCREENS = ({"width": 800, "height": 480}, {"width": 1024, "height": 600})
_FLAGS = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


@contextmanager
def chromium():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    require(path, "Chromium is not on PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_FLAGS.split())
        try:
            yield browser
        finally:
            browser.close()


class Tab:
    """The operator's page. Each state that a test expects must also fit each of `screens`."""

    def __init__(self, context, station, screens=(SMALL_SCREENS[0], SCREEN)):
        self.page, self.station, self.screens = context.new_page(), station, screens
        self.page.goto(station.url)

    def __getitem__(self, selector):
        return self.page.locator(selector)

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)

    def scan(self, serial, ending="Enter"):
        self.page.keyboard.type(serial)
        self.press(ending)

    def shows(self, word, serial=""):
        expect(self["#serial"]).to_have_text(serial)
        expect(self["#word"]).to_have_text(word)
        expect(self["#scan"]).to_be_focused()
        self.fits()

    def fits(self):
        for screen in self.screens:
            self.page.set_viewport_size(screen)
            assert self.page.evaluate(_MISFITS, screen in SMALL_SCREENS) == [], screen

    def run(self, serial):
        return self.station.queue.store.latest(RunFilter(serial=serial))


_MISFITS = """(touched) => {
    const root = [...document.querySelectorAll("dialog[open]")].at(-1) ?? document.documentElement;
    const all = (selector) => [root, ...root.querySelectorAll(selector)].filter(
        (e) => e.matches(selector) && e.checkVisibility({visibilityProperty: true}));
    const named = (what) => (e) => `${e.id || e.textContent || e.tagName}: ${what}`;
    const whole = "html, body, dialog, .top, main > section, .job dd, #line, button";
    const cutOff = all(touched ? whole : `${whole}, #questions`).filter(
        (e) => e.scrollHeight > e.clientHeight + 2 || e.scrollWidth > e.clientWidth + 1);
    const small = all("button, a, select, .option, input:not(.option *)").filter((e) => {
        const box = e.getBoundingClientRect();
        return touched && (Math.min(box.width, box.height) < 44 || box.right > innerWidth);
    });
    const faint = all(":not(kbd)").filter((e) => parseFloat(getComputedStyle(e).fontSize) < 13);
    return [cutOff.map(named("cut off")), small.map(named("hard to touch")),
            faint.map(named("too small"))].flat();
}"""
