import numpy as np
import pytest

from sai_common.base.errors import SaiError
from sai_common.config.loading import from_assignments
from sai_common.run.documents import Documents
from sai_common.run.identity import new_run
from sai_common.run.origin import new_run_from
from sai_common.run.paths import RunPaths
from sai_common.run.schedule import net_size
from sai_services.trainer import loop as loop_module
from sai_services.trainer.checkpoint import Checkpoints
from sai_services.trainer.loop import TrainingLoop
from sai_services.trainer.optimiser import Optimiser, learning_rate
from tests.support.nets import random_net, some_games

SMALL = ["board=4", "search.visits=4", "training.batch_size=32", "training.min_positions=50"]
SMALL += ["training.generation_steps=10", "training.window_max=10000", "training.uses_per_position=20"]


def small_run(*assignments):
    run = new_run(None, from_assignments([*SMALL, "net.blocks=1", "net.channels=8", *assignments]))
    return run.model_copy(update={"id": "run"})


def start(folder, run, alerts=None):
    paths, alerts = RunPaths(folder), [] if alerts is None else alerts
    return TrainingLoop(
        run, paths, Documents(paths, pytest.fail), lambda problem, **_: alerts.append(problem)
    )


def trained(folder, games, *assignments, alerts=None):
    loop = start(folder, small_run(*assignments), alerts)
    loop.take(games)
    while loop.advance():
        pass
    loop.close()
    return loop


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*.safetensors")}


@pytest.fixture(scope="module")
def games():
    return some_games(small_run().config, 30)


def test_a_seed_gives_the_same_nets_even_across_a_restart(tmp_path, games):
    whole = trained(tmp_path / "whole", games, "budget.steps=25")
    parts = start(tmp_path / "parts", small_run("budget.steps=25"))
    parts.take(games)
    parts.interrupt()
    parts.advance()
    parts.close()
    assert parts.status().steps == 1
    assert trained(tmp_path / "parts", games, "budget.steps=25").newest_net.hash == whole.newest_net.hash
    assert (
        trained(tmp_path / "other", games, "budget.steps=25", "seed=1").newest_net.hash
        != whole.newest_net.hash
    )
    status = whole.status()
    assert (whole.has_ended, status.steps, status.generation, status.games) == (True, 25, 3, 30)
    assert status.losses.keys() >= {"policy", "soft_policy", "reply", "total"}


def test_it_takes_each_game_once_refuses_bad_ones_and_stops_at_the_budget(tmp_path, games):
    loop, foreign = (
        start(tmp_path, small_run("budget.games=3")),
        some_games(small_run("board=3").config, 1, "x"),
    )
    handled, refusals = loop.take([games[0], *foreign, *games])
    assert (handled, loop.status().games, loop.is_spent) == (5, 3, True)
    assert {place: error.kind for place, error in refusals.items()} == {1: "board"}


@pytest.mark.parametrize("factor", [30, 1e4, np.nan])
def test_weights_that_keep_blowing_up_are_never_kept(tmp_path, games, monkeypatch, factor):
    sound = trained(tmp_path, games, "budget.steps=20")
    before, alerts = files(tmp_path), []
    spoil_steps(monkeypatch, factor, lambda count: count % 10 == 9)
    loop = trained(tmp_path, games, "budget.steps=60", alerts=alerts)
    assert "blew up 3 times" in loop.failure
    assert (loop.has_ended, loop.newest_net.hash, files(tmp_path)) == (False, sound.newest_net.hash, before)
    assert sum(alert.startswith("unsound net") for alert in alerts) == 3
    monkeypatch.undo()
    again = trained(tmp_path, games, "budget.steps=60")
    assert (again.has_ended, again.status().losses["total"] < sound.status().losses["total"]) == (True, True)


def test_a_net_that_forgets_everything_is_as_unsound_as_one_that_explodes(tmp_path, games, monkeypatch):
    sound = trained(tmp_path, games, "budget.steps=150")
    spoil_steps(monkeypatch, 0, lambda _: True)
    loop = trained(tmp_path, games, "budget.steps=200", "training.average_share=0")
    assert ("the loss rose" in loop.failure, loop.newest_net.hash) == (True, sound.newest_net.hash)


def test_a_new_net_that_explodes_and_then_dies_is_unsound(tmp_path, games, monkeypatch):
    spoil_steps(monkeypatch, 30, lambda count: count % 10 == 2)
    spoil_steps(monkeypatch, 0, lambda count: count % 10 > 2)
    loop = trained(tmp_path, games, "budget.steps=20", "training.average_share=0")
    assert ("the loss rose" in loop.failure, loop.newest_net.generation) == (True, 0)


def spoil_steps(monkeypatch, factor, is_spoilt):
    step, counts = Optimiser.step, iter(range(10**6))

    def spoiling(optimiser, rate):
        step(optimiser, rate)
        if is_spoilt(next(counts)):
            for weights in optimiser._parts[0].param_groups[0]["params"]:
                weights.data *= factor

    monkeypatch.setattr(Optimiser, "step", spoiling)


def test_one_blow_up_costs_only_its_own_steps(tmp_path, games, monkeypatch):
    spoil_steps(monkeypatch, 30, lambda count: count == 14)
    status = (loop := trained(tmp_path, games, "budget.steps=20")).status()
    assert (loop.has_ended, status.steps, status.generation) == (True, 20, 2)
    assert status.non_finite_steps > 0
    assert status.losses["total"] < 15


@pytest.mark.parametrize("is_stopped", [True, False])
def test_a_ruined_checkpoint_is_not_saved_between_nets_either(tmp_path, games, monkeypatch, is_stopped):
    trained(tmp_path, games, "budget.steps=10")
    before = files(tmp_path)
    spoil_steps(monkeypatch, 30, lambda _: True)
    monkeypatch.setattr(loop_module, "_CHECKPOINT_EVERY_S", 100 if is_stopped else -1)
    loop = start(tmp_path, small_run())
    loop.interrupt()
    loop.advance()
    if is_stopped:
        loop.close()
    assert (files(tmp_path), loop.status().steps) == (before, 10)


def test_a_run_that_was_ruined_before_does_not_go_on(tmp_path):
    ruined = random_net(4, generation=7)
    ruined.weights.update({name: 40 * weights for name, weights in ruined.weights.items()})
    Checkpoints(RunPaths(tmp_path), pytest.fail).save_net(ruined)
    assert "newest net is ruined" in start(tmp_path, small_run()).failure
    with pytest.raises(SaiError, match="--from is ruined"):
        new_run_from(str(RunPaths(tmp_path).net(7)), None, {})


@pytest.mark.parametrize(("blocks", "warm_up_steps"), [(2, 50), (4, 500)])
def test_blocks_that_are_added_to_a_first_net_warm_up_slowly(
    tmp_path, games, monkeypatch, blocks, warm_up_steps
):
    random_net(4).save(tmp_path / "net")
    run, first = new_run_from(str(tmp_path / "net"), None, from_assignments([*SMALL, f"net.blocks={blocks}"]))
    Checkpoints(RunPaths(tmp_path), pytest.fail).save_net(first)
    rates = []
    monkeypatch.setattr(Optimiser, "step", lambda _, rate: rates.append(rate))
    loop = start(tmp_path, run)
    loop.take(games)
    loop.advance()
    settings = run.config.training
    assert loop.status().net_size == f"{blocks}x16"
    assert rates[0] == pytest.approx(learning_rate(1, 10**6, settings) * 2 / warm_up_steps)


@pytest.mark.parametrize("notes", [{}, {"positions": 3_000_000}])
def test_a_run_from_a_small_net_starts_with_its_shape_and_grows_later(tmp_path, notes):
    random_net(7, **notes).save(tmp_path / "net")
    config = new_run_from(str(tmp_path / "net"), None, {})[0].config
    assert net_size(0, config) == net_size(100_000, config) == (2, 16) < net_size(10**8, config)
