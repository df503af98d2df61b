"""The net file: safetensors weights, with batch norm folded in, and a description in its metadata."""

import contextlib
import hashlib
import json
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import safetensors
import safetensors.numpy
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from sai_common.base.arrays import Array
from sai_common.base.errors import SaiError
from sai_common.base.files import check_format, write_atomically
from sai_common.base.writable import Kind, unpacked
from sai_common.config.net import Block, Blocks, Channels, Head, Planes, knows_komi
from sai_common.config.values import MAX_BOARD, MIN_BOARD, checked_board
from sai_common.net.tower import PLANES, Layer, tower_layers

NET_FORMAT = 1
MAX_NET_BYTES = 400 * 2**20
PLANE_COUNTS: dict[Planes, int] = {"reading": 32, "tactical": 16, "history17": 17, "history18": 18}
MIN_BETA, MAX_BETA = 0.002, 20.0
FINISHED_BETA = 10.0
"""A finished game is a steep sigmoid, not 0 or 1, so that its margin still counts for the agent."""
_CALIBRATION = "calibration"


class Architecture(BaseModel):
    """The widths default to the paper's for type Y; `standard` gives each head its own."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    board: int = Field(ge=MIN_BOARD, le=MAX_BOARD)
    blocks: Blocks
    channels: Channels
    head: Head
    planes: Planes
    block: Block = Field(default="plain", exclude_if=lambda block: block == "plain")
    """Version 1 of the format has only plain blocks, and does not name them."""
    policy_channels: int = Field(default=2, ge=1)
    value_channels: int = Field(default=2, ge=1)
    beta_channels: int = Field(default=1, ge=1)
    value_hidden: int = Field(default=256, ge=1)
    beta_hidden: int = Field(default=128, ge=1)

    @classmethod
    def standard(
        cls, board: int, blocks: int, channels: int, head: Head, planes: Planes, block: Block = "plain"
    ) -> "Architecture":
        widths = {
            "Y": {},
            "V": {"value_channels": 1, "beta_hidden": 256},
            "single": {"value_channels": 1},
            "pooled": {"value_channels": 32, "value_hidden": 64},
        }[head]
        return cls(
            board=board, blocks=blocks, channels=channels, head=head, planes=planes, block=block, **widths
        )

    @property
    def points(self) -> int:
        return self.board * self.board

    @property
    def knows_komi(self) -> bool:
        return knows_komi(self.head)

    @property
    def beta_scale(self) -> float:
        """The paper's constant c in beta = c * exp(output)."""
        return 10 / self.points

    def as_settings(self) -> dict[str, Any]:
        """The `net` settings of a run that trains this net."""
        return {name: getattr(self, name) for name in ("blocks", "channels", "block", "head", "planes")}

    def tower(self) -> list[Layer]:
        return tower_layers(self.block, self.blocks)

    def width(self, value: str) -> int:
        """The channels of one of the tower's values."""
        return PLANE_COUNTS[self.planes] if value == PLANES else self.channels

    def layers(self) -> dict[str, tuple[int, ...]]:
        """Each layer's weight shape: [out, in, y, x] or [out, in]. Every layer has a bias [out] too."""
        shapes = {
            layer.name: layer.weight_shape(self.width(layer.source), self.width(layer.target))
            for layer in self.tower()
        }
        return shapes | (self._pooled_layers() if self.head == "pooled" else self._paper_layers())

    def _pooled_layers(self) -> dict[str, tuple[int, ...]]:
        return {
            "value_conv": (self.value_channels, self.channels, 1, 1),
            "point_out": (2, self.channels, 1, 1),  # policy logit, ownership
            "value_hidden": (self.value_hidden, 2 * self.value_channels),
            "value_out": (3, self.value_hidden),  # pass logit, correction to alpha, log beta
        }

    def _paper_layers(self) -> dict[str, tuple[int, ...]]:
        shapes: dict[str, tuple[int, ...]] = {
            "policy_conv": (self.policy_channels, self.channels, 1, 1),
            "policy_out": (self.points + 1, self.policy_channels * self.points),
            "value_conv": (self.value_channels, self.channels, 1, 1),
            "value_hidden": (self.value_hidden, self.value_channels * self.points),
            "value_out": (1, self.value_hidden),
        }
        if self.head == "V":
            shapes["beta_conv"] = (self.beta_channels, self.channels, 1, 1)
        if self.knows_komi:
            channels = self.beta_channels if self.head == "V" else self.value_channels
            shapes["beta_hidden"] = (self.beta_hidden, channels * self.points)
            shapes["beta_out"] = (1, self.beta_hidden)
        return shapes


@dataclass(frozen=True, eq=False)
class Net:
    """A published net: all that its file holds."""

    architecture: Architecture
    weights: dict[str, Array]
    """`LAYER.weight` and `LAYER.bias`, as float16 or float32."""
    calibration: Array | None = None
    """Packed planes [position, points + 1] from the net's own games, which set the int8 ranges."""
    notes: dict[str, str | int | float] = field(default_factory=dict)
    """Where it came from: `run`, `generation`, `positions` trained on, `tied`, and a single head's `komi`.

    A measured net also has its `Sharpness` here.
    """

    def __post_init__(self) -> None:
        expected: dict[str, tuple[int, ...]] = {}
        for layer, shape in self.architecture.layers().items():
            expected |= {f"{layer}.weight": shape, f"{layer}.bias": shape[:1]}
        found = {name: tensor.shape for name, tensor in self.weights.items()}
        if misfits := sorted(name for name in expected | found if expected.get(name) != found.get(name)):
            raise SaiError(f"tensor {misfits[0]} does not fit the architecture")
        if not_finite := [name for name, tensor in self.weights.items() if not np.isfinite(tensor).all()]:
            raise SaiError(f"tensor {not_finite[0]} is not finite")
        sample, width = self.calibration, self.architecture.points + 1
        if sample is not None and (
            sample.dtype != np.uint16 or sample.shape[1:] != (width,) or not len(sample)
        ):
            raise SaiError("the calibration positions do not fit the board")

    @property
    def generation(self) -> int:
        return int(self.notes.get("generation", 0))

    @property
    def fits_any_board(self) -> bool:
        """The paper's heads have a weight for each point."""
        return self.architecture.head == "pooled"

    def on_board(self, size: int) -> "Net":
        """The same weights as a net for another board."""
        own = self.architecture.board
        if size == own:
            return self
        checked_board(size)
        if not self.fits_any_board:
            head = self.architecture.head
            how = f"train one with `sai train --board {size} --dir RUN`, or use the shipped nets"
            raise SaiError(f"a net with the {head} head plays only {own}x{own}; for {size}x{size}, {how}")
        return replace(
            self, architecture=self.architecture.model_copy(update={"board": size}), calibration=None
        )

    def layer(self, name: str) -> tuple[Array, Array]:
        """Weight and bias, as float32."""
        return self.weights[f"{name}.weight"].astype(np.float32), self.weights[f"{name}.bias"].astype(
            np.float32
        )

    @cached_property
    def data(self) -> bytes:
        tensors = {name: np.ascontiguousarray(tensor) for name, tensor in self.weights.items()}
        if self.calibration is not None:
            tensors[_CALIBRATION] = np.ascontiguousarray(self.calibration)
        description = {
            "format": NET_FORMAT,
            "architecture": self.architecture.model_dump(),
            "notes": self.notes,
            "checksum": _checksum(tensors),
        }
        return safetensors.numpy.save(tensors, {"sai": json.dumps(description, sort_keys=True)})

    @cached_property
    def hash(self) -> str:
        return net_hash(self.data)

    def save(self, path: Path) -> None:
        write_atomically(path, self.data)


def net_hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def _checksum(tensors: dict[str, Array]) -> str:
    return net_hash(b"".join(tensors[name].tobytes() for name in sorted(tensors)))


def parse_net(data: bytes, source: object) -> Net:
    try:
        tensors = safetensors.numpy.load(data)
        header = json.loads(data[8 : 8 + int.from_bytes(data[:8], "little")])
        description = json.loads(header["__metadata__"]["sai"])
        check_format(description["format"], NET_FORMAT, source)
        architecture = Architecture.model_validate(description["architecture"])
        notes, checksum = dict(description["notes"]), description["checksum"]
    except (safetensors.SafetensorError, ValidationError, ValueError, KeyError, TypeError) as error:
        raise SaiError(f"{source} is not a SAI net, or it is truncated") from error
    if _checksum(tensors) != checksum:
        raise SaiError(f"{source} is damaged: its checksum does not match")
    calibration = tensors.pop(_CALIBRATION, None)
    try:
        net = Net(architecture, tensors, calibration, notes)
    except SaiError as error:
        raise SaiError(f"{source} is damaged: {error}") from error
    vars(net)["data"] = data  # its name is the hash of these very bytes, whichever version wrote them
    return net


def read_net(path: Path) -> Net:
    try:
        if path.stat().st_size > MAX_NET_BYTES:
            raise SaiError(f"{path} is larger than a net may be ({MAX_NET_BYTES // 2**20} MB)")
        return parse_net(path.read_bytes(), path)
    except OSError as error:
        raise SaiError(f"cannot read the net {path}: {error.strerror}") from error


def _is_net_file(path: Path) -> bool:
    with contextlib.suppress(SaiError):
        return bool(parse_net(unpacked(path, MAX_NET_BYTES), path))
    return False


NET_FILE = Kind("a net", (".safetensors",), _is_net_file)
