import numpy as np
import pytest
import torch

from sai_common.config.loading import new_config
from sai_common.net.backends import load_backend
from sai_common.net.backends.checks import sample_positions
from sai_common.net.inputs import finished_words
from sai_common.net.outputs import MOVER_ALPHA
from sai_common.run.locate import open_net
from sai_services.trainer.learner import Learner
from tests.support.processes import TINY, sai, sai_json, set_options


@pytest.mark.parametrize("board", [9, 19])
def test_the_trainer_s_precision_keeps_alpha(device, board):
    net = open_net("shipped", board)
    shape = net.architecture.as_settings() | {"tied": False}
    learner = Learner(
        new_config(None, {"board": board, "net": shape, "training": {"device": device, "batch_size": 16}})
    )
    learner.start_from(net)
    words = finished_words(sample_positions(net)[:16], net.architecture)
    features = learner._features(learner._model, torch.from_numpy(words.view(np.int16)).to(device))
    exact = load_backend(net, "float").evaluate_words(words)[:, MOVER_ALPHA]
    assert learner._model.heads(features).mover_alpha.tolist() == pytest.approx(exact, abs=0.15)


@pytest.mark.slow
@pytest.mark.usefixtures("kernels")
def test_5x5_is_learned_and_resumed(device, tmp_path):
    games = 4000 if device == "cuda" else 200
    settings = {"training.device": device, "inference.backend": "cuda" if device == "cuda" else "torch"}
    settings |= {"evaluation.compute_share": 0} | ({} if device == "cuda" else TINY)
    sai("train", "--dir", tmp_path, "--board=5", "--games", games // 2, *set_options(settings))
    half = sai_json("status", tmp_path)
    sai("train", "--dir", tmp_path, "--games", games)
    whole = sai_json("status", tmp_path)
    assert (half["games"], whole["games"]) == (games // 2, games)
    assert whole["generation"] > half["generation"] > 0
    assert "gives way" not in (tmp_path / "logs" / "inference.log").read_text()
    if device == "cuda":
        assert whole["fair_komi"] > 20  # of 25
