"""Rules as KataGo writes them: as JSON fields, or in one word."""

import re
from collections.abc import Mapping
from typing import Any

from sai_common.base.errors import SaiError

CHOICES = {
    "friendlyPassOk": ("TRUE", "FALSE"),
    "hasButton": ("TRUE", "FALSE"),
    "ko": ("SIMPLE", "SITUATIONAL", "POSITIONAL"),
    "scoring": ("AREA", "TERRITORY"),
    "suicide": ("TRUE", "FALSE"),
    "tax": ("NONE", "SEKI", "ALL"),
    "whiteHandicapBonus": ("0", "N-1", "N"),
}
_SHORT_NAMES = {
    "fpok": "friendlyPassOk",
    "button": "hasButton",
    "ko": "ko",
    "score": "scoring",
    "scoring": "scoring",
    "sui": "suicide",
    "tax": "tax",
    "whb": "whiteHandicapBonus",
}
_DIGITS = {"TRUE": "1", "FALSE": "0"}
_PARTS = {
    (short + _DIGITS.get(value, value)).lower(): (name, value)
    for short, name in _SHORT_NAMES.items()
    for value in CHOICES[name]
}
_PART = re.compile("|".join(_PARTS))


def fields_of_word(text: str) -> dict[str, str] | None:
    """Of a word such as `koSIMPLEscoreTERRITORYtaxSEKIsui0`."""
    word = "".join(text.lower().split())
    parts = _PART.findall(word)
    return dict(_PARTS[part] for part in parts) if parts and "".join(parts) == word else None


def checked_fields(fields: Mapping[str, Any]) -> dict[str, str]:
    """With their values as in CHOICES."""
    values = {"scoring" if key == "score" else key: str(value).upper() for key, value in fields.items()}
    for key, value in values.items():
        if key not in CHOICES:
            raise SaiError(f"there is no rule {key:.40}; choose from {', '.join(CHOICES)}")
        if value not in CHOICES[key]:
            raise SaiError(f"the rule {key} must be {' or '.join(CHOICES[key])}, not {value:.20}")
    return values
