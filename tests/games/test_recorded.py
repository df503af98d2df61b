import numpy as np
import pytest

from sai_common.base.errors import SaiError
from sai_common.bus.messages import decode, encode
from sai_common.config.loading import new_config
from sai_common.games.game import POLICY_UNIT, Game
from sai_common.games.recorded import game_of_record
from sai_common.go.records.sgf import parse_sgf
from sai_services.trainer.samples import make_samples

# Black has the three left columns, and White the two right ones.
WALLS = "".join(f";B[c{row}];W[d{row}]" for row in "abcde")
INVADED = f"{WALLS};B[];W[ac];B[ab];W[];B[ad];W[];B[]"  # White's stone has one liberty left


def learned(properties, moves=WALLS, size=5):
    game = game_of_record(parse_sgf(f"(;SZ[{size}]{properties}{moves})".encode()))
    assert decode(encode(game), Game) == game
    return game, make_samples(game, new_config(None, {"board": size}))


def test_a_counted_game_gives_its_moves_its_result_its_lead_and_who_owns_what():
    game, samples = learned("KM[7]RE[W+2]RU[Chinese]")
    assert (samples["policy"].argmax(1).tolist(), samples["policy"].max()) == (game.moves, POLICY_UNIT)
    for name, for_black in (("searched_lead", 5), ("corrected_lead", 5), ("signed_komi", -7)):
        assert samples[name].tolist() == [for_black, -for_black] * 5
    assert samples["score"].tolist() == [0, 1] * 5
    assert samples["ownership"][0].tolist() == [1, 1, 1, -1, -1] * 5
    assert samples["has_ownership"].all()


def test_dead_stones_belong_to_the_other_side():
    game, samples = learned("KM[0.5]RE[B+4.5]RU[Chinese]", INVADED)
    assert (game.dead_stones, samples["ownership"][0].tolist()) == ([10], [1, 1, 1, -1, -1] * 5)


def test_territory_scoring_becomes_the_same_result_by_area():
    """Black has 8 points and a prisoner, and White 5 points."""
    game, samples = learned("KM[0.5]RE[B+3.5]RU[Japanese]", INVADED)
    assert (game.black_area_lead, game.black_area_lead - game.komi) == (5, 3.5)
    assert samples["has_ownership"].all()


@pytest.mark.parametrize(
    ("result", "is_counted"), [("B+R", 0), ("B+Time", 0), ("Black + Resign", 0), ("B+17.5", 1)]
)
def test_an_unfinished_board_teaches_no_ownership(result, is_counted):
    _, samples = learned(f"KM[0.5]RE[{result}]")
    assert samples[["score", "is_counted", "has_ownership"]][0].tolist() == (1, is_counted, 0)


def test_only_chosen_moves_are_targets_in_a_handicap_game_on_19x19():
    game, samples = learned("HA[2]KM[0.5]RU[Chinese]RE[W+R]AB[dp][pd]", ";W[dd];W[pp];B[qq]", 19)
    assert (game.komi, len(game.moves)) == (2.5, 7)
    assert samples["signed_komi"].tolist() == [2.5, 2.5, -2.5]
    assert np.all(samples["policy"].argmax(1) < 361)


@pytest.mark.parametrize(
    ("properties", "moves", "reason"),
    [
        ("RE[B+R]", "", "no moves"),
        ("RE[Void]", WALLS, "no winner"),
        ("RE[B+99]", WALLS, "does not fit"),
        ("RE[B+R]", ";B[aa];AW[cc];W[bb]", "middle of the game"),
        ("RE[B+R]", ";B[ba];W[aa];B[bb];W[];B[ac];W[ab]", "suicide"),
    ],
)
def test_an_unusable_record_says_why(properties, moves, reason):
    with pytest.raises(SaiError, match=reason):
        learned(properties, moves)
