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
from sai_common.net.backends import load_backend
from sai_common.net.inputs import unpack_planes
from sai_common.run import schedule
from sai_common.run.curves import kept_net_files
from sai_common.run.identity import RUN_DOCUMENT, new_run, open_run
from sai_common.run.locate import open_net
from sai_common.run.origin import open_run_from
from sai_common.strength.panel import read_panel
from sai_services.trainer.checkpoint import Checkpoints
from sai_services.trainer.optimiser import learning_rate
from tests.support.processes import sai, sai_json

# The steps after which each release's rate has halved, and its `selfplay.max_game_steps`.
BEHAVIOUR = {"0.1.0": (12_000, 0), "0.2.0": (6079, 1000)}
# Each net that a release shipped, by its hash, with its board.
SHIPPED_NETS = {
    "3a15caf0c9f1e6e6": 7,
    "e115e467fe19139b": 3,
    "c1eb7360f919025c": 4,
    "2dd993e57382d5d3": 5,
    "fdf0a14ce6d3a296": 6,
    "6d9250c371dc24a6": 7,
    "8c22f0c52cafb83f": 9,
    "89d959ddde387c11": 13,
}


@pytest.fixture(params=BEHAVIOUR)
def release(request):
    return Path(__file__).parent / request.param


@pytest.fixture
def run(release, tmp_path):
    return shutil.copytree(release / "run", tmp_path / "run")


def stored(run, name):
    return json.loads((run / f"{name}.json").read_text())


def test_a_net_gives_the_answers_that_it_gave(run, release):
    net, answers = open_net(run), np.load(release / "answers.npz")
    assert (unpack_planes(answers["packed"], net.architecture) == answers["planes"]).all()
    assert load_backend(net, "float").evaluate(answers["packed"]) == pytest.approx(
        answers["outputs"], abs=1e-3
    )


def test_messages_are_read_and_written_as_they_were(release):
    for name, data in msgpack.unpackb((release / "messages.msgpack").read_bytes()).items():
        assert messages.encode(messages.decode(data, getattr(messages, name))) == data


def test_games_checkpoint_and_panel_are_whole(run):
    status, panel = stored(run, "trainer/status"), stored(run, "evaluator/status")["panel"]
    assert len(read_games(run, 10**6)) == status["games"] > 0
    learner, _ = Checkpoints(run / "trainer", pytest.fail).load(open_run(run, None, {}).config)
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
    assert [point["generation"] for point in found["curve"]] == list(kept_net_files(run / "trainer"))


@pytest.mark.parametrize(("origin", "board"), SHIPPED_NETS.items())
def test_a_run_from_a_shipped_net_resumes_whatever_is_shipped_now(tmp_path, origin, board):
    begun = new_run(None, {"board": board}).model_copy(update={"origin": origin})
    (tmp_path / "scheduler").mkdir()
    write_document(tmp_path / f"{RUN_DOCUMENT}.json", begun.model_dump())
    assert open_run_from("shipped", tmp_path, None, {}) == (begun, None)
