import contextlib
import json
import shutil
import signal
from types import SimpleNamespace

import numpy as np
import pytest

from sai_common.base.errors import SaiError
from sai_common.config.loading import from_assignments
from sai_common.go.board import add_random_moves
from sai_common.go.records.sgf import format_game, step_node
from sai_common.go.steps import alternating
from sai_common.run.curves import read_entries
from sai_common.run.locate import open_net
from sai_services.learning.learning import learn
from sai_services.learning.lesson import Lesson
from sai_services.learning.sources import Sources
from sai_services.remote.reading import from_directory
from sai_services.trainer.loop import TrainingLoop
from tests.support.processes import ROOT, refusal, sai, sai_json

RUN = ROOT / "tests" / "released" / "0.3.0" / "run"
SMALL = ["net.blocks=1", "net.channels=8", "training.batch_size=32", "training.generation_steps=10"]
SMALL += ["service.trainer_threads=1", "training.held_out_share=0.2"]


def record(seed, size=5):
    """Six of its eight moves follow one line, which a net can learn."""
    moves = add_random_moves(size, [12, 7, 11, 6, 17, 8], 2, np.random.default_rng(seed))
    return format_game(size, 7, [step_node(move, size) for move in alternating(moves)], {"RE": "B+R"})


@pytest.fixture
def records(tmp_path):
    (folder := tmp_path / "records").mkdir()
    for seed in range(60):
        (folder / f"{seed}.sgf").write_bytes(record(seed))
    (folder / "many.sgf").write_bytes(b"".join(map(record, range(60, 120))) + record(0, 9))
    (folder / "torn.sgf").write_text("(;SZ[5];B[a")
    return folder


def learned(sources, directory, *assignments, warnings=None, origin=None):
    warn = print if warnings is None else warnings.append
    screen = SimpleNamespace(note=print, warn=warn, progress=lambda *_: contextlib.nullcontext(lambda: None))
    settings = from_assignments([*SMALL, *assignments])
    return learn(Lesson(Sources(sources), directory, None, settings, origin), screen)


def test_it_learns_the_moves_and_names_what_it_cannot_use(records, tmp_path):
    warnings = []
    result = learned([records], tmp_path / "run", "budget.steps=150", warnings=warnings)
    assert (result.board, result.steps, result.positions, result.unusable) == (5, 150, 8 * result.games, 2)
    assert 0.45 < result.held_out_accuracy < 0.85
    assert open_net(tmp_path / "run").hash == result.net
    assert "many.sgf, game 61: the game is on 9x9" in " ".join(warnings)
    assert "torn.sgf: not valid SGF" in " ".join(warnings)


@pytest.mark.parametrize("budget", ["budget.steps=45", "budget.steps=none"])
@pytest.mark.parametrize("window", [200, 100_000])
def test_the_same_lesson_gives_the_same_net_however_it_is_stopped(
    records, tmp_path, monkeypatch, window, budget
):
    settings = budget, f"training.window_max={window}", "training.uses_per_position=2"
    whole, advance, calls = (
        learned([records], tmp_path / "whole", *settings),
        TrainingLoop.advance,
        iter(range(99)),
    )

    def interrupting(loop):
        if next(calls, None) == 2:
            signal.raise_signal(signal.SIGINT)
        return advance(loop)

    monkeypatch.setattr(TrainingLoop, "advance", interrupting)
    with pytest.raises(KeyboardInterrupt):
        learned([records], tmp_path / "parts", *settings)
    moved = records.rename(tmp_path / "moved")
    assert learned([moved], tmp_path / "parts", *settings) == whole
    assert learned([moved], tmp_path / "parts", *settings) == whole
    assert learned([moved], tmp_path / "other", *settings, "seed=1").net != whole.net


def test_a_source_that_is_larger_than_the_window_is_spread_over_the_steps(records, tmp_path):
    everything = learned([records], tmp_path / "large", "budget.steps=1").positions
    learned([records], tmp_path / "run", "budget.steps=60", "training.window_max=200")
    positions = [entry["positions"] for entry in read_entries(tmp_path / "run")]
    assert 200 <= positions[0] < everything / 2 < positions[-2] < positions[-1] == everything


def test_more_steps_and_more_games_are_taken_later(records, tmp_path):
    first = learned([records], tmp_path / "run", "budget.steps=10")
    later = learned([records, RUN], tmp_path / "run", "budget.steps=20")
    stored = json.loads((RUN / "trainer" / "status.json").read_text())["games"]
    assert (later.steps, later.games, later.unusable) == (20, first.games + stored, first.unusable)


def test_a_trained_net_can_learn_on(records, tmp_path):
    learned([records], tmp_path / "run", "budget.steps=1", origin=str(RUN))
    assert open_net(tmp_path / "run").weights["stem.weight"] == pytest.approx(
        open_net(RUN).weights["stem.weight"], abs=0.01
    )


def test_mistakes_change_nothing(records, tmp_path):
    run = shutil.copytree(RUN, tmp_path / "run")
    for sources, directory, cause in (
        ([records], run, "is a run of self-play"),
        ([run], run, "is one of the sources"),
        ([records], records, "holds other files"),
        ([records / "torn.sgf"], tmp_path / "new", "none of the records can be read"),
        ([tmp_path / "lost"], tmp_path / "new", "no file or folder"),
    ):
        before = sorted(tmp_path.rglob("*"))
        with pytest.raises(SaiError, match=cause):
            learned(sources, directory)
        assert sorted(tmp_path.rglob("*")) == before
    with pytest.raises(SaiError, match="too few for a step"):
        learned([records / "0.sgf"], tmp_path / "new", "training.batch_size=256")
    assert not from_directory(tmp_path / "new").status().finished


@pytest.mark.slow
def test_its_directory_serves_wherever_a_run_does(records, tmp_path):
    run, options = tmp_path / "run", [f"--set={one}" for one in SMALL]
    result = sai_json("learn", RUN, records, "--dir", run, "--steps=20", "--seed=3", *options)
    status = sai_json("status", run)
    assert (status["finished"], status["net"], status["positions"]) == (
        True,
        result["net"],
        result["positions"],
    )
    assert sai_json("match", run, RUN, "--games=2", "--visits=2")["games"] == 2
    assert sai("gtp", "--net", run, "--visits=2", input="genmove b\n").stdout.startswith("= ")
    for output in ("games.sgf", "samples.npz", "curves.csv"):
        sai("export", run, tmp_path / output)
    sai("report", run, "--html", tmp_path / "report.html")
    sai("train", "--dir", tmp_path / "next", "--from", run, "--minutes=0.02")


@pytest.mark.slow
def test_a_net_that_blows_up_is_not_called_finished(records, tmp_path):
    ruinous = "--set=training.learning_rate=1"
    result = sai("learn", records, "--dir", tmp_path / "ruined", "--steps=200", ruinous, check=False)
    assert (result.returncode, sai_json("status", tmp_path / "ruined")["finished"]) == (2, False)
    assert "blew up" in result.stderr


@pytest.mark.slow
def test_an_experiment_s_arms_learn_from_the_same_sources(records, tmp_path):
    settings = "\n".join(SMALL)
    (file := tmp_path / "students.toml").write_text(
        "sources = ['records']\n[settings]\nbudget.steps = 20\nevaluation.games = 2\n"
        f"evaluation.curve_nets = 2\n{settings}\n[arms.tied]\n[arms.plain]\nnet.tied = false\n"
    )
    command = "experiment", file, "--dir", tmp_path / "runs"
    report = sai_json(*command)
    assert [(run["steps"], run["nodes"], run["finished"]) for run in report["runs"]] == [(20, 0, True)] * 2
    assert (report["x"], list(report["settings"])) == ("steps", ["net.tied"])
    assert sai(*command).stderr.count("finished before") == 2
    (records / "0.sgf").unlink()
    assert "its sources changed" in refusal(*command)
