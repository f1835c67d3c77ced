import errno
import os

import numpy as np
import pytest

from mcenv.storage import files, tensors


def test_a_full_disk_leaves_the_old_file_and_no_other(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    files.write_atomic(tmp_path / "a", "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"cannot write .*a: No space left"):
        files.write_atomic(tmp_path / "a", "new")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old"}


def test_a_folder_serves_one_command_at_a_time(tmp_path):
    with files.claim(tmp_path, "mark"), pytest.raises(ValueError, match="in use"), files.claim(tmp_path, "mark"):
        pass


def test_any_flipped_bit_in_stored_arrays_is_noticed(tmp_path):
    path = tmp_path / "a.safetensors"
    tensors.write(path, "kind", 1, {}, {"a": np.arange(4.0)})
    whole = path.read_bytes()
    assert tensors.read(path, "kind", 1)[1]["a"].tolist() == [0, 1, 2, 3]
    for place in range(len(whole) - 32, len(whole)):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :])
        with pytest.raises(ValueError, match="damaged"):
            tensors.read(path, "kind", 1)
