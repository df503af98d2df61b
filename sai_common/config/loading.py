"""Building a Config from presets, files, `SAI_*` variables and `--set`, with errors of one line."""

import contextlib
import difflib
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from importlib import resources
from pathlib import Path
from typing import Any, TypeAlias

from pydantic import BaseModel, ValidationError

from sai_common.base.errors import SaiError
from sai_common.base.text import read_text
from sai_common.config import Config
from sai_common.config.net import check_net_fits
from sai_common.config.processes import PROCESS_SECTIONS

Settings: TypeAlias = dict[str, Any]
"""Nested like Config, but partial and not yet checked."""

_FIXED_VISITS = {"selfplay": {"visit_growth_positions": 0, "spends_spare_compute": False}}
_PRESETS = resources.files("sai_common.config.presets")


def merge(*layers: Mapping[str, Any]) -> Settings:
    """Later layers win."""
    merged: Settings = {}
    for layer in layers:
        for key, value in layer.items():
            below = merged.get(key)
            merged[key] = (
                merge(below, value) if isinstance(below, dict) and isinstance(value, dict) else value
            )
    return merged


def setting_names(model: type[BaseModel] = Config) -> list[str]:
    names = []
    for name, field in model.model_fields.items():
        if isinstance(field.default, BaseModel):
            names += [f"{name}.{inner}" for inner in setting_names(type(field.default))]
        else:
            names.append(name)
    return names


def _nested(name: str, text: str) -> Settings:
    value: Any = text.strip()
    if value.lower() == "none":
        value = None
    elif value.startswith(("[", '"', "'")):
        try:
            value = tomllib.loads(f"value = {value}")["value"]
        except tomllib.TOMLDecodeError as error:
            raise SaiError(f"{name}: {text!r} is not a TOML value") from error
    return unflattened({name.strip(): value})


def from_assignments(assignments: Iterable[str]) -> Settings:
    layers = []
    for assignment in assignments:
        name, equals, text = assignment.partition("=")
        if not equals:
            raise SaiError(f"--set takes KEY=VALUE, not {assignment!r}")
        layers.append(_nested(name, text))
    return merge(*layers)


def from_environment(environment: Mapping[str, str]) -> Settings:
    """`SAI_SEARCH__VISITS` is search.visits. Others, such as Kubernetes' `SAI_REDIS_PORT`, are ignored."""
    return merge(
        *(
            _nested(name.removeprefix("SAI_").lower().replace("__", "."), text)
            for name, text in environment.items()
            if name in ("SAI_BOARD", "SAI_SEED") or (name.startswith("SAI_") and "__" in name)
        )
    )


def from_file(path: Path) -> Settings:
    text = read_text(path)
    with contextlib.suppress(tomllib.TOMLDecodeError, RecursionError):
        return tomllib.loads(text)
    try:  # text that was pasted from a page brings spaces that TOML does not know
        return tomllib.loads(re.sub(r"[^\S\n\t]|[\u200b\ufeff]", " ", text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise SaiError(f"{path} is not valid TOML: {error}") from error


def from_preset(name: str, board: int, is_tied: bool = True) -> Settings:
    known = sorted(
        path.name.removesuffix(".toml") for path in _PRESETS.iterdir() if path.name.endswith(".toml")
    )
    if name not in known:
        raise SaiError(f"there is no preset {name!r}; choose from {', '.join(known)}")
    settings = tomllib.loads((_PRESETS / f"{name}.toml").read_text())
    if base := settings.pop("base", None):
        settings = merge(from_preset(base, board, is_tied), settings)
    for table in settings.pop("boards", []):
        smallest, largest = table.pop("sizes")
        if smallest <= board <= largest and (is_tied or not table.get("net", {}).get("tied")):
            settings = merge(settings, table)
    return settings


def describe_invalid(error: ValidationError) -> str:
    problem = error.errors()[0]
    name, reason = ".".join(map(str, problem["loc"])), problem["msg"].removeprefix("Value error, ")
    return f"{name}: {reason}" if name else reason


def flattened(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """By their dotted names."""
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        flat |= flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat


def unflattened(flat: Mapping[str, Any]) -> Settings:
    layers = []
    for name, value in flat.items():
        for key in reversed(name.split(".")):
            value = {key: value}
        layers.append(value)
    return merge(*layers)


def with_whole_paths(settings: Settings, folder: Path) -> Settings:
    """Paths count from `folder`, because a run may be resumed from another working directory."""

    def whole(name: str) -> str:
        return str((folder / os.path.expanduser(name)).resolve())

    flat = flattened(settings)
    panel, starts = flat.get("evaluation.panel"), flat.get("selfplay.start_positions")
    if isinstance(panel, str) and panel not in ("auto", "own") and os.path.exists(whole(panel)):
        settings = merge(settings, {"evaluation": {"panel": whole(panel)}})
    if starts and isinstance(starts, str | list):
        names = [starts] if isinstance(starts, str) else starts
        paths = [whole(name) if name and isinstance(name, str) else name for name in names]
        settings = merge(settings, {"selfplay": {"start_positions": paths}})
    return settings


def check_names(settings: Settings) -> None:
    known = setting_names()
    for name in flattened(settings):
        if name not in known:
            guesses = [other for other in known if other.endswith(f".{name}")] or difflib.get_close_matches(
                name, known
            )
            raise SaiError(
                f"there is no setting {name}" + (f"; did you mean {guesses[0]}?" if guesses else "")
            )


def validate(settings: Settings) -> Config:
    check_names(settings)
    try:
        return Config.model_validate(settings)
    except ValidationError as error:
        problem = error.errors()[0]
        raise SaiError(
            describe_invalid(error) + (f" (got {problem['input']!r:.80})" if problem["loc"] else "")
        ) from error


def with_implied(overrides: Settings) -> Settings:
    """Whoever sets the visits gets those visits."""
    search = overrides.get("search")
    is_set = isinstance(search, dict) and "visits" in search
    return merge(_FIXED_VISITS if is_set else {}, overrides)


def board_of(overrides: Settings) -> int:
    return validate({"board": overrides.get("board", Config().board)}).board


def new_config(preset: str | None, overrides: Settings) -> Config:
    """The net is tied wherever the preset says so, unless it cannot be or `overrides` say otherwise."""
    preset, board, given = preset or "default", board_of(overrides), with_implied(overrides)
    net = validate(merge(from_preset(preset, board, is_tied=False), given)).net
    is_tied = net.tied if "net.tied" in flattened(given) else net.can_be_tied
    return validate(merge(from_preset(preset, board, is_tied), given))


def resumed_config(stored: Config, overrides: Settings) -> Config:
    """A run keeps its settings. Any may be changed, except those that its games and net depend on."""
    config = validate(merge(stored.model_dump(), with_implied(overrides)))
    if config.board != stored.board:
        sizes = f"{stored.board}x{stored.board}, not {config.board}x{config.board}"
        raise SaiError(f"this run plays {sizes}; use another directory for another board")
    check_net_fits(stored.net, config.net, "this run's net")
    return config


def process_settings(settings: Settings) -> Settings:
    return {name: settings[name] for name in PROCESS_SECTIONS if name in settings}
