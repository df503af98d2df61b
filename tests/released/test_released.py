"""What release 0.1.0 stored still opens. It wrote the files in 0.1.0/, so never write them again."""

import json
import shutil
from pathlib import Path

import msgpack
import numpy as np
import pytest

from sai_common import read_games
from sai_common.bus import messages
from sai_common.net.backends import load_backend
from sai_common.net.inputs import unpack_planes
from sai_common.net.locate import open_net
from sai_common.run import schedule
from sai_common.run.identity import open_run
from sai_common.strength.panel import read_panel
from sai_services.trainer.checkpoint import Checkpoints
from sai_services.trainer.optimiser import learning_rate
from tests.support.processes import SAI, running, sai_json, wait_until

RELEASE = Path(__file__).parent / "0.1.0"


@pytest.fixture
def run(tmp_path):
    return shutil.copytree(RELEASE / "run", tmp_path / "run")


def stored(run, name):
    return json.loads((run / f"{name}.json").read_text())


def test_a_net_gives_the_answers_that_it_gave(run):
    net, answers = open_net(run), np.load(RELEASE / "answers.npz")
    assert (unpack_planes(answers["packed"], net.architecture) == answers["planes"]).all()
    assert load_backend(net, "float").evaluate(answers["packed"]) == pytest.approx(
        answers["outputs"], abs=1e-3
    )


def test_messages_are_read_and_written_as_they_were():
    for name, data in msgpack.unpackb((RELEASE / "messages.msgpack").read_bytes()).items():
        assert messages.encode(messages.decode(data, getattr(messages, name))) == data


def test_games_checkpoint_and_panel_are_whole(run):
    status, panel = stored(run, "trainer/status"), stored(run, "evaluator/status")["panel"]
    assert len(read_games(run, 10**6)) == status["games"] > 0
    learner, _ = Checkpoints(run / "trainer", pytest.fail).load(open_run(run, None, {}).config)
    assert learner.progress.steps == status["steps"] > 0
    assert read_panel(run / "evaluator" / "panels" / panel).id == panel


def test_a_run_keeps_its_settings_and_its_behaviour(run):
    config = open_run(run, None, {}).config
    for section, values in stored(run, "scheduler/run")["config"].items():
        now = config.model_dump(mode="json")[section]
        assert values == ({name: now[name] for name in values} if isinstance(values, dict) else now)
    assert schedule.visits(10**8, config) == config.search.visits
    assert schedule.lead_bootstrap(0, config) == config.training.lead_bootstrap
    assert not (config.selfplay.spends_spare_compute or config.selfplay.max_game_steps)
    assert learning_rate(12_000, 12_000, config.training) == config.training.learning_rate / 2


@pytest.mark.usefixtures("kernels")
@pytest.mark.slow
def test_a_run_resumes(run, tmp_path):
    before, log = sai_json("status", run), tmp_path / "log"
    with running([*SAI, "train", "--dir", run], log):
        wait_until(lambda: len(stored(run, "evaluator/status")["evaluations"]) > 3, "more scores")
    after = sai_json("status", run)
    assert (after["run"], after["panel"]) == (before["run"], before["panel"])
    assert after["steps"] > before["steps"]
    assert "damaged" not in log.read_text()
