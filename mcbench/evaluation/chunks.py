"""Running evaluations chunk by chunk, keeping each chunk as it finishes."""

from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from mcbench.evaluation import store
from mcbench.evaluation.results import Results
from mcbench.evaluation.scoring import Evaluation, score_chunk
from mcbench.execution.progress import progress_bar
from mcbench.execution.workers import open_workers

_TASKS_PER_WORKER = 3  # Enough in flight that none waits, and few enough that memory does not grow with the work.


def evaluate(
    evaluations: Sequence[Evaluation],
    folders: Sequence[Path | None],
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> list[Results]:
    """The results of each evaluation. One that has a folder goes on from the chunks that are there."""
    results, todo = [], []
    for index, (evaluation, folder) in enumerate(zip(evaluations, folders, strict=True)):
        settings = evaluation.settings()
        if folder is not None:
            store.begin_or_resume(folder, settings, evaluation.notes)
        figures, missing = store.read_chunks(folder, settings)
        results.append(Results(settings, evaluation.notes, figures))
        todo += [(index, first) for first in missing]
    if not todo:
        return results

    total = sum(evaluation.count for evaluation in evaluations)
    done = total - sum(min(evaluations[i].chunk_size, evaluations[i].count - first) for i, first in todo)
    with open_workers(evaluations, len(todo), jobs, scheduler) as workers, progress_bar(progress) as show:
        waiting = iter(todo)
        running: dict[Any, tuple[int, int]] = {}
        while True:
            show("Scoring", done, total, "scenarios")
            for task in islice(waiting, max(_TASKS_PER_WORKER * workers.size - len(running), 0)):
                running[workers.submit(score_chunk, *task)] = task
            if not running:
                return results
            ticket, chunk = workers.first_done(running)
            index, first = running.pop(ticket)
            if (folder := folders[index]) is not None:
                store.write_chunk(folder, first, chunk)
            results[index].figures[:, first : first + chunk.shape[1]] = chunk
            done += chunk.shape[1]
