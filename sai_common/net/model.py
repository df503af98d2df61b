"""The net in torch. `graph.py` builds the same function for ONNX Runtime."""

import math
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from sai_common.base.arrays import Array
from sai_common.net.file import MAX_BETA, MIN_BETA, PLANE_COUNTS, Architecture, Net
from sai_common.net.tower import PLANES, Layer, Pooling, last_reads


class Prediction(NamedTuple):
    """What the heads give for a batch."""

    policy_logits: Tensor  # [position, move]
    mover_alpha: Tensor  # [position]; a single head gives its win logit
    beta: Tensor  # [position]; a single head gives 1
    ownership_logits: Tensor | None  # [position, point]; the mover's ownership is their tanh


class Model(nn.Module):
    """The trainable form of a net."""

    def __init__(self, architecture: Architecture, batch_norm: bool = False) -> None:
        super().__init__()
        self.architecture = architecture
        self.layers, self.norms = nn.ModuleDict(), nn.ModuleDict()
        for name, shape in architecture.layers().items():
            if len(shape) == 2:
                self.layers[name] = nn.Linear(shape[1], shape[0])
                continue
            self.layers[name] = nn.Conv2d(shape[1], shape[0], shape[2], padding=shape[2] // 2)
            if batch_norm and not name.endswith("_out"):
                # As in the paper, the norm learns a shift and no scale.
                self.norms[name] = nn.BatchNorm2d(shape[0])
                self.norms[name].get_parameter("weight").requires_grad_(False)
        self._initialise()

    def _initialise(self) -> None:
        silent = {layer.name for layer in self.architecture.tower() if layer.starts_silent}
        for name, layer in self.layers.items():
            weight = layer.get_parameter("weight")
            nn.init.zeros_(layer.get_parameter("bias"))
            if name in self.norms:
                nn.init.trunc_normal_(weight, std=math.sqrt(2 / sum(weight.shape)))
            else:
                # Small last layers start each block near the identity, and the net near "no idea".
                gain = 0.1 if name in silent or name.endswith("_out") else 1.0
                nn.init.normal_(weight, std=gain * math.sqrt(2 / weight[0].numel()))

    @classmethod
    def from_net(cls, net: Net) -> "Model":
        model = cls(net.architecture)
        model.layers.load_state_dict({name: torch.tensor(tensor) for name, tensor in net.weights.items()})
        return model

    @torch.no_grad()
    def folded_weights(self) -> dict[str, Array]:
        weights = {}
        for name, layer in self.layers.items():
            weight, bias = layer.get_parameter("weight").data, layer.get_parameter("bias").data
            if name in self.norms:
                norm = self.norms[name]
                scale = (norm.get_buffer("running_var") + 1e-5).rsqrt()
                weight = weight * scale[:, None, None, None]
                bias = (bias - norm.get_buffer("running_mean")) * scale + norm.get_parameter("bias")
            weights[f"{name}.weight"] = weight.detach().cpu().contiguous().numpy().copy()
            weights[f"{name}.bias"] = bias.detach().cpu().numpy().copy()
        return weights

    @torch.no_grad()
    def unfold_norms(self, planes: Tensor) -> None:
        """For folded weights: a new norm would take away the mean that its layer has on such `planes`."""

        def keep_mean(norm: nn.Module, inputs: tuple[Tensor]) -> None:
            for shift in (norm.get_buffer("running_mean"), norm.get_parameter("bias")):
                shift.copy_(inputs[0].mean((0, 2, 3)))

        hooks = [norm.register_forward_pre_hook(keep_mean) for norm in self.norms.values()]
        self.eval()(planes)
        self.train()
        for hook in hooks:
            hook.remove()

    def _layer(self, name: str, values: Tensor) -> Tensor:
        output: Tensor = self.layers[name](values)
        if name in self.norms:
            output = self.norms[name](output)
        return output

    def on(self, device: torch.device) -> "Model":
        return self.to(device, memory_format=torch.channels_last)  # type: ignore[call-overload, no-any-return]

    @property
    def tower_type(self) -> torch.dtype:
        return next(self.parameters()).dtype

    def planes_of(self, words: Tensor) -> Tensor:
        """From int16 [position, word, point] to [position, y, x, plane], on the device that has them."""
        shifts, size = torch.arange(16, dtype=torch.int16, device=words.device), self.architecture.board
        bits = (words.mT.contiguous()[..., None] >> shifts & 1).view(len(words), size, size, -1)
        return bits[..., : PLANE_COUNTS[self.architecture.planes]].to(self.tower_type)

    def forward(self, planes: Tensor) -> Prediction:
        return self.heads(self.tower(planes))

    def tower(self, planes: Tensor) -> Tensor:
        """From [position, y, x, plane] to [position, y, x, channel]: torch's channels-last layout."""
        values, layers = {PLANES: planes.permute(0, 3, 1, 2)}, self.architecture.tower()
        last_read = last_reads(layers)
        for layer in layers:
            values[layer.target] = self._tower_layer(layer, values)
            values = {name: value for name, value in values.items() if last_read.get(name) is not layer}
        return values[layer.target].permute(0, 2, 3, 1)

    def _tower_layer(self, layer: Layer, values: dict[str, Tensor]) -> Tensor:
        """Values are [position, channel, y, x]."""
        source = values[layer.source]
        if isinstance(layer, Pooling):
            pools = torch.cat([source.mean((2, 3)), source.amax((2, 3))], 1)
            return self._layer(layer.name, pools)[:, :, None, None]
        output = self._layer(layer.name, source)
        for added in filter(None, (layer.shift, layer.skip)):
            output = output.add_(values[added])
        return output.relu_()

    def heads(self, tower: Tensor) -> Prediction:
        """`tower` is [position, y, x, channel]."""
        # Half precision is too coarse for a lead in points.
        with torch.autocast(tower.device.type, enabled=False):
            if self.architecture.head == "pooled":
                return self._pooled_heads(tower.float())
            return self._paper_heads(tower.float().permute(0, 3, 1, 2))

    def _pointwise(self, name: str, tower: Tensor) -> Tensor:
        """A 1x1 convolution along the last axis. As a dense layer it is faster."""
        if name in self.norms:
            return self._layer(name, tower.permute(0, 3, 1, 2)).permute(0, 2, 3, 1)
        layer = self.layers[name]
        return functional.linear(tower, layer.get_parameter("weight").flatten(1), layer.get_parameter("bias"))

    def _beta(self, output: Tensor) -> Tensor:
        log_beta = output + math.log(self.architecture.beta_scale)
        excess = (log_beta - log_beta.clamp(math.log(MIN_BETA), math.log(MAX_BETA))).detach()
        # A beta at its bound must be able to come back, so the gradient passes. One that points further out
        # must not: it would never stop, and would blow the tower up.
        if log_beta.requires_grad:
            log_beta.register_hook(lambda gradient: gradient * (gradient * excess >= 0))  # type: ignore[no-untyped-call]
        return (log_beta - excess).exp()

    def _pooled_heads(self, tower: Tensor) -> Prediction:
        features = self._pointwise("value_conv", tower).relu()
        peaks = functional.max_pool2d(features.permute(0, 3, 1, 2), self.architecture.board).flatten(1)
        pooled = torch.cat([features.sum((1, 2)) / self.architecture.points, peaks], 1)
        whole = self._layer("value_out", self._layer("value_hidden", pooled).relu())
        move_logits, ownership_logits = self._pointwise("point_out", tower).flatten(1, 2).unbind(2)
        alpha = ownership_logits.tanh().sum(1) + self.architecture.board * whole[:, 1]
        logits = torch.cat([move_logits, whole[:, :1]], 1)
        return Prediction(logits, alpha, self._beta(whole[:, 2]), ownership_logits)

    def _paper_heads(self, tower: Tensor) -> Prediction:
        def features(name: str) -> Tensor:
            return self._layer(f"{name}_conv", tower).relu().flatten(1)

        def scalar(name: str, values: Tensor) -> Tensor:
            return self._layer(f"{name}_out", self._layer(f"{name}_hidden", values).relu())[:, 0]

        logits, shared = self._layer("policy_out", features("policy")), features("value")
        value = scalar("value", shared)
        if not self.architecture.knows_komi:
            return Prediction(
                logits, 2 * value, torch.ones_like(value), None
            )  # (1 + tanh v) / 2 = sigmoid 2v
        log_beta = scalar("beta", features("beta") if self.architecture.head == "V" else shared)
        return Prediction(logits, value, self._beta(log_beta), None)
