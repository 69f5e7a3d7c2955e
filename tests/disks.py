"""Faults of a file system that a test cannot bring about on every machine."""

import errno
import os
from pathlib import Path

from whitebox_mpc import storage


def fill_disk(monkeypatch, folder):
    """As on a real one, files can still be made in the folder, but stay empty."""
    write_bytes = Path.write_bytes

    def write(path, content):
        if not path.is_relative_to(folder):
            return write_bytes(path, content)
        path.touch()
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(Path, "write_bytes", write)
    storage._warn_once.cache_clear()


def hold_open(monkeypatch, name, attempts=10**6):
    """Refuse to move anything to that name as Windows does, for so many attempts."""
    refusals = iter(range(attempts))

    def refusing(move):
        def attempt(source, target):
            if Path(target).name == name and next(refusals, None) is not None:
                raise PermissionError(errno.EACCES, "Access is denied")
            return move(source, target)

        return attempt

    monkeypatch.setattr(Path, "replace", refusing(Path.replace))
    monkeypatch.setattr(Path, "rename", refusing(Path.rename))
    monkeypatch.setattr(storage, "_RETRY_PAUSES_S", [0] * len(storage._RETRY_PAUSES_S))
