import contextlib
import json
import os
import pty
import subprocess

import pytest
from sgfmill import sgf

from tests.support.nets import random_net
from tests.support.processes import SAI, refusal, sai, sai_json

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
    assert (review["rules"], review["warnings"], review["count"]) == ("Japanese", [], None)


def test_the_annotated_game_keeps_names_comments_and_variations(folder):
    game = sgf.Sgf_game.from_bytes((folder / "noted.sgf").read_bytes())
    nodes = game.get_main_sequence()
    assert game.get_player_name("b") == NAME
    assert nodes[2].get("C").startswith("<b>mine</b>\n\nSAI: ")
    assert len(nodes[2]) == 2
    assert nodes[7].has_property("BM")


@pytest.mark.slow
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
    random_net(7, "Y", "history17").save(tmp_path / "net")
    assert "sai train --board 9" in refusal("analyze", path, "--net", tmp_path / "net")
    assert "not one of chinese" in refusal("analyze", path, "--rules=chess")


def test_a_review_says_what_it_assumed_and_when_its_count_differs(tmp_path):
    (tmp_path / "game.sgf").write_text("(;SZ[7]KM[6.5]RE[B+2.5]AB[da:dg]AW[ea:eg];B[];W[])")
    review = sai_json("analyze", tmp_path / "game.sgf", "--visits=2")
    assert review["warnings"] == [
        "Japanese rules were assumed from the komi of 6.5",
        "SAI counts B+0.5 under Japanese rules; the record says B+2.5",
    ]
    assert sai_json("analyze", tmp_path / "game.sgf", "--visits=2", "--rules=aga")["rules"] == "AGA"


@pytest.mark.slow
def test_a_large_board_is_reviewed_with_a_progress_bar_and_one_warning(tmp_path):
    (tmp_path / "game.sgf").write_text("(;KM[7.5]RU[Chinese];B[pd];W[dp];B[aa];W[pp])")
    terminal, device = pty.openpty()
    command = [*SAI, "analyze", tmp_path / "game.sgf", "--visits=8", "--json"]
    process = subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=device, env=os.environ | {"TERM": "xterm"}
    )
    os.close(device)
    screen = ""
    with contextlib.suppress(OSError):  # the terminal's way to say that its program has ended
        while text_read := os.read(terminal, 2**16):
            screen += text_read.decode(errors="replace")
    assert screen.count("on 19x19 it is weaker") == 1
    assert "Reviewing" in screen
    assert len(json.loads(process.communicate()[0])["moves"][3]["stones"]) == 361
