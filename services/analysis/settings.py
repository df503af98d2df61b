"""The few settings that SAI takes from a configuration written for KataGo."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from sai_common.base.errors import SaiError
from sai_common.base.text import read_text
from sai_common.config.loading import describe_invalid
from sai_services.analysis.queries import Settings


def read_defaults(files: Sequence[Path], overrides: Sequence[str]) -> dict[str, Any]:
    """From lines of `key = value`, and from lists of them with commas between."""
    lines = [line.partition("#")[0] for path in files for line in read_text(path).splitlines()]
    lines += [part for text in overrides for part in text.split(",")]
    pairs = {key.strip(): value.strip() for key, _, value in (line.partition("=") for line in lines)}
    try:
        return Settings.model_validate(pairs).model_dump(by_alias=True, include=set(Settings.model_fields))
    except ValidationError as error:
        raise SaiError(describe_invalid(error)) from error
