from pathlib import Path

import pytest

from sai_common.run.status import EvaluatorStatus
from sai_common.strength.ledger import Ledger
from sai_services.remote.reading import read_snapshot
from sai_services.report.time_left import TimeLeft
from sai_services.report.view import LiveView, describe
from tests.support import presence

RUN = Path(__file__).parents[1] / "released" / "0.1.0" / "run"
STATUS = read_snapshot(str(RUN), "sai").status()


def status_with(**fields):
    return STATUS.model_copy(update=fields)


def test_a_run_that_is_starting_up_gives_no_advice_on_what_to_scale():
    assert describe(status_with(limit="workers"))["limited by"] == "workers: add workers"
    assert "limited by" not in describe(status_with(limit="workers", games=0))


def test_only_an_evaluator_without_a_panel_is_said_to_form_one():
    snapshot = read_snapshot(str(RUN), "sai")
    snapshot.evaluator = EvaluatorStatus()
    assert describe(snapshot.status())["strength"] == "not measured yet"
    snapshot.evaluator = Ledger().summary()
    assert describe(snapshot.status())["strength"].endswith("forms a panel from its own early nets")


def test_the_time_left_follows_the_pace_and_not_the_start_up(monkeypatch, capsys):
    view = LiveView(None)
    for now_s, steps in ((0, 0), (100, 0), (110, 100), (120, 200)):
        monkeypatch.setattr("time.monotonic", lambda now_s=now_s: now_s)
        view.show(status_with(budget={"steps": 1000}, steps=steps, budget_spent=steps / 1000))
    line = capsys.readouterr().out.splitlines()[-1]
    assert "time left about 0:01:20" in line
    assert "200 of 1,000 steps (20%)" in line


def playing(budget, playouts_per_second=2000, **totals):
    """Two workers, with 64 games in play each."""
    worker = presence.worker(games_in_play=64, playouts_per_second=playouts_per_second)
    totals = {"nodes": 0, "games": 0, "steps": 0} | totals
    spent = max(totals[name] / limit for name, limit in budget.items())
    return status_with(**totals, budget=budget, budget_spent=spent, services=[worker, worker])


def test_one_short_game_does_not_set_the_pace_of_nodes():
    left, budget = TimeLeft(), {"nodes": 8_000_000}
    for now_s in (0, 10):
        assert left.seconds(playing(budget, playouts_per_second=0), now_s) is None
    for now_s in range(20, 200):
        assert left.seconds(playing(budget, games=1, nodes=800), now_s) == pytest.approx(1999.8)


def test_the_workers_first_seconds_give_no_time_left():
    left, budget = TimeLeft(), {"nodes": 8_000_000}
    for now_s, playouts_per_second in ((0, 0), (5, 0), (6, 50), (7, 2000), (14, 2000)):
        assert left.seconds(playing(budget, playouts_per_second), now_s) is None
    assert left.seconds(playing(budget), 15) == pytest.approx(8_000_000 / 3610)


@pytest.mark.parametrize("stored", [0, 5000])
def test_a_budget_of_games_has_no_time_left_until_a_round_of_them_has_finished(stored):
    left, budget = TimeLeft(), {"games": stored + 1280}
    for now_s, games in ((0, 0), (10, 1), (60, 1), (90, 127)):
        assert left.seconds(playing(budget, games=stored + games), now_s) is None
    assert left.seconds(playing(budget, games=stored + 128), 100) == pytest.approx(900)


@pytest.mark.parametrize(("nodes", "seconds"), [(400_000, 100), (4_000_000, 400)])
def test_the_limit_that_comes_first_gives_the_time_left(nodes, seconds):
    left, budget = TimeLeft(), {"nodes": nodes, "games": 1000}
    left.seconds(playing(budget), 0)
    assert left.seconds(playing(budget, games=200), 100) == pytest.approx(seconds)
    assert left.seconds(playing(budget, games=1000), 200) is None
