"""The rules that people play by. Training and search always use the strictest: no repetition, no suicide."""

import contextlib
import json
import re
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from sai_common.base.errors import SaiError
from sai_common.go.katago_rules import checked_fields, fields_of_word

Ko = Literal["none", "simple", "situational", "positional"]
HandicapBonus = Literal["0", "N-1", "N"]


class RuleSet(NamedTuple):
    """What is legal in a game between people, and how it is counted."""

    name: str
    """As SGF writes it."""
    ko: Ko = "positional"
    counts_territory: bool = False
    allows_suicide: bool = False
    handicap_bonus: HandicapBonus = "0"
    """White's points for N handicap stones."""
    removes_dead_stones: bool = True
    warnings: tuple[str, ...] = ()
    """What was asked for, and is not played. Whoever takes rules from a user shows these."""

    def white_bonus(self, handicap: int) -> int:
        return max({"0": 0, "N-1": handicap - 1, "N": handicap}[self.handicap_bonus], 0)

    def for_records(self) -> "RuleSet":
        """For moves that another program has refereed: it may allow more than the rules' name says."""
        return self._replace(ko="simple", allows_suicide=True)


AREA = RuleSet("Area")
"""When no rules are named."""
CHINESE = RuleSet("Chinese", handicap_bonus="N")
JAPANESE = RuleSet("Japanese", "simple", counts_territory=True)
AGA = RuleSet("AGA", "situational", handicap_bonus="N-1")
NEW_ZEALAND = RuleSet("NZ", "situational", allows_suicide=True)
TROMP_TAYLOR = RuleSet("Tromp-Taylor", allows_suicide=True, removes_dead_stones=False)
ALREADY_JUDGED = RuleSet("", "none", allows_suicide=True)
"""For replaying moves that were accepted before."""

_NO_BUTTON = "SAI has no button, so its counts may be half a point off"
NAMES = "chinese, japanese, korean, aga, nz or tromp-taylor"
_ALIASES = {
    AREA: "area",
    CHINESE: "chinese china cn zh chineseogs chinesekgs 中国 中國 中国规则 中國規則 中国ルール 중국",
    JAPANESE: "japanese japan jp jpn territory 日本 日本规则 日本規則 日本ルール 일본",
    JAPANESE._replace(name="Korean"): "korean korea kr 韩国 韓國 韓国 한국",
    AGA: "aga american bga british french ffg",
    AGA._replace(warnings=(_NO_BUTTON,)): "agabutton",
    NEW_ZEALAND: "nz newzealand",
    CHINESE._replace(name="GOE", allows_suicide=True): "ing goe ingsst ying",
    TROMP_TAYLOR: "tromptaylor tt",
}
_BY_ALIAS = {alias: rules for rules, aliases in _ALIASES.items() for alias in aliases.split()}


def find_rules(text: str) -> RuleSet | None:
    """In any case and spelling, such as `New_Zealand` or `Japanese rules (1989)`, or KataGo's."""
    # KataGo's records leave dead stones on the board, whether or not they name friendly passes.
    unnamed = TROMP_TAYLOR._replace(removes_dead_stones=True)
    if fields := fields_of_word(text):
        return with_katago_fields(unnamed, fields)
    if text.lstrip().startswith("{"):
        with contextlib.suppress(ValueError, RecursionError, SaiError):
            return with_katago_fields(unnamed, json.loads(text))
    words = re.findall(r"[^\W_\d]+", text.lower())
    guesses = ("".join(words), "".join(words[:2]), *words[:1])
    return next((_BY_ALIAS[guess] for guess in guesses if guess in _BY_ALIAS), None)


def parse_rules(text: str) -> RuleSet:
    if (rules := find_rules(text)) is None:
        raise SaiError(f"there are no rules named {text:.40}; choose from {NAMES}")
    return rules


def as_katago_fields(rules: RuleSet) -> dict[str, Any]:
    return {
        "friendlyPassOk": rules.removes_dead_stones,
        "hasButton": False,
        "ko": rules.ko.upper(),
        "scoring": "TERRITORY" if rules.counts_territory else "AREA",
        "suicide": rules.allows_suicide,
        "tax": "SEKI" if rules.counts_territory else "NONE",
        "whiteHandicapBonus": rules.handicap_bonus,
    }


def with_katago_fields(rules: RuleSet, fields: Mapping[str, Any]) -> RuleSet:
    asked = checked_fields(fields)
    values: dict[str, Any] = checked_fields(as_katago_fields(rules)) | asked
    counts_territory = values["scoring"] == "TERRITORY"
    changed = RuleSet(
        JAPANESE.name if counts_territory else AREA.name,
        values["ko"].lower(),
        counts_territory,
        values["suicide"] == "TRUE",
        values["whiteHandicapBonus"],
        counts_territory or values["friendlyPassOk"] == "TRUE",
    )
    warnings, tax = [_NO_BUTTON] if values["hasButton"] == "TRUE" else [], as_katago_fields(changed)["tax"]
    if asked.get("tax", tax) != tax:
        warnings.append(f"SAI counts {values['scoring'].lower()} with the tax {tax}, not {asked['tax']}")
    named = next((named for named in _ALIASES if named[1:] == changed[1:]), changed)
    return named._replace(warnings=tuple(warnings))
