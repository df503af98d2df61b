"""Starting a new run from a trained net, in place of random weights.

The run is credited with the net's positions (`training.head_start_positions`), and so joins the schedule of
size, visits, window and rate where the net left it. A net of another board is credited with fewer, having
more to learn. So that the net does not forget, the first step waits for a fuller window than usual.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from sai_common.base.errors import SaiError
from sai_common.config import Config
from sai_common.config.loading import Settings, board_of, new_config
from sai_common.config.net import check_net_fits
from sai_common.net.backends import absurd_answer
from sai_common.net.file import PLANE_COUNTS, Net
from sai_common.run.identity import Run, new_run, open_run
from sai_common.run.locate import is_shipped_name, open_net
from sai_common.run.paths import RunPaths, has_run

_UNKNOWN_POSITIONS = 600_000  # for a net that does not say
_MOST_POSITIONS_OF_ANOTHER_SIZE = 400_000
_FIRST_POSITIONS = 20_000  # on fewer, it would forget more than it learns
_FIRST_POSITIONS_OF_ANOTHER_SIZE = 4_000
_AVERAGE_SHARE = 0.15
_CONSTANT_RATE_SHARE = 0.4


def _shape(net: Net, config: Config) -> Settings:
    """The net's `net` settings. It can gain the reading planes, which begin with the tactical ones."""
    shape = net.architecture.as_settings() | {"tied": bool(net.notes.get("tied"))}
    if (net.architecture.planes, config.net.planes) == ("tactical", "reading"):
        del shape["planes"]
    return shape


def _settings_for(net: Net, preset: str | None, board: int) -> Settings:
    usual = new_config(preset, {"board": board} | ({} if net.notes.get("tied") else {"net": {"tied": False}}))
    shape = _shape(net, usual)
    positions, first_positions = int(net.notes.get("positions", _UNKNOWN_POSITIONS)), _FIRST_POSITIONS
    if board != net.architecture.board:
        positions = min(positions, _MOST_POSITIONS_OF_ANOTHER_SIZE)
        first_positions = _FIRST_POSITIONS_OF_ANOTHER_SIZE
    training = {
        "head_start_positions": positions,
        "window_start": max(first_positions, usual.training.window_start),
        "min_positions": max(first_positions, usual.training.min_positions),
        "average_share": usual.training.average_share and _AVERAGE_SHARE,
    }
    if not usual.training.rate_decay_steps:  # a head start lowers only a rate that falls
        training["learning_rate"] = _CONSTANT_RATE_SHARE * usual.training.learning_rate
    # The run starts with the net's shape, so the head start must not count as a reason to grow.
    growth = [
        step.model_dump()
        for step in usual.net.growth
        if step.positions > positions
        or (step.blocks <= shape["blocks"] and step.channels <= shape["channels"])
    ]
    return {"board": board, "net": shape | {"batch_norm": False, "growth": growth}, "training": training}


def open_run_from(
    origin: str | None, directory: Path, preset: str | None, overrides: Settings
) -> tuple[Run, Net | None]:
    """As `open_run`, but a new run takes its shape from the net `origin`, and comes with its first net."""
    if not origin:
        return open_run(directory, preset, overrides), None
    if has_run(directory):
        run = open_run(directory, preset, overrides)
        # A later release may ship another net, and the same command must still resume the run.
        was_shipped = is_shipped_name(origin) and run.origin and run.is_from_shipped is not False
        if not was_shipped and run.origin != open_net(origin, run.config.board).hash:
            raise SaiError(f"the run in {directory} did not start from that net; drop --from to resume it")
        return run, None
    return new_run_from(origin, preset, overrides)


def new_run_from(origin: str, preset: str | None, overrides: Settings) -> tuple[Run, Net]:
    board = board_of(overrides) if "board" in overrides else None
    net = open_net(origin, board)
    of_origin = _settings_for(net, preset, board or net.architecture.board)
    run = new_run(preset, overrides, of_origin)
    run.origin, run.is_from_shipped = net.hash, is_shipped_name(origin)
    check_net_fits(
        run.config.net.model_copy(update=_shape(net, run.config)), run.config.net, "the net of --from"
    )
    if problem := absurd_answer(net):
        raise SaiError(f"the net of --from is ruined: {problem}")
    return run, _first_net(net, run)


def _first_net(net: Net, run: Run) -> Net:
    """It computes what `net` does: any new planes start unheard."""
    net, planes, stem = net.on_board(run.config.board), run.config.net.planes, net.weights["stem.weight"]
    widened = np.pad(stem, ((0, 0), (0, PLANE_COUNTS[planes] - stem.shape[1]), (0, 0), (0, 0)))
    own_notes: dict[str, str | int | float] = {
        "run": run.id,
        "generation": 0,
        "positions": run.config.training.head_start_positions,
    }
    return replace(
        net,
        architecture=net.architecture.model_copy(update={"planes": planes}),
        weights=net.weights | {"stem.weight": widened},
        notes=net.notes | own_notes,
    )


def plant_first_net(net: Net, directory: Path) -> None:
    """Before the run's document is written. The trainer gets the net from the scheduler."""
    net.save(RunPaths(directory).best_net)
