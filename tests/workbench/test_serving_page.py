"""The live panel in headless Chromium."""

import os
import re
import shutil
from pathlib import Path
from xml.sax.saxutils import escape

import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

from ramair.workbench import serve

from .plants import altered
from .serving import eventually, replayed

pytestmark = pytest.mark.slow
PATIENCE = 120_000  # ms
MARKUP = "<img src=x onerror='window.ran=1'></script><b>"


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed.")
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser, tmp_path, monkeypatch):
    """Opens a panel's page, which must raise no error and ask nobody else for anything."""
    monkeypatch.chdir(tmp_path)
    context, faults = browser.new_context(viewport={"width": 1366, "height": 768}), []
    context.set_default_timeout(PATIENCE)

    def opened(panel):
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("console", lambda said: "Security Policy" in said.text and faults.append(said.text))
        page.on("request", lambda r: r.url.startswith(panel.address) or faults.append(r.url))
        page.goto(panel.address)
        expect(page.locator("#time")).not_to_be_empty()
        return page

    yield opened
    context.close()
    assert faults == []


def value(page, name):
    return page.get_by_label(f"Value of {name}", exact=True)


def download(page, name):
    with page.expect_download() as started:
        page.click(f"#{name}")
    started.value.save_as(f"{name}.csv")


def test_a_jammed_louvre_trips_the_side_and_the_rewound_run_replays(visit):
    with serve("bleed-air", block=False) as panel:
        page = visit(panel)
        expect(value(page, "T_supply")).to_have_text("180 °C")
        page.get_by_role("switch", name="ice_protection").check()
        page.select_option("#speed", "30")
        page.get_by_role("switch", name="louvre_jammed").check()
        eventually(lambda: panel.request({"get": ["louvre_jammed"]})["values"]["louvre_jammed"])
        page.click("#run")
        expect(value(page, "tripped")).to_have_text("on")

        page.fill("#moment", "12")
        page.click("#rewind")
        expect(page.locator("#time")).to_have_text("12.000 s")
        expect(value(page, "tripped")).to_have_text("off")
        page.get_by_role("textbox", name="T_outside").fill("-25")
        page.keyboard.press("Enter")
        page.click("#run")
        expect(value(page, "tripped")).to_have_text("on")
        page.click("#run")
        expect(page.locator("#pace")).to_have_text("paused")
        download(page, "result")
        download(page, "actions")
        command = page.inner_text("#replay code")
        assert page.locator("#replay .doubt").count() == 0

        page.click("#show-schematic")
        expect(page.locator("#drawing [data-name=tripped]")).to_have_text("on")
        expect(page.locator("#drawing [data-name=T_outside]").first).to_have_text("-25 °C")
    result = pd.read_csv("result.csv")
    assert result["T_outside [K]"].iloc[599:601].tolist() == [263.15, 248.15]
    assert result["T_supply [K]"].max() > 273.15 + 260
    assert result["tripped"].iloc[-1] == 1
    pd.testing.assert_frame_equal(replayed(command), result, check_exact=True)


def test_the_page_shows_a_refusal_and_a_failure_and_stays_usable(visit, room):
    with serve(room, block=False, speed=1000) as panel:
        page = visit(panel)
        heat = page.get_by_role("textbox", name="heat")
        for text in ("-1", "50000 W"):
            heat.fill(text)
            heat.press("Enter")
            expect(page.locator("#refusal")).to_contain_text("its minimum is 0 W" * (text == "-1"))
            expect(heat).to_have_value("1" if text == "-1" else "50")
        page.click("#run")
        expect(page.locator("#failure")).to_contain_text("too [bold]hot")

        page.fill("#search", "wall.G")
        page.get_by_label("Plot wall.G").click()
        page.get_by_label("Set wall.G").click()
        page.get_by_role("textbox", name="wall.G").fill("1 kW/K")
        page.keyboard.press("Enter")
        expect(value(page, "wall.G")).to_have_text("1000 W/K")
        page.click("#step")
        expect(page.locator("#time")).to_have_text("14.0 s")
        expect(page.locator("#failure")).to_be_hidden()
        page.click("#restart")
        expect(value(page, "T")).to_have_text("6.85 °C")
    expect(page.locator("#lost")).to_be_visible()


def test_markup_in_a_name_stays_text(visit, room):
    def marked(name, content):
        for old in (b'name="heat"', b'name="T"', b'modelName="Room"', b'nit="kW"', b'name="kW"'):
            content = content.replace(old, old[:-1] + escape(MARKUP).encode() + b'"')
        return None if name.endswith("experiment.json") else content

    with serve(altered(room, Path("<b>.fmu"), marked), block=False) as panel:
        page = visit(panel)
        page.fill("#search", "<img")
        for place in ("#controls", "#charts", "#found"):
            expect(page.locator(place)).to_contain_text(MARKUP)
        page.get_by_role("textbox", name=f"heat{MARKUP}").fill("-1")
        page.keyboard.press("Enter")
        expect(page.locator("#refusal")).to_contain_text(f"heat{MARKUP} cannot be set")
        download(page, "actions")
        expect(page.locator("#replay")).to_contain_text("<b>.fmu")
        assert page.locator("body img, body b, body script").count() == 0
        assert page.evaluate("window.ran") is None


def test_a_browser_that_stalls_holds_up_neither_the_plant_nor_another_browser(visit, room):
    with serve(room, block=False, speed=100, running=True) as panel:
        stalled, other, stops = visit(panel), visit(panel), []
        debugger = stalled.context.new_cdp_session(stalled)
        debugger.on("Debugger.paused", stops.append)
        debugger.send("Debugger.enable")
        debugger.send("Debugger.pause")
        eventually(lambda: other.wait_for_timeout(10) or stops)
        then = panel.request({})["time"]
        other.get_by_role("switch", name="on").uncheck()
        expect(value(other, "power")).to_have_text("0 kW")
        eventually(lambda: panel.request({})["time"] > then + 50)
        debugger.send("Debugger.resume")
        end = panel.request({"running": False})["time"]
        expect(stalled.locator("#time")).to_have_text(re.compile(rf"^{end:.1f} s"))
        expect(stalled.get_by_role("switch", name="on")).not_to_be_checked()
