"""`[sweep]`: an arm for each value of a setting, or for each combination."""

import hashlib
import itertools
import json
import re
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

from sai_common.base.errors import SaiError
from sai_common.config.loading import Settings, flattened, merge, unflattened

NAME_CHARACTERS = 60
Sweep: TypeAlias = dict[str, list[Any]]
"""By the settings' dotted names."""


def read_sweep(written: Settings, rivals: Mapping[str, Settings]) -> Sweep:
    """`rivals` are settings that would override it, by who gives them."""
    sweep = flattened(written)
    for name, values in sweep.items():
        if not (isinstance(values, list) and values):
            raise SaiError(f"sweep.{name} must be a list of the values to try, such as [1, 2]")
        if len(set(map(repr, values))) < len(values):
            raise SaiError(f"sweep.{name} has a value twice")
        if rival := next((who for who, settings in rivals.items() if name in flattened(settings)), None):
            raise SaiError(f"{name} is swept, so {rival} cannot set it too")
    return sweep


def _folder_name(parts: list[str]) -> str:
    """A hash tells names apart that had to be changed."""
    whole = ",".join(parts)
    plain = re.sub(r'[/\\:*?"<>|\x00-\x1f\x7f]', "_", whole).rstrip()
    if plain == whole and len(whole) <= NAME_CHARACTERS:
        return whole
    return f"{plain[: NAME_CHARACTERS - 7]}-{hashlib.sha256(whole.encode()).hexdigest()[:6]}"


def swept_arms(named: Mapping[str, Settings], sweep: Sweep) -> Iterator[tuple[str, Settings]]:
    """Each named arm at each combination. More values leave the earlier arms their names."""
    if not sweep:
        yield from named.items()
        return
    ends = [name.rpartition(".")[2] for name in sweep]
    labels = [end if ends.count(end) == 1 else name for name, end in zip(sweep, ends, strict=True)]
    for (arm, own), *values in itertools.product((named or {"": {}}).items(), *sweep.values()):
        texts = (value if isinstance(value, str) else json.dumps(value, default=str) for value in values)
        parts = [arm] * bool(named) + [f"{label}={text}" for label, text in zip(labels, texts, strict=True)]
        yield _folder_name(parts), merge(own, unflattened(dict(zip(sweep, values, strict=True))))
