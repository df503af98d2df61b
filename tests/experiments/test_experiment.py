import json
import shutil
import signal

import pytest

from sai_common import Engine
from sai_common.base.errors import SaiError
from sai_common.base.files import write_document
from sai_common.bus.exclusive import try_lock
from sai_common.run.identity import new_run
from sai_common.run.paths import RunPaths
from sai_services.experiments.file import read_experiment
from sai_services.experiments.runner import ExperimentRunner
from tests.support.pages import assert_is_sound, open_page, text
from tests.support.processes import ROOT, SAI, TINY, refusal, running, sai, sai_json, wait_until

ODD = "<b>no [red]branches"
SETTINGS = "\n".join(
    f"{name} = {json.dumps(value)}"
    for name, value in (TINY | {"evaluation.own_panel_size": 3, "training.generation_steps": 2}).items()
)
FILE = f"""
seeds = [1, 2]

[settings]
board = 4
budget.games = 120
{SETTINGS}

[arms.usual]

[arms."{ODD}"]
branching.rule = "off"
"""


@pytest.fixture(scope="module")
def experiment(tmp_path_factory, kernels):
    """Its folder, and its JSON. It was killed, interrupted, and given a second seed. One run cannot start."""
    home = tmp_path_factory.mktemp("experiment")
    folder, file = home / "runs", home / "experiment.toml"
    command = [*SAI, "experiment", file, "--dir", folder]
    file.write_text(FILE.replace("[1, 2]", "[1]"))
    with running(command, home / "log") as process:
        wait_until(
            (folder / "usual" / "1" / "trainer" / "nets" / "000001.safetensors").exists, "a trained net"
        )
        process.kill()
    with running(command, log := home / "second.log") as process:
        wait_until(lambda: f"in {folder / ODD}" in log.read_text(), "the second run")
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130
    file.write_text(FILE + "\n[arms.blocked]\n")
    (folder / "blocked").write_text("a file is in the way")
    result = sai(*command[len(SAI) :], "--json", check=False)
    assert result.returncode == 1, result.stderr
    assert "run 1 of 6, usual/1: finished before" in result.stderr
    assert (
        result.stderr.index(f"{ODD}/1")
        < result.stderr.index("blocked/1 failed")
        < result.stderr.index("usual/2")
    )
    return folder, json.loads(result.stdout)


@pytest.mark.slow
def test_every_run_gets_equal_work_and_one_panel(experiment):
    folder, report = experiment
    assert [run["name"] for run in report["runs"]] == ["usual/1", "usual/2", f"{ODD}/1", f"{ODD}/2"]
    panel = sai_json("panel", "show", folder / "panels" / "4x4-own")["panel"]
    for run in report["runs"]:
        assert (run["finished"], run["games"], run["panel"]) == (True, 120, panel)
        assert run["panel_evaluation"] == sorted(point["score"] for point in run["curve"])[-3:][0]
        assert 0 <= run["time_to_plateau"] <= run["nodes"]
    first, second = report["arms"]
    assert (first["seeds"], second["seeds"]) == ([1, 2], [1, 2])
    assert second["difference"] == pytest.approx(second["panel_evaluation"] - first["panel_evaluation"])
    assert report["settings"] == {"branching.rule": {"usual": "constant", ODD: "off"}}
    assert list(report["failures"]) == ["blocked/1", "blocked/2"]
    assert sai_json("report", folder) == report | {"failures": {}}
    assert sai_json("status", folder / ODD / "2")["branched_games"] == 0


@pytest.mark.slow
def test_a_second_call_trains_nothing_and_a_changed_arm_is_refused(experiment, tmp_path):
    folder, file = shutil.copytree(experiment[0], tmp_path / "runs"), tmp_path / "again.toml"
    file.write_text(FILE)
    result = sai("experiment", file, "--dir", folder)
    assert "Training" not in result.stderr and "scoring" not in result.stderr
    assert f"{ODD} {experiment[1]['arms'][1]['verdict']}." in result.stdout
    with try_lock(folder / "lock"):
        assert "another sai experiment" in refusal("experiment", file, "--dir", folder)
    assert "can only be raised" in refusal("experiment", file, "--dir", folder, "--games=50")
    assert "is sound" in sai("experiment", file, "--dir", folder, "--games=500", "--check").stderr
    file.write_text(FILE.replace('"off"', '"uneven"'))
    line = refusal("experiment", file, "--dir", folder)
    assert f"arm {ODD}:" in line and 'branching.rule was "off" and is now "uneven"' in line


@pytest.mark.slow
def test_runs_outside_an_experiment_are_grouped_by_their_settings(experiment, tmp_path):
    for name, run in (("a", "usual/1"), ("b", f"{ODD}/1"), ("c", "usual/2")):
        shutil.copytree(experiment[0] / run, tmp_path / name)
    report = sai_json("report", *(tmp_path / name for name in "abca"), ROOT / "tests/released/0.1.0/run")
    assert [arm["seeds"] for arm in report["arms"]] == [[1, 2], [1], [0]]
    assert "different panels" in report["arms"][2]["verdict"]
    assert [arm["name"] for arm in sai_json("report", experiment[0] / "usual")["arms"]] == ["usual"]
    assert "not a run directory" in refusal("report", tmp_path / "a", tmp_path / "nowhere")


@pytest.mark.slow
@pytest.mark.parametrize("width", [1280, 360])
def test_the_page_compares_arms_and_positions(experiment, browser, tmp_path, width):
    folder, page = experiment[0], tmp_path / "page.html"
    (tmp_path / "two.sgf").write_text("(;SZ[4]GN[</script><i>one];B[bb])(;SZ[19]KM[7];B[dd];W[pp])")
    report = sai_json("report", folder, "--positions", tmp_path / "two.sgf", "--html", page, "--x=games")
    expected = Engine(folder / "usual" / "1").evaluate(["B3"])
    assert report["positions"][0]["nets"][0]["black_alpha"] == pytest.approx(expected.black_alpha[0], abs=0.4)
    open_page(browser, page.as_uri(), width)
    assert ODD in text(browser, "findings") and "branching.rule" in text(browser, "leading-tables")
    for title in ("Panel score", "Fair komi", "Loss: policy", "games"):
        assert title in text(browser, "charts")
    browser.find_element("xpath", "//button[text()='minutes']").click()
    assert "minutes" in text(browser, "charts")
    assert "</script><i>one" in text(browser, "positions")
    assert len(browser.find_elements("css selector", "#positions .board")) == 2
    assert len(browser.find_elements("css selector", "#positions .curve")) == 2 * 4
    assert_is_sound(browser)
    sai("report", folder / ODD / "2", "--positions", tmp_path / "two.sgf", "--html", page, "--x=nodes")
    open_page(browser, page.as_uri(), width)
    assert "branching.rule = off (preset: constant)" in text(browser, "settings")
    assert len(browser.find_elements("css selector", "#positions .curve")) == 2
    assert_is_sound(browser)


def checked(file, folder):
    experiment = read_experiment(file, {})
    ExperimentRunner(experiment, folder, 1, None, None)
    return experiment


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("branching.rule", "branching.rul", "arm <b>.*did you mean branching.rule"),
        ("budget.games = 120", "", "arm usual: it would never end"),
        ("budget.games = 120", "budget = 120", "arm usual: there is no setting budget"),
        ("[1, 2]", "[1, 1]", "a seed twice"),
        ("[1, 2]", "3", "seeds must be a list"),
        ("[1, 2]", "[1]\nboard = 5", "board is not one of"),
        ("[1, 2]", "[1]\npreset = 'papre'", "no preset 'papre'"),
        ("[arms.usual]", "[arms.usual]\nseed = 4", "put seeds"),
        ("[arms.usual]", "[arms.usual]\nfrom = 'lost'", "arm usual: cannot read the net .*/lost"),
        ("[arms.usual]", "[arms.usual]\nevaluation.panel = '5cddc6f0'", "arm usual: the panel plays 7x7"),
        ("[arms.usual]", "[arms.usual]\nselfplay.start_positions = 'lost'", "no file or folder .*/lost"),
        ("[arms.usual]", "[arms.'../up']", "cannot be an arm's name"),
        ("[arms.usual]", "[arms.usual]\n[arms.Usual]", "only by case"),
        ("[arms.usual]", "[arms]\nusual = 1", "arms.usual must be a table"),
    ],
)
def test_every_arm_is_checked_before_anything_is_written(tmp_path, old, new, message):
    (tmp_path / "file").write_text(FILE.replace(old, new))
    with pytest.raises(SaiError, match=message):
        checked(tmp_path / "file", tmp_path / "runs")
    assert not (tmp_path / "runs").exists()


@pytest.mark.parametrize("file", sorted((ROOT / "experiments").glob("*.toml")), ids=lambda file: file.name)
def test_the_shipped_experiments_are_sound(file, tmp_path):
    assert len(checked(file, tmp_path).seeds) > 1


def test_table_1_has_the_paper_s_rows():
    rows = {}
    for arm in read_experiment(ROOT / "experiments" / "table-1.toml", {}).arms:
        config = new_run(arm.preset, arm.settings).config
        names = ("visits", "fpu", "softmax_temperature", "random_temperature", "agent_lambda")
        rows[arm.name] = (
            config.net.head,
            config.net.planes,
            *(getattr(config.search, name) for name in names),
        )
    assert rows == {
        "run-9": ("V", "history18", 250, "agz", 1.0, 1.0, 0.5),
        "run-15": ("Y", "history18", 250, "agz", 2.0, 0.5, 0.0),
        "run-20": ("Y", "history17", 250, "lz", 1.5, 0.8, 0.5),
        "run-22": ("Y", "history17", 502, "lz", 1.5, 0.8, 0.5),
        "run-23": ("Y", "history17", 250, "lz", 1.0, 1.0, 0.5),
        "run-24": ("Y", "history17", 250, "lz", 1.0, 1.0, 0.0),
    }


def test_an_arm_that_has_begun_keeps_the_defaults_that_it_began_with(tmp_path):
    (tmp_path / "file").write_text(FILE)
    experiment, paths = read_experiment(tmp_path / "file", {}), RunPaths(tmp_path / "runs" / "usual" / "1")
    begun = ExperimentRunner(experiment, tmp_path / "runs", 1, None, None)._plan(experiment.arms[0], 1)
    run = new_run(None, begun.overrides).model_dump()
    run["config"]["training"]["weight_decay"] = 0.125  # an earlier release's default
    paths.scheduler.mkdir(parents=True)
    write_document(paths.run, run)
    write_document(tmp_path / "runs" / "experiment.json", {"arms": ["usual"], "seeds": [1]})
    later = ExperimentRunner(experiment, tmp_path / "runs", 1, None, None)._plan(experiment.arms[0], 2)
    assert new_run(None, later.overrides).config.training.weight_decay == 0.125
    (tmp_path / "file").write_text(FILE.replace("search.visits = 4", ""))
    with pytest.raises(SaiError, match=r"search\.visits was 4"):
        checked(tmp_path / "file", tmp_path / "runs")
