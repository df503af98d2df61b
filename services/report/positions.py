"""`sai report --positions`: each run's sigmoid on each position, as in the paper's figure."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from sai_common.base.errors import SaiError
from sai_common.base.logistic import sigmoid
from sai_common.go.records.finding import read_records
from sai_common.go.records.sgf import SgfGame
from sai_common.go.state import BLACK
from sai_common.go.steps import board_after
from sai_common.go.views import black_sign
from sai_common.net.backends import load_backend
from sai_common.net.file import Net
from sai_common.net.outputs import BETA, MOVER_ALPHA
from sai_services.remote.reading import read_best_net
from sai_services.report.records import Source

_MOST_POSITIONS = 200


def read_positions(sources: Sequence[Path], warn: Callable[[str], None]) -> list[tuple[str, SgfGame]]:
    """Each record stands for its last position."""
    problems, games = list[str](), []
    for name, game in read_records(sources, problems.append):
        games.append((game.text("GN") or Path(name).name, game))
        if len(games) > _MOST_POSITIONS:
            raise SaiError(f"--positions gives more than the limit of {_MOST_POSITIONS} positions")
    if not games:
        raise SaiError(f"--positions gives no position: {problems[0]}")
    for problem in problems:
        warn(f"left out {problem}")
    return games


def judge_positions(
    games: Sequence[tuple[str, SgfGame]], nets: Mapping[str, Net], warn: Callable[[str], None]
) -> list[dict[str, Any]]:
    """`nets` is by the runs' names. A single head gives only a win rate, at the komi that it knows."""
    boards = [board_after(game.size, game.steps) for _, game in games]
    positions: list[dict[str, Any]] = [
        {
            "name": name,
            "board": game.size,
            "stones": board.as_letters(),
            "to_move": "Black" if board.to_move == BLACK else "White",
            "komi": game.komi,
            "nets": [],
        }
        for (name, game), board in zip(games, boards, strict=True)
    ]
    for run, net in nets.items():
        for size in sorted({board.size for board in boards}):
            if size != net.architecture.board and not net.fits_any_board:
                warn(f"the net of {run} cannot judge positions on {size}x{size}")
                continue
            backend = load_backend(net.on_board(size), "float")
            for position, board in zip(positions, boards, strict=True):
                if board.size == size:
                    [output] = backend.evaluate(board.packed_planes(net.architecture.planes)[None])
                    black_alpha = black_sign(board.to_move) * float(output[MOVER_ALPHA])
                    position["nets"].append({"run": run} | _reading(net, black_alpha, float(output[BETA])))
    return positions


def _reading(net: Net, black_alpha: float, beta: float) -> dict[str, Any]:
    if net.architecture.knows_komi:
        return {"black_alpha": black_alpha, "beta": beta}
    return {"komi": net.notes.get("komi", 0), "black_win_rate": float(sigmoid(black_alpha))}


def judged_by_runs(
    files: Sequence[Path], runs: Sequence[Source], namespace: str, warn: Callable[[str], None]
) -> list[dict[str, Any]]:
    games, nets = read_positions(files, warn), {}
    for run in runs:
        try:
            nets[run.name] = read_best_net(run.place, namespace)
        except SaiError as error:
            warn(str(error))
    return judge_positions(games, nets, warn)
