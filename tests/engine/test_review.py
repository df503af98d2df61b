import json

import pytest
from selenium.webdriver import Keys
from sgfmill import sgf

from tests.support.processes import refusal, sai, sai_json

NAME = "</script><img src=x onerror=alert(1)> & 能"
# The best line, until Black throws move 7 into the corner.
GAME = f"(;SZ[7]KM[9]PB[{NAME}]RU[Japanese];B[dd];W[dc]C[<b>mine</b>]"
GAME += "(;B[ec];W[ed];B[de];W[eb];B[ag];W[fc];B[])(;B[aa]))"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("review")
    (folder / "game.sgf").write_text(GAME, "utf-8")
    outputs = ["--html", folder / "page.html", "--sgf", folder / "noted.sgf", "--json"]
    (folder / "review.json").write_text(sai("analyze", folder / "game.sgf", "--visits=100", *outputs).stdout)
    return folder


@pytest.fixture
def review(folder):
    return json.loads((folder / "review.json").read_text())


def test_the_blunder_is_found_and_charged_to_its_player(review):
    first, blunder = review["moves"][0], review["moves"][6]
    assert (first["best_move"], first["points_lost"]) == ("D4", 0)
    assert first["black_lead"] == pytest.approx(0, abs=2)
    assert (blunder["number"], blunder["colour"], blunder["move"]) == (7, "B", "A1")
    assert blunder["points_lost"] > 4
    assert blunder["black_win_rate"] < 0.25
    assert "Japanese" in review["warnings"][0]


def test_the_annotated_game_keeps_names_comments_and_variations(folder):
    game = sgf.Sgf_game.from_bytes((folder / "noted.sgf").read_bytes())
    nodes = game.get_main_sequence()
    assert game.get_player_name("b") == NAME
    assert nodes[2].get("C").startswith("<b>mine</b>\n\nSAI: ")
    assert len(nodes[2]) == 2
    assert nodes[7].has_property("BM")


def test_the_table_and_the_errors(tmp_path):
    path = tmp_path / "game.sgf"
    path.write_text("(;SZ[7];B[dd];W[dd];B[cc])")
    result = sai("analyze", path, "--visits=2", "--komi=9")
    assert "B D4" in result.stdout
    assert "C5" not in result.stdout
    assert "move 2: D4 is illegal" in result.stderr
    assert "would replace" in refusal("analyze", path, "--sgf", path)
    path.write_text("(;SZ[7]AB[dd])")
    assert sai_json("analyze", path, "--visits=2")["moves"] == []
    path.write_text("(;SZ[9];B[dd])")
    assert "sai train --board 9" in refusal("analyze", path)


def text(browser, name):
    return browser.find_element("id", name).text


def assert_is_sound(browser):
    assert browser.get_log("browser") == []
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert browser.execute_script("const e = document.documentElement; return e.scrollWidth <= e.clientWidth")
    assert "NaN" not in browser.find_element("tag name", "main").get_attribute("innerHTML")


def open_page(browser, path, width):
    metrics = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    browser.get(path.as_uri())


@pytest.mark.parametrize("width", [1280, 360])
def test_the_page_steps_by_keys_and_clicks(browser, folder, review, width):
    open_page(browser, folder / "page.html", width)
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


@pytest.mark.parametrize("width", [1280, 360])
def test_a_run_s_report(browser, finished_run, tmp_path, width):
    sai("report", finished_run, "--html", tmp_path / "report.html")
    open_page(browser, tmp_path / "report.html", width)
    headings = text(browser, "charts")
    for title in (
        "Panel score",
        "Elo",
        "Fair komi",
        "sigmoid",
        "Loss: policy",
        "Wins by colour",
        "Branch share",
    ):
        assert title in headings
    assert "own early nets" in text(browser, "about")
    browser.find_element("css selector", "#games input").send_keys(Keys.HOME)
    assert browser.find_element("css selector", "#games output").text == "start"
    assert_is_sound(browser)
