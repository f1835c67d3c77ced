"""A run folder: what was asked for, the last checkpoint, the best agent and the learning curve."""

import platform
from dataclasses import asdict, dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

from agents.training.config import MIN_MIX_ENVS, Config
from agents.weights import AGENT_FILE, Weights, write_weights
from mcenv.generators.sources import Source, restore_source, store_source
from mcenv.storage import files, tensors

RUN_FILE, RUN_FORMAT = "run.json", ("mcenv-run", 1)
CHECKPOINT_FILE, CHECKPOINT_FORMAT = "checkpoint.safetensors", ("mcenv-checkpoint", 1)
CURVE_FILE, CURVE_FORMAT = "curve.json", ("mcenv-curve", 1)
_LIBRARIES = "mcenv", "gymnasium", "highspy", "numba", "numpy", "scipy", "stable-baselines3", "torch"
_PARTS = "network", "optimizer", "best"


@dataclass(frozen=True)
class Run:
    """A training job. `source` None is the broad mix, and `init` names the agent that it starts from, if any."""

    config: Config
    source: Source | None
    init: str | None
    command: str

    def __post_init__(self) -> None:
        if self.source is None and self.config.n_envs < MIN_MIX_ENVS:
            raise ValueError(f"the mix has many sizes, so it needs n_envs of at least {MIN_MIX_ENVS}")

    def record(self) -> dict[str, Any]:
        source = None if self.source is None else store_source(self.source)
        return {"command": self.command, "config": asdict(self.config), "source": source, "init": self.init}


@dataclass(frozen=True)
class Checkpoint:
    """All that training needs to go on. `curve` has an entry for each checkpoint so far, with its validation score."""

    network: tensors.Arrays
    optimizer: tensors.Arrays
    best: tensors.Arrays
    curve: list[dict[str, float]]

    @property
    def steps(self) -> int:
        return int(self.curve[-1]["steps"])

    @property
    def best_point(self) -> dict[str, float]:
        """The entry of `curve` whose weights are `best`."""
        return max(self.curve, key=lambda point: point["validation"])


def library_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for library in _LIBRARIES:
        try:
            versions[library] = metadata.version(library)
        except metadata.PackageNotFoundError:  # A checkout that was never installed.
            versions[library] = "unknown"
    return versions


def require_vacant(folder: Path) -> None:
    if (run_folders(folder)[0] / RUN_FILE).exists():
        raise ValueError(f"{folder} already holds a run; choose another --out, or go on with --resume {folder}")
    if not files.is_vacant(folder):
        raise ValueError(f"{folder} already exists and is not an empty folder; choose another --out")


def create(folder: Path, run: Run) -> None:
    require_vacant(folder)
    folder.mkdir(exist_ok=True)
    files.write_document(folder / RUN_FILE, *RUN_FORMAT, {**run.record(), "versions": library_versions()})


def run_folders(folder: Path) -> list[Path]:
    """The folder itself, or the runs inside it if `--seeds` made it."""
    inside = sorted((path.parent for path in folder.glob(f"seed-*/{RUN_FILE}")), key=lambda p: (len(p.name), p.name))
    return [folder] if (folder / RUN_FILE).exists() or not inside else inside


def read_run(folder: Path) -> Run:
    path = folder / RUN_FILE
    if not path.is_file():
        raise ValueError(f"{folder} is not a run folder: it has no {RUN_FILE}")
    document = files.read_document(path, *RUN_FORMAT)
    with files.damaged(path):
        source = None if document["source"] is None else restore_source(document["source"])
        return Run(Config.of(document["config"]), source, document["init"], document["command"])


def read_checkpoint(folder: Path) -> Checkpoint | None:
    """The last checkpoint, or None if the run stopped before its first."""
    path = folder / CHECKPOINT_FILE
    if not path.exists() and not (folder / AGENT_FILE).exists():
        return None
    header, arrays = tensors.read(path, *CHECKPOINT_FORMAT)
    network, optimizer, best = (
        {name.removeprefix(f"{part}/"): array for name, array in arrays.items() if name.startswith(f"{part}/")}
        for part in _PARTS
    )
    with files.damaged(path):
        curve = [{"steps": int(p["steps"]), "validation": float(p["validation"]), **p} for p in header["curve"]]
        if not curve or {name: a.shape for name, a in network.items()} != {name: a.shape for name, a in best.items()}:
            raise ValueError("its parts do not fit together")
    return Checkpoint(network, optimizer, best, curve)


def save(folder: Path, run: Run, checkpoint: Checkpoint) -> None:
    """Write the checkpoint, and then the files that derive from it, so that a crash between them loses nothing."""
    arrays = {f"{part}/{name}": array for part in _PARTS for name, array in getattr(checkpoint, part).items()}
    tensors.write(folder / CHECKPOINT_FILE, *CHECKPOINT_FORMAT, {"curve": checkpoint.curve}, arrays)
    training = {**run.record(), **checkpoint.best_point, "versions": library_versions()}
    write_weights(folder, Weights(checkpoint.best, run.config.objective, training, str(folder)))
    files.write_document(folder / CURVE_FILE, *CURVE_FORMAT, {"curve": checkpoint.curve})
