import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from sai_common.engine.loaded_net import Nets
from sai_common.go.records.sgf import parse_sgf
from sai_common.review import shelf
from sai_common.review.review import review_game
from tests.support.pages import assert_is_sound, open_page, text
from tests.support.processes import refusal, sai, sai_json

pytestmark = pytest.mark.slow

NAME = "<img src=x onerror=alert(1)> 能"
GAME = f"(;SZ[5]KM[7]RU[Chinese]PB[{NAME}]PW[Ann];B[aa];W[cc])"


def analyze(*arguments):
    result = sai("analyze", *arguments, "--visits=8", "--threads=1", "--json", check=False)
    index = json.loads(result.stdout)
    assert result.returncode == (2 if index["failed"] else 0)
    return index, (index["reviewed"], index["skipped"], index["failed"])


@pytest.fixture
def games(tmp_path):
    folder = tmp_path / "games"
    (folder / "old").mkdir(parents=True)
    (folder / "bad.sgf").write_text("(;SZ[5];B[a")
    (folder / "index.sgf").write_text(GAME, "utf-8")
    (folder / "notes.txt").write_text("not a record")
    (folder / "._index.sgf").write_bytes(b"\0\5\26\7")
    (folder / "old" / "index.SGF").write_text(GAME.replace("Ann", "Bo"), "utf-8")
    (folder / "two #1\udcff.sgf").write_text(GAME + "(;SZ[25])" + GAME.replace("aa", "bb"), "utf-8")
    return folder


def test_only_what_is_new_or_changed_is_reviewed_again(games, tmp_path):
    out = "--out", tmp_path / "pages" / "new"
    index, counts = analyze(games, games / "index.sgf", tmp_path / "gone.sgf", *out)
    assert counts == (4, 0, 3)
    assert [one.partition(":")[0] for one in index["failures"][:2]] == [
        "bad.sgf",
        "two #1\\udcff.sgf, game 2",
    ]
    assert len(list(out[1].glob("*.html"))) == 5
    assert [(one["name"], one["games"]) for one in index["players"]] == [(NAME, 4), ("Ann", 3), ("Bo", 1)]
    assert index["games"][0]["black"]["points_lost"] > 10
    (games / "bad.sgf").write_text(GAME, "utf-8")
    (games / "index.sgf").write_text(GAME.replace("Ann", "Cy"), "utf-8")
    (out[1] / index["games"][1]["page"]).unlink()
    assert analyze(games, *out)[1] == (3, 2, 1)
    index, counts = analyze(games / "index.sgf", "--komi=0", *out)
    assert (counts, len(index["games"]), len(list(out[1].glob("*.html")))) == ((1, 0, 0), 5, 6)


def test_players_without_a_name_are_not_added_up(tmp_path):
    (tmp_path / "two.sgf").write_text("(;SZ[5]PB[Ann];B[cc])(;SZ[5]PB[?];B[bb];W[cc])")
    index, _ = analyze(tmp_path / "two.sgf", "--out", tmp_path / "pages")
    assert ([one["name"] for one in index["players"]], len(index["games"])) == (["Ann"], 2)


def test_games_that_have_moved_are_not_reviewed_or_counted_again(games, tmp_path):
    before, _ = analyze(games, "--out", tmp_path / "pages")
    moved = games.rename(tmp_path / "moved")
    index, counts = analyze(moved, "--out", (tmp_path / "pages").rename(tmp_path / "elsewhere"))
    assert (counts, index["players"]) == ((0, 4, 2), before["players"])


def test_two_commands_at_once_lose_no_review(games, tmp_path):
    with ThreadPoolExecutor(2) as pool:
        list(
            pool.map(
                lambda path: analyze(path, "--out", tmp_path / "pages"), [games / "old", games / "index.sgf"]
            )
        )
    assert analyze(games / "old", games / "index.sgf", "--out", tmp_path / "pages")[1] == (0, 2, 0)


def test_the_index_is_written_ever_more_seldom(tmp_path, monkeypatch):
    review, written = review_game(Nets(None).on_board(5), parse_sgf(GAME.encode()), None, 1), []
    monkeypatch.setattr(shelf, "as_page", lambda _: "")
    monkeypatch.setattr(shelf, "write_atomically", lambda *_: None)
    monkeypatch.setattr(shelf, "write_document", lambda _, document: written.append(len(document["games"])))
    with shelf.open_shelf(tmp_path, [], pytest.fail) as opened:
        for name in map(str, range(1000)):
            opened.add(name, name, "game", name, name, review)
    assert written[-1] == 1000
    assert sum(written) < 15 * 1000


def test_a_folder_s_own_index_is_not_replaced(games, tmp_path):
    (tmp_path / "index.html").write_text("mine")
    assert "choose another folder" in refusal("analyze", games, "--out", tmp_path)
    assert (tmp_path / "index.html").read_text() == "mine"


def test_a_game_of_a_large_collection_opens_by_its_number(tmp_path):
    padded = GAME.replace("PW[", f"GC[{'(x) ' * 2500}]PW[")
    (tmp_path / "all.sgf").write_text(padded * 450 + GAME.replace("Ann", "Last"), "utf-8")
    assert "--game N" in refusal("analyze", tmp_path / "all.sgf")
    assert sai_json("analyze", tmp_path / "all.sgf", "--game=451", "--visits=1")["white"] == "Last"


def test_the_index_shows_names_as_text_and_leads_to_each_page(browser, games, tmp_path):
    analyze(games, "--out", tmp_path / "pages")
    for width in (1280, 360):
        open_page(browser, (tmp_path / "pages" / "index.html").as_uri(), width)
        assert NAME in text(browser, "players")
        assert "bad.sgf: not valid SGF" in text(browser, "failed")
        assert_is_sound(browser)
    browser.find_element("link text", "old/index.SGF").click()
    assert "against Bo" in browser.title
