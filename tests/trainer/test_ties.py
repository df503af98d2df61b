import numpy as np
import pytest

from sai_common.base.errors import SaiError
from sai_common.config.loading import resumed_config
from sai_common.go.state import SYMMETRIES
from sai_common.net.backends import load_backend
from sai_common.run.origin import new_run_from
from sai_common.run.paths import RunPaths
from sai_services.trainer.checkpoint import Checkpoints
from sai_services.trainer.learner import Learner
from sai_services.trainer.ties import channel_images
from tests.trainer.test_trainer import batch_for, small_config

TIED = [
    "board=5",
    "net.tied=true",
    "net.channels=24",
    "training.batch_size=32",
    "training.learning_rate=0.01",
]


def trained(learner, batch, steps=20):
    return [learner.step(learner.stage(batch))["total"] for _ in range(steps)]


def asymmetry(learner, batch):
    """The largest difference between the answers in two views."""
    backend, turns = load_backend(learner.net("run", None), "float"), SYMMETRIES[5, :, :26]
    answers = [backend.evaluate_words(batch["words"][:, :, turn[:-1]]) for turn in turns]
    return max(
        np.abs(answer - answers[0][:, [*turn, 26, 27]]).max()
        for answer, turn in zip(answers, turns, strict=True)
    )


@pytest.fixture(scope="module")
def batch():
    return batch_for(small_config(None, *TIED))[:32]


def test_channels_move_in_sets_of_1_4_and_8_that_growth_keeps():
    images = channel_images(48)
    assert [len(set(column)) for column in images.T] == ([1] * 8 + [4] * 8 + [8] * 8) * 2
    assert (channel_images(32) == images[:, :32]).all()


@pytest.mark.parametrize("setting", ["net.block=plain", "net.block=pooling", "training.optimizer=sgd"])
def test_a_tied_net_learns_and_answers_alike_in_every_view_as_it_grows(batch, setting):
    learner = Learner(small_config(None, *TIED, setting))
    losses = trained(learner, batch)
    assert losses[-1] < losses[0] - 0.3
    assert asymmetry(learner, batch) < 0.01
    before = learner.measure(batch)
    learner.grow(2, 32)
    assert learner.measure(batch) == pytest.approx(before, rel=0.01)
    trained(learner, batch)
    assert asymmetry(learner, batch) < 0.01


def test_the_ties_outlast_a_restart_and_can_be_released_but_not_made_again(batch, tmp_path):
    tied, checkpoints = small_config(None, *TIED), Checkpoints(RunPaths(tmp_path), pytest.fail)
    trained(learner := Learner(tied), batch)
    checkpoints.save(learner)
    released = resumed_config(tied, {"net": {"tied": False}})
    kept, free = (checkpoints.load(config)[0] for config in (tied, released))
    assert free.measure(batch) == learner.measure(batch)
    for one, name in ((kept, "kept"), (free, "free")):
        trained(one, batch)
        one.net("run", None).save(tmp_path / name)
    assert asymmetry(kept, batch) < 0.01 < 0.1 < asymmetry(free, batch)
    assert [new_run_from(str(tmp_path / name), None, {})[0].config.net.tied for name in ("kept", "free")] == [
        True,
        False,
    ]
    with pytest.raises(SaiError, match="would undo"):
        resumed_config(released, {"net": {"tied": True}})
    with pytest.raises(SaiError, match="would undo"):
        new_run_from(str(tmp_path / "free"), None, {"net": {"tied": True}})


@pytest.mark.parametrize("setting", ["net.channels=20", "net.head=Y", "net.batch_norm=true"])
def test_a_net_that_cannot_be_tied_is_refused(setting):
    with pytest.raises(SaiError, match="tied needs"):
        small_config(None, *TIED, setting)
