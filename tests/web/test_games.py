"""The list of games: nothing that a player did is lost."""

import pytest
from selenium.webdriver import Keys
from sgfmill import sgf

from tests.web.page import GAME, WALLS, until

pytestmark = pytest.mark.slow


def rows(page):
    page.open("games")
    page.wait_for("summary", "The games")
    return [row.text for row in page.driver.find_elements("css selector", "#games li")]


def in_a_new_tab(page):
    page.run("sessionStorage.clear()")


def review(page):
    page.follow("#review", "review")
    page.wait_until_reviewed()


def lines_of(page):
    """Every whole line of the saved file."""

    def lines(node):
        move = [node.get_move()[1]] if node.get_move()[0] else []
        return [move + rest for child in node for rest in lines(child)] or [move]

    page.catch_downloads()
    page.element("#save, #games li [aria-label^=Save]").click()
    found = lines(sgf.Sgf_game.from_bytes(page.saved()).root)
    return {" ".join(f"{'ABCDEFG'[column]}{row + 1}" for row, column in line) for line in found}


def test_tried_lines_outlive_playing_on_and_undoing(page):
    page.open_game(["D4", "D5", "E5", "E4"])
    review(page)
    page.keys(Keys.END)
    page.click("C3", "A1")
    page.follow("#to-play", "")
    page.click("C3")
    page.settled()
    game = " ".join(page.game["moves"])
    review(page)
    assert lines_of(page) == {game, "D4 D5 E5 E4 C3 A1"}
    page.follow("#to-play", "")
    page.keys("uu")
    page.click("F2")
    page.settled()
    game = " ".join(page.game["moves"])
    review(page)
    assert lines_of(page) == {game, "D4 D5 E5 E4 C3 A1"}
    in_a_new_tab(page)
    assert len(rows(page)) == 1 and lines_of(page) == {game, "D4 D5 E5 E4 C3 A1"}


def test_a_new_game_leaves_the_last_in_the_list_and_two_tabs_part(chromium_page):
    page = chromium_page
    page.open_game(WALLS)
    page.settled()
    page.press("again")
    in_a_new_tab(page)
    [row] = rows(page)
    assert "18 moves · finished" in row
    page.follow("[aria-label^=Open]", "")
    assert page.settled() == "You win by 6.5"
    other_tab = page.run("return { ...sessionStorage }")
    page.keys("u")
    page.open("review")
    page.run("Object.assign(sessionStorage, arguments[0])", other_tab)
    page.open()
    page.keys("uu")
    assert sorted(row.split(" moves")[0][-2:] for row in rows(page)) == ["14", "16"]


def test_several_files_are_listed_and_keep_their_names_terms_and_lines(page):
    page.open("review")
    page.run("window.isLeft = true")
    page.drop("(;SZ[19]PB[Ann];B[dd])", "big.sgf", ("no game", "notes.txt"), (GAME, "<b>능.sgf"))
    page.arrives("games")
    assert page.wait_for("problem", "notes.txt: no ") and "Ann against White · 19×19" in page["games"]  # noqa: RUF001
    page.follow("[aria-label='Review <b>능.sgf']", "review")
    page.wait_until_reviewed()
    page.click("B2", "F6")
    page.keys(Keys.LEFT)
    page.press("delete")
    page.element("#terms summary").click()
    page.choose("game-rules", "AGA")
    in_a_new_tab(page)
    rows(page)
    page.follow("[aria-label='Review <b>능.sgf']", "review")
    page.wait_for("about", "AGA rules")
    page.wait_until_reviewed()
    page.press("restore")
    assert page["record-name"] == "<b>능.sgf" and page["played"] == "Tried move 1: Black B2"
    page.press("last")
    assert page.stones() == {"B": {"B2"}, "W": {"F6"}}


def test_a_deletion_can_be_undone_until_the_list_is_opened_again(chromium_page):
    page = chromium_page
    page.open_record(GAME)
    rows(page)
    for word in ("Delete", "Restore", "Delete"):
        page.element(f"[aria-label='{word} game.sgf']").send_keys(Keys.ENTER)
    assert rows(page) == []
    assert page.in_store("getAllKeys") == []


def test_a_full_store_is_named(chromium_page):
    page = chromium_page
    page.open_game([])
    page.run("Storage.prototype.setItem = () => { throw new DOMException('', 'QuotaExceededError') }")
    page.click("D4")
    until(lambda: "cannot store your work" in page["problem"], "the warning")
