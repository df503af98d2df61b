import gzip
import re
import shutil

import numpy as np
import onnx
import onnxruntime
import pytest
import torch
from click.testing import CliRunner

from sai_common import Engine, SaiError, encode, load_model, read_games, read_history
from sai_common.go.board import Board, add_random_moves
from sai_common.go.vertices import format_vertex
from sai_common.net.backends import load_backend
from sai_common.net.outputs import joined_outputs, softmax
from sai_common.run.locate import open_net
from sai_services.cli.main import sai
from tests.support.nets import random_net
from tests.support.processes import ROOT

RUN = ROOT / "tests" / "released" / "0.2.0" / "run"


def export(*arguments):
    return CliRunner().invoke(sai, ["export", *map(str, arguments)], catch_exceptions=False).output


@pytest.mark.slow
@pytest.mark.parametrize(
    ("size", "head", "planes"),
    [(5, "pooled", "reading"), (19, "pooled", "tactical"), (7, "Y", "history17"), (7, "V", "history18")],
)
def test_onnx_and_torch_give_the_engine_s_answers(tmp_path, size, head, planes):
    random_net(size, head, planes).save(net := tmp_path / "net")
    export(net, tmp_path / "net.onnx")
    onnx.checker.check_model(tmp_path / "net.onnx", full_check=True)
    lines = [add_random_moves(size, [], count, np.random.default_rng(count)) for count in (0, 1, 6, 15)]
    expected = Engine(net).evaluate([[format_vertex(move, size) for move in line] for line in lines])
    inputs = encode(lines, net)
    from_onnx = onnxruntime.InferenceSession(tmp_path / "net.onnx").run(None, {"planes": inputs})
    with torch.no_grad():
        from_torch = [one.numpy() for one in load_model(net)(torch.from_numpy(inputs)) if one is not None]
    packed = np.stack([Board(size, line).packed_planes(planes) for line in lines])
    exact = load_backend(open_net(net), "float").evaluate(packed)
    is_legal = np.array([Board(size, line).legal_moves() for line in lines])
    for logits, mover_alpha, beta, *_ in (from_onnx, from_torch):
        assert joined_outputs(logits, mover_alpha, beta) == pytest.approx(exact, abs=2e-3, rel=1e-3)
        # The engine may compute in int8.
        assert softmax(np.where(is_legal, logits, -np.inf)) == pytest.approx(expected.policy, abs=0.02)
        assert mover_alpha * [1, -1, 1, -1] == pytest.approx(expected.black_alpha, abs=0.2, rel=0.03)
        assert beta == pytest.approx(expected.beta, rel=0.05)
    assert len(from_onnx) == len(from_torch) == 3 + (head == "pooled")
    for ownership, logits in zip(from_onnx[3:], from_torch[3:], strict=True):
        assert ownership == pytest.approx(np.tanh(logits), abs=1e-3)


def test_samples_are_the_stored_games(tmp_path):
    export(RUN, tmp_path / "samples.npz")
    samples, games = dict(np.load(tmp_path / "samples.npz")), read_games(RUN, 10**6)
    rows = [(game, ply) for game in games for ply in game.trained_plies]
    assert {len(values) for values in samples.values()} == {len(rows)}
    assert (samples["planes"] == encode([game.moves[:ply] for game, ply in rows], RUN)).all()
    assert np.allclose(samples["policy"], np.concatenate([game.policies for game in games]), atol=1e-6)
    black_signs = np.where(samples["mover_is_black"], 1, -1)
    assert samples["komi"].tolist() == [game.komi for game, _ in rows]
    assert (0.5 + black_signs * (samples["result"] - 0.5)).tolist() == [game.black_score for game, _ in rows]
    assert (black_signs * samples["ownership"].sum(axis=1)).tolist() == [
        game.black_area_lead for game, _ in rows
    ]
    assert {""} < set(samples["branch_parent"]) <= {"", *samples["game"]}
    assert samples["generation"].max() > 0


@pytest.mark.parametrize("name", ["net.pt", "net.PTH", "games.json", "net.bin.gz", "samples.npy"])
def test_another_program_s_format_is_refused(tmp_path, name):
    with pytest.raises(SaiError, match="does not write"):
        export(RUN, tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_a_compressed_file_holds_what_its_name_says(tmp_path):
    export(RUN, tmp_path / "curves.csv.gz")
    heading, *lines = gzip.decompress((tmp_path / "curves.csv.gz").read_bytes()).decode().splitlines()
    assert (heading.split(","), len(lines)) == (list(read_history(RUN)[0]), len(read_history(RUN)))


def test_the_manual_s_example_runs(tmp_path, monkeypatch, capsys):
    shutil.copytree(RUN, tmp_path / "runs" / "5x5")
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```py\n(.*?)```", (ROOT / "docs" / "python.md").read_text(), re.S)[1], names := {})
    assert len(names["planes"]) == len(names["game"].policies)
    assert "tensor(" in capsys.readouterr().out


@pytest.mark.parametrize(
    "call",
    [
        lambda: read_history("nowhere"),
        lambda: read_history(None),
        lambda: load_model("nowhere"),
        lambda: load_model(size=20),
        lambda: encode("D4"),
        lambda: encode(["D4 D4"]),
        lambda: encode([[99]]),
    ],
)
def test_bad_arguments_raise_the_one_error(call):
    with pytest.raises(SaiError):
        call()
