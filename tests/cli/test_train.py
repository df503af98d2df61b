import json
import os
import pty
import resource
import shutil
import signal
import subprocess

import psutil
import pytest

from sai_common.go.records.sgf import read_sgf
from sai_common.net.backends import load_backend
from sai_common.net.backends.checks import sample_positions
from sai_common.run.locate import open_net
from sai_common.run.paths import has_run
from sai_services.remote.reading import from_directory, read_snapshot
from tests.support.nets import random_net
from tests.support.processes import (
    SAI,
    TINY,
    fetch,
    free_port,
    refusal,
    running,
    sai,
    sai_json,
    set_options,
    wait_until,
)

pytestmark = pytest.mark.usefixtures("kernels")


def status_of(directory):
    return read_snapshot(str(directory), "sai").status().model_dump() if has_run(directory) else {}


def training(directory, *options, **settings):
    command = [*SAI, "train", "--dir", directory, *options]
    return running(command, directory.with_suffix(".log"), **settings)


def wait_for(directory, condition, what, timeout_s=180):
    return wait_until(
        lambda: (status := status_of(directory)) and condition(status) and status, what, timeout_s
    )


@pytest.mark.slow
def test_it_learns_the_proved_answer_on_3x3(tmp_path):
    """Black takes the whole board, 9 points, by opening in the centre."""
    run = tmp_path / "run"
    with training(run, "--board=3", "--set=worker.games=64"):
        wait_for(run, lambda status: (status["fair_komi"] or 0) >= 8, "a fair komi near 9", timeout_s=300)
    assert 7 < sai_json("status", run)["fair_komi"] < 10
    assert sai("gtp", "--net", run, "--visits=100", input="komi 8.5\ngenmove b\n").stdout.split()[-1] == "B2"


@pytest.mark.slow
def test_a_run_goes_on_from_a_trained_net(tmp_path):
    run, origin = tmp_path / "run", random_net(4, planes="tactical")
    origin.save(tmp_path / "origin.safetensors")
    settings = {"net.planes": "reading", "training.min_positions": 300, "training.generation_steps": 2}
    options = "--from", tmp_path / "origin.safetensors", *set_options(settings)
    with training(run, *options):
        wait_for(run, lambda status: (status["generation"] or 0) >= 1, "a new net")
    first, trained = (open_net(run / "trainer" / "nets" / f"00000{number}.safetensors") for number in (0, 1))
    positions = sample_positions(origin)
    answers = [load_backend(net, "float").evaluate(positions) for net in (origin, first)]
    assert answers[1] == pytest.approx(answers[0], abs=1e-3)
    assert trained.weights["stem.weight"][:, 16:].any()
    assert trained.weights["block1_first.weight"] == pytest.approx(
        origin.weights["block1_first.weight"], abs=0.01
    )
    assert "Training 4x4" in sai("train", "--dir", run, *options, "--minutes=0.02").stdout
    assert "did not start from that net" in refusal("train", "--dir", run, "--from=shipped")


@pytest.mark.parametrize("setting", ["net.blocks=2", "net.head=Y", "net.planes=history17"])
def test_a_net_that_does_not_fit_starts_no_run(tmp_path, setting):
    message = refusal("train", "--dir", tmp_path / "run", "--from=shipped", "--set", setting)
    assert f"has {setting.partition('=')[0]} =" in message
    assert not (tmp_path / "run").exists()


@pytest.mark.slow
def test_a_run_crosses_to_9x9_and_every_command_reads_it(tmp_path):
    run, origin = tmp_path / "run", random_net(5, planes="reading", positions=10**7)
    origin.save(tmp_path / "origin")
    settings = {
        name: value for name, value in TINY.items() if name != "net.blocks" and name != "net.channels"
    }
    with training(
        run, "--from", tmp_path / "origin", "--board=9", *set_options(settings | {"net.growth": "[]"})
    ):
        status = wait_for(
            run,
            lambda status: status["panel_score"] is not None and status["limit"] and status["games"],
            "a score",
        )
        assert "limited by" in sai("status", run).stdout
    first = open_net(run / "trainer" / "nets" / "000000.safetensors")
    assert (first.architecture.board, first.notes["positions"], status["visits"]) == (9, 400_000, 4)
    assert (first.weights["block1_first.weight"] == origin.weights["block1_first.weight"]).all()
    sai("report", run, "--html", tmp_path / "report.html")
    sai("export", run, tmp_path / "games.sgf", "--last=1")
    sai("export", run, tmp_path / "net.safetensors")
    assert (
        sai_json("analyze", tmp_path / "games.sgf", "--net", tmp_path / "net.safetensors", "--visits=2")[
            "board"
        ]
        == 9
    )
    assert sai("gtp", "--net", run, input="query_boardsize\n").stdout.split() == ["=", "9"]
    assert sai_json("bench", "--seconds=2", "--net", run, "--set=worker.games=32")["board"] == 9


def test_the_paper_s_heads_keep_their_size(tmp_path):
    random_net(9, "Y", "history17").save(tmp_path / "net")
    sai("export", tmp_path / "net", tmp_path / "net.txt")
    sai("import", tmp_path / "net.txt", tmp_path / "again")
    assert "plays only 9x9" in refusal(
        "train", "--dir", tmp_path / "run", "--from", tmp_path / "again", "--board=7"
    )


def test_the_status_of_a_finished_run(finished_run):
    status = sai_json("status", finished_run)
    assert 0 < status["branched_games"] < status["games"] < status["positions"] < status["nodes"]
    assert status["generation"] > 2
    assert 0 <= status["panel_score"] <= status["panel_maximum"]
    assert (status["live"], status["panel_is_own"], status["non_finite_steps"]) == (False, True, 0)
    assert status["samples"] <= status["positions"] * TINY["training.uses_per_position"]
    assert "this run's own panel" in " ".join(
        sai("status", finished_run, env=os.environ | {"PYTHONIOENCODING": "ascii"}).stdout.split()
    )
    for line in (finished_run / "logs" / "trainer.log").read_text().splitlines():
        assert json.loads(line)["service"] == "trainer"


def test_games_export_with_their_origin_and_sigmoids(finished_run, tmp_path):
    sai("export", finished_run, tmp_path / "games.sgf", "--last=60")
    games = [read_sgf(tmp_path / "games.sgf", number) for number in range(1, 61)]
    assert not any(game.problem for game in games)
    assert any("A branch of game" in game.text("C") for game in games)
    assert games[0].move_nodes[-1]["C"][0].startswith(b"black_alpha ")


@pytest.mark.slow
def test_resume_growth_a_crash_a_second_start_ctrl_z_and_ctrl_c(finished_run, tmp_path):
    run = shutil.copytree(finished_run, tmp_path / "run")
    before = status_of(run)
    with training(run, "--set=net.channels=16") as process:
        status = wait_for(run, lambda now: now["generation"] > before["generation"] + 1, "new nets")
        assert "another sai train" in refusal("train", "--dir", run)
        for service in status["services"]:
            assert "sai_ready" in fetch(service["port"], "/metrics")
        family = psutil.Process(process.pid).children(recursive=True)
        listening = [one for child in family for one in child.net_connections() if one.status == "LISTEN"]
        assert {one.laddr.ip for one in listening} == {"127.0.0.1"}
        os.kill(next(service["pid"] for service in status["services"] if service["service"] == "worker"), 9)
        games = status_of(run)["games"]
        wait_for(run, lambda now: now["games"] > games + 200, "a new worker's games")
        family = psutil.Process(process.pid).children(recursive=True)
        everyone = [psutil.Process(process.pid), *family]
        process.send_signal(signal.SIGTSTP)
        wait_until(lambda: {one.status() for one in everyone} == {"stopped"}, "Ctrl-Z to stop them all", 30)
        games = from_directory(run).status().games
        process.send_signal(signal.SIGCONT)
        wait_for(run, lambda now: now["games"] > games + 50, "the run to go on")
        process.send_signal(signal.SIGINT)
        assert process.wait(10) == 0
    assert not [child for child in family if child.is_running()]
    assert "restarting it" in run.with_suffix(".log").read_text()
    assert status_of(run)["steps"] > before["steps"]
    assert open_net(run).architecture.channels == 16


@pytest.mark.slow
def test_two_runs_share_a_machine_and_one_gates_its_nets(tmp_path):
    gated, plain = tmp_path / "gated", tmp_path / "plain"
    gating = {
        "gating.enabled": "true",
        "gating.min_games": 4,
        "gating.max_games": 20,
        "gating.elo": 150,
        "evaluation.visits": 8,
        "search.visits": 8,
    }
    terminal, device = pty.openpty()
    command = [*SAI, "train", "--dir", plain, "--board=3", "--preset=paper", *set_options(TINY)]
    with (
        training(gated, "--board=4", *set_options(TINY | gating)),
        subprocess.Popen(command, stdout=device, env=os.environ | {"TERM": "xterm"}) as process,
    ):
        try:
            screen = b""
            while b"losses" not in screen:
                screen += os.read(terminal, 65536)
        finally:
            process.kill()  # its children must not outlive even this
        log = gated / "logs" / "scheduler.log"
        wait_until(lambda: log.exists() and '"passed": true' in log.read_text(), "a net to pass the gate")
    assert b"\x1b[2K" in screen
    assert b"games/s" in screen
    assert status_of(gated)["generation"] > 0
    wait_until(lambda: not status_of(plain)["live"], "the killed run's services to end")


@pytest.mark.slow
def test_a_limit_on_the_size_of_files_is_named(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, 150_000))

    assert "ulimit -f" in refusal(
        "train", "--dir", tmp_path / "run", "--board=4", *set_options(TINY), preexec_fn=limit
    )


def test_minutes_end_a_run(tmp_path):
    assert "generation" in sai("train", "--dir", tmp_path / "run", "--minutes=0.05").stdout
    assert not status_of(tmp_path / "run")["live"]


@pytest.mark.slow
def test_a_run_takes_a_shipped_panel_by_its_id(tmp_path):
    run = tmp_path / "run"
    with training(run, *set_options(TINY | {"evaluation.panel": "5cddc6f0"})):
        wait_until((run / "evaluator" / "panels" / "5cddc6f0" / "panel.json").exists, "the panel", 180)


@pytest.mark.slow
def test_mistakes_get_one_line_and_write_nothing(finished_run, tmp_path):
    new = ("train", "--dir", tmp_path / "run")
    assert "did you mean search.visits" in refusal(*new, "--set=search.vists=5")
    assert "board" in refusal(*new, "--board=1")
    assert "no preset" in refusal(*new, "--preset=papre")
    line = refusal(*new, f"--redis-url=redis://:hunter2@127.0.0.1:{free_port()}")
    assert "cannot reach Redis" in line
    assert "hunter2" not in line
    assert "is not a panel" in refusal(*new, "--set=evaluation.panel=nowhere")
    assert "the panel plays 7x7" in refusal(*new, "--board=9", "--set=evaluation.panel=5cddc6f0")
    assert "not a whole number above 0" in refusal(*new, "--nodes=0.5")
    assert "no file or folder" in refusal(*new, "--set=selfplay.start_positions=nowhere")
    assert "not a run directory" in refusal("status", tmp_path)
    assert "plays 5x5, not 7x7" in refusal("train", "--dir", finished_run, "--board=7")
    assert list(tmp_path.iterdir()) == []


def test_a_run_of_a_later_format_is_refused(finished_run, tmp_path):
    path = shutil.copytree(finished_run, tmp_path / "run") / "scheduler" / "run.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format": 2}))
    assert "has format 2" in refusal("train", "--dir", tmp_path / "run")


@pytest.mark.slow
def test_the_benchmark_counts_playouts_and_evaluations_apart():
    result = sai_json("bench", "--seconds=3", "--net=shipped", "--set=worker.games=32")
    assert 0 < result["net_evals_per_second"] < result["playouts_per_second"]
    assert (
        result["net_evals_per_second"] + result["cache_hits_per_second"]
        <= result["playouts_per_second"] * 1.01
    )
    assert result["backend_only_evals_per_second"] > 0
    assert result["services"]["inference"]["cpu_cores"] > 0


@pytest.mark.slow
@pytest.mark.usefixtures("kernels")
def test_bench_gives_the_cost_of_each_stage_and_names_the_limit():
    settings = "--set=inference.backend=constant", "--set=inference.max_batch=1000", "--set=worker.games=64"
    result = sai_json("bench", "--board=5", "--seconds=3", *settings)
    costs = result["cpu_us_per_evaluation"]
    assert costs["worker"] > costs["inference"] > 0 < costs["redis"]
    assert (result["device"], result["limited_by"]) == ("cpu", "workers")
    assert result["backend_only_batch"] in (16, 64, 256, 1000)
