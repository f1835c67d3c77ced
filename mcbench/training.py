"""Training runs into their folders. Workers compute the checkpoints, and only this process writes them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from agents.training import run as runs
from agents.training.run import Checkpoint, Run
from agents.weights import Weights, read_weights, shipped_weights
from mcbench.execution.progress import progress_bar
from mcbench.execution.workers import open_workers
from mcenv.model.objectives import OBJECTIVES
from mcenv.storage.tensors import Arrays


def initial_weights(init: str) -> Weights:
    """Those of the shipped agent of this name, or of the agent in this run folder."""
    return shipped_weights(init) if init in OBJECTIVES else read_weights(Path(init))


def train(plans: Mapping[Path, Run], device: str, tensorboard: bool, jobs: int | None, scheduler: str | None) -> None:
    """Bring each run to its end, from the checkpoint in its folder if there is one."""
    checkpoints = {folder: runs.read_checkpoint(folder) for folder in plans}
    starts = {
        folder: (run, initial_weights(run.init).arrays if run.init and checkpoints[folder] is None else None)
        for folder, run in plans.items()
    }
    with open_workers(starts, len(starts), jobs, scheduler) as workers, progress_bar() as show:
        running: dict[Any, Path] = {}

        def go_on(folder: Path, checkpoint: Checkpoint | None) -> None:
            run = plans[folder]
            if not (folder / runs.RUN_FILE).exists():
                runs.create(folder, run)
            if checkpoint is not None:
                runs.save(folder, run, checkpoint)
                score = f"steps, validation {checkpoint.curve[-1]['validation']:.4f}"
                name = "Training" if len(plans) == 1 else f"Seed {run.config.seed}"
                show(name, min(checkpoint.steps, run.config.steps), run.config.steps, score)
                if tensorboard:
                    _log(folder, checkpoint)
            if checkpoint is None or checkpoint.steps < run.config.steps:
                running[workers.submit(_next_checkpoint, folder, checkpoint, device)] = folder

        for folder, checkpoint in checkpoints.items():
            go_on(folder, checkpoint)
        while running:
            ticket, checkpoint = workers.first_done(running)
            go_on(running.pop(ticket), checkpoint)


def _next_checkpoint(
    starts: Mapping[Path, tuple[Run, Arrays | None]], key: Path, checkpoint: Checkpoint | None, device: str
) -> Checkpoint:
    """The task that workers run."""
    from agents.training import ppo

    return ppo.begin(*starts[key]) if checkpoint is None else ppo.advance(starts[key][0], checkpoint, device)


def require_tensorboard() -> None:
    try:
        import tensorboard  # noqa: F401
    except ImportError:
        raise ValueError("--tensorboard needs TensorBoard: install mcenv with its extra [tensorboard]") from None


def _log(folder: Path, checkpoint: Checkpoint) -> None:
    from torch.utils.tensorboard import SummaryWriter

    with SummaryWriter(folder / "tensorboard") as writer:
        for name, figure in checkpoint.curve[-1].items():
            if name != "steps":
                writer.add_scalar(name, figure, checkpoint.steps)
