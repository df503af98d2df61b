import json

import pytest
from selenium.webdriver import Keys

from tests.support.pages import assert_is_sound, open_page, text
from tests.support.processes import sai

NAME = "</script><img src=x onerror=alert(1)> & 能"
# The best line, until Black throws move 7 into the corner.
GAME = f"(;SZ[7]KM[9]PB[{NAME}]RU[Japanese];B[dd];W[dc]C[<b>mine</b>]"
GAME += "(;B[ec];W[ed];B[de];W[eb];B[ag];W[fc];B[])(;B[aa]))"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("review")
    (folder / "game.sgf").write_text(GAME, "utf-8")
    outputs = ["--html", folder / "page.html", "--json"]
    (folder / "review.json").write_text(sai("analyze", folder / "game.sgf", "--visits=100", *outputs).stdout)
    return folder


@pytest.fixture
def review(folder):
    return json.loads((folder / "review.json").read_text())


@pytest.mark.parametrize("width", [1280, 360])
def test_the_page_steps_by_keys_and_clicks(browser, folder, review, width):
    open_page(browser, (folder / "page.html").as_uri(), width)
    assert NAME in text(browser, "players")
    browser.find_element("tag name", "body").send_keys(Keys.RIGHT, Keys.RIGHT, Keys.RIGHT, Keys.LEFT)
    assert (text(browser, "played"), text(browser, "comment")) == ("Move 2: White D5", "<b>mine</b>")
    assert len(browser.find_elements("css selector", "#board .black, #board .white")) == 2
    browser.find_element("css selector", "#board .black").click()
    assert text(browser, "played") == "Move 1: Black D4"
    browser.find_element("css selector", "#mistakes button[value='7']").click()
    assert text(browser, "played") == "Move 7: Black A1"
    assert review["moves"][6]["best_move"] in text(browser, "advice")
    assert text(browser, "komi-reading") == f"9.0: Black wins {text(browser, 'win-rate')}"
    browser.find_element("id", "komi").send_keys(Keys.HOME)
    assert int(text(browser, "komi-reading").split()[-1][:-1]) > 60
    browser.find_element("id", "graph").click()
    assert text(browser, "played") != "Move 7: Black A1"
    assert_is_sound(browser)
