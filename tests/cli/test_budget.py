import csv
import shutil

import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from sai_common import read_games, read_history
from sai_common.engine.loaded_net import Nets
from sai_common.go.records.sgf import read_sgf
from sai_common.net.sharpness import Sharpness
from sai_common.run.locate import open_net
from sai_common.run.paths import RunPaths
from sai_common.run.status import EvaluatorStatus
from tests.support.processes import ROOT, TINY, refusal, sai, sai_json, set_options

pytestmark = pytest.mark.slow
NODES = 25_000
[OTHER_PANEL] = (ROOT / "tests" / "released" / "0.2.0" / "run" / "evaluator" / "panels").iterdir()
# So small a share pays for one round of games, as in a short run with the defaults.
SETTINGS = TINY | {
    "evaluation.compute_share": 0.0001,
    "evaluation.own_panel_size": 5,
    "evaluation.curve_nets": 4,
}


@pytest.fixture(scope="module")
def trained(tmp_path_factory, kernels):
    """A finished run, and what it printed. Its start positions are deleted."""
    folder = tmp_path_factory.mktemp("budget")
    (records := folder / "records").mkdir()
    (records / "corner.sgf").write_text("(;SZ[5];B[aa];W[ee];B[ae])")
    (records / "large.SGF").write_text("(;SZ[9];B[aa])")
    own = {"service.tensorboard": "true", "selfplay.start_positions": "records"}
    printed = sai(
        "train", "--dir=run", "--board=5", f"--nodes={NODES}", *set_options(SETTINGS | own), cwd=folder
    ).stdout
    shutil.rmtree(records)
    return folder / "run", printed


def test_a_run_stops_at_its_budget_with_a_whole_curve(trained):
    run, printed = trained
    status, rows = sai_json("status", run), read_history(run)
    assert "finished" in printed and "finished" in sai("status", run).stdout
    assert (status["finished"], status["live"]) == (True, False)
    assert NODES <= status["nodes"] < 1.02 * NODES
    assert (
        status["steps"] == int(status["positions"] * 0.9) // TINY["training.batch_size"] == rows[-1]["steps"]
    )
    scored = [row["generation"] for row in rows if row["panel_score"] is not None]
    assert (scored[0], scored[-1], status["panel_generation"]) == (
        0,
        status["generation"],
        status["generation"],
    )
    assert len(scored) >= 5
    assert "Training" not in sai("train", "--dir", run).stdout


def test_a_share_of_games_starts_from_the_user_s_positions(trained):
    run, printed = trained
    assert "1 used, 1 unusable" in printed
    assert "large.SGF: it is on 9x9" in printed
    games = read_games(run)
    started = [game for game in games if game.moves[: game.opening_length].tolist() == [20, 4, 0]]
    assert 0.04 < len(started) / len(games) < 0.4
    assert all(abs(game.komi - game.black_alpha[0]) <= 0.501 for game in started)


def test_tensorboard_reads_the_run_s_curves(trained):
    run, _ = trained
    rows = read_history(run)
    trainer, evaluator = (
        EventAccumulator(str(run / name / "tensorboard")).Reload() for name in ("trainer", "evaluator")
    )
    assert {point.step: point.value for point in trainer.Scalars("loss/policy")} == pytest.approx(
        {row["steps"]: row["loss_policy"] for row in rows if row["generation"]}
    )
    scores = {
        point.step: point.value for tag in evaluator.Tags()["scalars"] for point in evaluator.Scalars(tag)
    }
    assert scores == pytest.approx({row["steps"]: row["panel_score"] for row in rows if row["panel"]})


def test_a_larger_budget_resumes_on_a_new_redis_and_all_exports_from_there(trained, tmp_path, redis_server):
    run = shutil.copytree(trained[0], tmp_path / "run")
    before = sai_json("status", run)
    budget = "--set=budget.nodes=none", f"--games={before['games'] + 100}"
    printed = sai("train", "--dir", run, *budget, "--redis-url", redis_server.url).stdout
    assert f"| games {before['games']:,} (" in next(
        line for line in printed.splitlines() if "games/s" in line
    )
    after = sai_json("status", redis_server.url)
    assert (after["finished"], after["games"]) == (True, before["games"] + 100)
    assert after["panel_generation"] == after["generation"] > before["generation"]
    assert [20, 4, 0] in [game.moves[: game.opening_length].tolist() for game in read_games(run, 100)]
    for name, source in (("here", run), ("there", redis_server.url)):
        sai("export", source, tmp_path / f"{name}.sgf", "--last=5")
        sai("export", source, tmp_path / f"{name}.csv")
    assert (
        read_sgf(tmp_path / "there.sgf", 5).tree.sequence == read_sgf(tmp_path / "here.sgf", 5).tree.sequence
    )
    rows = list(csv.DictReader((tmp_path / "there.csv").open()))
    assert rows == [
        {name: "" if value is None else str(value) for name, value in row.items()}
        for row in read_history(run)
    ]


def test_a_stored_run_is_scored_on_the_panel_that_it_has_or_on_another(trained, tmp_path):
    run = shutil.copytree(trained[0], tmp_path / "run")
    status = sai_json("status", run)
    assert sai_json("panel", "score", run, "--games=2")["panel"] == status["panel"]
    (run / "trainer" / "nets" / "000002.safetensors").write_bytes(b"cut")
    first = sai("panel", "score", run, "--every=2", "--games=4")
    assert "000002.safetensors is not a SAI net" in first.stderr
    scored = {row["generation"] for row in read_history(run) if row["panel_games"] == 4 * 5}
    assert scored == {*range(0, status["generation"], 2), status["generation"]} - {2}
    assert sai("panel", "score", run, "--every=2", "--games=4").stdout == first.stdout
    other = sai_json("panel", "score", run, "--every=100", "--games=2", "--panel", OTHER_PANEL)
    assert [item["generation"] for item in other["evaluations"]] == [0, status["generation"]]
    assert sai_json("status", run)["panel"] == status["panel"] != other["panel"]
    assert "plays 5x5" in refusal("panel", "score", run, "--every=2", "--panel=5cddc6f0")
    assert "needs a run directory" in refusal("panel", "score", "--every=2")


def test_matches_after_the_last_net_calibrate_it_for_playing_and_export(trained, tmp_path):
    run = shutil.copytree(trained[0], tmp_path / "run")
    assert Sharpness.of(open_net(run)).is_rough
    sai("panel", "score", run, "--every=1000", "--games=120")
    sai("export", run, tmp_path / "net.safetensors")
    fitted = EvaluatorStatus.read(RunPaths(run)).sharpness
    assert Sharpness.of(open_net(tmp_path / "net.safetensors")) == Nets(run).on_board(5).sharpness == fitted
