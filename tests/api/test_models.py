import pytest
import torch

from sai_common import Engine, SaiError, encode, load_model, new_model, read_games, save_model
from tests.support.processes import ROOT


@pytest.mark.parametrize(
    ("size", "shape", "komi"),
    [
        (19, {"blocks": 1, "channels": 8, "block": "pooling"}, None),
        (5, {"blocks": 2, "channels": 12, "head": "V", "planes": "history18"}, None),
        (5, {"blocks": 1, "channels": 8, "head": "single"}, 7.5),
    ],
)
def test_a_new_model_is_trained_saved_and_played(tmp_path, size, shape, komi):
    torch.manual_seed(0)
    model, file = new_model(size, **shape), tmp_path / "net.safetensors"
    planes, optimiser = (
        torch.from_numpy(encode(["C3", "C3 B2"], model)),
        torch.optim.Adam(model.parameters(), 0.01),
    )
    save_model(model, file, komi=komi)
    for _ in range(60):
        optimiser.zero_grad()
        torch.nn.functional.cross_entropy(model(planes).policy_logits, torch.tensor([3, 7])).backward()
        optimiser.step()
    save_model(model, file, komi=komi)
    assert torch.allclose(load_model(file)(planes).policy_logits, model(planes).policy_logits)
    assert Engine(file).choose_move("C3", komi=7.5, visits=4) != "C3"


def test_bad_shapes_and_saves_are_refused(tmp_path):
    model, record = new_model(5, blocks=1, channels=8), tmp_path / "game"
    record.write_text("(;SZ[5];B[aa])")
    for call, message in (
        (lambda: new_model(20), "19"),
        (lambda: new_model(5, blocks=0), "blocks"),
        (lambda: new_model(5, head="X"), "head"),
        (lambda: save_model(torch.nn.Linear(1, 1), tmp_path / "net"), "not be a Linear"),
        (lambda: save_model(model, tmp_path / "net", komi=7), "single head"),
        (lambda: save_model(model, tmp_path / "net.pt"), "should end in .safetensors"),
        (lambda: save_model(model, record), "would replace a game record"),
        (lambda: encode([""], model, size=9), "for 5x5"),
    ):
        with pytest.raises(SaiError, match=message):
            call()
    model.layers["stem"].bias.data[0] = torch.nan
    with pytest.raises(SaiError, match="not finite"):
        save_model(model, tmp_path / "net")
    assert list(tmp_path.iterdir()) == [record]


def test_a_branch_names_a_parent_that_it_begins_like():
    games = {game.id: game for game in read_games(ROOT / "tests/released/0.3.0/run", 10**6)}
    branches = [game for game in games.values() if game.parent in games]
    assert branches and len({game.generation for game in games.values()}) > 1
    for game in branches:
        shared = game.opening_length - 1  # its last opening move may be a random one
        assert (game.moves[:shared] == games[game.parent].moves[:shared]).all()
