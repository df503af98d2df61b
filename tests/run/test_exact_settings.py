"""On a cluster, the file is the truth."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sai_common.base.errors import SaiError
from sai_common.base.files import write_document
from sai_common.config.loading import new_config, unflattened
from sai_common.run.identity import new_run, open_run, parse_run, resumed_run
from sai_common.run.origin import new_run_from
from tests.support.manifests import DEPLOY
from tests.support.processes import ROOT, refusal, sai

FILES = st.fixed_dictionaries(
    {"board": st.just(19)},
    optional={
        "search.visits": st.integers(2, 99),
        "selfplay.spends_spare_compute": st.booleans(),
        "budget.games": st.integers(1, 99),
        "training.uses_per_position": st.sampled_from([1, 6.0]),
        "net.growth": st.just([]),
        "worker.games": st.integers(1, 99),
    },
).map(unflattened)


def stored(run):
    return parse_run(run.model_dump(mode="json"), "the run")


@given(st.lists(FILES, min_size=2, max_size=5))
def test_whatever_the_file_said_before_a_run_has_what_it_says_now(files):
    run = new_run("gpu", files[0])
    for file in files[1:]:
        run = resumed_run(stored(run), file, is_exact=True)
        assert run.config == new_config("gpu", file)


def test_elsewhere_a_run_keeps_what_it_was_given():
    run = new_run(None, {"search": {"c_puct": 2}})
    assert resumed_run(stored(run), {}).config == run.config


def test_what_a_first_net_brought_is_no_part_of_the_file():
    plain, _ = new_run_from("shipped", None, {"board": 9})
    run, _ = new_run_from("shipped", None, {"board": 9, "training": {"window_start": 77_777}})
    assert resumed_run(stored(run), {"board": 9}, is_exact=True).config == plain.config


@pytest.mark.parametrize("version", ["0.1.0", "0.2.0"])
def test_a_released_run_keeps_its_behaviour_and_then_follows_its_file(version):
    before = open_run(ROOT / "tests" / "released" / version / "run", None, {})
    file = {"training": {"batch_size": before.config.training.batch_size}}
    upgraded = resumed_run(before, file, is_exact=True)
    changed = resumed_run(stored(upgraded), file | {"selfplay": {"max_game_steps": 5}}, is_exact=True)
    reverted = resumed_run(stored(changed), file, is_exact=True)
    assert upgraded.config == reverted.config == before.config != changed.config
    emptied = resumed_run(stored(reverted), {}, is_exact=True)
    assert emptied.config.training.batch_size == 256 != before.config.training.batch_size


def test_a_grown_net_cannot_be_reverted():
    with pytest.raises(SaiError, match="can grow but not shrink"):
        resumed_run(new_run(None, {"net": {"blocks": 9}}), {}, is_exact=True)


@pytest.mark.parametrize("path", sorted(DEPLOY.rglob("sai.toml")), ids=lambda path: path.parent.name)
def test_the_overlays_files_pass_sai_check(path):
    assert "is valid" in sai("check", path).stdout


@pytest.mark.slow
def test_sai_check_names_a_mistake_and_lists_what_a_run_would_change(tmp_path):
    file, run = tmp_path / "sai.toml", tmp_path / "run"
    for text, words in (
        ("serch.visits = 3", "did you mean search.visits"),
        ("board = 20", "board"),
        ("a b", "TOML"),
    ):
        file.write_text(text)
        assert words in (line := refusal("check", file))
        assert "sai.toml" in line
    (run / "scheduler").mkdir(parents=True)
    given_before = {"board": 19, "search": {"c_puct": 2}, "service": {"port": 8000}}
    write_document(run / "scheduler" / "run.json", new_run(None, given_before).model_dump())
    file.write_text("board = 19\nbudget.games = 5")
    changes = sai("check", file, "--run", run).stdout.splitlines()[1:]
    assert changes == ["budget.games: null becomes 5", "search.c_puct: 2.0 becomes 0.45"]
    file.write_text("board = 9")
    assert "this run plays 19x19" in refusal("check", file, "--run", run)


def test_sai_check_reads_the_files_that_settings_name(tmp_path):
    file = tmp_path / "sai.toml"
    (tmp_path / "a.sgf").write_text("(;SZ[7];B[dd])")
    file.write_text("evaluation.panel = 'lost'")
    assert "lost is not a panel" in refusal("check", file)
    file.write_text("selfplay.start_positions = 'a.sgf'")
    assert "pods cannot see" in sai("check", file, cwd=tmp_path).stdout
    (tmp_path / "kustomization.yaml").touch()
    assert "the pods cannot see a.sgf" in refusal("check", file, cwd=tmp_path)
    file.write_text("selfplay.start_positions = '/etc/sai/a.sgf'\nevaluation.panel = '5cddc6f0'")
    assert "is valid" in sai("check", file).stdout
