import re

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import ndimage

from benchmarks.claims import big_eyes
from sai_common.config.loading import new_config
from sai_common.go.state import EMPTY
from sai_common.run.start_positions import read_start_positions


@pytest.mark.parametrize(
    ("drawing", "vital_point"),
    [
        ("ooo", 1),
        ("oo/o.", 0),
        ("ooo/.o.", 1),
        ("ooo/oo.", 1),
        (".o./ooo/.o.", 4),
        ("oo./ooo/.o.", 4),
        ("oooo", None),
        ("oo/oo", None),  # dead whoever moves
        ("oo./.oo", None),
        ("ooo/ooo", None),
    ],
)
def test_the_shapes_that_one_move_decides(drawing, vital_point):
    eye = np.array([[mark == "o" for mark in row] for row in drawing.split("/")])
    assert (big_eyes.middle(eye) if big_eyes.is_killable(eye) else None) == vital_point


@pytest.mark.parametrize("size", [9, 13, 19])
def test_a_plain_problems_vital_point_lies_in_one_sides_killable_eye(size):
    rng = np.random.default_rng(size)
    for _ in range(20):
        board, vital_point = big_eyes.problem(size, True, rng)
        stones = np.reshape(board.stones, (size, size))
        regions, _ = ndimage.label(stones == EMPTY)
        eye = regions == regions.flat[vital_point]
        assert big_eyes.is_killable(eye)
        assert big_eyes.middle(eye) == vital_point
        assert len(set(stones[ndimage.binary_dilation(eye) & ~eye].tolist())) == 1


@pytest.mark.parametrize("size", [13, 19])
def test_a_run_can_start_from_what_is_written(size, tmp_path):
    path = tmp_path / "eyes.sgf"
    result = CliRunner().invoke(big_eyes.main, ["write", str(path), f"--board={size}", "--count=30"])
    assert result.exit_code == 0, result.output
    found = read_start_positions(
        new_config(None, {"board": size, "selfplay": {"start_positions": [str(path)]}})
    )
    assert (len(found.lines), found.unusable) == (30, [])
    assert len({tuple(line.moves) for line in found.lines}) == 30


@pytest.mark.parametrize("size", [13, 19])
def test_the_shipped_net_plays_most_vital_points(size):
    result = CliRunner().invoke(big_eyes.main, ["score", f"--board={size}", "--count=30", "--visits=32"])
    assert int(re.findall(r"(\d+)% of 30", result.output)[0]) >= 80
