import contextlib
import csv
import json
import shutil
import signal

import pytest

from sai_common import Engine
from sai_common.base.errors import SaiError
from sai_common.base.files import read_document, write_document
from sai_common.bus.exclusive import try_lock
from sai_common.bus.folders import versions_in
from sai_common.run import locate
from sai_common.run.identity import new_run, settings_id
from sai_common.run.origin import new_run_from
from sai_common.run.paths import SCHEDULER_STATUS, RunPaths
from sai_common.run.start_positions import read_start_positions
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
        assert run["last_score"] == run["curve"][-1]["score"]
    first, second = report["arms"]
    assert (first["seeds"], second["seeds"]) == ([1, 2], [1, 2])
    assert second["difference"] == pytest.approx(second[report["compared_by"]] - first[report["compared_by"]])
    assert report["settings"] == {"branching.rule": {"usual": "constant", ODD: "off"}}
    assert list(report["failures"]) == ["blocked/1", "blocked/2"]
    assert sai_json("report", folder) == report | {"failures": {}}
    assert sai_json("status", folder / ODD / "2")["branched_games"] == 0


@pytest.mark.slow
def test_a_second_call_trains_nothing_and_a_changed_arm_is_refused(experiment, tmp_path):
    folder, file = shutil.copytree(experiment[0], tmp_path / "runs"), tmp_path / "again.toml"
    file.write_text(FILE)
    for run in folder.glob("*/[12]"):  # as if the code had since gained a setting
        paths = RunPaths(run)
        document = read_document(paths.run)
        del document["config"]["branching"]["max_depth"]
        write_document(paths.run, document)
        status = read_document(paths.document(SCHEDULER_STATUS))
        write_document(
            paths.document(SCHEDULER_STATUS), status | {"finished_under": settings_id(document["config"])}
        )
    before = [versions_in(run) for run in folder.glob("*/[12]")]
    result = sai("experiment", file, "--dir", folder)
    assert [versions_in(run) for run in folder.glob("*/[12]")] == before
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
    assert "branching.rule\toff\tconstant" in text(browser, "tables")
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
        ("[arms.usual]", "[arms.lr0.001]\ntraining.learning_rate = 0.001", r'write \[arms."lr0.001"\]'),
        ("[arms.usual]", "[arms.v1.b]", "a name with a dot needs quotes"),
        ("[arms.usual]", "[sweep]\nnet.blocks = 2", "sweep.net.blocks must be a list"),
        ("[arms.usual]", "[sweep]\nnet.blocks = [2, 2]", "a value twice"),
        ("[arms.usual]", "[sweep]\nnet.blocs = [2]", "did you mean net.blocks"),
        ("[arms.usual]", "[sweep]\nbranching.rule = ['off']", "is swept, so <b>.* cannot set it too"),
        ("[arms.usual]", "[sweep]\n" + "".join(f"a{n} = [1, 2, 3]\n" for n in range(40)), "10,000 runs"),
    ],
)
def test_every_arm_is_checked_before_anything_is_written(tmp_path, old, new, message):
    (tmp_path / "file").write_text(FILE.replace(old, new))
    with pytest.raises(SaiError, match=message):
        checked(tmp_path / "file", tmp_path / "runs")
    assert not (tmp_path / "runs").exists()


@pytest.mark.parametrize("file", sorted((ROOT / "experiments").glob("*.toml")), ids=lambda file: file.name)
def test_the_shipped_experiments_are_sound(file, tmp_path):
    shutil.copytree(ROOT / "tests" / "released" / "0.3.0" / "run", tmp_path / "runs" / "teacher")
    shutil.copytree(file.parent, tmp_path / "experiments")
    (tmp_path / "sai_common").symlink_to(ROOT / "sai_common")
    assert len(checked(tmp_path / "experiments" / file.name, tmp_path / "runs" / "arms").seeds) > 1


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


def test_a_sweep_makes_an_arm_for_each_combination(tmp_path):
    def arms(text):
        (tmp_path / "file").write_text(text)
        return {arm.name: arm for arm in read_experiment(tmp_path / "file", {}).arms}

    rates = "[settings]\ntraining.learning_rate = 1\n[sweep]\ntraining.learning_rate = [0.001, 0.003]\n"
    found = arms(rates)
    assert {name: arm.settings["training"]["learning_rate"] for name, arm in found.items()} == {
        "learning_rate=0.001": 0.001,
        "learning_rate=0.003": 0.003,
    }
    assert list(arms(rates + "net.tied = [true, false]\n[arms.a]\n[arms.b]"))[3:5] == [
        "a,learning_rate=0.003,tied=false",
        "b,learning_rate=0.001,tied=true",
    ]
    paths = ["a/b", "a_b", "x" * 99, "x" * 100]
    assert [arm.origin for arm in arms(f"[sweep]\nfrom = {paths}").values()] == [
        str(tmp_path / path) for path in paths
    ]


def begin(file, folder):
    """Its first run is stored, as if it had started."""
    experiment = read_experiment(file, {})
    plan = ExperimentRunner(experiment, folder, 1, None, None)._plan(experiment.arms[0], 1)
    paths = RunPaths(plan.directory)
    for own in (paths.scheduler, paths.nets):
        own.mkdir(parents=True)
    run, net = (
        new_run_from(plan.origin, None, plan.overrides)
        if plan.origin
        else (new_run(None, plan.overrides), None)
    )
    if net:
        net.save(paths.net(0))
    if run.config.selfplay.start_positions:
        read_start_positions(run.config).save(plan.directory)
    write_document(paths.run, run.model_dump())
    write_document(folder / "experiment.json", {"arms": ["usual"], "seeds": [1]})


def test_start_positions_are_compared_by_their_contents(tmp_path):
    (home := tmp_path / "home").mkdir()
    (home / "file").write_text(
        FILE.replace("[arms.usual]", "[arms.usual]\nselfplay.start_positions = 'a.sgf'")
    )
    (home / "a.sgf").write_text("(;SZ[4];B[bb])")
    begin(home / "file", home / "runs")
    moved = home.rename(tmp_path / "moved")
    (moved / "a.sgf").write_text("(;SZ[4]C[a remark];B[bb])")
    checked(moved / "file", moved / "runs")
    (moved / "a.sgf").write_text("(;SZ[4];B[ab])")
    with pytest.raises(SaiError, match=r"selfplay\.start_positions was \"1 records"):
        checked(moved / "file", moved / "runs")


def test_an_arm_keeps_the_shipped_net_that_it_began_with(tmp_path, monkeypatch):
    (file := tmp_path / "file").write_text(
        "seeds = [1, 2]\n[arms.usual]\nfrom = 'shipped'\nboard = 4\nbudget.steps = 1"
    )
    begin(file, tmp_path / "runs")
    first = locate.open_net("shipped", 4)
    monkeypatch.setattr(locate, "_shipped_file", lambda _: locate.SHIPPED / "9x9.safetensors")
    experiment = read_experiment(file, {})
    plan = ExperimentRunner(experiment, tmp_path / "runs", 1, None, None)._plan(experiment.arms[0], 2)
    _, net = new_run_from(plan.origin, None, plan.overrides)
    assert (net.weights["stem.weight"] == first.weights["stem.weight"]).all()


@pytest.mark.slow
def test_runs_train_side_by_side_by_index_and_are_scored_later(tmp_path, kernels):
    file, folder = tmp_path / "file", tmp_path / "runs"
    file.write_text(
        FILE.partition("[arms")[0].replace("[1, 2]", "[1]") + "[sweep]\nnet.head = ['pooled', 'Y']"
    )
    command = ["experiment", file, "--dir", folder]
    listed = sai_json(*command, "--check")["runs"]
    assert [(run["index"], run["name"]) for run in listed] == [(0, "head=pooled/1"), (1, "head=Y/1")]
    assert "count from 0 to 1" in refusal(*command, "--index=2") and not folder.exists()
    with contextlib.ExitStack() as stack:
        processes = [
            stack.enter_context(running([*SAI, *command, f"--index={index}"], tmp_path / f"{index}.log"))
            for index in (0, 1)
        ]
        assert [process.wait(300) for process in processes] == [0, 0]
    assert sai_json(*command, "--index=1")["finished"]
    result = sai(*command, "--json")
    assert "Training" not in result.stderr
    assert all(run["finished"] and run["curve"] for run in json.loads(result.stdout)["runs"])
    sai("export", folder, tmp_path / "curves.csv")
    rows = list(csv.DictReader((tmp_path / "curves.csv").read_text().splitlines()))
    assert {(row["arm"], bool(row["loss_ownership"])) for row in rows if row["loss_total"]} == {
        ("head=pooled", True),
        ("head=Y", False),
    }
    assert "name a run" in refusal("export", folder, tmp_path / "net.onnx")
