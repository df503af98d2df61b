"""What a player foresaw in a game, beside how the game ended."""

from typing import NamedTuple

import numpy as np

from sai_common.games.game import Game
from sai_common.go.views import colour_at

FORECASTS_A_GAME = 4
_PLIES_PER_POINT = 0.5  # later, nearly every favourite wins


class Forecast(NamedTuple):
    """A search's verdict on a position, and the game's result. Both are with komi."""

    black_lead: float
    beta: float
    """Before any sharpening."""
    black_margin: float


def forecasts_of(game: Game, colour: int) -> tuple[Forecast, ...]:
    """Some of those that one player made, evenly spread over the first part of a counted game."""
    first, black_margin = len(game.opening), (game.black_area_lead or 0) - game.komi
    plies = game.plies[
        int(colour_at(first) != colour) : max(0, round(_PLIES_PER_POINT * game.board**2) - first) : 2
    ]
    places = np.unique(np.linspace(0, len(plies) - 1, min(len(plies), FORECASTS_A_GAME)).round().astype(int))
    return tuple(
        Forecast(
            round(float(ply["best_black_lead"]) - game.komi, 2), round(float(ply["beta"]), 4), black_margin
        )
        for ply in plies[places]
    )
