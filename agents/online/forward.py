"""The logits of one observation. `agents/training/online/network.py` is the same network in torch."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from agents.online.inputs import PolicyInputs, add_policy_inputs
from mcenv.io.storage.tensors import Arrays
from mcenv.jit import inner_kernel, lean_kernel


def network_size(arrays: Arrays) -> tuple[int, int]:
    """The width and depth of the network that these arrays belong to."""
    return len(arrays["embed.bias"]), sum(name.endswith(".own.weight") for name in arrays)


class SetLayers(NamedTuple):
    """The policy's weights as (inputs, outputs) matrices. W is the width, and D the depth."""

    embed: np.ndarray  # (request inputs, W)
    embed_bias: np.ndarray  # (W,)
    link: np.ndarray  # (link inputs, W)
    shared: np.ndarray  # (D + 1, W, W), the links' embedding's first
    shared_bias: np.ndarray  # (D + 1, W)
    own: np.ndarray  # (D, W, W)
    pooled: np.ndarray  # (D + 1, 3 W, W), the head's last
    pooled_bias: np.ndarray  # (D + 1, W)
    give: np.ndarray  # (W,)
    close: np.ndarray  # (W,)

    @classmethod
    def of(cls, arrays: Arrays) -> "SetLayers":
        layers = [f"layers.{d}" for d in range(network_size(arrays)[1])]
        shared = ["shared", *(f"{layer}.shared" for layer in layers)]
        pooled = [*(f"{layer}.pooled" for layer in layers), "head"]
        weights = (
            arrays["embed.weight"].T,
            arrays["embed.bias"],
            arrays["link.weight"].T,
            [arrays[f"{layer}.weight"].T for layer in shared],
            [arrays[f"{layer}.bias"] for layer in shared],
            [arrays[f"{layer}.own.weight"].T for layer in layers],
            [arrays[f"{layer}.weight"].T for layer in pooled],
            [arrays[f"{layer}.bias"] for layer in pooled],
            arrays["give.weight"][0],
            arrays["close.weight"][0],
        )
        return cls(*(np.array(array, np.float32, order="C") for array in weights))


class Activations(NamedTuple):
    """Scratch space for sites with B stations."""

    inputs: PolicyInputs
    links: np.ndarray  # (B, W)
    summary: np.ndarray  # (3 W,) the mean and the maximum over the links, and the request's state
    shared: np.ndarray  # (W,)
    update: np.ndarray  # (W,)
    logits: np.ndarray  # (B + 1,)

    @classmethod
    def empty(cls, layers: SetLayers, stations: int) -> "Activations":
        width = len(layers.give)
        shapes = (stations, width), 3 * width, width, width, stations + 1
        return cls(PolicyInputs.empty(1, stations), *(np.zeros(shape, np.float32) for shape in shapes))


@lean_kernel
def evaluate(layers: SetLayers, cells: np.ndarray, out: Activations) -> None:
    """Fill `out.logits` for (B, features) `cells`. A station with no free channel gets minus infinity."""
    for b in range(len(cells)):
        out.logits[b] = -math.inf
    out.logits[-1] = 0
    links = out.links[: add_policy_inputs(cells, out.inputs, 0, 0)]
    if len(links) == 0:
        return
    request = out.summary[2 * len(out.update) :]
    _affine(out.inputs.requests[0], layers.embed, layers.embed_bias, request)
    _relu(request)
    _affine(request, layers.shared[0], layers.shared_bias[0], out.shared)
    for row, link in enumerate(links):
        _affine(out.inputs.links[row], layers.link, out.shared, link)
        _relu(link)
    for d in range(len(layers.own)):
        _pool(links, out.summary)
        _affine(out.summary, layers.pooled[d], layers.pooled_bias[d], out.update)
        _add_relu(out.update, request)
        _affine(request, layers.shared[d + 1], layers.shared_bias[d + 1], out.shared)
        for link in links:
            _affine(link, layers.own[d], out.shared, out.update)
            _add_relu(out.update, link)
    for row, link in enumerate(links):
        out.logits[out.inputs.station[row]] = _dot(link, layers.give)
    _pool(links, out.summary)
    _affine(out.summary, layers.pooled[-1], layers.pooled_bias[-1], out.update)
    _add_relu(out.update, request)
    out.logits[-1] = _dot(request, layers.close)


@partial(inner_kernel, fastmath={"contract"})
def _affine(inputs: np.ndarray, matrix: np.ndarray, bias: np.ndarray, outputs: np.ndarray) -> None:
    for j in range(len(outputs)):
        outputs[j] = bias[j]
    for i in range(len(inputs)):
        number = inputs[i]
        if number != 0:
            for j in range(len(outputs)):
                outputs[j] += number * matrix[i, j]


@inner_kernel
def _relu(state: np.ndarray) -> None:
    for i in range(len(state)):
        state[i] = max(state[i], np.float32(0))


@inner_kernel
def _add_relu(update: np.ndarray, state: np.ndarray) -> None:
    for i in range(len(state)):
        state[i] += max(update[i], np.float32(0))


@inner_kernel
def _pool(links: np.ndarray, summary: np.ndarray) -> None:
    """The states are never negative, so the maximum can start from 0."""
    count, width = links.shape
    mean = summary[:width]
    maximum = summary[width:]
    for j in range(2 * width):
        summary[j] = 0
    for state in links:
        for j in range(width):
            mean[j] += state[j] / np.float32(count)
            maximum[j] = max(maximum[j], state[j])


@inner_kernel
def _dot(inputs: np.ndarray, weights: np.ndarray) -> np.float32:
    total = np.float32(0)
    for i in range(len(inputs)):
        total += inputs[i] * weights[i]
    return total
