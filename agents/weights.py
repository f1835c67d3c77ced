"""An agent's file, read and written without torch."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mcenv.model.objectives import parse_objective
from mcenv.storage import files, tensors

AGENT_FILE, _FORMAT = "agent.safetensors", ("mcenv-agent", 1)
_SHIPPED = Path(__file__).parent / "shipped"


@dataclass(frozen=True)
class Weights:
    """`training` records how they were made, and `origin` names them in messages."""

    arrays: tensors.Arrays
    objective: str
    training: dict[str, Any]
    origin: str


def network_size(arrays: tensors.Arrays) -> tuple[int, int]:
    """The width and depth of the network that these arrays belong to."""
    return len(arrays["embed.bias"]), sum(name.endswith(".edge.weight") for name in arrays)


def write_weights(folder: Path, weights: Weights) -> None:
    header = {"objective": weights.objective, "training": weights.training}
    tensors.write(folder / AGENT_FILE, *_FORMAT, header, weights.arrays)


def read_weights(path: Path) -> Weights:
    """From a run folder, or from the file itself."""
    if not path.exists():
        raise ValueError(f"there is no run folder {path}")
    if path.is_dir() and not (path / AGENT_FILE).exists():
        raise ValueError(f"{path} is not a run folder with an agent: it has no {AGENT_FILE}")
    file = path / AGENT_FILE if path.is_dir() else path
    header, arrays = tensors.read(file, *_FORMAT)
    with files.damaged(file):
        network_size(arrays)
        if not all(np.isfinite(array).all() for array in arrays.values()):
            raise ValueError("some weights are not finite")
        return Weights(arrays, parse_objective(header["objective"]), dict(header["training"]), str(file))


def shipped_weights(objective: str) -> Weights:
    return read_weights(_SHIPPED / f"{parse_objective(objective)}.safetensors")
