"""The record of an evaluation in a result folder: its settings, and a file for each finished chunk."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from agents.training.run import library_versions
from mcbench.evaluation.scoring import COLUMNS
from mcenv.storage import files, tensors

SETTINGS_FILE, _SETTINGS_FORMAT = "evaluation.json", ("mcenv-evaluation", 1)
_CHUNK_FORMAT = "mcenv-chunk", 1


def begin_or_resume(folder: Path, settings: dict[str, Any], notes: tuple[str, ...] = ()) -> None:
    """Record the settings in a vacant folder, or check them against those that it has."""
    if files.is_vacant(folder):
        record = {"settings": settings, "notes": notes, "versions": library_versions()}
        folder.mkdir(exist_ok=True)
        files.write_document(folder / SETTINGS_FILE, *_SETTINGS_FORMAT, record)
    elif found := difference(read_settings(folder)[0], json.loads(json.dumps(settings))):
        raise ValueError(
            f"{folder} holds an evaluation with other settings: {found}; repeat those, or choose another --out"
        )


def read_settings(folder: Path) -> tuple[dict[str, Any], tuple[str, ...]]:
    """The settings and the notes."""
    document = files.read_document(folder / SETTINGS_FILE, *_SETTINGS_FORMAT)
    with files.damaged(folder / SETTINGS_FILE):
        return dict(document["settings"]), tuple(map(str, document["notes"]))


def difference(stored: Any, given: Any, name: str = "") -> str | None:
    """The first setting that differs between two JSON values, in words."""
    if isinstance(stored, list) and isinstance(given, list):
        stored, given = dict(enumerate(stored, 1)), dict(enumerate(given, 1))
    if isinstance(stored, dict) and isinstance(given, dict):
        if list(stored) == list(given):
            found = (difference(stored[key], given[key], f"{name} {key}".strip()) for key in stored)
            return next(filter(None, found), None)
        stored, given, name = list(stored), list(given), name or "the kind of site"
    return None if stored == given else f"{name} was {stored!r:.300}, and is now {given!r:.300}"


def write_chunk(folder: Path, first: int, figures: np.ndarray) -> None:
    _chunk_file(folder, first).parent.mkdir(exist_ok=True)
    tensors.write(
        _chunk_file(folder, first), *_CHUNK_FORMAT, {"first": first, "columns": COLUMNS}, {"figures": figures}
    )


def read_chunks(folder: Path | None, settings: dict[str, Any]) -> tuple[np.ndarray, list[int]]:
    """(methods, scenarios, COLUMNS) with the finished chunks filled in, and the first scenario of each missing one."""
    figures, missing = np.zeros((len(settings["methods"]), settings["scenarios"], len(COLUMNS))), []
    for first in range(0, settings["scenarios"], settings["chunk"]):
        if folder is None or not (path := _chunk_file(folder, first)).exists():
            missing.append(first)
            continue
        part = figures[:, first : first + settings["chunk"]]
        header, arrays = tensors.read(path, *_CHUNK_FORMAT)
        with files.damaged(path):
            if header["first"] != first or arrays["figures"].shape != part.shape:
                raise ValueError("it belongs to another evaluation")
        part[:] = arrays["figures"]
    return figures, missing


def _chunk_file(folder: Path, first: int) -> Path:
    return folder / "chunks" / f"{first:08}.safetensors"
