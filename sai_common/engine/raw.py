"""What the net says of a position in each of its eight views, with no search and no sharpening."""

from typing import NamedTuple

import numpy as np

from sai_common.base.arrays import Array
from sai_common.base.logistic import deviation_of, sigmoid
from sai_common.engine.loaded_net import LoadedNet
from sai_common.engine.position import Position
from sai_common.go.views import black_sign
from sai_common.net.outputs import BETA, LOGITS, MOVER_ALPHA, softmax


class RawView(NamedTuple):
    """On the board as it lies, whichever way the net saw it."""

    black_win_rate: float
    black_lead: float | None
    """With komi. A single head has none."""
    deviation: float
    policy: Array
    """[move]: NaN where it is illegal."""
    black_ownership: Array | None


def raw_views(net: LoadedNet, position: Position) -> list[RawView]:
    board, views = position.board(), []
    outputs, ownership, legal = (
        net.outputs_by_view(board),
        net.black_ownership_by_view(board),
        board.legal_moves(),
    )
    komi = position.full_komi + board.black_extra_stones * position.rules.counts_territory
    for number, output in enumerate(outputs.astype(float)):
        black_lead = black_sign(board.to_move) * output[MOVER_ALPHA] - komi * net.knows_komi
        policy = softmax(np.where(legal, output[LOGITS], -np.inf))
        views.append(
            RawView(
                sigmoid(output[BETA] * black_lead),
                black_lead if net.knows_komi else None,
                deviation_of(output[BETA]),
                np.where(legal, policy, np.nan),
                None if ownership is None else ownership[number],
            )
        )
    return views
