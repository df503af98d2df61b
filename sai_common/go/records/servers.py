"""What each Go server leaves unsaid in its records."""

import re
from typing import NamedTuple

from sai_common.go.rule_sets import CHINESE, JAPANESE, RuleSet

EVEN_KOMI = {True: 6.5, False: 7.5}
"""By whether the rules count territory."""


class Server(NamedTuple):
    """Unless a record names its rules, they are Japanese."""

    name: str
    signature: str
    """A pattern for what its records say of their origin."""
    has_chinese_games: bool = True
    """They are told by their komi."""
    writes_hundredths: bool = False
    """Of a point, as komi."""
    omits_even_komi: bool = False
    """It writes KM[0] with HA[0]. A game without komi has HA[1]."""

    def rules(self, komi: float | None) -> RuleSet:
        return CHINESE if self.has_chinese_games and komi == EVEN_KOMI[False] else JAPANESE

    def assumption(self, komi: float | None) -> str:
        return f"{self.name} names no rules, so {self.rules(komi).name} ones were assumed"


FOX = Server("Fox", "foxwq", writes_hundredths=True, omits_even_komi=True)
PANDANET = Server("Pandanet", r"panda-?net|\bIGS\b", has_chinese_games=False)
TYGEM = Server("Tygem", "tygem")
WBADUK = Server("WBaduk", "wbaduk|cyberoro")


def server_named_in(origin: str) -> Server | None:
    return next(
        (one for one in (FOX, PANDANET, TYGEM, WBADUK) if re.search(one.signature, origin, re.I)), None
    )
