"""The settings of the searches that play outside self-play."""

from sai_common.config.search import SearchConfig

_MARGIN_WEIGHT_PER_LAMBDA = 0.6
_LEAST_SIZE_FOR_ONE_SYMMETRY = 16


def match_search(visits: int, agent_lambda: float = 0.5, margin_weight: float | None = None) -> SearchConfig:
    """The search of every match, whatever trained the net, so that results compare across runs.

    The margin's weight follows lambda unless it is given, so lambda 0 plays for the win alone.

    Two rules are not the paper's. With `caution`, a better move that was found late still gets played. With
    the `searched` value of unvisited moves, a position that the net overrates does not try every move and
    have the bad ones drag its mean down. Self-play's small searches gain nothing from that.
    """
    weight = _MARGIN_WEIGHT_PER_LAMBDA * agent_lambda if margin_weight is None else margin_weight
    return SearchConfig(
        root="puct",
        visits=visits,
        agent_lambda=agent_lambda,
        margin_weight=weight,
        softmax_temperature=1.15,
        c_puct=0.45,
        fpu="searched",
        fpu_reduction=0.15,
        caution=0.15,
    )


def engine_search(
    agent_lambda: float = 0.5, margin_weight: float | None = None, visits: int = 1
) -> SearchConfig:
    """Wider than a match's: with hundreds of visits, it pays to try moves that the net overlooks.

    The values are from a regression on 2,646 games of 6x48 nets at 600 or 1,000 visits, in which each side
    drew its own. In Elo: `fpu_reduction` 0.07 gave +47 ± 18, `softmax_temperature` 1.25 gave +27 ± 18 over 1,
    and `c_puct_growth` +14 ± 15. A `c_puct` of 0.25 or 0.75 lost 35 or more. With a 10x48 net on
    9x9 the two searches are level: 48.8% of 80 games at 2,000 visits (`benchmarks.speed.search width`).
    """
    wider = {"c_puct": 0.4, "c_puct_growth": 0.2, "fpu_reduction": 0.05, "softmax_temperature": 1.2}
    return match_search(visits, agent_lambda, margin_weight).model_copy(update=wider)


def for_board(agent: SearchConfig, size: int) -> SearchConfig:
    """On a large board the engine sees every leaf the same way up, so that errors far from a move cancel.

    On 19x19, turning the board moves the net's lead by about as much as its eight likeliest moves differ.
    One symmetry was 5.4 ± 4.5 points ahead of random ones at move 170, by KataGo b10's count of 130 games
    at up to 180 visits. A lower `c_puct`, temperature or `caution`, or a heavier margin, showed no gain.
    """
    if size < _LEAST_SIZE_FOR_ONE_SYMMETRY:
        return agent
    return agent.model_copy(update={"random_symmetry": False})
