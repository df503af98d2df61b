import base64
import http.client
import json
import re
import subprocess

import psutil
import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.select import Select

from sai_common.go.sgf import MAX_SGF_BYTES, read_sgf
from sai_common.go.vertices import COLUMNS
from tests.support.pages import assert_is_sound, open_page, text
from tests.support.processes import SAI, refusal, wait_until

NAME = "</script><img src=x onerror=alert(1)> & 能"
RECORD = f"(;SZ[9]KM[7]PB[{NAME}];B[ee];W[gc]C[<b>mine</b>];B[aa];W[cf])"


@pytest.fixture(scope="module")
def server():
    with subprocess.Popen(
        [*SAI, "play", "--no-browser", "--port=0"], stdout=subprocess.PIPE, text=True
    ) as process:
        process.port = int(re.search(r"http://127\.0\.0\.1:(\d+)/", process.stdout.readline())[1])
        yield process
        process.terminate()


@pytest.fixture
def page(browser, server):
    first = browser.current_window_handle
    browser.switch_to.new_window("tab")
    open_page(browser, f"http://127.0.0.1:{server.port}/", 1280)
    yield browser
    browser.close()
    browser.switch_to.window(first)
    browser.get_log("browser")


def post(server, path, body, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=120)
    connection.request("POST", path, body if isinstance(body, bytes) else json.dumps(body), headers)
    response = connection.getresponse()
    return response.status, json.loads(response.read())


def click(page, name):
    page.find_element("id", name).click()


def moves(page):
    return page.execute_script("return game.moves")


def count(page, selector):
    return page.execute_script("return document.querySelectorAll(arguments[0]).length", f"#board {selector}")


def settled(page, least_moves=0):
    """The headline, once it is the person's turn or the game is counted."""

    def headline():
        is_ready = len(moves(page)) >= least_moves
        return is_ready and (status := text(page, "status")) and not status.endswith("…") and status

    return wait_until(headline, "the page to settle")


def new_game(page, **settings):
    settled(page)
    for name, value in settings.items():
        Select(page.find_element("name", name)).select_by_value(str(value))
    click(page, "start")
    wait_until(lambda: page.execute_script("return game.start").items() >= settings.items(), "the new game")
    settled(page)


def click_point(page, vertex, size):
    script = """const picture = byId("board").firstChild;
        picture.scrollIntoView({ block: "center" });
        const { x, y } = new DOMPoint(...arguments).matrixTransform(picture.getScreenCTM());
        return [x, y];"""
    x, y = page.execute_script(script, COLUMNS.index(vertex[0]), size - int(vertex[1:]))
    chain = ActionChains(page, duration=0)
    chain.w3c_actions.pointer_action.move_to_location(round(x), round(y)).click()
    chain.perform()


def type_point(page, vertex, size):
    to_corner = Keys.LEFT * size + Keys.DOWN * size
    way = Keys.RIGHT * COLUMNS.index(vertex[0]) + Keys.UP * (int(vertex[1:]) - 1)
    page.find_element("id", "board").send_keys(to_corner + way + Keys.ENTER)


def play_to_the_end(page, server, play_point, play_pass):
    """The person's moves are those of a higher level."""
    while settled(page).endswith("Your move"):
        game = page.execute_script("return request()")
        move = post(server, "/api/reply", game | {"start": game["start"] | {"level": 4}})[1]["move"]
        play_pass() if move == "pass" else play_point(page, move, game["start"]["size"])
        settled(page, len(game["moves"]) + 1)


@pytest.mark.slow
def test_a_whole_game_by_mouse_is_counted_corrected_saved_and_offered_again(page, server, tmp_path):
    new_game(page, size=7, level=1, rules="Japanese")
    play_to_the_end(page, server, click_point, lambda: click(page, "pass"))
    verdict, result, played = text(page, "status"), text(page, "detail").partition(". ")[0], moves(page)
    margin = page.execute_script("return view.count.black_margin")
    assert text(page, "again") == f"Play again at komi {9 + margin:g}"
    stone = page.execute_script(
        "return vertexAt([view.stones.search(/[XO]/) % 7, view.stones.search(/[XO]/) / 7 | 0], 7)"
    )
    dead = count(page, ".dead")
    for is_changed in (True, False):
        click_point(page, stone, 7)
        wait_until(
            lambda is_changed=is_changed: (count(page, ".dead") != dead) == is_changed, "another count"
        )
    assert text(page, "status") == verdict
    page.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(tmp_path)})
    click(page, "save")
    wait_until((tmp_path / "sai-game.sgf").exists, "the saved game")
    saved = read_sgf(tmp_path / "sai-game.sgf")
    assert (saved.text("RE"), saved.rules.name, len(saved.move_nodes)) == (result, "Japanese", len(played))
    click(page, "again")
    wait_until(lambda: f"komi {9 + margin:g}." in text(page, "detail"), "the next game")
    assert_is_sound(page)


@pytest.mark.slow
def test_a_whole_game_by_keys_on_a_phone_is_reviewed(page, server):
    open_page(page, page.current_url, 360)
    new_game(page, size=9, level=2, colour="W", handicap=2)
    assert count(page, ".black") == 2
    play_to_the_end(page, server, type_point, lambda: page.find_element("id", "board").send_keys("p"))
    length, result = len(moves(page)), text(page, "detail").partition(". ")[0]
    assert_is_sound(page)
    click(page, "review")
    wait_until(
        lambda: page.current_url.endswith("/review") and "SAI counts" in text(page, "about"), "the review"
    )
    assert f"result {result} · SAI counts {result}" in text(page, "about")
    assert page.find_element("id", "move").get_attribute("max") == str(length)
    assert_is_sound(page)


def test_hint_undo_resignation_a_reload_and_a_second_tab(page):
    new_game(page, size=13)
    click_point(page, "D4", 13)
    settled(page, 2)
    click(page, "hint")
    wait_until(lambda: count(page, ".candidate.first"), "the hint")
    assert re.fullmatch(r"\d+%", text(page, "win-rate"))
    own, address, played = page.current_window_handle, page.current_url, moves(page)
    page.switch_to.new_window("tab")
    page.get(address)
    new_game(page, size=7, colour="W")
    page.close()
    page.switch_to.window(own)
    page.refresh()
    settled(page)
    assert (moves(page), count(page, ".black"), count(page, ".white")) == (played, 1, 1)
    click(page, "resign")
    wait_until(lambda: text(page, "status") == "You resigned" and text(page, "again"), "the offer")
    for left in (played, []):
        click(page, "undo")
        wait_until(lambda left=left: moves(page) == left and "Your move" in text(page, "status"), "the undo")
    assert_is_sound(page)


def test_an_action_is_kept_while_an_earlier_answer_is_on_its_way(page):
    settled(page)
    page.execute_script(
        """const send = window.fetch;
        let earlier = Promise.resolve();
        window.fetch = (...given) => (earlier = earlier.then(() => send(...given)));
        pick("E5");
        byId("resign").click();"""
    )
    wait_until(lambda: text(page, "status") == "You resigned", "the resignation", 30)


def test_an_illegal_move_and_a_bad_file_are_named_and_cost_nothing(page, tmp_path):
    settled(page)
    click_point(page, "E5", 9)
    settled(page, 2)
    click_point(page, "E5", 9)
    wait_until(lambda: "E5 is illegal" in text(page, "problem"), "the refusal")
    (tmp_path / "bad.sgf").write_text("(;SZ[25])")
    page.find_element("id", "file").send_keys(str(tmp_path / "bad.sgf"))
    wait_until(lambda: "from 2 to 19" in text(page, "problem"), "the refusal")
    assert len(moves(page)) == 2


def test_a_dropped_record_is_reviewed_and_other_moves_can_be_tried(page):
    script = """const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([arguments[0]], "game.sgf"));
        dispatchEvent(new DragEvent("drop", { dataTransfer }));"""
    page.execute_script(script, RECORD)
    wait_until(
        lambda: page.current_url.endswith("/review") and "3. B A9" in text(page, "mistakes"), "the review"
    )
    page.refresh()
    wait_until(lambda: not page.find_element("id", "progress").is_displayed(), "the review again")
    assert NAME in text(page, "players")
    page.find_element("tag name", "body").send_keys(Keys.RIGHT, Keys.RIGHT)
    assert text(page, "comment") == "<b>mine</b>"
    click(page, "shows-ownership")
    click_point(page, "G6", 9)
    wait_until(lambda: "Trying G6" in text(page, "tried") and count(page, ".candidate"), "the trial")
    assert (count(page, ".black"), count(page, ".white")) == (2, 1)
    assert count(page, "rect.for-black") > 5
    click(page, "return")
    wait_until(lambda: count(page, ".black") == 1, "the game's own position")
    page.execute_script('byId("shows-ownership").click(); tryMoves(["G4"]); byId("shows-ownership").click();')
    wait_until(lambda: "Trying G4" in text(page, "tried"), "a move tried while an answer is on its way", 30)
    assert_is_sound(page)


def test_the_player_s_verdict_on_a_group_changes_the_count(server):
    start = {"size": 7, "colour": "B", "rules": "Chinese", "handicap": 0, "komi": 0.5, "level": 1}
    walls = [f"{column}{row}" for row in range(1, 8) for column in "DE"]
    game = {"start": start, "moves": [*walls, "pass", "A1", "pass", "pass"]}
    _, judged = post(server, "/api/count", game)
    _, corrected = post(server, "/api/count", game | {"dead": judged["dead"], "toggled": "A1"})
    assert [(one["dead"], one["result"]) for one in (judged, corrected)] == [
        (["A1"], "B+6.5"),
        ([], "W+15.5"),
    ]


def test_it_serves_only_its_own_pages_on_loopback_and_limits_uploads(server):
    record = {"start": {"sgf": base64.b64encode(RECORD.encode()).decode()}}
    assert post(server, "/api/position", record, Origin=f"http://127.0.0.1:{server.port}")[0] == 200
    for headers in (
        {"Origin": "http://example.invalid"},
        {"Origin": "null"},
        {"Host": f"example.invalid:{server.port}"},
    ):
        assert post(server, "/api/position", record, **headers)[0] == 403
    assert post(server, "/api/review", b"", **{"Content-Length": 2 * MAX_SGF_BYTES}) == (
        413,
        {"error": "a file may be at most 4 MB"},
    )
    assert post(server, "/api/reply", b"{")[0] == 400
    listening = [
        one.laddr.ip for one in psutil.Process(server.pid).net_connections() if one.status == "LISTEN"
    ]
    assert listening == ["127.0.0.1"]
    assert "already in use" in refusal("play", "--no-browser", f"--port={server.port}")
