"""Nets in the text format of the paper's authors: a version line, then one tensor a line, without shapes."""

import contextlib
import gzip
import math
import zlib
from collections import deque
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from sai_common.base.arrays import Array
from sai_common.base.errors import SaiError
from sai_common.base.files import read_limited
from sai_common.base.text import decoded
from sai_common.base.writable import Kind, unpacked
from sai_common.config.loading import describe_invalid
from sai_common.config.net import Head, has_history
from sai_common.net.file import MAX_NET_BYTES, Architecture, Net
from sai_common.net.tower import block_layers

_NORM_EPSILON = 1e-5


def export_text(net: Net) -> bytes:
    architecture = net.architecture
    if architecture.head == "pooled" or not has_history(architecture.planes):
        part = "pooled head" if architecture.head == "pooled" else f"{architecture.planes} input planes"
        advice = "it holds V, Y and single heads on history planes, as the paper preset trains"
        raise SaiError(f"the authors' format has no place for this net's {part}; {advice}")
    if architecture.block != "plain":
        raise SaiError(f"the authors' format has no place for this net's {architecture.block} blocks")
    lines = ["1"]
    for name, shape in architecture.layers().items():
        weight, bias = net.layer(name)
        tensors = [weight, bias]
        if len(shape) == 4:  # a batch norm that changes nothing, since ours is folded in
            tensors += [np.zeros_like(bias), np.full_like(bias, 1 - _NORM_EPSILON)]
        lines += [" ".join(f"{value:.9g}" for value in tensor.ravel().tolist()) for tensor in tensors]
    return "\n".join([*lines, ""]).encode()


def _read_lines(path: Path) -> list[str]:
    data = read_limited(path, MAX_NET_BYTES)
    if data.startswith(b"\x1f\x8b"):
        try:
            with gzip.open(path) as file:
                data = file.read(MAX_NET_BYTES + 1)
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise SaiError(f"its compression is truncated or damaged: {error}") from error
        if len(data) > MAX_NET_BYTES:
            raise SaiError(f"it unpacks to more than the limit of {MAX_NET_BYTES // 2**20} MB")
    return decoded(data).splitlines()


def _read_tensors(path: Path) -> deque[Array]:
    lines = [(number, line) for number, line in enumerate(_read_lines(path), 1) if line.strip()]
    version = lines[0][1].strip() if lines else ""
    if not (version.isascii() and version.isdigit()):
        raise SaiError("it does not begin with a version number")
    if version != "1":
        raise SaiError(
            f"its version is {version:.20}; only version 1, with the paper's inputs and values, can be read"
        )
    tensors: deque[Array] = deque()
    for number, line in lines[1:]:
        try:
            tensors.append(np.array(line.split(), np.float64))
        except ValueError as error:
            raise SaiError(f"line {number} holds something that is not a number") from error
    return tensors


def _take_layer(tensors: deque[Array], kernel_side: int = 0) -> tuple[Array, Array]:
    """A dense layer, or with `kernel_side` a convolution with its batch norm folded in."""
    weight, bias = tensors.popleft(), tensors.popleft()
    if not kernel_side:
        return weight.reshape(len(bias), -1), bias
    mean, variance = tensors.popleft().reshape(len(bias)), tensors.popleft().reshape(len(bias))
    with np.errstate(all="ignore"):  # Net names a tensor that is not finite
        scale = 1 / np.sqrt(variance + _NORM_EPSILON)
    kernel = weight.reshape(len(bias), -1, kernel_side, kernel_side)
    return kernel * scale[:, None, None, None], (bias - mean) * scale


def _take_beta_layers(tensors: deque[Array], layers: dict[str, tuple[Array, Array]]) -> Head:
    """Only the number of lines left tells the head. Types T and I become a Y with two equal hidden layers."""
    head: Head = "V" if len(tensors) == 8 else "Y"
    weight, bias = layers["value_out"]
    if len(tensors) not in (0, 2, 4, 8):
        raise IndexError
    if not tensors and len(bias) == 1:
        return "single"
    if head == "V":
        layers["beta_conv"] = _take_layer(tensors, 1)
    layers["beta_hidden"] = _take_layer(tensors) if len(tensors) == 4 else layers["value_hidden"]
    if tensors:
        layers["beta_out"] = _take_layer(tensors)
    else:
        layers["value_out"], layers["beta_out"] = (weight[:1], bias[:1]), (weight[1:], bias[1:])
    return head


def _assemble(tensors: deque[Array]) -> Net:
    layers = {"stem": _take_layer(tensors, 3)}
    (channels, planes, _, _), blocks = layers["stem"][0].shape, 0
    if planes not in (17, 18):
        raise SaiError(f"it has {planes} input planes, not 17 or 18")
    while len(tensors[0]) == 9 * channels**2:
        for layer in block_layers("plain", blocks):
            layers[layer.name] = _take_layer(tensors, 3)
        blocks += 1
    for name in ("policy_conv", "policy_out", "value_conv", "value_hidden", "value_out"):
        layers[name] = _take_layer(tensors, 1 if name.endswith("_conv") else 0)
    head, widths = _take_beta_layers(tensors, layers), {name: len(bias) for name, (_, bias) in layers.items()}
    architecture = Architecture(
        board=math.isqrt(widths["policy_out"] - 1),
        blocks=blocks,
        channels=channels,
        head=head,
        planes="history17" if planes == 17 else "history18",
        policy_channels=widths["policy_conv"],
        value_channels=widths["value_conv"],
        beta_channels=widths.get("beta_conv", 1),
        value_hidden=widths["value_hidden"],
        beta_hidden=widths.get("beta_hidden", 128),
    )
    with np.errstate(over="ignore"):
        weights = {
            f"{name}.{part}": tensor.astype(np.float32)
            for name, pair in layers.items()
            for part, tensor in zip(("weight", "bias"), pair, strict=True)
        }
    return Net(architecture, weights)


def import_text(path: Path) -> Net:
    """Plain or gzipped."""
    try:
        return _assemble(_read_tensors(path))
    except ValidationError as error:
        raise SaiError(f"{path} holds a net that SAI cannot run: {describe_invalid(error)}") from error
    except (IndexError, ValueError) as error:
        raise SaiError(
            f"{path} is truncated, or its tensors do not form a net of the paper's kind"
        ) from error
    except SaiError as error:
        raise SaiError(f"cannot import {path}: {error}") from error


def _was_exported(path: Path) -> bool:
    """The format has no place for a mark. But only our own text comes back from a net byte for byte."""
    with contextlib.suppress(SaiError):
        return export_text(import_text(path)) == unpacked(path)
    return False


AUTHORS_TEXT = Kind("the authors' weights", (".txt",), _was_exported)
