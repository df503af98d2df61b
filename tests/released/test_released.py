"""What each release stored still opens. It wrote the files in its folder here, so never write them again."""

import json
import shutil
from pathlib import Path

import msgpack
import numpy as np
import pytest

from sai_common import read_games
from sai_common.base.files import write_document
from sai_common.bus import messages
from sai_common.config import Config
from sai_common.config.loading import flattened
from sai_common.net.backends import load_backend
from sai_common.net.inputs import unpack_planes
from sai_common.run import schedule
from sai_common.run.identity import BEFORE_EACH_SETTING, open_run
from sai_common.run.locate import open_net
from sai_common.run.origin import open_run_from
from sai_common.run.paths import RUN_DOCUMENT, RunPaths
from sai_common.run.status import EvaluatorStatus, SchedulerStatus, TrainerStatus
from sai_common.strength.panel import read_panel
from sai_services.trainer.checkpoint import Checkpoints
from sai_services.trainer.optimiser import learning_rate
from tests.support.processes import sai, sai_json

# The steps after which each release's rate has halved, and its `selfplay.max_game_steps`.
BEHAVIOUR = {"0.1.0": (12_000, 0), "0.2.0": (6079, 1000), "0.3.0": (6079, 1000)}


@pytest.fixture(params=BEHAVIOUR)
def release(request):
    return Path(__file__).parent / request.param


@pytest.fixture
def run(release, tmp_path):
    return shutil.copytree(release / "run", tmp_path / "run")


def stored(run, name):
    return json.loads((run / f"{name}.json").read_text())


def holds(now, then):
    """Whether all of `then` is in `now`, whose maps may have gained keys."""
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


def test_a_net_gives_the_answers_that_it_gave(run, release):
    net, answers = open_net(run), np.load(release / "answers.npz")
    assert (unpack_planes(answers["packed"], net.architecture) == answers["planes"]).all()
    assert load_backend(net, "float").evaluate(answers["packed"]) == pytest.approx(
        answers["outputs"], abs=1e-3
    )


def test_messages_that_wait_in_a_stopped_run_s_redis_are_read_whole(release):
    for name, data in msgpack.unpackb((release / "messages.msgpack").read_bytes()).items():
        if name.startswith("Leaf"):  # nobody waits for those after a stop
            continue
        again = msgpack.unpackb(messages.encode(messages.decode(data, getattr(messages, name))))
        assert holds(again, msgpack.unpackb(data))


@pytest.mark.parametrize("kind", [SchedulerStatus, TrainerStatus, EvaluatorStatus])
def test_a_status_keeps_every_key(run, kind):
    assert holds(kind.read(RunPaths(run)).model_dump() | {"format": 1}, stored(run, kind.document))


def test_each_setting_that_a_release_lacked_has_a_former_value(run):
    """Else the run would take today's default, and change whenever that does."""
    lacked = flattened(Config().model_dump()).keys() - flattened(stored(run, RUN_DOCUMENT)["config"]).keys()
    assert lacked - flattened(BEFORE_EACH_SETTING).keys() == set()


def test_games_checkpoint_and_panel_are_whole(run):
    status, panel = stored(run, "trainer/status"), stored(run, "evaluator/status")["panel"]
    assert len(read_games(run, 10**6)) == status["games"] > 0
    learner, _ = Checkpoints(RunPaths(run), pytest.fail).load(open_run(run, None, {}).config)
    assert learner.progress.steps == status["steps"] > 0
    assert read_panel(run / "evaluator" / "panels" / panel).id == panel


def test_a_run_keeps_its_settings_and_its_behaviour(run, release):
    config = open_run(run, None, {}).config
    for section, values in stored(run, "scheduler/run")["config"].items():
        now = config.model_dump(mode="json")[section]
        assert values == ({name: now[name] for name in values} if isinstance(values, dict) else now)
    assert schedule.visits(10**8, config) == config.search.visits
    assert schedule.lead_bootstrap(0, config) == config.training.lead_bootstrap
    halving_steps, max_game_steps = BEHAVIOUR[release.name]
    assert (config.selfplay.spends_spare_compute, config.selfplay.max_game_steps) == (False, max_game_steps)
    assert learning_rate(halving_steps, halving_steps, config.training) == pytest.approx(
        config.training.learning_rate / 2, rel=1e-4
    )
    assert not (config.budget.limits or config.selfplay.start_positions or config.service.tensorboard)


@pytest.mark.usefixtures("kernels")
@pytest.mark.slow
def test_a_run_resumes_and_finishes(run):
    before = sai_json("status", run)
    assert not before["finished"]
    printed = sai("train", "--dir", run, f"--steps={before['steps'] + 10}").stdout
    after = sai_json("status", run)
    assert (after["run"], after["panel"]) == (before["run"], before["panel"])
    assert (after["steps"], after["finished"]) == (before["steps"] + 10, True)
    assert after["panel_generation"] == after["generation"] > before["generation"]
    assert "damaged" not in printed


@pytest.mark.usefixtures("kernels")
@pytest.mark.slow
def test_a_run_s_curve_is_filled_in_on_its_own_panel(run):
    before = sai_json("status", run)
    sai("panel", "score", run, "--every=1", "--games=2")
    [found] = sai_json("report", run)["runs"]
    assert found["panel"] == before["panel"]
    assert [point["generation"] for point in found["curve"]] == list(RunPaths(run).kept_nets())


def test_a_run_from_a_net_that_is_no_longer_shipped_resumes_with_the_same_command(run):
    write_document(RunPaths(run).run, stored(run, RUN_DOCUMENT) | {"origin": "3a15caf0c9f1e6e6"})
    assert open_run_from("shipped", run, None, {}) == (open_run(run, None, {}), None)
