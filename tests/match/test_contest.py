import shlex

import pytest

from sai_common.match import contest
from sai_common.match.contest import Contest
from sai_common.run.locate import open_net
from sai_common.strength.match import Opening
from tests.support.processes import SAI, refusal, sai, sai_json

pytestmark = pytest.mark.slow


def test_each_player_gets_its_own_visits():
    result = sai_json("match", "shipped", "shipped", "--visits=1,64", "--games=40")
    assert result["interval"][1] < 0.5
    assert 0 < result["seconds_per_move"][0] < result["seconds_per_move"][1]
    three = sai_json("match", "shipped", "shipped", "shipped", "--visits=1,2,3", "--games=2")
    assert (len(three["seconds_per_move"]), len(three["pairs"][0]["seconds_per_move"])) == (3, 2)


def test_at_equal_time_the_clock_alone_limits_a_net(monkeypatch):
    players = []
    monkeypatch.setattr(
        contest, "OwnEngine", lambda player, own=contest.OwnEngine: players.append(player) or own(player)
    )
    net = open_net("shipped", 4)
    played = Contest((net, net), (None, 5), 4, [Opening(moves=[], komi=2)], 2, seconds=0.01).play()
    assert [(player.most_seconds, player.visits) for player in players] == [(0.01, None), (0.01, 5)]
    assert (len(played.outcomes), min(played.seconds_per_move) > 0) == (2, True)


def test_an_outside_engine_is_told_the_time(tmp_path):
    engine = shlex.join(["sh", "-c", f"tee {tmp_path / 'heard'} | {shlex.join([*SAI, 'gtp'])}"])
    assert sai_json("match", "shipped", engine, "--board=4", "--games=2", "--seconds=0.15")["games"] == 2
    assert (tmp_path / "heard").read_text().count("time_settings 0 0.15 1\n") == 2


@pytest.mark.parametrize(
    ("visits", "cause"), [("1,2,3", "3 numbers for 2 players"), ("4,", "--visits"), ("0", "--visits")]
)
def test_bad_visits_are_refused(visits, cause):
    assert cause in refusal("match", "shipped", "shipped", f"--visits={visits}")


def test_the_board_and_the_games_behind_the_margin_are_named():
    script = 'while read -r line; do case $line in *genmove*) echo "= resign";; *) echo =;; esac; echo; done'
    engine = shlex.join(["sh", "-c", script])
    result = sai("match", engine, engine, "--games=2", "--komi=9")
    assert "playing 7x7" in result.stderr
    assert "of 2 games on 7x7" in result.stdout and "2 ended by resignation" in result.stdout
