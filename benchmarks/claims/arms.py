"""The settings of the runs that the experiments compare."""

# A smaller net and search than the default, so that a few minutes give many games.
_SHORT_RUN = ("net.blocks=4", "net.planes=tactical", "net.growth=[]", "search.visits=12")
_WIN_OR_LOSS = (
    *_SHORT_RUN,
    "training.win_weight=1",
    "training.lead_weight=0",
    "training.spread_weight=0",
    "training.ownership_weight=0",
    "search.margin_weight=0",
    "selfplay.pass_tolerance=0",
)
# A random opening gets an evened komi, and so would do a branch's work.
_FROM_THE_EMPTY_BOARD = ("selfplay.random_opening_share=0", "branching.random_move_share=0")

ARMS = {
    "default": _SHORT_RUN,
    "branches": (*_WIN_OR_LOSS, *_FROM_THE_EMPTY_BOARD),
    "no-branches": (*_WIN_OR_LOSS, *_FROM_THE_EMPTY_BOARD, "branching.rule=off"),
    "single-head": (
        *_WIN_OR_LOSS,
        *_FROM_THE_EMPTY_BOARD,
        "branching.rule=off",
        "net.head=single",
        "selfplay.komi=9.5",
    ),
}
