"""The page of play, with a slow engine and a quick hand."""

import re

import pytest
from selenium.webdriver import Keys

from sai_common.go.records.sgf import parse_sgf
from sai_common.go.vertices import COLUMNS
from tests.support.pages import open_tab
from tests.web.page import START, WALLS, until

OPENING = ["D4", "D5", "E5", "E4", "D3", "E6"]


def type_point(page, vertex):
    way = Keys.RIGHT * COLUMNS.index(vertex[0]) + Keys.UP * (int(vertex[1:]) - 1)
    page.keys(Keys.LEFT * page.size + Keys.DOWN * page.size + way + Keys.ENTER)


def play_to_the_end(page, server, play_point):
    """The person's moves are those of a higher level."""
    while page.settled().endswith("Your move"):
        game = page.game
        move = server.ask("reply", {"start": game["start"] | {"level": 4}, "moves": game["moves"]})["move"]
        page.keys("p") if move == "pass" else play_point(move)


def tally(page):
    rows = [line.split("\t") for line in page["tally"].splitlines()[1:]]
    return {name: [cell for cell in cells if cell] for name, *cells in rows}


@pytest.mark.slow
def test_a_whole_game_by_mouse_is_counted_saved_and_offered_again(chromium_page, server, tmp_path):
    page = chromium_page
    page.open()
    for name, value in {"size": 7, "level": 1, "rules": "Japanese"}.items():
        page.choose(name, value)
    page.press("start")
    play_to_the_end(page, server, page.click)
    played = page.game["moves"]
    black, white = map(float, tally(page)["Total"])
    assert f"Black {black:g}, White {white:g}." in page["detail"]
    result = f"{'B' if black > white else 'W'}+{abs(black - white):g}" if black != white else "0"
    behaviour = {"behavior": "allow", "downloadPath": str(tmp_path)}
    page.driver.execute_cdp_cmd("Browser.setDownloadBehavior", behaviour)
    page.press("save")
    saved = parse_sgf(until(lambda: b"".join(file.read_bytes() for file in tmp_path.glob("sai-*.sgf"))))
    assert (saved.text("RE"), saved.rules.name, len(saved.move_nodes)) == (result, "Japanese", len(played))
    page.open_game(WALLS)
    page.settled()
    page.press("again")
    assert (page["about"], page.game["moves"]) == ("Chinese rules, komi 7.", [])


@pytest.mark.slow
def test_a_whole_game_by_keys_on_a_narrow_screen_is_reviewed(chromium_page, server):
    page = chromium_page
    page.open(width=360)
    for name, value in {"size": 7, "level": 2, "colour": "W", "handicap": 2}.items():
        page.choose(name, value)
    page.press("start")
    assert page.stones() == {"B": {"C3", "E5"}, "W": set()}
    play_to_the_end(page, server, lambda move: type_point(page, move))
    game, result = page.game, page["detail"].partition(". ")[0]
    assert page["status"] != "A draw"  # the komi has a half
    page.press("review")
    page.arrives("review")
    assert f"result {result} · SAI counts {result}" in page.wait_for("about", "SAI counts")
    assert page.element("#move").get_attribute("max") == str(len(game["moves"]))
    page.press("to-play")
    page.arrives("")
    page.wait_for("detail", result)
    assert page.game == game


def test_a_stone_appears_at_once_and_each_undo_takes_back_one_move(page, server):
    server.held = {"reply", "analysis"}
    page.open_game(OPENING)
    page.click("F5")
    assert ("F5" in page.stones()["B"], page["status"], page["move-number"]) == (
        True,
        "SAI is thinking…",
        "7",
    )
    page.click("B2")
    assert "B2 was not played" in page["problem"]
    until(lambda: server.count("reply"))
    page.press("undo")
    assert page.game["moves"] == OPENING
    until(lambda: server.count("reply", server.given_up), "the search to be given up")
    page.keys("uuu")
    assert page.stones() == {"B": set(), "W": set()}
    page.reload()
    page.keys("rrrr")
    assert page.game["moves"] == [*OPENING, "F5"]
    server.held = set()
    assert page.settled().startswith("SAI played")


def test_a_quick_click_or_pass_cancels_no_undo_resignation_or_new_game(page, server):
    server.held = {"reply", "analysis"}
    page.open_game(OPENING)
    page.press("undo")
    page.click("B2")
    assert page.game["moves"] == [*OPENING[:4], "B2"]
    page.press("resign")
    page.keys("p")
    page.click("B3")
    assert (page["status"], page.game["moves"]) == ("You resigned", [*OPENING[:4], "B2"])
    page.keys("u")  # the focus is on a button that has just been disabled
    assert page["status"] == "SAI is thinking…"
    page.press("start")
    page.keys("p")
    assert page.game["moves"] == ["pass"]


def test_groups_marked_in_quick_succession_all_count_and_a_save_waits_for_its_count(page, server):
    server.held = {"count"}
    page.open_game(WALLS)
    page.catch_downloads()
    page.click("A1")
    assert (page["status"], set(page.marks(".dead"))) == ("Counting…", {"A1"})
    page.press("save")
    server.held = set()
    assert parse_sgf(page.saved()).text("RE") == "B+6.5"
    assert page.settled() == "You win by 6.5"
    server.held = {"count"}
    page.click("G7", "A1", "G7")
    assert (page["status"], set(page.marks(".dead")), page["lead"]) == ("Counting…", {"G7"}, "…")
    assert tally(page)["Total"] == ["…", "…"]
    page.press("save", "undo")
    server.held = set()
    assert parse_sgf(page.saved()).text("RE") == "W+15.5"
    page.press("redo")
    assert page.settled() == "SAI wins by 15.5"
    assert page["borders"] == "The 20 points in red count for nobody, as both colours reach them."
    assert page["detail"].endswith("Mark any dead group among them.")
    assert (len(page.marks(".open")), page["again"]) == (20, "")


@pytest.mark.parametrize(
    ("rules", "rows"),
    [
        ("Chinese", {"Territory": ["21", "14"], "Living stones": ["7", "7"], "Total": ["28", "21.5"]}),
        (
            "Japanese",
            {
                "Territory": ["21", "14"],
                "Prisoners": ["0", "0"],
                "Dead stones taken": ["1", "1"],
                "Total": ["22", "15.5"],
            },
        ),
    ],
)
def test_the_count_shows_each_side_s_points(chromium_page, rules, rows):
    chromium_page.open_game(WALLS, rules=rules)
    chromium_page.settled()
    assert (tally(chromium_page), chromium_page["borders"]) == (rows | {"Komi": ["0.5"]}, "")


def test_tromp_taylor_invites_no_marking(chromium_page):
    page = chromium_page
    page.open_game(WALLS, rules="Tromp-Taylor")
    verdict = page.settled()
    page.click("A1")
    assert "every stone counts" in page["problem"]
    assert (page["status"], page.marks(".dead"), "mark" in page["detail"]) == (verdict, {}, False)


def test_the_game_goes_on_by_itself_when_the_server_is_back(page, server):
    page.open_game(OPENING)
    server.stop()
    page.click("F5")
    page.wait_for("problem", "SAI does not answer")
    assert page["status"] == "Waiting for SAI…"
    server.start()
    page.wait_for("status", "SAI played")
    assert (page["problem"], page.game["moves"][:7]) == ("", [*OPENING, "F5"])


def test_a_new_game_keeps_a_typed_komi_but_no_old_figures(page, server):
    page.open_game(OPENING, komi=9)
    assert re.fullmatch(r"\d+%", page.figure("win-rate"))
    page.choose("size", 9)
    assert page.element("#komi").get_attribute("value") == "7"
    page.element("#komi").send_keys(Keys.END, Keys.BACKSPACE, "3,3", Keys.ENTER)
    assert page.game["moves"] == OPENING
    page.element("#komi").send_keys(Keys.END, Keys.BACKSPACE, "5")
    page.choose("rules", "Japanese")
    server.held = {"analysis"}
    page.press("start")
    assert (page["about"], page.size, page.game["moves"]) == ("Japanese rules, komi 3.5.", 9, [])
    assert (page["lead"], page["win-rate"], page["curve"]) == ("…", "…", "")


def test_a_hint_s_line_is_numbered_on_the_board_and_the_level_changes_in_mid_game(page, server):
    page.open_game([*OPENING, "A1", "F5"])
    assert (page["black-prisoners"], page["white-prisoners"]) == ("0 prisoners", "1 prisoner")
    page.keys("h")
    (best,) = until(lambda: page.marks(".candidate.first"), "the hint")
    line = server.answered[-1][2]["candidates"][0]["variation"]
    page.point_at(best)
    numbers = page.marks(".number")
    assert numbers and all(line[int(number) - 1] == vertex for vertex, number in numbers.items())
    page.choose("level", 4)
    page.click(best)
    assert page.marks(".number, .candidate") == {}
    page.settled()
    assert [body["start"]["level"] for route, body in server.asked if route == "reply"] == [4]


@pytest.mark.parametrize(
    ("ending", "status"), [({"hasResigned": True}, "You resigned"), ({"dead": ["G7"]}, "SAI wins by 15.5")]
)
def test_a_game_stored_by_0_2_0_opens_and_a_second_tab_leaves_it_alone(chromium_page, ending, status):
    page, stored = chromium_page, {"start": START, "moves": WALLS, **ending}
    page.open("review")
    page.run("sessionStorage.game = JSON.stringify(arguments[0])", stored)
    own = page.driver.current_window_handle
    open_tab(page.driver)
    page.open()
    page.click("E5")
    page.driver.close()
    page.driver.switch_to.window(own)
    page.open()
    assert (page.settled(), page.game) == (status, stored)


def test_an_illegal_move_and_a_bad_file_are_named_and_cost_nothing(page, tmp_path):
    page.open_game(OPENING)
    page.click("D4")
    assert page["problem"] == "D4 is illegal: the point is occupied"
    (tmp_path / "<b>bad.sgf").write_text("(;SZ[25])")
    page.element("#file").send_keys(str(tmp_path / "<b>bad.sgf"))
    assert "from 2 to 19" in page.wait_for("problem", "<b>bad.sgf: ")
    assert page.game["moves"] == OPENING


def test_a_komi_that_was_offered_stays_with_its_game_and_a_draw_has_words(chromium_page):
    page = chromium_page
    page.open_game(WALLS, komi=7)
    assert (page.settled(), page["detail"][:19]) == ("A draw", "Black 28, White 28.")
    page.open_game(["D4"], komi=-54)
    page.choose("size", 19)
    page.press("start")
    assert page["about"] == "Chinese rules, komi 7."


def test_points_that_the_count_leaves_out_are_marked_and_named(chromium_page, server):
    rows = ["XXO.OO", "XXXOOO", ".XXOO.", "XXXOOO", "XXXOOO", "XX.XOO"]  # a double ko
    stones = {f"{COLUMNS[x]}{6 - y}": one for y, row in enumerate(rows) for x, one in enumerate(row)}
    start = {"size": 6, "rules": "Japanese", "steps": [{"set_up": stones}], "to_move": "B"}
    page = chromium_page
    page.open("review")
    stored = {"start": START | start, "moves": ["pass", "pass"], "dead": []}
    page.run("sessionStorage.game = JSON.stringify(arguments[0])", stored)
    page.open()
    page.settled()
    assert (
        set(page.marks(".left-out")) == {"A4", "C1", "D6", "F4"} and "4 points in a seki" in page["left-out"]
    )


def test_a_failure_of_the_server_is_tried_again(page, server):
    page.open_game(OPENING)
    server.failing = ["reply"]
    page.click("F5")
    page.wait_for("problem", "SAI failed (500)")
    page.wait_for("status", "SAI played")
    assert page["problem"] == ""


def test_redo_outlives_a_resignation(chromium_page):
    page = chromium_page
    page.open_game(OPENING)
    page.press("undo", "resign", "undo", "redo")
    assert (page.game["moves"], page["status"][-9:]) == (OPENING, "Your move")
