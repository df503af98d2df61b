"""No command loses a file. The rule is in `sai_common.base.writable`."""

import gzip
import json
import shutil

import pytest

from sai_common.base.files import write_atomically
from sai_common.base.writable import Kind, writing_problem
from tests.support.nets import random_net
from tests.support.processes import ROOT, refusal, sai

GAME = "(;SZ[5]KM[7];B[cc];W[bb])"


@pytest.fixture
def home(tmp_path):
    """A folder with a user's own files."""
    for name in ("a.sgf", "b.sgf"):
        (tmp_path / name).write_text(GAME)
    for seed, name in enumerate(("net", "other")):
        random_net(seed=seed).save(tmp_path / name)
    (tmp_path / "link").symlink_to("net")
    (tmp_path / "openings").write_text('{"moves": ["C3"], "komi": 9}\n')
    (tmp_path / "e.toml").write_text("[arms.one]\nbudget.games = 5\n")
    for name in ("experiment.json", "local.json", "results.json", "report.html"):
        (tmp_path / name).write_text('{"mine": 1}')
    shutil.copytree(ROOT / "tests" / "released" / "0.3.0" / "run", tmp_path / "run")
    return tmp_path


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("analyze --sgf a.sgf b.sgf", "would replace a game record"),
        ("analyze --html a.sgf b.sgf", "should end in .html"),
        ("analyze a.sgf --net net --html net", "another file of this command"),
        ("analyze a.sgf --net net --html link", "another file of this command"),
        ("analyze a.sgf --html out --sgf out", "another file of this command"),
        ("analyze a.sgf --out .", "holds other files"),
        ("export run a.sgf", "would replace a game record"),
        ("export run x.pdf", "does not write .pdf"),
        ("export run run/trainer/x.csv", "belong to a run"),
        ("import net net", "another file of this command"),
        ("match net shipped --sgf net", "another file of this command"),
        ("match net other --openings openings --sgf openings", "another file of this command"),
        ("experiment e.toml --dir .", "holds other files"),
        ("train --dir .", "holds other files"),
        ("panel build net other --out .", "holds other files"),
        ("report run", "SAI did not write"),
        ("report run --html x.pdf", "should end in .html"),
    ],
)
def test_a_command_that_would_lose_a_file_changes_nothing(home, line, cause):
    before = contents(home)
    assert cause in refusal(*line.split(), cwd=home)
    assert contents(home) == before


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    [
        "analyze a.sgf --visits=2 --sgf out.sgf",
        "match net other --games=2 --visits=2 --sgf out.sgf",
        "export run out.sgf",
    ],
)
def test_sai_s_own_record_is_replaced_until_the_user_edits_it(home, line):
    for _ in range(2):
        sai(*line.split(), cwd=home)
    edited = (home / "out.sgf").read_bytes().replace(b";B[", b";C[mine]B[", 1)
    (home / "out.sgf").write_bytes(edited)
    assert "would replace a game record" in refusal(*line.split(), cwd=home)
    assert (home / "out.sgf").read_bytes() == edited


@pytest.mark.parametrize(
    "data",
    [GAME.encode(), GAME.encode("utf-16"), gzip.compress(GAME.encode()), random_net().data],
    ids=["sgf", "utf-16", "gzip", "net"],
)
def test_a_record_or_a_net_is_known_under_any_name(tmp_path, data):
    (tmp_path / "notes").write_bytes(data)
    assert "a game record or a net" in writing_problem(tmp_path / "notes", Kind("text"), [], is_named=True)
    (tmp_path / "notes").write_text(json.dumps({"only": "notes"}))
    assert writing_problem(tmp_path / "notes", Kind("text"), [], is_named=True) is None


def test_a_link_s_target_is_written_and_keeps_its_mode(tmp_path):
    (target := tmp_path / "target").write_text("old")
    target.chmod(0o600)
    (link := tmp_path / "link").symlink_to(target)
    write_atomically(link, b"new")
    assert (link.is_symlink(), target.read_text(), target.stat().st_mode & 0o777) == (True, "new", 0o600)
