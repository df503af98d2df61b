"""The page of `sai analyze --html`, which has no server."""

import json

import pytest
from selenium.webdriver import Keys

from tests.support.pages import assert_is_sound
from tests.support.processes import sai
from tests.web.page import GAME, NAME, Page


def write_review(folder, record, visits, *options):
    (folder / "game.sgf").write_text(record, "utf-8")
    outputs = ["--html", folder / "page.html", "--json"]
    return json.loads(sai("analyze", folder / "game.sgf", f"--visits={visits}", *outputs, *options).stdout)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("review")
    return (folder / "page.html").as_uri(), write_review(folder, GAME, 100)


@pytest.mark.parametrize("width", [1280, 360])
def test_the_page_steps_by_keys_and_clicks(page, written, width):
    page.address, review = written
    page.open(width=width)
    assert NAME in page["players"]
    page.keys(Keys.RIGHT, Keys.RIGHT, Keys.RIGHT, Keys.LEFT)
    assert (page["played"], page["comment"]) == ("Move 2: White D5", "<b>mine</b>")
    assert page.stones() == {"B": {"D4"}, "W": {"D5"}}
    page.click("D4")
    assert page["played"] == "Move 1: Black D4"
    page.element("#mistakes button[value='7']").click()
    assert page["played"] == "Move 7: Black A1"
    assert review["moves"][6]["best_move"] in page["advice"]
    assert page["komi-reading"] == f"9.0: Black wins {page['win-rate']}"
    page.element("#komi").send_keys(Keys.HOME)
    assert int(page["komi-reading"].split()[-1][:-1]) > 60
    page.press("graph")
    assert page["played"] != "Move 7: Black A1"


def test_a_link_leads_to_a_move_and_a_tried_one_has_no_figures(page, written):
    page.address, review = written
    page.open("#7")
    page.press("retry")
    page.click(review["moves"][6]["best_move"])
    assert page["advice"].startswith("The best move.")
    page.press("retry")
    page.click("G1")
    page.reload()
    assert page["played"] == "Tried move 7: Black G1"
    assert page["advice"].startswith("Not SAI's choice.")
    assert not any(letter.isdigit() for letter in page["lead"] + page["win-rate"] + page["beta"])
    assert page.run("return performance.getEntriesByType('resource')") == []


@pytest.mark.slow
def test_stones_set_up_in_mid_game_are_a_step_of_their_own(browser, tmp_path):
    write_review(tmp_path, "(;SZ[7]KM[9];B[dd];AW[aa]AE[dd];W[cc])", 2)
    page = Page(browser, (tmp_path / "page.html").as_uri())
    page.open("#2")
    assert page.stones() == {"B": set(), "W": {"A7", "C5"}}
    page.press("previous")
    assert (page["played"], page.stones()) == ("Stones set up after move 1", {"B": set(), "W": {"A7"}})
    assert_is_sound(browser)


@pytest.mark.slow
def test_one_position_shows_its_best_moves(browser, tmp_path):
    best = write_review(tmp_path, GAME, 32, "--move=1")["best_moves"][0]["move"]
    page = Page(browser, (tmp_path / "page.html").as_uri())
    page.open()
    assert page["progress"] == "Only the position after move 1 was reviewed."
    assert list(page.marks(".candidate.first")) == [best]
    page.click(best)
    assert (page.stones(), page["advice"]) == ({"B": {"D4"}, "W": {best}}, "The best move.")
    assert_is_sound(browser)
