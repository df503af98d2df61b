"""Moving to a larger net without losing what the smaller one knows."""

import torch

from sai_common.net.model import Model


@torch.no_grad()
def embed(small: Model, large: Model) -> None:
    """Make the new `large` compute what `small` does: its added channels and blocks start unheard.

    The last block stays last. Its output is the largest, and a new block behind it is soon switched off.
    """
    old_last, new_last = (f".block{model.architecture.blocks - 1}_" for model in (small, large))
    old_tensors = {name.replace(old_last, new_last): tensor for name, tensor in small.state_dict().items()}
    layers = {f"layers.{layer.name}": layer for layer in large.architecture.tower()}
    for name, tensor in large.state_dict().items():
        old, layer = old_tensors.get(name), layers.get(name.rpartition(".")[0])
        if old is None:
            if layer and layer.starts_silent:
                tensor.zero_()
        else:
            if old.ndim > 1:
                tensor[: len(old)] = 0
                if layer:
                    old, tensor = (one.unflatten(1, (layer.input_parts, -1)) for one in (old, tensor))
            tensor[tuple(slice(length) for length in old.shape)] = old
