"""What the networks of both problems share."""

import math
from typing import Self

import torch
from torch import nn

from mcenv.io.storage.tensors import Arrays

MASKED_LOGIT = -1e9


class Linear(nn.Linear):
    """A layer of float32 on the CPU, whatever torch's defaults are. Making one draws no random numbers."""

    def __init__(self, inputs: int, outputs: int, bias: bool = True) -> None:
        super().__init__(inputs, outputs, bias, device="cpu", dtype=torch.float32)

    def reset_parameters(self) -> None:
        """`ActorCritic.initialise` or `ActorCritic.restore` gives the weights."""


class ActorCritic(nn.Module):
    """A policy and value network of `Linear` layers. Its attributes' names are those of the arrays in stored files."""

    @property
    def device(self) -> torch.device:
        return next(self.parameters()).device

    def arrays(self) -> Arrays:
        return {name: tensor.cpu().numpy().copy() for name, tensor in self.state_dict().items()}

    def restore(self, arrays: Arrays) -> Self:
        """Take the weights that `arrays` gave."""
        self.load_state_dict({name: torch.tensor(array, device="cpu") for name, array in arrays.items()})
        return self

    def initialise(self, seed: int) -> Self:
        """Draw weights that are uniform within 1 / sqrt(inputs), as is usual in torch."""
        rng = torch.Generator("cpu").manual_seed(seed)
        for layer in self.modules():
            if isinstance(layer, Linear):
                bound = 1 / math.sqrt(layer.in_features)
                for parameter in layer.parameters():
                    nn.init.uniform_(parameter, -bound, bound, generator=rng)
        return self
