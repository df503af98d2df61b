"""The review page of `sai play`, with a slow engine and a quick hand."""

import itertools
import threading

import pytest
from selenium.webdriver import ActionChains, Keys
from sgfmill import sgf

from sai_common.base.errors import SaiError
from sai_services.web import app
from tests.support.pages import open_tab
from tests.web.page import GAME, NAME, lead_of, until
from tests.web.server import encoded

pytestmark = pytest.mark.slow


@pytest.fixture
def allowance(monkeypatch):
    """A review sends a part only for each release of this."""
    permits, review_parts, is_over = threading.Semaphore(0), app.review_parts, threading.Event()

    def rationed(*arguments):
        for part in review_parts(*arguments):
            while not (permits.acquire(timeout=0.02) or is_over.is_set()):
                pass
            yield part

    monkeypatch.setattr(app, "review_parts", rationed)
    yield permits
    is_over.set()


def test_quick_clicks_all_become_stones_and_the_figures_follow_them(page, server):
    page.open_record(GAME)
    assert NAME in page["players"]
    server.held = {"analysis"}
    tried = ["B2", "F6", "B6", "F2", "C2", "E6"]
    page.click(*tried)
    assert page.stones() == {"B": set(tried[::2]), "W": set(tried[1::2])}
    assert (page["lead"], page["beta"], page["curve"], page["advice"]) == ("…", "…", "", "SAI is looking…")
    server.held = set()
    lead = page.figure()
    answers = {
        len(body["start"]["steps"]): answer for route, body, answer in server.answered if route == "analysis"
    }
    assert lead == lead_of(answers[6])
    assert page["komi-reading"] == f"9.0: Black wins {page['win-rate']}"


def test_the_green_move_is_played_in_place_of_the_mistake(page):
    page.open_record(GAME)
    page.element("#mistakes button[value='7']").click()
    (green,) = page.marks(".best")
    assert f"{green}, in green" in page["advice"]
    page.keys("c")
    until(lambda: page.marks(".candidate"), "the candidates")
    assert (page.marks(".best"), "green" in page["advice"]) == ({}, False)
    page.keys(Keys.LEFT)
    assert list(until(lambda: page.marks(".candidate.first"))) == [green]
    page.keys("c", Keys.RIGHT)
    page.point_at(green)
    assert len(page.marks(".number")) > 1
    assert "A1" not in page.stones()["B"]
    page.click(green)
    assert (page["played"], page["advice"]) == (f"Tried move 7: Black {green}", "The best move.")


@pytest.mark.slow
def test_variations_and_tried_lines_are_walked_kept_and_saved(page, server):
    page.open_record(GAME)
    page.keys(Keys.RIGHT * 4, Keys.DOWN)
    assert page["played"] == "Variation, move 4: White passes"
    page.keys(Keys.LEFT)
    assert (page["played"], page["comment"]) == ("Variation, move 3: Black A7", "a corner")
    page.click("C3")
    page.keys("p")
    page.click("C4")
    page.keys(Keys.LEFT, Keys.LEFT)
    page.reload()
    page.wait_until_reviewed()
    assert (page["played"], server.count("review")) == ("Tried move 4: White C3", 1)
    page.keys(Keys.END)
    assert page["played"] == "Tried move 6: White C4"
    page.press("delete", "return", "last")
    page.click("G1")
    page.catch_downloads()
    page.press("save")
    nodes = sgf.Sgf_game.from_bytes(page.saved()).get_main_sequence()
    assert [node.get_move()[0] for node in nodes[1:]] == [*"bwbwbwbwb", None]
    assert nodes[7].has_property("BM")
    assert nodes[9][1].get_move() == ("w", (0, 6))
    tried = nodes[2][1][1]
    assert (tried.get_move(), tried[0].get_move(), len(tried[0])) == (("w", (2, 2)), ("b", None), 0)
    tree = page.element("#tree .of-B circle")
    box, chain = (
        page.run("return arguments[0].getBoundingClientRect().toJSON()", tree),
        ActionChains(page.driver),
    )
    chain.w3c_actions.pointer_action.move_to_location(round(box["x"]) + 10, round(box["y"]) + 10).click()
    chain.perform()
    assert page["played"] == "Move 1: Black D4"


@pytest.mark.slow
def test_a_copied_tab_leaves_the_first_one_s_record_alone(page):
    page.open_record(GAME)
    own, storage = page.driver.current_window_handle, page.run("return { ...sessionStorage }")
    open_tab(page.driver)
    page.open()
    page.run("Object.assign(sessionStorage, arguments[0])", storage)
    page.open_record("(;SZ[7]PB[Another])")
    assert page["progress"] == "The record has no moves."
    page.driver.close()
    page.driver.switch_to.window(own)
    page.reload()
    assert NAME in page.wait_for("players", "White")


def test_a_record_stored_by_0_2_0_opens_and_without_one_there_are_no_dead_controls(chromium_page):
    page = chromium_page
    page.open("review")
    page.wait_for("welcome", "Review a game")
    script = """return [...document.querySelectorAll("button, input")]
        .filter((one) => one.offsetParent).map((one) => one.id)"""
    assert page.run(script) == ["open", "choose"]
    page.drop("no game", "notes.txt")
    page.wait_for("unopened", "notes.txt: no ")
    store = """const key = crypto.randomUUID();
        sessionStorage.record = JSON.stringify(key);
        return caches.open("records")
            .then((cache) => cache.put(`/record/${key}`, new Response(arguments[0])));"""
    page.run(store, encoded(GAME))
    page.reload()
    page.wait_for("mistakes", "7. B A1")
    page.open("games")
    page.wait_for("games", "7×7")  # noqa: RUF001


@pytest.mark.slow
def test_an_interrupted_review_says_how_far_it_is_and_goes_on_from_there(page, server, allowance):
    page.open_record(GAME, is_awaited=False)
    allowance.release(3)
    assert page.wait_for("progress", "2 of 9") == "Reviewing: 2 of 9 moves so far…"
    allowance.release(5)
    page.wait_for("progress", "7 of 9")
    button = page.element("#mistakes button[value='7']")
    page.run("arguments[0].focus()", button)
    allowance.release()
    page.wait_for("progress", "8 of 9")
    assert page.driver.switch_to.active_element == button
    server.stop()
    page.wait_for("progress", "Reviewed 8 of 9 moves. It goes on when SAI is back.")
    allowance.release(100)
    server.start()
    page.wait_until_reviewed()
    assert [body["reviewed"] for route, body in server.asked if route == "review"] == [0, 8]
    button.click()
    assert (page["played"], page["problem"]) == ("Move 7: Black A1", "")


def test_a_review_that_fails_says_why_and_claims_nothing(chromium_page, monkeypatch):
    review_parts = app.review_parts

    def failing(*arguments):
        yield from itertools.islice(review_parts(*arguments), 3)
        raise SaiError("the net is gone")

    monkeypatch.setattr(app, "review_parts", failing)
    chromium_page.open_record(GAME, is_awaited=False)
    chromium_page.wait_for("problem", "the net is gone")
    assert chromium_page["progress"] == "The review stopped after 2 of 9 moves."


def test_stones_set_up_in_mid_game_have_figures_of_their_own(chromium_page):
    page = chromium_page
    page.open_record("(;SZ[7]KM[4];B[dd];AE[dd]AW[cc][ce][ec][ee];W[dc])")
    page.press("next")
    assert page.stones() == {"B": {"D4"}, "W": set()}
    assert float(page["lead"].removeprefix("B+")) == pytest.approx(9 - 4, abs=2)
    page.press("next")
    assert (page["played"], page.stones()["B"]) == ("Stones set up after move 1", set())
    assert float(page.figure().removeprefix("W+")) > 20


@pytest.mark.slow
def test_komi_and_rules_are_changed_on_the_page_and_no_warning_names_a_flag(page, server):
    page.open_record("(;SZ[7];B[dd];W[dc])")
    assert "no komi" in page["warnings"]
    assert "--" not in page["warnings"]
    page.click("C3")
    without_komi = page.figure()
    server.held = {"record", "review"}
    page.element("#terms summary").click()
    page.element("#game-komi").send_keys(Keys.END, Keys.BACKSPACE, "40", Keys.TAB)
    assert (without_komi[0], page["lead"]) == ("B", "…")
    page.choose("game-rules", "Japanese")
    server.held = set()
    page.wait_for("about", "Japanese rules · komi 40")
    page.wait_until_reviewed()
    page.reload()
    page.wait_until_reviewed()
    assert (page["played"], page.figure()[0], page["warnings"]) == ("Tried move 1: Black C3", "W", "")


@pytest.mark.slow
def test_try_again_hides_the_answer_judges_the_move_and_goes_on_as_a_game(page, server):
    page.open_game(["D4", "C3"])
    page.open_record(GAME)
    page.element("#mistakes button[value='7']").click()
    (answer,) = page.marks(".best")
    page.keys("ct")
    assert page["advice"].startswith("Find a better move for Black. The game's A1 lost")
    for attempt, verdict in (("G1", "Loses"), ("A1", "That is the game's own move. Loses")):
        page.click(attempt)
        assert page.wait_for("advice", "Loses").startswith(verdict)
        assert (page.marks(".best, .candidate"), answer in page["game"].replace(page["board"], "")) == (
            {},
            False,
        )
        page.press("retry")
    page.click(answer)
    assert page["advice"].startswith("The best move.")
    stones = page.stones()
    server.held = {"reply"}
    page.press("play-on")
    page.arrives("")
    assert (page.stones(), page["status"], page["black"]) == (stones, "SAI is thinking…", "You")
    server.held = set()
    page.settled()
    page.reload()
    page.catch_downloads()
    page.press("save")
    saved = sgf.Sgf_game.from_bytes(page.saved())
    assert (len(saved.get_main_sequence()), saved.get_komi(), saved.root.get("RU")) == (9, 9, "Japanese")
    page.press("to-review")
    page.arrives("review")
    page.wait_for("played", f"Tried move 7: Black {answer}")
    page.press("answer")
    assert f"SAI's choice was {answer}" in page["advice"]


@pytest.mark.slow
def test_a_huge_tree_on_19x19_is_walked_while_its_review_waits(chromium_page, server):
    points = ["".join(pair) for pair in itertools.product("abcdefghijklmnopqrs", repeat=2)]
    answers = "".join(f"(;W[{point}])" for point in points[300:])
    server.held = {"review", "analysis"}
    page = chromium_page
    page.open_record(
        f"(;SZ[19]{''.join(f'(;B[{point}]{answers})' for point in points[:300])})", is_awaited=False
    )
    page.keys(Keys.RIGHT, Keys.DOWN * 3, Keys.RIGHT, Keys.DOWN)
    assert page.stones() == {"B": {"A16"}, "W": {"Q3"}}
    assert page.run("return document.querySelectorAll('#tree circle').length") < 500


def test_moves_that_were_tried_quickly_get_their_figures_afterwards(chromium_page, server):
    page, server.held = chromium_page, {"analysis"}
    page.open_record(GAME)
    page.click("B2", "F6", "B6", "F2", "C2")
    server.held = set()
    script = "return document.querySelector('#graph .dashed').points.length"
    until(lambda: page.run(script) == 6, "every tried move in the graph")


def test_an_illegal_move_in_a_variation_is_named_and_not_drawn(page, server):
    page.open_record("(;SZ[7]KM[9];B[dd](;W[dc])(;W[dd];B[aa]))")
    page.keys(Keys.RIGHT, Keys.RIGHT, Keys.DOWN, Keys.RIGHT)
    assert page["advice"] == "This line cannot be played. D4 is illegal: the point is occupied."
    page.click("B2")
    assert page.stones() == {"B": {"D4"}, "W": set()}
    lines = {
        tuple(step["move"] for step in body["start"]["steps"])
        for route, body in server.asked
        if route == "analysis"
    }
    assert lines <= {(), ("D4",), ("D4", "D5")}, "only the legal line, which the keys passed, is analysed"


@pytest.mark.parametrize("last_key", ["", Keys.ENTER])
def test_a_save_has_the_komi_just_typed_and_says_that_its_review_is_unfinished(page, server, last_key):
    page.open_record("(;SZ[7];B[dd];W[dc])")
    server.held = {"review"}
    page.catch_downloads()
    page.element("#terms summary").click()
    page.element("#game-komi").send_keys(Keys.END, Keys.BACKSPACE, "6,5" + last_key)
    page.press("save")
    saved = sgf.Sgf_game.from_bytes(page.saved())
    assert (saved.get_komi(), page.run("return savedName")) == (6.5, "game.sgf")
    assert saved.root.get("C") == "SAI: only the first 0 of 2 moves were reviewed."


def test_either_colour_plays_on_and_keeps_the_record_s_handicap(chromium_page, server):
    page = chromium_page
    page.open_record("(;SZ[7]KM[0.5]HA[0]RU[Chinese]AB[cc][ee];W[dd])")
    page.press("last")
    page.follow("#play-as-W", "")
    assert (page["white"], page.game["start"]["record_handicap"]) == ("You", 0)
    assert page.settled().startswith("SAI played")
