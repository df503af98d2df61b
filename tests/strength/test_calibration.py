from types import SimpleNamespace

import numpy as np
import pytest

from sai_common.config.loading import new_config
from sai_common.games.forecast import Forecast, forecasts_of
from sai_common.games.job import Job
from sai_common.go.state import BLACK, WHITE
from sai_common.run.status import CurveNet
from sai_common.search.agents import match_search
from sai_common.strength.ledger import Ledger
from sai_common.strength.match import Match, Opening, entrant
from sai_common.strength.panel import PanelScore
from tests.support.nets import play_jobs, random_net

CANDIDATE, RIVAL = (entrant(random_net(seed=seed), match_search(2)) for seed in (0, 1))


PANEL = SimpleNamespace(id="panel", members=[RIVAL], score=lambda matches: PanelScore(0, 0, 1, 2))


def play(ledger, games, factor, score=0.5, nodes=100):
    """A match whose margins are drawn from the candidate's curves, made `factor` times as steep."""
    rng = np.random.default_rng(games)
    match = Match(first=CANDIDATE, second=RIVAL, openings=[Opening(moves=[], komi=7)], games=games)
    match.first_margins = {index: 1 if index < score * games else -1 for index in range(games)}
    leads = rng.uniform(-8, 8, (games, 4))
    margins = leads + rng.logistic(0, 1 / (0.2 * factor), leads.shape)
    match.first_forecasts = [
        tuple(Forecast(lead, 0.2, margin) for lead, margin in game)
        for game in np.dstack([leads, margins]).tolist()
    ]
    ledger.add_score(CurveNet(net=CANDIDATE.net, generation=nodes, nodes=nodes), PANEL, [match])
    return Ledger.model_validate_json(ledger.model_dump_json()).summary().sharpness


def test_the_sharpness_waits_for_enough_games_and_then_follows_the_newest_nets():
    ledger = Ledger()
    assert play(ledger, 98, 0.8) is None
    assert play(ledger, 300, 0.8).factor == pytest.approx(0.8, rel=0.2)
    assert play(ledger, 400, 3, nodes=120).factor == pytest.approx(3, rel=0.2)
    assert play(ledger, 400, 0.8, nodes=110).factor == pytest.approx(3, rel=0.2)


def test_lopsided_matches_and_those_of_far_earlier_nets_are_left_out():
    ledger = Ledger()
    assert play(ledger, 200, 2, score=0.9) is None
    assert play(ledger, 200, 2, score=0.1) is None
    assert play(ledger, 200, 2)
    assert play(ledger, 20, 2, nodes=400) is None


@pytest.mark.parametrize("board", [2, 5, 19])
@pytest.mark.parametrize("opening", [[], [0], [0, 3]])
def test_a_player_s_forecasts_are_its_own_and_early(board, opening):
    config = new_config(
        None, {"board": board, "search": {"visits": 2}, "selfplay": {"move_cap_per_point": 1}}
    )
    [game], _ = play_jobs(config, [Job(id="game", moves=opening, komi=1.5)])
    early = dict(enumerate(game.plies["best_black_lead"].tolist(), len(opening)))
    for parity, colour in enumerate((BLACK, WHITE)):
        own = [round(early[ply] - 1.5, 2) for ply in range(parity, round(board**2 / 2), 2) if ply in early]
        forecasts = forecasts_of(game, colour)
        assert len(forecasts) == min(4, len(own))
        assert all(
            one.black_lead in own and one.black_margin == game.black_area_lead - 1.5 for one in forecasts
        )
