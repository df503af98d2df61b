"""One gesture acts once, at a person's speed and against the real engine."""

import time

import pytest
from selenium.webdriver import Keys

from tests.web.page import GAME, until

pytestmark = pytest.mark.slow
SPEEDS = [(1, 0.08), (2, 0.16), (3, 0.25)]


@pytest.mark.parametrize(("level", "pause_s"), SPEEDS)
def test_a_double_click_passes_or_plays_once(page, level, pause_s):
    for target, move in (("pass", "pass"), ("C3", "C3")):
        page.open_game(["D4", "E5"], level=level)
        page.figure()
        page.double_click(target, pause_s)
        page.settled()
        assert (page.game["moves"][2::2], page["problem"]) == ([move], "")


def test_a_double_tap_or_a_held_key_passes_once(chromium_page):
    page = chromium_page
    page.open_game(["D4", "E5"], {"width": 390, "height": 720, "is_touched": True})
    box = page.element("#pass").rect
    page.run("addEventListener('pointerup', () => { window.taps = (window.taps ?? 0) + 1 })")
    start_s = time.time()
    for place, stamp_s in ((5, 0), (12, 0.2)):
        for kind, points in (
            ("touchStart", [{"x": box["x"] + 9 + place, "y": box["y"] + 9}]),
            ("touchEnd", []),
        ):
            event = {"type": kind, "touchPoints": points, "timestamp": start_s + stamp_s}
            page.driver.execute_cdp_cmd("Input.dispatchTouchEvent", event)
        until(lambda: len(page.game["moves"]) > 2, "the pass")
        page.settled()
    until(lambda: page.run("return window.taps") == 2, "both taps")
    assert page.game["moves"][2::2] == ["pass"]
    page.open_game(["D4", "E5"])
    for is_repeat in (False, True, True):
        page.driver.execute_cdp_cmd(
            "Input.dispatchKeyEvent", {"type": "keyDown", "key": "p", "autoRepeat": is_repeat}
        )
        page.settled()
    assert page.game["moves"][2::2] == ["pass"]


def test_the_second_click_on_try_again_lands_nowhere_and_steps_still_repeat(page):
    page.open_record(GAME)
    page.double_click("next", 0.08)
    assert page["played"].startswith("Move 2")
    page.element("#mistakes button[value='7']").click()
    page.double_click("retry", 0.15)
    assert (page["played"], page.focus) == ("Try move 7 again", "played")


def test_the_keys_stay_with_the_game(page, server):
    server.held = {"reply"}
    page.open_game(["D4", "E5", "C3", "C5"])
    page.run("document.getElementById('level').focus()")
    page.keys("u")
    assert page.game["moves"] == ["D4", "E5"]
    for button in ("pass", "resign"):
        page.element(f"#{button}").send_keys(Keys.ENTER)
        assert page.focus == "status"
    page.open_record(GAME)
    page.element("#terms summary").click()
    page.choose("game-rules", "Chinese")
    page.run("document.getElementById('game-rules').focus()")
    page.keys(Keys.RIGHT)
    assert (page["played"][:6], page.element("#game-rules").get_attribute("value")) == ("Move 1", "Chinese")
