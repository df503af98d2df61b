import contextlib
import json
import os
import pty
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from sgfmill import sgf

from sai_common.base.errors import SaiError
from sai_common.engine.loaded_net import LoadedNet, Nets
from sai_common.go.board import add_random_moves
from sai_common.go.records.sgf import format_game, format_steps, parse_sgf, step_node
from sai_common.go.rule_sets import JAPANESE
from sai_common.go.state import BLACK
from sai_common.go.steps import Move, alternating
from sai_common.review.review import review_game, review_in_steps, review_position
from sai_common.run.locate import SHIPPED
from tests.support.boards import counting_plays, points
from tests.support.nets import random_net, scrambled_outputs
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
    assert "need --out" in refusal("analyze", path, path)
    path.write_text("(;SZ[9];B[dd])")
    random_net(7, "Y", "history17").save(tmp_path / "net")
    assert "sai train --board 9" in refusal("analyze", path, "--net", tmp_path / "net")
    assert "not one of chinese" in refusal("analyze", path, "--rules=chess")


@pytest.mark.slow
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
    command = [
        *SAI,
        "analyze",
        tmp_path / "game.sgf",
        "--visits=8",
        "--json",
        "--net",
        SHIPPED / "9x9.safetensors",
    ]
    process = subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=device, env=os.environ | {"TERM": "xterm"}
    )
    os.close(device)
    screen = ""
    with contextlib.suppress(OSError):  # the terminal's way to say that its program has ended
        while text_read := os.read(terminal, 2**16):
            screen += text_read.decode(errors="replace")
    assert screen.count("on 19x19 it may be weaker") == 1
    assert "Reviewing" in screen
    assert len(json.loads(process.communicate()[0])["moves"][3]["stones"]) == 361


def record(size, moves):
    return parse_sgf(format_game(size, 7, [step_node(move, size) for move in moves], {}))


def test_a_best_move_never_shows_a_loss_on_the_graph():
    net, line = LoadedNet(random_net(5), 5), []
    net.evaluate = scrambled_outputs  # so that its searches disagree all the time
    while len(line) < 12:
        line += points(
            review_position(net, record(5, alternating(line)), len(line), None, 6).best_moves[0].move, 5
        )
    parts = list(review_in_steps(net, record(5, alternating(line)), None, 6))
    review = parts[-1]
    assert all(part.start == review.start and part.moves == review.moves[: len(part.moves)] for part in parts)
    assert sum(move.move == move.best_move for move in review.moves) > 2
    for before, move in zip([review.start, *review.moves], review.moves, strict=False):
        drop = (before.black_lead - move.black_lead) * (1 if move.colour == "B" else -1)
        assert move.points_lost == pytest.approx(
            max(drop, 0), abs=2.02 if move.move == move.best_move else 0.02
        )


def test_a_long_review_replays_no_more_for_each_move_than_a_short_one(monkeypatch):
    net, played, counts = Nets(None).on_board(3), counting_plays(monkeypatch), []
    for length in (48, 480):
        game = record(3, [Move(BLACK, 4), *alternating([9] * length)[1:]])
        played.clear()
        review_game(net, game, None, 1)
        counts.append(len(played))
    assert counts[1] < 12 * counts[0]


@pytest.mark.slow
def test_a_record_without_moves_and_a_single_move_get_their_best_moves(folder, tmp_path):
    (tmp_path / "problem.sgf").write_text("(;SZ[7]KM[9])")
    table = sai("analyze", tmp_path / "problem.sgf", "--visits=30", "--sgf", tmp_path / "noted.sgf").stdout
    assert "Black to move" in table
    assert " D4 " in table
    assert b"LB[dd:A]" in (tmp_path / "noted.sgf").read_bytes()
    review = sai_json("analyze", folder / "game.sgf", "--visits=30", "--move=7")
    assert (review["turn"], review["to_move"], review["moves"]) == (7, "W", [])
    assert review["start"]["stones"].count("X") == 4
    assert review["best_moves"][0]["black_lead"] == review["start"]["black_lead"] < -3
    assert "the record has 9" in refusal("analyze", folder / "game.sgf", "--move=10")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stones", "region", "vital"),
    [
        ("SZ[19]AW[aq:dq][ar:dr][ds]AB[ap:ep][eq:es]", "A1:F5", "B1"),
        ("SZ[19]AW[dr:hr][ds][hs]AB[cq:iq][cr:cs][ir:is]", "B1:K4", "F1"),
        ("SZ[13]AB[kc:mc][jb:kb][ja]AW[ic:jc][jd:md][ia:ib]", "H10:N13", "M13"),
    ],
)
def test_a_problem_in_a_region_is_judged_by_its_group(stones, region, vital):
    leads = []
    for mover in "BW":
        game = parse_sgf(f"(;{stones}PL[{mover}])".encode())
        review = review_position(Nets(None).on_board(game.size), game, 0, None, 150, region)
        assert review.best_moves[0].move == vital
        assert review.start.stones.count("O") + review.start.stones.count("X") < 25
        leads.append(review.start.black_lead)
    assert 14 < leads[0] - leads[1] < 35


@pytest.mark.parametrize("region", ["A1:Z9", "A1:B2:C3", "pass", ""])
def test_a_bad_region_is_refused(region):
    with pytest.raises(SaiError, match="is not a"):
        review_position(Nets(None).on_board(7), record(7, []), 0, None, 1, region)


@pytest.mark.parametrize("known", [1, 15, 16, 17, 33, 40])
def test_a_review_that_goes_on_equals_the_whole_one(known):
    net, moves = Nets(None).on_board(7), add_random_moves(7, [], 40, np.random.default_rng(0))
    game = parse_sgf(format_steps(7, 6.5, JAPANESE, alternating(moves), {"RE": "B+1.5"}))
    (*_, whole), (*_, rest) = (review_in_steps(net, game, None, 30, known=count) for count in (0, known))
    assert rest == replace(whole, moves=whole.moves[known:])


def test_a_move_s_choices_agree_with_its_verdict_and_few_visits_give_no_figure():
    game = parse_sgf(b"(;SZ[7]KM[9];B[dd];W[dc];B[ec];W[cd];B[ce];W[ed])")
    review = review_game(Nets(None).on_board(7), game, None, 100)
    for move in review.moves:
        assert (move.choices[0].variation, move.choices[0].points_lost) == (move.variation, 0)
        assert all(
            one.points_lost == move.points_lost for one in move.choices if one.variation[0] == move.move
        )
    assert any(one.points_lost is None for move in review.moves for one in move.choices)
