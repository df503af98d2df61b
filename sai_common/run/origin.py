"""Starting a new run from a trained net, in place of random weights."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from sai_common.config import Config
from sai_common.errors import SaiError
from sai_common.net.file import PLANE_COUNTS, Net
from sai_common.run.identity import RUN_DOCUMENT, Run, open_run
from sai_common.settings import Settings, merge, new_config

_RATE_SHARE = 0.4  # about what an hour's run has come down to
_WINDOW_POSITIONS, _FIRST_POSITIONS = 200_000, 20_000  # on fewer, it would forget more than it learns
_AVERAGE_SHARE = 0.15


def _gains_planes(net: Net, config: Config) -> bool:
    """The reading planes begin with the tactical ones."""
    return (net.architecture.planes, config.net.planes) == ("tactical", "reading")


def _settings_for(net: Net, preset: str | None) -> Settings:
    usual = new_config(preset, {"board": net.architecture.board})
    shape = net.architecture.model_dump(include={"blocks", "channels", "head", "planes"})
    if _gains_planes(net, usual):
        del shape["planes"]
    training = {
        "learning_rate": _RATE_SHARE * usual.training.learning_rate,
        "window_start": max(_WINDOW_POSITIONS, usual.training.window_start),
        "min_positions": max(_FIRST_POSITIONS, usual.training.min_positions),
        "average_share": usual.training.average_share and _AVERAGE_SHARE,
    }
    return {"board": usual.board, "net": shape | {"batch_norm": False}, "training": training}


def _check_fit(net: Net, config: Config) -> None:
    shape = net.architecture
    for name, own, fits in (
        ("board", shape.board, config.board == shape.board),
        ("net.head", shape.head, config.net.head == shape.head),
        ("net.planes", shape.planes, config.net.planes == shape.planes or _gains_planes(net, config)),
        ("net.blocks", shape.blocks, config.net.blocks >= shape.blocks),
        ("net.channels", shape.channels, config.net.channels >= shape.channels),
    ):
        if not fits:
            raise SaiError(f"the net of --from has {name} = {own}, and this run's setting does not fit that")


def open_run_from(net: Net, directory: Path, preset: str | None, overrides: Settings) -> Run:
    """As `open_run`, but a new run takes its shape from `net`, and trains more gently."""
    if (directory / f"{RUN_DOCUMENT}.json").exists():
        run = open_run(directory, preset, overrides)
        if run.origin != net.hash:
            raise SaiError(f"the run in {directory} did not start from that net; drop --from to resume it")
        return run
    run = open_run(directory, preset, merge(_settings_for(net, preset), overrides))
    _check_fit(net, run.config)
    return run.model_copy(update={"origin": net.hash})


def first_net(net: Net, run: Run) -> Net:
    """It computes what `net` does: any new planes start unheard."""
    planes, stem = run.config.net.planes, net.weights["stem.weight"]
    widened = np.pad(stem, ((0, 0), (0, PLANE_COUNTS[planes] - stem.shape[1]), (0, 0), (0, 0)))
    return replace(
        net,
        architecture=net.architecture.model_copy(update={"planes": planes}),
        weights=net.weights | {"stem.weight": widened},
        notes=net.notes | {"run": run.id, "generation": 0},
    )


def plant_first_net(net: Net, run: Run, directory: Path) -> None:
    """A trainer that has no checkpoint goes on from its newest net."""
    folder = directory / "trainer" / "nets"
    if not (directory / f"{RUN_DOCUMENT}.json").exists():
        folder.mkdir(parents=True, exist_ok=True)
        first_net(net, run).save(folder / "000000.safetensors")
