import contextlib
import json
import shlex
import shutil

import numpy as np
import pytest

from sai_common.base.errors import SaiError
from sai_common.config.evaluation import GatingConfig
from sai_common.config.loading import new_config
from sai_common.go.records.sgf import read_sgf
from sai_common.match.referee import split_command
from sai_common.run.locate import open_net
from sai_common.search.agents import match_search
from sai_common.strength.elo import Result, fit_elo
from sai_common.strength.ledger import Evaluation, Ledger
from sai_common.strength.match import Match, Opening, Score, entrant
from sai_common.strength.openings import read_openings
from sai_common.strength.panel import panel_of_setting, pca_weights
from sai_common.strength.round_robin import cross_table
from sai_services.local.local_run import Plan, planned_run
from sai_services.scheduler.gate import verdict
from tests.support.nets import random_net
from tests.support.processes import ROOT, gnu_go, refusal, sai, sai_json


def test_a_draw_is_half_a_win_and_the_interval_is_wilson_s():
    assert Score.of([1, 0, -1, 0]).share == 0.5
    assert Score.of([1] * 81 + [-1] * 182)[2:] == pytest.approx((0.2553, 0.3662), abs=1e-4)


def test_elo_intervals_cover_the_truth():
    rng, truth, covered = np.random.default_rng(0), {"a": 0, "b": 150, "c": 400}, []
    for _ in range(300):
        results = [
            Result(one, other, rng.binomial(100, 1 / (1 + 10 ** ((truth[other] - truth[one]) / 400))), 100)
            for one, other in ("ab", "bc", "ac")
        ]
        rating = fit_elo(results, "a")["c"]
        covered.append(abs(rating.elo - 400) < rating.margin)
    assert np.mean(covered) == pytest.approx(0.95, abs=0.03)
    assert 400 < fit_elo([Result("a", "b", 20, 20)], "b")["a"].elo < 1000


def test_panel_weights_are_the_first_component_of_the_covariance():
    direction = np.array([0.6, 0.8, 0.0])
    assert pca_weights(0.3 + np.outer(np.linspace(0, 0.5, 6), direction)) == pytest.approx(
        direction, abs=1e-5
    )


@pytest.mark.parametrize(("board", "panel_id"), [(5, "666e5d70"), (6, "615cd2b5")])
def test_the_small_boards_have_panels_up_to_the_shipped_net(board, panel_id):
    panel = panel_of_setting(new_config(None, {"board": board}))
    assert (panel.id, panel.members[0].generation) == (panel_id, 0)
    assert panel.members[-1].hash == open_net(None, board).hash


def test_the_gate_errs_rarely():
    rng, config = np.random.default_rng(0), GatingConfig()

    def promoted(win_rate):
        return np.mean([verdict(np.where(rng.random(400) < win_rate, 1, -1), config) for _ in range(200)])

    assert promoted(0.5) < 0.06
    assert promoted(0.62) > 0.95
    assert verdict([1] * 60, config) is None


def test_quick_wins_that_arrive_first_do_not_count_early():
    one = entrant(random_net(), match_search(2))
    match = Match(first=one, second=one, openings=[Opening(moves=[], komi=0.5)], games=6)
    for index in (0, 2, 4, 1):
        assert match.record(index, black_margin=3.5)
    assert not match.record(1, black_margin=-1)
    assert match.margins_in_order() == [3.5, -3.5, 3.5]


def test_the_evaluator_keeps_to_its_share():
    assert Ledger(playouts=4).is_within_share(96, 0.04)
    assert not Ledger(playouts=5).is_within_share(95, 0.04)
    assert not Ledger().is_within_share(100, 0)
    at_once = [Ledger(playouts=5000).games_at_once(played, 0.5, 100) for played in (5000, 15_000, 10**9)]
    assert at_once == [32, 100, 256]


def test_a_bad_opening_is_named_by_line(tmp_path):
    (tmp_path / "openings").write_text('{"moves": ["D4"], "komi": 9}\n{"moves": ["D4", "D4"], "komi": 9}\n')
    with pytest.raises(SaiError, match="line 2: D4 is illegal"):
        read_openings(tmp_path / "openings", 7)


@pytest.mark.slow
def test_a_match_is_scored_for_its_first_player(tmp_path):
    random_net(7).save(tmp_path / "weak")
    result = sai_json(
        "match", tmp_path / "weak", "shipped", "--games=20", "--visits=4", "--sgf", tmp_path / "all.sgf"
    )
    assert result["games"] == 20
    assert result["score"] <= result["interval"][1] < 0.3
    second = read_sgf(tmp_path / "all.sgf", 2)
    assert (second.text("PB"), second.problem) == ("shipped", None)
    assert "odd" in refusal("match", "shipped", "shipped", "--games=3")


def test_a_round_robin_s_intervals_cover_each_distance_from_the_mean():
    rng, truth, covered = np.random.default_rng(0), {"a": -200, "b": 50, "c": 150}, []
    for _ in range(200):
        results = [
            Result(one, other, rng.binomial(60, 1 / (1 + 10 ** ((truth[other] - truth[one]) / 400))), 60)
            for one, other in ("ab", "bc", "ac")
        ]
        table = cross_table("abc", results)
        covered.append([abs(one["elo"] - truth[one["name"]]) < one["elo_margin"] for one in table["players"]])
    assert np.mean(covered, axis=0) == pytest.approx([0.95] * 3, abs=0.04)
    assert table["cross_table"][0] == [None, results[0].first_points / 60, results[2].first_points / 60]


@pytest.mark.slow
def test_three_players_get_a_cross_table(tmp_path):
    random_net(5).save(weak := tmp_path / "[weak]")
    command = "match", weak, "shipped", weak, "--games=8", "--visits=4"
    result = sai_json(*command, "--sgf", tmp_path / "all.sgf")
    assert [one["name"] for one in result["players"]] == [f"{weak} #1", "shipped", f"{weak} #3"]
    assert result["games"] == 24 and result["players"][1]["elo"] > 0
    assert result["cross_table"][1][2] == result["pairs"][2]["score"] == 1 - result["cross_table"][2][1]
    assert read_sgf(tmp_path / "all.sgf", 17).text("PB") == "shipped"
    assert "[weak] #3" in sai(*command).stdout
    assert "at least two" in refusal("match", "shipped")


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (r"C:\go\gnugo.exe --mode gtp", [r"C:\go\gnugo.exe", "--mode", "gtp"]),
        (r'"C:\My Go\k.exe" -model="\\nas\a b\" ""', [r"C:\My Go\k.exe", "-model=\\\\nas\\a b\\", ""]),
        (r"C:\O'Neil\go.exe 'D:\a b'", [r"C:\O'Neil\go.exe", r"D:\a b"]),
    ],
)
def test_a_command_on_windows_keeps_its_backslashes(command, words):
    assert split_command(command, "win32") == words
    assert split_command(r"my\ engine 'a b'", "linux") == ["my engine", "a b"]


@pytest.mark.slow
def test_matches_and_panels_cross_sizes_with_pooled_nets_only(tmp_path):
    for name, net in {
        "7": random_net(7),
        "9": random_net(9),
        "paper": random_net(7, "Y", "history17"),
    }.items():
        net.save(tmp_path / name)
    quick, nine, panel = ("--games=2", "--visits=2"), tmp_path / "9", tmp_path / "panel"
    sai("match", nine, "shipped", *quick, "--sgf", tmp_path / "games.sgf")
    assert read_sgf(tmp_path / "games.sgf", 2).size == 9
    assert sai_json("match", nine, shlex.join(gnu_go()), *quick)["games"] == 2
    assert "choose one with --board" in refusal("match", nine, tmp_path / "7")
    assert "plays only 7x7" in refusal("match", nine, tmp_path / "paper", "--board=9")
    assert sai_json("panel", "build", nine, tmp_path / "7", "--board=9", "--out", panel, *quick)["board"] == 9
    assert sai_json("panel", "score", "--panel", panel, "--games=2")["games"] == 4


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[{"moves": ["D4"], "komi": 9},\n {"moves": [],\u00a0"komi": 1}]', None),
        ('[{"moves": [], "komi": 9}, {"moves": [], "komi": NaN}]', "opening 2: komi: .* finite"),
        ('{"moves": [], "komi": NaN}', "line 1: komi: .* finite"),
        ('[{"moves": []', "not a JSON array"),
    ],
)
def test_openings_in_an_array_are_read_and_a_komi_of_nan_is_named(tmp_path, text, cause):
    (tmp_path / "openings").write_text(text, "utf-8")
    with pytest.raises(SaiError, match=cause) if cause else contextlib.nullcontext():
        assert [one.komi for one in read_openings(tmp_path / "openings", 7)] == [9, 1]


def test_the_ladder_resolves_gains_long_after_the_panel_is_outgrown():
    rng, state, elos = np.random.default_rng(0), Ledger(anchor="panel"), {"panel": 0}
    one, openings = entrant(random_net(), match_search(2)), [Opening(moves=[], komi=0.5)]
    for generation in range(1, 41):
        state.candidate = name = str(generation)
        elos[name] = 40 * generation
        for rival, games in {"panel": 8, **dict.fromkeys(state.rungs, 100)}.items():
            wins = rng.random(games) < 1 / (1 + 10 ** ((elos[rival] - elos[name]) / 400))
            first, second = (one.model_copy(update={"net": net}) for net in (name, rival))
            margins = dict(enumerate(np.where(wins, 1.0, -1.0).tolist()))
            state.matches.append(
                Match(first=first, second=second, openings=openings, games=games, first_margins=margins)
            )
        state.evaluations.append(
            Evaluation(
                net=name, generation=generation, nodes=0, panel="", score=0, margin=0, maximum=1, games=8
            )
        )
        state.climb("panel")
        state.close_matches()
    last = state.summary().evaluations[-1].model_dump()
    assert last["elo"] == pytest.approx(1600, abs=last["elo_margin"])
    assert last["gain"] == pytest.approx(40 * (40 - last["gain_since"]), abs=last["gain_margin"])
    assert last["gain_margin"] < 80 < last["elo_margin"] < 200


@pytest.mark.slow
def test_the_shipped_net_plays_whole_games_against_gnu_go():
    result = sai_json("match", "shipped", shlex.join(gnu_go()), "--games=12", "--visits=100")
    assert result["games"] == 12
    assert result["score"] > 0.5


@pytest.mark.slow
def test_a_panel_is_built_ordered_and_scored(tmp_path):
    for seed in (1, 2):
        random_net(7, seed=seed).save(tmp_path / str(seed))
    nets, panel = [tmp_path / "1", tmp_path / "2", "shipped"], tmp_path / "panel"
    built = sai_json("panel", "build", *nets, "--out", panel, "--games=6", "--visits=2")
    assert built == sai_json("panel", "show", panel)
    assert built["members"][-1]["generation"] > 0
    weak, strong = (sai_json("panel", "score", net, "--panel", panel, "--games=6") for net in nets[1:])
    assert [player["name"] for player in built["players"]] == [member["net"] for member in built["members"]]
    assert built["players"][-1]["elo"] > 0 and built["cross_table"][-1][0] > 0.5
    assert weak["panel"] == strong["panel"] == built["panel"]
    assert weak["score"] < strong["score"] <= strong["maximum"]
    assert "it holds other files" in refusal("panel", "build", *nets, "--out", panel)
    assert json.loads((panel / "panel.json").read_text())["format"] == 1
    assert "from weak to strong" in sai("panel", "show").stdout


@pytest.mark.slow
def test_a_shipped_panel_opens_by_its_id_and_one_that_is_gone_lives_on_in_its_runs(tmp_path):
    assert len(sai_json("panel", "show", "5cddc6f0")["members"]) == 11
    assert "plays 7x7, but --board is 9" in refusal("panel", "show", "5cddc6f0", "--board=9")
    run = shutil.copytree(ROOT / "tests" / "released" / "0.1.0" / "run", tmp_path / "run")
    assert sai_json("panel", "score", run, "--games=2")["panel"] == "0c5cdbb2"
    assert planned_run(Plan(run, None, {"evaluation": {"panel": "0c5cdbb2"}}, 1))
    assert "no panel is shipped for 13x13" in refusal("panel", "score", "--board=13")
    assert "is not a panel" in refusal("panel", "show", "00000000")
