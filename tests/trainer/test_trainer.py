import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import torch

from sai_common.base.errors import SaiError
from sai_common.config import Config
from sai_common.config.loading import from_assignments, new_config, resumed_config
from sai_common.go.state import SYMMETRIES
from sai_common.run.paths import RunPaths
from sai_common.run.store import GameStore, game_files, read_last_games
from sai_services.trainer import pace
from sai_services.trainer.checkpoint import Checkpoints
from sai_services.trainer.learner import Learner
from sai_services.trainer.library import Library
from sai_services.trainer.samples import FIELDS, Kind, make_samples, sample_type, turn_samples
from sai_services.trainer.shards import prepare_thread, shard_rows
from sai_services.trainer.window import Window
from tests.support.nets import some_games

SMALL = ["board=4", "net.blocks=1", "net.channels=8", "search.visits=4"]


def small_config(preset=None, *assignments):
    return new_config(preset, from_assignments([*SMALL, *assignments]))


def batch_for(config):
    return np.concatenate([make_samples(game, config) for game in some_games(config, 3)])


def restored(folder):
    store, damage = GameStore(folder), []
    return store, [game.id for game in store.restore(lambda *_: False, damage.append)], damage


@pytest.fixture(scope="module")
def games():
    return some_games(small_config(), 12)


@pytest.mark.parametrize(
    "config",
    [
        small_config(),
        small_config(None, "net.block=pooling"),
        small_config("paper", "training.learning_rate=0.03"),
        small_config("paper", "net.head=V", "net.planes=history18", "training.learning_rate=0.03"),
        small_config(None, "net.head=single", "selfplay.komi=0.5", "branching.rule=off"),
    ],
    ids=["default", "pooling", "paper", "V", "single"],
)
def test_a_restored_learner_takes_the_very_same_steps_and_they_lower_the_loss(tmp_path, config):
    learner, batch, checkpoints = (
        Learner(config),
        batch_for(config),
        Checkpoints(RunPaths(tmp_path), pytest.fail),
    )
    losses = [learner.step(learner.stage(batch)) for _ in range(40)]
    assert all(losses[-1][term] < losses[0][term] for term in ("policy", "win"))
    checkpoints.save(learner)
    again, _ = checkpoints.load(config)
    assert [again.step(again.stage(batch)) for _ in range(3)] == [
        learner.step(learner.stage(batch)) for _ in range(3)
    ]
    assert again.net("run", None).hash == learner.net("run", None).hash


def test_threads_share_a_batch_and_take_the_same_step():
    config = small_config(None, "net.channels=32", "training.batch_size=52", "training.optimizer=sgd")
    batch = np.resize(batch_for(config), 52)

    def step_on(threads):
        with ThreadPoolExecutor(1, initializer=prepare_thread, initargs=(threads,)) as pool:
            learner = pool.submit(Learner, config).result()
            losses = pool.submit(learner.step, learner.stage(batch)).result()
        return losses, torch.cat([one.grad.flatten() for one in learner._model.parameters()])

    (shared_losses, shared), (losses, alone) = step_on(3), step_on(1)
    assert [part.stop - part.start for part in shard_rows(52, 3)] == [17, 17, 18]
    assert shared_losses == pytest.approx(losses, rel=1e-3)
    assert (shared - alone).norm() < 0.01 * alone.norm()


@pytest.mark.parametrize("weights", [(0, 1), (1, 0)])
def test_side_heads_can_be_turned_on_or_off_on_resume(tmp_path, weights):
    before, after = (
        small_config(None, "training.soft_policy_weight=0", f"training.reply_weight={one}") for one in weights
    )
    learner, batch, checkpoints = (
        Learner(before),
        batch_for(before),
        Checkpoints(RunPaths(tmp_path), pytest.fail),
    )
    learner.step(learner.stage(batch))
    checkpoints.save(learner)
    resumed, unchanged = (
        checkpoints.load(after)[0].step(learner.stage(batch)),
        learner.step(learner.stage(batch)),
    )
    assert ("reply" in unchanged, "reply" in resumed) == tuple(map(bool, weights))
    assert resumed | {"reply": None} == unchanged | {"reply": None}


def test_a_resumed_net_gains_pooling_blocks_once_and_then_trains_them(tmp_path):
    config = small_config(None, "training.batch_size=32")
    learner, batch, checkpoints = (
        Learner(config),
        batch_for(config)[:32],
        Checkpoints(RunPaths(tmp_path), pytest.fail),
    )
    learner.step(learner.stage(batch))
    checkpoints.save(learner)
    pooling = resumed_config(config, {"net": {"block": "pooling"}})
    again, _ = checkpoints.load(pooling)
    assert [again.grow(1, 8), again.grow(1, 8)] == [True, False]
    assert again.measure(batch) == pytest.approx(learner.measure(batch), rel=1e-3)
    again.step(again.stage(batch))
    checkpoints.save(again)
    assert checkpoints.load(pooling)[0].net("run", None).weights["block0_pool.weight"].any()
    with pytest.raises(SaiError, match="cannot lose those blocks"):
        resumed_config(pooling, {"net": {"block": "plain"}})


def test_a_step_shifts_a_block_no_more_through_its_pooling_layer_than_through_its_convolution():
    config = small_config(None, "net.block=pooling", "net.channels=48")
    learner = Learner(config)
    before = {name: tensor.clone() for name, tensor in learner.state().items()}
    learner.step(learner.stage(batch_for(config)))

    def shift_for_inputs_of_one(layer):
        name = f"model/layers.{layer}.weight"
        return (learner.state()[name] - before[name]).flatten(1).sum(1).norm()

    assert 0 < shift_for_inputs_of_one("block0_pool") < shift_for_inputs_of_one("block0_first")


def test_a_checkpoint_whose_tensors_do_not_fit_is_damaged(tmp_path):
    learner, damage = Learner(small_config()), []
    learner.progress.architecture = learner.progress.architecture.model_copy(update={"channels": 16})
    Checkpoints(RunPaths(tmp_path), pytest.fail).save(learner)
    Checkpoints(RunPaths(tmp_path), damage.append).load(small_config())
    assert "do not fit" in damage[0]


def test_a_nan_sample_teaches_nothing():
    config = small_config("paper")
    learner, batch = Learner(config), batch_for(config)
    before = learner.net("run", None).hash
    batch["score"][0] = np.nan
    assert learner.step(learner.stage(batch)) is None
    assert (learner.net("run", None).hash, learner.progress.non_finite_steps) == (before, 1)


def test_non_finite_weights_are_neither_published_nor_saved(tmp_path):
    learner = Learner(small_config())
    learner.restore({name: torch.full_like(tensor, torch.nan) for name, tensor in learner.state().items()})
    with pytest.raises(SaiError, match="not finite"):
        learner.net("run", None)
    with pytest.raises(SaiError, match="not finite"):
        Checkpoints(RunPaths(tmp_path), pytest.fail).save(learner)


def test_a_damaged_checkpoint_is_named_and_the_one_before_is_used(tmp_path):
    config, damage = small_config(), []
    learner, checkpoints = Learner(config), Checkpoints(RunPaths(tmp_path), damage.append)
    for _ in range(2):
        learner.step(learner.stage(batch_for(config)))
        checkpoints.save(learner)
    RunPaths(tmp_path).checkpoint.write_bytes(b"torn")
    assert checkpoints.load(config)[0].progress.steps == 1
    assert "checkpoint.safetensors is truncated" in damage[0]


def test_the_window_draws_recent_samples_with_planes_and_targets_turned_alike():
    window, samples = Window(Config(board=3), 10), np.zeros(25, sample_type(9, "reading"))
    samples["score"] = np.arange(25)
    for name in ("words", "policy", "ownership"):
        samples[name][..., :2] = 1, 2
    samples["reply"] = 1
    for part in np.split(samples, 5):
        window.add(part)
    batch = window.draw(500, 4, np.random.default_rng(0))
    assert set(batch["score"]) == {21, 22, 23, 24}
    assert len(np.unique(batch["words"], axis=0)) == 8
    assert (batch["words"] == batch["policy"][:, None, :9]).all()
    assert (batch["reply"] == batch["policy"].argmax(axis=1)).all()
    assert (batch["words"][:, 1] == batch["ownership"]).all()


def test_a_new_target_for_each_point_turns_with_the_board(monkeypatch):
    monkeypatch.setitem(FIELDS, "new", (np.float32, Kind.EACH_POINT))
    batch = np.zeros(8, sample_type.__wrapped__(9, "reading"))
    batch["new"] = batch["ownership"] = np.arange(9)
    turn_samples(batch, SYMMETRIES[3, :, :10])
    assert (batch["new"] == batch["ownership"]).all()
    assert len(np.unique(batch["new"], axis=0)) == 8


def test_the_trainer_waits_for_data():
    training = small_config(None, "training.uses_per_position=4", "training.held_out_share=0").training
    assert pace.samples_allowed(training.min_positions - 1, training) == 0
    assert pace.samples_allowed(10_000, training) == 40_000


def test_a_library_comes_back_with_its_window_and_ids(tmp_path, games):
    config = small_config(None, "training.held_out_share=0.3")
    GameStore(tmp_path).append(games)
    library = Library(tmp_path, config)
    library.restore(pytest.fail)
    assert all(game.id in library for game in games)
    assert len(library.training) + len(library.held_out) == library.store.totals.positions
    assert len(library.held_out) > 0


def test_a_young_run_learns_its_lead_from_final_scores_and_an_old_one_from_searches(tmp_path, games):
    def lead_targets(*assignments):
        library = Library(tmp_path, small_config(None, *assignments))
        library.restore(pytest.fail)
        return library.samples_of(games[0])["searched_lead"]

    GameStore(tmp_path).append(games)
    positions = sum(len(game.policies) for game in games)
    final, half, full = (lead_targets(f"training.lead_bootstrap={weight}") for weight in (0, 1, 2))
    assert not np.allclose(final, half, atol=0.1)
    assert not np.allclose(half, full, atol=0.1)
    for ramp, head_start, expected in (
        (10**9, 0, final),
        (2 * positions, 0, half),
        (positions // 2, 0, full),
        (10**9, 10**9, full),
    ):
        found = lead_targets(
            "training.lead_bootstrap=2",
            f"training.bootstrap_ramp_positions={ramp}",
            f"training.head_start_positions={head_start}",
        )
        assert found == pytest.approx(expected, abs=1e-3)


def test_a_cut_or_damaged_game_file_loses_only_the_games_that_were_hit(tmp_path, games):
    GameStore(tmp_path / "whole").append(games)
    ids, data = [game.id for game in games], game_files(tmp_path / "whole")[0].read_bytes()
    middle = len(data) // 2
    for damaged in (data[:-5], data[:middle] + bytes([data[middle] ^ 1]) + data[middle + 1 :]):
        folder = shutil.copytree(tmp_path / "whole", tmp_path / str(len(damaged)))
        game_files(folder)[0].write_bytes(damaged)
        store, found, damage = restored(folder)
        assert len(set(ids) - set(found)) == 1
        assert "00000001.games is truncated or damaged" in damage[0]
        store.append(games[:1])
        assert restored(folder)[0].totals.games == 12
    assert [game.id for game in read_last_games(tmp_path / "whole", 3, pytest.fail)] == ids[-3:]
