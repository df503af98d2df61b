import shutil

import numpy as np
import pytest
import torch

from sai_common import read_games, read_history
from sai_common.base.errors import SaiError
from sai_common.bus.folders import versions_in
from sai_common.config.loading import new_config
from sai_common.net.file import read_net
from sai_common.net.inputs import unpack_planes
from sai_common.net.model import Model
from sai_common.net.plane_words import packed_positions
from sai_common.run import store
from sai_common.run.identity import open_run
from sai_common.run.paths import RunPaths
from sai_services.cli import terminal
from sai_services.learning import forking
from sai_services.trainer.checkpoint import Checkpoints
from sai_services.trainer.learner import Learner
from sai_services.trainer.samples import make_samples
from tests.support.processes import ROOT, TINY, refusal, sai, sai_json, set_options

RELEASED = ROOT / "tests" / "released"


@pytest.fixture(scope="module")
def parent(tmp_path_factory, kernels):
    """Its rate was lowered at step 24."""
    run = tmp_path_factory.mktemp("parent") / "run"
    sai("train", "--dir", run, "--board=5", "--steps=24", *set_options(TINY))
    sai("train", "--dir", run, "--steps=48", "--set=training.learning_rate=0.001")
    return run


@pytest.mark.slow
def test_a_resumption_is_recorded_with_its_work_and_its_maker(parent):
    [run] = sai_json("report", parent)["runs"]
    [change], [maker] = run["changes"], run["made_by"]
    assert (change["steps"], change["settings"]) == (24, {"training.learning_rate": [0.0025, 0.001]})
    assert 0 < change["nodes"] < run["nodes"] and maker["libraries"]["torch"] == torch.__version__


@pytest.mark.slow
def test_a_fork_is_its_parent_as_it_was_and_goes_its_own_way(parent, tmp_path):
    before, fork = versions_in(parent), tmp_path / "fork"
    forked = sai_json("fork", parent, "--generation=2", "--dir", fork)
    [then] = [row for row in read_history(parent) if row["generation"] == 2]
    assert (forked["games"], forked["steps"], forked["has_checkpoint"]) == (then["games"], 16, False)
    ids = [game.id for game in read_games(fork, 10**6)]
    assert ids == [game.id for game in read_games(parent, 10**6)][: then["games"]]
    config = open_run(parent, None, {"training": {"learning_rate": 0.0025}}).config
    assert open_run(fork, None, {}).config == config
    learner, _ = Checkpoints(RunPaths(fork), pytest.fail).load(config)
    weights = read_net(RunPaths(parent).net(2)).weights
    assert all((learner.net("", None).weights[name] == weights[name]).all() for name in weights)
    assert any(name.startswith("optimiser/") for name in learner.state())

    printed = sai("train", "--dir", fork, "--set=branching.rule=off")
    assert "damaged" not in printed.stdout + printed.stderr
    first, second = sai_json("report", parent, fork)["runs"]
    assert (second["finished"], second["steps"], second["panel"]) == (True, 48, first["panel"])
    assert (second["parent"]["run"], second["parent"]["generation"]) == (forked["parent"], 2)
    assert [(one["steps"], list(one["settings"])) for one in second["changes"]] == [(16, ["branching.rule"])]
    assert versions_in(parent) == before
    assert "holds other files" in refusal("fork", parent, "--generation=1", "--dir", fork)


@pytest.mark.slow
def test_a_fork_of_the_last_net_has_the_very_checkpoint(parent, tmp_path):
    last = max(RunPaths(parent).kept_nets())
    assert forking.fork(parent, last, tmp_path, terminal).has_checkpoint
    assert RunPaths(tmp_path).checkpoint.read_bytes() == RunPaths(parent).checkpoint.read_bytes()
    assert open_run(tmp_path, None, {}).config.training.learning_rate == 0.001


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0", "0.3.0"])
@pytest.mark.parametrize("generation", [0, 1])
def test_every_release_s_run_forks(release, generation, tmp_path):
    forked = forking.fork(RELEASED / release / "run", generation, tmp_path, terminal)
    assert len(read_games(tmp_path, 10**6)) == forked.games and bool(forked.games) == bool(generation)
    assert list(RunPaths(tmp_path).kept_nets()) == list(range(generation + 1))


def test_a_fork_that_fails_leaves_no_run(tmp_path):
    run, fork = shutil.copytree(RELEASED / "0.3.0" / "run", tmp_path / "run"), tmp_path / "fork"
    with pytest.raises(SaiError, match="no generation 99; the nearest"):
        forking.fork(run, 99, fork, terminal)
    with pytest.raises(SaiError, match="lies in the run"):
        forking.fork(run, 1, run / "inside", terminal)
    shutil.rmtree(RunPaths(run).games)
    with pytest.raises(SaiError, match="no longer has the games"):
        forking.fork(run, 1, fork, terminal)
    assert not list(fork.iterdir())


@pytest.mark.parametrize("count", [1, 3, 4, 10])
def test_the_first_games_are_copied_across_files(tmp_path, monkeypatch, count):
    monkeypatch.setattr(store, "GAMES_PER_FILE", 3)
    games = store.read_last_games(RunPaths(RELEASED / "0.3.0" / "run").games, 10, pytest.fail)
    source = store.GameStore(tmp_path / "source")
    for game in games:
        source.append([game])
    _, totals = store.copy_first_games(tmp_path / "source", tmp_path / "copy", count, pytest.fail)
    copy = store.GameStore(tmp_path / "copy")
    assert list(copy.restore(lambda *_: False, pytest.fail)) == games[:count]
    assert copy.totals == totals and totals.games == count


def test_batch_norms_survive_the_loss_of_their_checkpoint():
    run = RELEASED / "0.3.0" / "run"
    stored = open_run(run, None, {}).config
    net = {"blocks": 1, "channels": 8, "batch_norm": True, "planes": stored.net.planes}
    config = new_config(None, {"board": stored.board, "net": net, "training": {"average_share": 0}})
    games = store.read_last_games(RunPaths(run).games, 20, pytest.fail)
    samples, trained = np.concatenate([make_samples(game, config) for game in games]), Learner(config)
    for _ in range(120):
        trained.step(trained.stage(samples))
    published = trained.net("", packed_positions(samples["words"], config.net.planes))
    (again := Learner(config)).start_from(published)
    planes = torch.from_numpy(unpack_planes(published.calibration, published.architecture)).float()
    expected, in_training = (
        model(planes).policy_logits for model in (Model.from_net(published), again.copy_of_model())
    )
    assert (in_training - expected).std() < 0.15 * expected.std()
